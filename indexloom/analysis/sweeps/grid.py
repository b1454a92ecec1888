"""The values that a sweep tries, and the definitions that they make."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import product
from math import isfinite, prod
from numbers import Real
from typing import Any, get_args

from pydantic import BaseModel

from indexloom.catalogue.changes import read_definition
from indexloom.catalogue.documents import Document
from indexloom.engine.definition import Definition
from indexloom.engine.index_rules import LABELS
from indexloom.errors import DefinitionError, suggest

MOST_VARIANTS = 100_000

Steps = tuple[str | int, ...]
Values = str | float | Iterable[float]


@dataclass(frozen=True)
class Axis:
    """One parameter of one index, and the values that it takes."""

    name: str
    ticker: str
    steps: Steps
    whole: bool
    values: tuple[float, ...]


@dataclass(frozen=True)
class Grid:
    """Every combination of its axes' values. Variants are numbered from 1, the last axis first."""

    axes: tuple[Axis, ...]
    definitions: Mapping[str, Definition]

    @classmethod
    def of(
        cls, ticker: str, lineage: Mapping[str, Definition], vary: Mapping[str, Values]
    ) -> "Grid":
        known = {
            ".".join(map(str, (*prefix, *spelling))): (owner, steps, whole)
            for owner, definition in lineage.items()
            for prefix in ([(owner,), ()] if owner == ticker else [(owner,)])
            for spelling, steps, whole in _numbers_in(definition.on(definition.base_date))
        }
        # A formula's own parameters also go by their bare names.
        known = {name.replace("parameters.", "", 1): each for name, each in known.items()} | known
        axes: dict[tuple[str, Steps], Axis] = {}
        for name, given in vary.items():
            if name not in known:
                own = [n for n, (owner, *_) in known.items() if not n.startswith(f"{owner}.")]
                hint = suggest(name, known) or f" It has {', '.join(own)}."
                raise DefinitionError(f"{ticker} has no numeric parameter {name!r}.{hint}")
            owner, steps, whole = known[name]
            whole |= steps in lineage[owner].on(lineage[owner].base_date).whole_parameters()
            if (owner, steps) in axes:
                raise DefinitionError(f"{name} is varied twice")
            axes[owner, steps] = Axis(name, owner, steps, whole, _values(name, given, whole))
        if not axes:
            raise DefinitionError("name a parameter to vary")
        _refuse_too_many("the sweep", prod(len(axis.values) for axis in axes.values()))
        return cls(
            tuple(axes.values()), {axis.ticker: lineage[axis.ticker] for axis in axes.values()}
        )

    @cached_property
    def points(self) -> list[tuple[float, ...]]:
        return list(product(*(axis.values for axis in self.axes)))

    def changed(self, point: Sequence[float]) -> dict[str, Definition]:
        """The definitions that a variant changes, checked as those in a file are."""
        contents = dict(self._contents)
        for axis, value in zip(self.axes, point, strict=True):
            contents[axis.ticker] = _with(contents[axis.ticker], axis.steps, value)
        return {
            ticker: read_definition(
                Document(ticker, {}), self.definitions[ticker].rules_type, content
            )
            for ticker, content in contents.items()
        }

    @cached_property
    def _contents(self) -> dict[str, Any]:
        return {t: index.as_mapping(exclude_unset=True) for t, index in self.definitions.items()}


def _numbers_in(part: Any, annotation: Any = None) -> Iterator[tuple[Steps, Steps, bool]]:
    """Each place for a number: as users spell it, as it is reached, and whether it is whole."""
    children: list[tuple[Any, str | int, Any, Any]] = []
    if isinstance(part, BaseModel):
        fields = type(part).model_fields
        children = [(n, n, v, fields[n].annotation) for n, v in part if n not in LABELS]
    elif isinstance(part, Mapping):
        children = [(key, key, value, annotation) for key, value in part.items()]
    elif isinstance(part, list | tuple):
        for place, item in enumerate(part):
            spellings = filter(None, [place + 1, getattr(item, "name", None)])
            children += [(spelling, place, item, annotation) for spelling in spellings]
    elif kinds := _kinds_of(annotation) & {int, float}:
        yield (), (), float not in kinds
    for spelling, step, child, kind in children:
        for later_spelling, later_steps, whole in _numbers_in(child, kind):
            yield (spelling, *later_spelling), (step, *later_steps), whole


def _kinds_of(annotation: Any) -> set[type]:
    """The plain types within an annotation. A literal counts as its own."""
    if inner := get_args(annotation):
        return set().union(*map(_kinds_of, inner))
    return {annotation if isinstance(annotation, type) else type(annotation)}


def _with(content: Any, steps: Steps, value: float) -> Any:
    if not steps:
        return value
    step = steps[0]
    if isinstance(step, int):
        return [*content[:step], _with(content[step], steps[1:], value), *content[step + 1 :]]
    return {**content, step: _with(content.get(step, {}), steps[1:], value)}


def _values(name: str, given: Values, whole: bool) -> tuple[float, ...]:
    if isinstance(given, str):
        given = [value for part in given.split(",") for value in _written(name, part)]
    values = list(given) if isinstance(given, Iterable) else [given]
    for value in values:
        if isinstance(value, bool) or not isinstance(value, Real) or not isfinite(value):
            raise DefinitionError(f"{name}: {value!r} is not a number")
        if whole and value % 1:
            raise DefinitionError(f"{name} takes whole numbers, not {value}")
    if not values:
        raise DefinitionError(f"{name} has no values")
    return tuple(dict.fromkeys(map(int if whole else float, values)))


def _written(name: str, text: str) -> list[float]:
    """A number, or FIRST:LAST:STEP. Steps are decimal, so that each value is as if typed."""
    try:
        numbers = [Decimal(part) for part in text.split(":")]
        if len(numbers) == 1:
            return [float(numbers[0])]
        first, last, step = numbers
        steps = (last - first) / step
        if steps >= 0:
            _refuse_too_many(name, int(steps.min(10**18)) + 1)
            return [float(first + count * step) for count in range(int(steps) + 1)]
    except (ArithmeticError, ValueError):
        pass
    raise DefinitionError(
        f"{name}: {text!r} is neither a number nor FIRST:LAST:STEP with a step towards LAST"
    )


def _refuse_too_many(what: str, count: int) -> None:
    if count > MOST_VARIANTS:
        raise DefinitionError(f"{what} has {count:,} variants, and the most is {MOST_VARIANTS:,}")
