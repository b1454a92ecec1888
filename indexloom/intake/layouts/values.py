"""One column of a table's rows, read as numbers, names or truth values."""

import re
import unicodedata
from collections.abc import Callable
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexloom.csv_text import from_text
from indexloom.engine.schema import Column
from indexloom.intake.cells.numbers import (
    decimal_proof,
    is_numeric,
    multiplied,
    read_number,
    read_quote,
    scaled,
)
from indexloom.intake.cells.vocabulary import MISSING, is_missing, power_in
from indexloom.intake.containers.grid import flags, shown
from indexloom.intake.layouts.body import Body
from indexloom.intake.layouts.headings import Heading

_TRUTH = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "wahr", "ja", "vrai"), True)
_TRUTH |= dict.fromkeys(("false", "f", "no", "n", "0", "0.0", "falsch", "nein", "faux"), False)
_DIGITS = r"^-?\d{1,300}(%s\d+)?$"
_EITHER = r"^\D*[1-9]\d{0,2}%s\d{3}\D*$"
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_FRACTIONS = ("free_float", "weight")
_PENCE = ("GBp", "GBX", "GBx", "gbx", "pence", "Pence")
_MARK = {True: "comma", False: "point"}


def numbers(
    body: Body,
    heading: Heading,
    column: Column,
    who: str | None = None,
    parts: np.ndarray | None = None,
    fallback: Callable[[str], float | None] = lambda cell: None,
) -> np.ndarray:
    """NaN where a value is missing. `parts` says for each row how its price's point is divided."""
    cells, stored = body.cells(heading), body.stored(heading)
    written = cells if stored is None else cells.filter(~stored)
    comma, evidence = _decimal_comma(body, heading, written, who)
    count = column.name in ("volume", "shares")
    values = None if comma else _cast(cells)
    if values is None:
        values, rest = _plain_numbers(cells, stored, comma)
        # Without a decimal part somewhere, 117'205 is as likely a price in 32nds as Swiss.
        swiss = count or _any(written, r"['’]\d{3}[.,'’]")  # noqa: RUF001
        # A mapping's scale stands for the percent sign.
        fraction = column.name in _FRACTIONS and heading.scale is None

        @cache
        def read(cell: str, parts: int) -> float | None:
            value = read_quote(cell, parts)
            if value is None and (swiss or not re.search(r"\d['\u2019]\d", cell)):
                value = read_number(cell, comma, fraction, count)
            return fallback(cell) if value is None else value

        for at, cell in zip(rest.tolist(), cells.take(rest).to_pylist(), strict=True):
            if (value := read(cell, 0 if parts is None else int(parts[at]))) is None:
                raise body.error(at, heading, _why_not(cell, comma, evidence), who)
            values[at] = value
        _refuse_cents_among_dollars(body, heading, who)
        if evidence and not count:
            _refuse_lone_thousands(body, heading, cells, values, comma, who)
    values = _in_units(body, heading, values, count)
    body.refuse(np.isinf(values), heading, "is not a finite number", who)
    if column.ge is not None:
        body.refuse(values < column.ge, heading, f"must be at least {column.ge:g}", who)
    if column.le is not None:
        body.refuse(values > column.le, heading, f"must be at most {column.le:g}", who)
    return values


def _plain_numbers(
    cells: pa.Array, stored: np.ndarray | None, comma: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Those that are only digits, and the positions of the others that are not missing."""
    simple = flags(pc.match_substring_regex(cells, _DIGITS % ("," if comma else r"\.")))
    simple = simple if stored is None else simple | stored
    values = np.full(len(cells), np.nan)
    digits = pc.replace_substring(cells.filter(simple), ",", ".")
    values[simple] = flags(pc.if_else(pc.equal(digits, ""), None, digits).cast(pa.float64()))
    return values, np.flatnonzero(~simple & ~flags(pc.match_substring_regex(cells, MISSING)))


def _in_units(body: Body, heading: Heading, values: np.ndarray, count: bool) -> np.ndarray:
    if heading.scale is not None:
        return multiplied(values, heading.scale)
    if count and (power := power_in(heading.label)):
        body.reading.remark(body.origin, f"{heading.label} is multiplied by {10**power:,}")
        suffixed = flags(pc.match_substring_regex(body.cells(heading), "[KMBkm]$"))
        return np.where(suffixed, values, scaled(values, power))
    return values


def _refuse_cents_among_dollars(body: Body, heading: Heading, who: str | None) -> None:
    cells = body.cells(heading)
    cents = flags(pc.match_substring(cells, "¢"))
    if cents.any() and _any(cells.filter(~cents), "[1-9]"):
        body.refuse(cents, heading, "is in cents, unlike others in its column; use one unit", who)


def _any(cells: pa.Array, pattern: str) -> bool:
    return bool(pc.any(pc.match_substring_regex(cells, pattern)).as_py())


def _cast(cells: pa.Array) -> np.ndarray | None:
    """Arrow rounds correctly, as Python does."""
    empty = pc.equal(cells, "")
    if pc.any(empty).as_py():
        cells = pc.if_else(empty, None, cells)
    try:
        return flags(cells.cast(pa.float64()))
    except pa.ArrowInvalid:
        return None


def _why_not(cell: str, comma: bool, evidence: str | None) -> str:
    if re.fullmatch(r"\d+['\u2019-]\d.*", cell) and is_numeric(cell):
        return "is not a number; 32nds and eighths need a Treasury or grain contract (--contract)"
    if read_number(cell, not comma) is not None:
        like = f"as in {shown(evidence)}" if evidence else "as the option says"
        return f"is not a number with a decimal {_MARK[comma]}, {like}"
    return "is not a number"


def _decimal_comma(
    body: Body, heading: Heading, cells: pa.Array, who: str | None
) -> tuple[bool, str | None]:
    """Whether the decimal mark is a comma, and the cell that shows it."""
    given = body.reading.options.decimal_comma
    if given is not None and not body.reading.shared:
        return given, None
    proof = decimal_proof(cells[:20].to_pylist())
    if not proof:
        marked = cells.filter(pc.match_substring_regex(cells, r"\d[.,]|[.,]\d"))
        either = pc.match_substring_regex(marked, _EITHER % "[.,]")
        proof = decimal_proof(cell.as_py() for cell in marked.filter(pc.invert(either))[:1000])
        if not proof and not pc.any(either).as_py():
            return False, None
    proof = proof or body.decimal_proof
    if proof:
        if proof[0]:
            body.reading.remark(body.origin, "numbers have a decimal comma")
        return proof
    if given is not None:
        return given, None
    ambiguous = flags(pc.match_substring_regex(body.cells(heading), _EITHER % ","))
    problem = (
        "could have a decimal comma or a thousands separator, and no number in the file tells; "
        "give --decimal-comma or --decimal-point"
    )
    body.refuse(ambiguous, heading, problem, who)
    if body.grid.separator != ",":
        remark = "a number like 1.234 has a decimal point, by default (see --decimal-comma)"
        body.reading.remark(body.origin, remark)
    return False, None


def _refuse_lone_thousands(
    body: Body, heading: Heading, cells: pa.Array, values: np.ndarray, comma: bool, who: str | None
) -> None:
    """71,195 among prices like 71.19 is more likely a typo than seventy-one thousand."""
    grouped = flags(pc.match_substring_regex(cells, _EITHER % (r"\." if comma else ",")))
    others = np.abs(values[~grouped & ~np.isnan(values)])
    if len(others):
        problem = (
            "would be far above every other value if that is a thousands separator; "
            f"if it is one, give --decimal-{_MARK[comma]}"
        )
        body.refuse(grouped & (np.abs(values) > 100 * others.max()), heading, problem, who)


def clean(cell: str) -> str:
    return unicodedata.normalize("NFC", from_text(cell)).replace("\xa0", " ")


def texts(body: Body, heading: Heading, name: bool = True) -> tuple[np.ndarray, list[str]]:
    """Each row's position among the column's distinct texts, and those. A `name` is required."""
    encoded = body.cells(heading).dictionary_encode()
    codes, distinct = encoded.indices.to_numpy(), list(map(clean, encoded.dictionary.to_pylist()))
    # Rows are matched by all text but a reason.
    exact = name or heading.role != "reason"
    if heading.label.lower() == "permno":
        distinct = [text.removesuffix(".0") for text in distinct]
    for code, text in enumerate(distinct):
        if _CONTROL.search(text) or (exact and re.search(r"[\t\n]", text)):
            body.refuse(codes == code, heading, "has a control character or a line break in it")
        if exact and body.reading.code_pages and not text.isascii():
            pages = " or ".join(body.reading.code_pages)
            problem = f"could be in {pages}; save the file as UTF-8, or give --encoding"
            body.refuse(codes == code, heading, problem)
        # NA is a ticker, and so is NAN.
        if name and is_missing(text) and not text.isalpha():
            body.refuse(codes == code, heading, "is missing")
    return codes, distinct


def truths(body: Body, heading: Heading) -> np.ndarray:
    codes, distinct = texts(body, heading)
    meanings = [_TRUTH.get(keyword(text)) for text in distinct]
    unknown = np.array([meaning is None for meaning in meanings], bool)
    body.refuse(unknown[codes], heading, "is neither true nor false")
    return np.array(meanings, bool)[codes]


def currencies(body: Body, heading: Heading) -> pa.Array:
    """Codes in capitals, but for hundredths: GBp is pence, and ZAc is cents."""
    codes, written = texts(body, heading, name=False)
    spelt: list[str | None] = []
    for code, text in enumerate(written):
        if keyword(text) == "gbp" and text.rstrip(".") not in ("GBP", "GBp"):
            body.refuse(codes == code, heading, "could be pounds (GBP) or pence (GBp)")
        text = text.rstrip(".")
        if is_missing(text):
            spelt.append(None)
        elif text in _PENCE:
            spelt.append("GBp")
        elif re.fullmatch("[A-Za-z]{3}", text):
            spelt.append(text if text[:2].isupper() else text.upper())
        else:
            body.reading.remark(body.origin, f"the currency {shown(text)} is no code like USD")
            spelt.append(text)
    return coded(codes, spelt)


def keyword(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().rstrip(".")


def coded(codes: np.ndarray, names: list[str] | list[str | None]) -> pa.Array:
    """Text that repeats, held once."""
    absent = np.array([name is None for name in names], bool)
    indices = pa.array(codes, pa.int32(), mask=absent[codes] if absent.any() else None)
    return pa.DictionaryArray.from_arrays(indices, pa.array([n or "" for n in names], pa.string()))
