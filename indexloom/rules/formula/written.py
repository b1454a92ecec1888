"""The parts of a `formula` definition, in the forms that YAML makes of them."""

import keyword
import re
import unicodedata
from collections.abc import Mapping
from datetime import date
from math import isfinite
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, WithJsonSchema

from indexloom.engine.parameters import Name
from indexloom.errors import PlacedError
from indexloom.rules.formula.checking import MOST_ITEMS
from indexloom.rules.formula.tree import RESERVED, Shape

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def _as_text(given: Any) -> str:
    """YAML takes `0.6` for a number, and `[a, b]` for a list."""
    if isinstance(given, list | tuple):
        return f"[{', '.join(map(_as_text, given))}]"
    if isinstance(given, bool | int | float):
        return str(int(given) if isinstance(given, bool) else given)
    if not isinstance(given, str | date) or not str(given).strip():
        raise ValueError("should be a formula. Put it in quotes if it has a colon or a brace")
    return f'date("{given}")' if _ISO_DATE.fullmatch(str(given)) else str(given).strip()


def _as_value(given: Any, depth: int = 0) -> Any:
    if isinstance(given, list | tuple) and given and depth < 2:
        items = [_as_value(item, depth + 1) for item in given]
        if len(set(map(shape_of, items))) > 1:
            raise ValueError("a list's items must be alike, and its lists of one length")
        if shape_of(items).size > MOST_ITEMS:
            raise ValueError(f"a list has at most {MOST_ITEMS:,} numbers")
        return items
    if isinstance(given, str | date) and _ISO_DATE.fullmatch(str(given)):
        return date.fromisoformat(str(given))
    if isinstance(given, int | float) and abs(given) < 1e308 and isfinite(given):
        return float(given)
    raise ValueError("should be a number, a date, a list, or a list of lists. 5% is written 0.05")


def shape_of(value: Any) -> Shape:
    if isinstance(value, list):
        inner = shape_of(value[0])
        return Shape((len(value), *inner.sizes), inner.is_date)
    return Shape((), isinstance(value, date))


def _usable(name: str) -> str:
    if name in RESERVED or keyword.iskeyword(name):
        raise ValueError(f"`{name}` is reserved. Choose another name")
    if not name.isidentifier() or unicodedata.normalize("NFKC", name) != name:
        raise ValueError("a name has letters, digits and `_`, and does not begin with a digit")
    return name


def _one_or_more(given: Any) -> Any:
    if not isinstance(given, list | tuple):
        return _source(given)
    if not 0 < len(given) <= MOST_ITEMS:
        raise ValueError(f"a list has from 1 to {MOST_ITEMS:,} items")
    return list(map(_source, given))


def _source(given: Any) -> str:
    if isinstance(given, Mapping | list | tuple | None) or not str(given).strip():
        raise ValueError("should be a series or a ticker, or a list of them")
    return str(given).strip()


def refuse_split_formulas(part: Any, place: tuple[str, ...]) -> None:
    """In `{x: min(a, b)}`, YAML ends the formula at the comma, and takes `b)` for a key."""
    if not isinstance(part, Mapping):
        return
    for (key, text), following in zip(part.items(), list(part.values())[1:], strict=False):
        if isinstance(text, str) and following is None and text.count("(") > text.count(")"):
            problem = 'YAML has split this formula at a comma. Quote it: put it in "quotes"'
            raise PlacedError(problem, (*place, key))


_ANY_VALUE = WithJsonSchema({"type": ["string", "number", "boolean", "array", "null"]})
Identifier = Annotated[str, AfterValidator(_usable)]
Text = Annotated[str, BeforeValidator(_as_text), _ANY_VALUE]
Value = Annotated[
    float | date | list[Any], BeforeValidator(lambda given: _as_value(given)), _ANY_VALUE
]
Sources = Annotated[Name | list[Name], BeforeValidator(_one_or_more), _ANY_VALUE]
