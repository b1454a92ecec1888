"""Dates as people spell them. Which of day and month comes first is decided for a whole column."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from indexloom.intake.cells.vocabulary import plain

YEARS = range(1800, 2200)
_MONTH_NAMES = (
    "january januar janvier enero gennaio janeiro",
    "february februar fevrier febrero febbraio fevereiro",
    "march marz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho jly",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
TIME_OF_DAY = re.compile(
    r"(?:[T ]|, | at )\s*(?P<clock>\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?)\s*(?P<half>[AP]M)?"
    r"\s*(?P<zone>[A-Z]{1,4})?\s*(?P<offset>[-+]\d\d(?::?\d\d)?)?$",
    re.I,
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +", re.I)
_WORD = r"([^\W\d_]{3,10})"
_DAY = r"(\d\d?)(?:st|nd|rd|th)?"
_YEAR = r"'?(\d{4}|\d\d)"
_GAP = r"[-/., ]{0,3}"
_YEAR_FIRST = re.compile(
    r"(\d{4})[-/. 年년] ?(\d\d?)[-/. 月월] ?(\d\d?)[.日일]?|(\d{4})(\d\d)(\d\d)"
)
_YEAR_LAST = re.compile(rf"(\d\d?)([-/. ]) ?(\d\d?)\2 ?{_YEAR}")
_NAMED = {
    re.compile(rf"{_DAY}{_GAP}{_WORD}{_GAP}{_YEAR}"): (3, 2, 1),
    re.compile(rf"{_WORD}{_GAP}{_DAY}[-/., ]{{1,3}}{_YEAR}"): (3, 1, 2),
    re.compile(rf"(\d{{4}}){_GAP}{_WORD}{_GAP}{_DAY}"): (1, 2, 3),
}
_SERIAL = re.compile(r"([1-7]\d{4})(?:[.,]\d+)?")
_UNIX_TIME = re.compile(r"(-?(?:[1-3]\d{9}|[1-9]\d{8}))(?:\d{3}){0,3}(?:\.\d+)?")
# 202106141600 is a time of 2021, and not 1976 in milliseconds.
_COMPACT_TIME = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d[0-5]\d")
UNIX_REMARK = "dates are Unix times, in UTC"

TIMES_DROPPED_REMARK = "times of day were dropped, and dates taken as written"


class Spelling(NamedTuple):
    """A date as written. Month and day are swapped later if `mark` says that they are open."""

    year: int
    month: int
    day: int
    #: The character between the numbers, where their order is open.
    mark: str | None = None
    short_year: bool = False
    #: Something that the user should know about this way of writing.
    remark: str | None = None
    unix: bool = False

    def read(self, day_first: bool) -> date | None:
        month, day = (self.day, self.month) if self.mark and day_first else (self.month, self.day)
        return _valid(self.year, month, day)


class DateOrderError(ValueError):
    """`position` is that of the spelling which shows the problem."""

    def __init__(self, position: int, problem: str) -> None:
        super().__init__(problem)
        self.position = position


def month_number(word: str) -> int | None:
    return _MONTHS.get(plain(word))


def full_year(digits: str) -> int:
    """Two digits stand for a year up to next year."""
    latest = date.today().year + 1
    return int(digits) if len(digits) == 4 else latest - (latest - int(digits)) % 100


def is_date(cell: str, serial: bool = False) -> bool:
    """Whether it has the shape of a date. Plain numbers count only if `serial`."""
    return spelling_of(cell) is not None and (serial or not _is_count(cell))


def _is_count(cell: str) -> bool:
    return bool(_SERIAL.fullmatch(cell) or _UNIX_TIME.fullmatch(cell))


@lru_cache(4096)
def spelling_of(cell: str) -> Spelling | None:
    if not 5 <= len(cell) <= 60:
        return None
    text, remark = _WEEKDAY.sub("", unicodedata.normalize("NFKC", cell).strip("'")), None
    if time := TIME_OF_DAY.search(text):
        text = text[: time.start()].strip()
        if time[1].strip("0:.,"):
            remark = TIMES_DROPPED_REMARK
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = (int(part) for part in match.groups() if part)
        compact = match[4] is not None
        return (
            None
            if compact and not _valid(year, month, day)
            else Spelling(year, month, day, remark=remark)
        )
    if match := _YEAR_LAST.fullmatch(text):
        short = len(match[4]) == 2
        return Spelling(full_year(match[4]), int(match[1]), int(match[3]), match[2], short, remark)
    if match := _SERIAL.fullmatch(text):
        found = date(1899, 12, 30) + timedelta(int(match[1]))
        remark = "dates are Excel serial numbers, counted from 1900"
        return Spelling(found.year, found.month, found.day, remark=remark)
    if (match := _UNIX_TIME.fullmatch(text)) and not _COMPACT_TIME.fullmatch(text):
        found = date(1970, 1, 1) + timedelta(seconds=int(match[1]))
        return Spelling(found.year, found.month, found.day, remark=UNIX_REMARK, unix=True)
    for pattern, (y, m, d) in _NAMED.items():
        if (match := pattern.fullmatch(text)) and (number := month_number(match[m])):
            return Spelling(full_year(match[y]), number, int(match[d]), remark=remark)
    return None


def read_dates(
    cells: Sequence[str], day_first: bool | None, insist: bool = True, others: Sequence[str] = ()
) -> tuple[np.ndarray, list[str]]:
    """The days, NaT where a cell is no date, and remarks. `others` are further evidence.

    Unless `insist`, the file's own evidence goes before `day_first`.
    """
    spellings = _spellings(cells)
    remarks = sorted({s.remark for s in spellings if s and s.remark})
    open_ = {i: s for i, s in enumerate(spellings) if s and s.mark}
    if open_:
        extra = [s for s in map(spelling_of, others) if s and s.mark]
        day_first, why = _order(cells, open_, extra, day_first, insist)
        _refuse_year_first(open_, day_first)
        _refuse_half_converted(open_, [s for s in spellings if s and not s.mark])
        remarks.append(f"dates are {'day' if day_first else 'month'} first, {why}")
    days = [spelling.read(bool(day_first)) if spelling else None for spelling in spellings]
    return np.array(days, "datetime64[D]"), remarks


def _spellings(cells: Sequence[str]) -> list[Spelling | None]:
    spellings = list(map(spelling_of, cells))
    if any(s and not s.unix for s in spellings):
        # Among written dates, 202106144 is a typo and no day of 1976.
        return [None if s and s.unix and s.year < 1989 else s for s in spellings]
    return spellings


def date_by_format(cell: str, written_as: str, typed: bool = False) -> date | None:
    """None unless the cell has that `strptime` format.

    A `typed` file, such as a workbook, may hold real dates instead, or numbers without their
    leading zero.
    """
    if typed and re.match(r"\d{4}-\d\d-\d\d( \d\d:|$)", cell) and not written_as.startswith("%Y-"):
        cell, written_as = cell[:10], "%Y-%m-%d"
    run_together = re.search("%[dmyY]%[dmyY]", written_as)
    if typed and cell.isdigit() and run_together:
        cell = cell.zfill(len(date(2000, 1, 1).strftime(written_as)))
    try:
        found = datetime.strptime(cell, written_as)
    except ValueError:
        return None
    # Without separators, 1112021 could be either of two days.
    is_whole = (
        not run_together or len(found.strftime(written_as)) == len(cell) or "%f" in written_as
    )
    return found.date() if is_whole and found.year in YEARS else None


def _order(
    cells: Sequence[str],
    open_: dict[int, Spelling],
    extra: list[Spelling],
    given: bool | None,
    insist: bool,
) -> tuple[bool, str]:
    proofs: dict[bool, int] = {}
    for position, spelling in open_.items():
        if (proof := _proof(spelling)) is not None:
            proofs.setdefault(proof, position)
    if given is not None and (insist or not proofs):
        if (not given) in proofs:
            option = "--day-first" if given else "--month-first"
            raise DateOrderError(proofs[not given], f"is not a date under {option}")
        return given, "as the option says"
    if len(proofs) == 2:
        earlier, later = sorted(proofs.values())
        raise DateOrderError(later, f"has day and month in another order than {cells[earlier]!r}")
    if proofs:
        return next((order, f"as {cells[at]} shows") for order, at in proofs.items())
    if len(elsewhere := {proof for proof in map(_proof, extra) if proof is not None}) == 1:
        return elsewhere.pop(), "as the file's other dates show"
    ambiguous = [at for at, s in open_.items() if s.read(True) != s.read(False)]
    if not ambiguous:
        return False, "which here is the same as day first"
    if all(spelling.mark == "." for spelling in open_.values()):
        return True, "the default for dates with points (see --month-first)"
    raise DateOrderError(
        ambiguous[0],
        "could be day first or month first, and no date in the file tells; "
        "give --day-first or --month-first",
    )


def _proof(spelling: Spelling) -> bool | None:
    """True if it can only be day first, False if only month first."""
    day_first, month_first = bool(spelling.read(True)), bool(spelling.read(False))
    return None if day_first == month_first else day_first


def _refuse_year_first(open_: dict[int, Spelling], day_first: bool) -> None:
    """24-01-15, 24-01-16 are far more likely two days of 2024 than one day of two years."""
    spellings = open_.values()
    if not all(spelling.short_year for spelling in spellings):
        return
    other = [_valid(full_year(f"{s.month:02}"), s.day, s.year % 100) for s in spellings]
    days = [day for spelling in spellings if (day := spelling.read(day_first))]
    rivals = [day for day in other if day]
    if (
        days
        and len(rivals) == len(other)
        and 5 * (max(rivals) - min(rivals)) < max(days) - min(days)
    ):
        raise DateOrderError(next(iter(open_)), "may have its year first; write years in full")


def _refuse_half_converted(open_: dict[int, Spelling], fixed: list[Spelling]) -> None:
    """A spreadsheet of the other convention swaps what it can, and leaves the rest as text."""
    if (
        all(_proof(spelling) is not None for spelling in open_.values())
        and all(spelling.day <= 12 for spelling in fixed)
        and any(spelling.day != spelling.month for spelling in fixed)
    ):
        raise DateOrderError(
            next(iter(open_)),
            "is text, while the dates up to the 12th were converted: a spreadsheet may have "
            "swapped their day and month. Load the original download",
        )


def _valid(year: int, month: int, day: int) -> date | None:
    try:
        return date(year, month, day) if year in YEARS else None
    except ValueError:
        return None
