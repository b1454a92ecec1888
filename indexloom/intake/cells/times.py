"""Stamps with a time of day, and the trading days that they stand for."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np

from indexloom.intake.cells.dates import TIME_OF_DAY, spelling_of

_WHOLE = re.compile(r"(-?\d{1,19})(?:\.\d*)?")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_HOURS_AHEAD = {"": 0, "Z": 0, "UTC": 0, "GMT": 0, "EST": -5, "EDT": -4, "CET": 1, "CEST": 2}
MONDAY, THURSDAY, FRIDAY, SATURDAY, SUNDAY = 0, 3, 4, 5, 6


def unix_stamps(cells: Sequence[str]) -> list[datetime | None] | None:
    """None unless the column is one of Unix times. Only the whole column tells their unit."""
    numbers = [int(match[1]) if (match := _WHOLE.fullmatch(cell)) else None for cell in cells]
    counts = [number for number in numbers if number is not None]
    if not counts:
        return None
    are_unix = [spelling.unix for spelling in map(spelling_of, cells) if spelling]
    if 2 * sum(are_unix) <= len(are_unix):
        return None

    def unit(count: int) -> int:
        return int(1000 ** max(0, (len(str(abs(count))) - 8) // 3))

    largest = max(map(unit, counts))
    # A short number is a time near 1970, unless the column mixes seconds with milliseconds.
    alike = all(unit(count) == largest or count % (60 * largest) == 0 for count in counts)
    seconds = [n and n // (largest if alike else unit(n)) for n in numbers]
    return [None if s is None or abs(s) > 4e9 else _EPOCH + timedelta(seconds=s) for s in seconds]


def written_stamp(cell: str, day: np.datetime64) -> datetime | None:
    """The cell's time on `day`. Without a zone it is UTC; with one that we do not know, naive."""
    match = None if np.isnat(day) else TIME_OF_DAY.search(cell.strip("'"))
    if not match:
        return None
    hour, minute = map(int, match["clock"].split(":")[:2])
    if match["half"]:
        hour = hour % 12 + (12 if match["half"].upper() == "PM" else 0)
    ahead: float | None = _HOURS_AHEAD.get((match["zone"] or "").upper())
    if offset := match["offset"]:
        digits = offset[1:].replace(":", "")
        ahead = (int(digits[:2]) + int(digits[2:] or 0) / 60) * (-1 if offset[0] == "-" else 1)
    zone = None if ahead is None or abs(ahead) >= 24 else timezone(timedelta(hours=ahead))
    written = date.fromisoformat(str(day))
    return datetime.combine(written, time(min(hour, 23), min(minute, 59)), zone)


def in_zone(stamps: list[datetime | None], zone: str) -> list[datetime | None]:
    return [stamp and stamp.astimezone(ZoneInfo(zone)) for stamp in stamps]


def weekdays(days: np.ndarray) -> np.ndarray:
    return (days.astype("datetime64[D]").astype(np.int64) + THURSDAY) % 7


def is_a_day_early(days: np.ndarray, evening: np.ndarray) -> bool:
    """Whether the weeks run from Sunday to Thursday, throughout or for a season."""
    if (evening & (weekdays(days) == SUNDAY)).any() and not _has(days, FRIDAY, SATURDAY):
        return True
    known = set(days.astype(np.int64).tolist())
    step = np.median(np.diff(sorted(known))) if len(known) > 1 else np.inf
    if step > 3:
        # Months and quarters begin and end on any day, but weeks do not.
        return bool(step == 7 and (weekdays(days) == SUNDAY).all())
    sundays = set(days[weekdays(days) == SUNDAY].astype(np.int64).tolist())
    early = [day for day in sundays if not known & {day - 1, day + 5}]
    if not _has(days, FRIDAY):
        return bool(early)
    return len(early) >= 3 and 2 * len(early) > len(sundays)


def is_a_day_late(days: np.ndarray) -> bool:
    known = set(days.astype(np.int64).tolist())
    saturdays = days[weekdays(days) == SATURDAY].astype(np.int64).tolist()
    return not _has(days, SUNDAY, MONDAY) and any({d - 1, d + 3} <= known for d in saturdays)


def _has(days: np.ndarray, *wanted: int) -> bool:
    return bool(np.isin(weekdays(days), wanted).any())
