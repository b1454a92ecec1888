"""Futures contracts as vendors spell them."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np

from indexloom.engine.tables import ALIASES, MONTH_CODES
from indexloom.intake.cells.dates import month_number, spelling_of

_GRAINS = "C W S O ZO KW KE MW MWE XC XW XK"
_TREASURIES = "FV TU TY US WN UXY ZT ZN ZB UB TN Z3N"
_OTHERS = "CL NG GC SI HG LP HO RB XB CO BZ PL PA BO SM ZL ZM LC LH LE HE SB KC CC CT ES NQ VX UX"
#: Into how many parts a point of each root's price is divided.
PARTS = dict.fromkeys(_GRAINS.split(), 8) | dict.fromkeys(_TREASURIES.split(), 32)
#: Roots that tell a contract from a name such as STOXX50, where the file does not say.
KNOWN_ROOTS = {*PARTS, *_OTHERS.split()}

_VENDOR_MARKS = re.compile(
    r"^(?:[A-Z_]{3,9}[:/]|[/@])|(?: +(?:COMB +)?(?:COMDTY|INDEX|CURNCY)|\.[A-Z]{3})$"
)
CBOE_MONTH = re.compile(rf"\b[{MONTH_CODES}] \(([A-Za-z]{{3}} \d\d(?:\d\d)?)\)$")
_ROOT = r"(?P<root>[A-Z0-9]{1,8}?)"
_GAP = r"[ _.-]{0,2}"
_CODE = rf"(?P<month>[{MONTH_CODES}])"
_NAME = r"(?P<month>JAN|FEB|MAR|APR|MAY|JUN|JUL|JLY|AUG|SEP|OCT|NOV|DEC)"
_YEAR = r"(?P<year>(?:19|20)\d\d)"
_ANY_YEAR = r"'?(?P<year>(?:19|20)\d\d|\d\d?)"
_SPELLINGS = [
    re.compile(pattern, re.A)
    for pattern in (
        rf"{_ROOT}[ _.-]{{1,2}}{_NAME}[A-Z]{{0,6}}{_GAP}{_ANY_YEAR}",
        rf"{_ROOT}{_NAME}(?P<year>\d\d)",
        # Refinitiv adds the decade to an expired contract: CLH0^1.
        rf"{_ROOT}{_GAP}{_CODE}{_GAP}{_ANY_YEAR}(?:\^(?P<decade>\d))?",
        rf"{_ROOT}{_GAP}{_YEAR}{_GAP}{_CODE}",
        rf"{_ROOT}[ _.-]{_YEAR}[ _./-]?(?P<month>0[1-9]|1[0-2])(?:00)?",
    )
]


class Contract(NamedTuple):
    root: str
    month: int
    #: One, two or four digits.
    year: str

    def years(self, days: np.ndarray) -> np.ndarray:
        """The full year on each day: one digit is the next such delivery, two the nearest."""
        months = days.astype("datetime64[M]").astype(np.int64)
        now, written = 1970 + months // 12, int(self.year)
        if len(self.year) == 4:
            return np.full(len(days), written)
        if len(self.year) == 2:
            return now - 50 + (written - now + 50) % 100
        earliest = now + (months % 12 + 1 > self.month)
        return earliest + (written - earliest) % 10


def read_contract(name: str) -> Contract | None:
    if len(name) > 60:
        return None
    text = unicodedata.normalize("NFKC", name).upper().strip()
    # Cboe writes VX/N1, and VX N (Jul 21).
    text = re.sub(rf"^(\w{{2,5}})/([{MONTH_CODES}]\d\d?)$", r"\1 \2", text)
    text = _VENDOR_MARKS.sub("", CBOE_MONTH.sub(r"\1", text))
    for pattern in _SPELLINGS:
        if (match := pattern.fullmatch(text)) and not match["root"].isdigit():
            month, year = match["month"], match["year"]
            if len(year) < 4 and _is_generic(text, name):
                return None
            if len(year) == 1:
                year = (match.groupdict().get("decade") or "") + year
            if month.isdigit():
                number = int(month)
            else:
                number = month_number(month) or MONTH_CODES.index(month) + 1
            return Contract(ALIASES.get(match["root"], match["root"]), number, year)
    return None


def _is_generic(text: str, name: str) -> bool:
    """NG1 is the nearest natural gas contract, not root N for February of a year in 1."""
    match = re.fullmatch(r"([A-Z])([A-Z])\d\d?", text)
    if not match:
        return False
    short, long = match[1] in KNOWN_ROOTS, match[1] + match[2] in KNOWN_ROOTS
    # Bloomberg puts a space after a root of one letter.
    return (long or not short) if "COMDTY" in name.upper() else (long and not short)


def is_spread(name: str) -> bool:
    legs = re.split(r"\s*[-/]\s*", name)
    return (len(legs) > 1 and all(map(read_contract, legs))) or bool(
        re.match(r"\w+:(BF|C1) ", name)
    )


def with_month(root: str, month: str, year: str = "") -> str:
    """One name from the columns of a report: CL and Mar10, 201003, or 3 and 2010."""
    # Any other day than the first is an expiry, which may be in the month before delivery.
    if (day := spelling_of(month)) and not day.mark and day.day == 1:
        return f"{root} {day.year}-{day.month:02}"
    if match := re.fullmatch(r"(\d\d?)/(?:1/|01/)?(\d{4})", month):
        month, year = match.groups()
    if month.isdigit() and len(month) <= 2 and len(year) == 4:
        return f"{root} {year}-{month:0>2}"
    return f"{root} {month}{year}"
