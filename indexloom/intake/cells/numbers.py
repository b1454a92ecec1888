"""Numbers as people spell them. Each is rewritten in plain digits, and so rounded only once."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction

import numpy as np

_CURRENCY = r"(?:(?:US|[ACRS]|HK|NZ)?[$€£¥₹₩¢]|USD|EUR|GBP|CHF|JPY|CAD|AUD)"
_DRESSED = re.compile(
    rf"(?P<before>[-+]?) ?{_CURRENCY}? ?(?P<after>[-+]?) ?(?P<digits>[.,]?\d(?:[\d.,' ]*[\d.,])?)"
    rf"(?:[eE](?P<exponent>[-+]?\d{{1,3}}))? ?(?P<unit>[%KMBkm]?) ?{_CURRENCY}?(?P<last>-?)",
    re.A,
)
_SIGNS = str.maketrans("\u2212\u2013\u2019\u2032\u2044", "--''/")
_POWERS = {"K": 3, "M": 6, "B": 9}
_DIGITS = {
    comma: re.compile(
        # Groups of three, or India's groups of two.
        rf"(\d*|[1-9]\d{{0,2}}(?P<gap>[{gap}' ])(?:\d{{3}}(?P=gap))*\d{{3}}"
        rf"|[1-9]\d?(?:,\d\d)+,\d{{3}})(?:[{mark}](?P<decimals>\d*))?"
    )
    for comma, gap, mark in ((False, ",", "."), (True, ".", ","))
}
_THIRTY_SECONDS = re.compile(
    r"(\d{1,3})['-]([0-2]\d|3[01])(?:([0-35-8])|(\+)|(\.\d+)| (\d/[248]))?"
)
_EITHER = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
_EIGHTHS = re.compile(r"(\d{1,5})['-]([0-7])")
_COMMON_FRACTION = re.compile(r"(\d{1,6}) (\d{1,3})/(2|4|8|16|32|64|128|256)")
_RATIO = re.compile(
    # A spreadsheet makes 04:01:00 of 4:1.
    r"(\d{1,6}(?:\.\d{1,9})?)\s*(?::|/|-?for-?)\s*(\d{1,6}(?:\.\d{1,9})?)(?::00)?",
    re.I,
)


def _tidy(cell: str) -> str:
    if cell.isascii():
        return cell
    # Folding would turn a footnote's raised figure into one more digit, and join ½ to its number.
    text = re.sub("[¼-¾⅛-⅞]", r" \g<0>", re.sub("[¹²³⁰-⁹]", "?", cell))
    return " ".join(unicodedata.normalize("NFKC", text).translate(_SIGNS).split())


def read_number(
    cell: str, decimal_comma: bool = False, fraction: bool = False, count: bool = False
) -> float | None:
    """None if it is no number. A `fraction` of 98% is 0.98, and a `count` may end in K, M or B."""
    text = _tidy(cell)
    bracketed = re.fullmatch(rf"({_CURRENCY}? ?)\((.*)\)", text)
    match = (
        _DRESSED.fullmatch("".join(bracketed.groups()) if bracketed else text)
        if len(text) < 400
        else None
    )
    digits = match and _DIGITS[decimal_comma].fullmatch(match["digits"])
    if not match or not digits or (decimal_comma and "," in digits[1]):
        return None
    sign = match["before"] + match["after"] + match["last"] + ("-" if bracketed else "")
    unit = match["unit"].upper()
    if len(sign) > 1 or (unit in _POWERS and not count):
        return None
    power = int(match["exponent"] or 0) + _POWERS.get(unit, 0)
    if fraction and unit == "%":
        power -= 2
    return float(f"{sign}0{re.sub(r'[^0-9]', '', digits[1])}.{digits['decimals'] or 0}e{power}")


def scaled(numbers: np.ndarray, power: int) -> np.ndarray:
    """Times a power of ten, as if the point had been written there."""
    return multiplied(numbers, float(f"1e{power}"))


def multiplied(numbers: np.ndarray, factor: float) -> np.ndarray:
    """As on paper, so that 3 × 0.1 is 0.3."""
    (distinct, codes), exact = np.unique(numbers, return_inverse=True), Decimal(repr(factor))
    return np.array([float(Decimal(repr(n)) * exact) for n in distinct.tolist()])[codes]


def is_numeric(cell: str) -> bool:
    """Whether it is a number in any of the notations."""
    text = _tidy(cell).removesuffix("s")
    return any(read_number(cell, comma, count=True) is not None for comma in (False, True)) or any(
        pattern.fullmatch(text) for pattern in (_THIRTY_SECONDS, _EIGHTHS, _COMMON_FRACTION)
    )


def decimal_proof(cells: Iterable[str]) -> tuple[bool, str] | None:
    """The first cell that can be read in only one way, and whether that is with a decimal comma."""
    for cell in cells:
        if ("," in cell or "." in cell) and not _EITHER.fullmatch(cell):
            point, comma = (read_number(cell, c, count=True) is not None for c in (False, True))
            if point != comma:
                return comma, cell
    return None


def is_cut_short(cell: str, above: list[str], own: list[str]) -> bool:
    """Whether a number lacks digits that all `above` it have, or all of its `own` instrument."""

    def shape(text: str) -> tuple[int, int]:
        match = re.fullmatch(r"-?(\d*)(?:[.,](\d*))?", text)
        return (len(match[1]), len(match[2] or "")) if match else (0, 0)

    if not re.fullmatch(r"-?\d*[.,]?\d*", cell) or cell in ("-", "."):
        return False
    whole, decimals = shape(cell)
    places = {shape(text)[1] for text in above}
    fixed = len(above) >= 10 and len(places) == 1 and decimals < min(places)
    smaller = bool(own) and all(d > 0 == decimals and w > whole for w, d in map(shape, own))
    return fixed or smaller or cell.endswith((".", ","))


def read_quote(cell: str, parts: int | None) -> float | None:
    """A price in 32nds (117'205) or eighths (414'4) as `parts` says, or like 414 1/2."""
    # Some vendors mark a settlement with an s.
    text = _tidy(cell).removesuffix("s")
    if match := _COMMON_FRACTION.fullmatch(text):
        whole, above, below = map(int, match.groups())
        return whole + above / below if above < below else None
    if parts == 8 and (match := _EIGHTHS.fullmatch(text)):
        return int(match[1]) + int(match[2]) / 8
    if parts == 32 and (match := _THIRTY_SECONDS.fullmatch(text)):
        whole_text, ticks, digit, plus, decimals, common = match.groups()
        # A last digit is the first decimal of so many eighths of a 32nd: 2 is ¼, 5 is ½, 7 is ¾.
        eighths = 4 if plus else 0
        if digit:
            eighths = "01235678".find(digit)
        rest = Fraction(decimals or common or 0) + Fraction(eighths, 8)
        return float(int(whole_text) + (int(ticks) + rest) / 32) if 0 <= rest < 1 else None
    return None


def read_ratio(cell: str) -> float | None:
    """A split written as 4:1 or 4-for-1."""
    match = _RATIO.fullmatch(cell)
    return float(match[1]) / float(match[2]) if match and float(match[2]) else None
