"""Business-day calendars: those of the calendar libraries, with listed exceptions."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property, lru_cache, reduce
from hashlib import sha256
from typing import NamedTuple

import numpy as np
import pandas as pd

from indexloom.engine import holiday_sources
from indexloom.engine.holiday_sources import YEARS
from indexloom.errors import CalculationError

DAY = pd.Timedelta(days=1)
DATES = "datetime64[us]"
TIME_ZONE = "America/New_York"


def as_day(value: date | str) -> pd.Timestamp:
    return pd.Timestamp(value).tz_localize(None).normalize().as_unit("us")


def today() -> pd.Timestamp:
    """The date in New York, where the built-in indices close."""
    return as_day(pd.Timestamp.now(TIME_ZONE))


def iso(day: date) -> str:
    return day.isoformat()[:10]


@dataclass(frozen=True, eq=False)
class Calendar:
    name: str
    days: pd.DatetimeIndex
    #: The standard calendars that a user's changes made it from.
    made_from: tuple["Calendar", ...] = ()
    #: The first year whose holidays are known. In earlier ones, `days` has every weekday: an input
    #: is then expected on each, and no index may be calculated.
    first_year: int = YEARS[0]
    #: The days that a user has listed as closures or openings.
    listed: frozenset[date] = frozenset()

    @classmethod
    @lru_cache(maxsize=64)
    def common(cls, name: str, *parts: "Calendar") -> "Calendar":
        """The days that all of `parts` have. Cached, since calendars compare by identity."""
        days = reduce(np.intersect1d, (part.days.values for part in parts))
        standard = dict.fromkeys(each for part in parts for each in part.made_from or (part,))
        first_year = max(part.first_year for part in parts)
        listed = frozenset[date]().union(*(part.listed for part in parts))
        return cls(name, pd.DatetimeIndex(days), tuple(standard), first_year, listed)

    def __repr__(self) -> str:
        return f"Calendar({self.name}, {self.digest})"

    def __contains__(self, day: pd.Timestamp) -> bool:
        position = self.days.searchsorted(day)
        return bool(position < len(self.days) and self.days[position] == day)

    def why_not(self, day: pd.Timestamp) -> str | None:
        """Why an index cannot start on `day`, if it cannot."""
        if (problem := self.too_early(day)) or day in self:
            return problem
        following = iso(self.after(day))
        return f"{iso(day)} is not a business day of {self.name}; the next one is {following}"

    def too_early(self, day: pd.Timestamp) -> str | None:
        """What to tell a user if `day` is in a year whose holidays are not known."""
        if self.days.searchsorted(day) < self._first_known:
            return f"{iso(day)} is too early: {self._unknown_years}"
        return None

    def between(self, first: pd.Timestamp, last: pd.Timestamp) -> pd.DatetimeIndex:
        """Business days from `first` to `last`, both included."""
        return self.days[self.days.searchsorted(first) : self.days.searchsorted(last, "right")]

    def shift(self, day: pd.Timestamp, count: int) -> pd.Timestamp:
        """`count` business days after the last business day on or before `day`."""
        position = int(self.days.values.searchsorted(day.to_datetime64(), "right")) - 1 + count
        self._check(position, position, count)
        return self.days[position]

    def shift_each(self, days: pd.DatetimeIndex, count: int) -> pd.DatetimeIndex:
        """`shift` for each of some sorted days."""
        positions = np.searchsorted(self.days.values, days.values, "right") - 1 + count
        if len(positions):
            self._check(positions[0], positions[-1], count)
        return self.days[positions]

    def on_or_before(self, day: pd.Timestamp) -> pd.Timestamp:
        return self.shift(day, 0)

    def on_or_after(self, day: pd.Timestamp) -> pd.Timestamp:
        return self.shift(day - DAY, 1)

    def after(self, day: pd.Timestamp) -> pd.Timestamp:
        return self.shift(day, 1)

    def before(self, day: pd.Timestamp) -> pd.Timestamp:
        return self.shift(day - DAY, 0)

    def has_each(self, days: pd.DatetimeIndex | pd.Series) -> np.ndarray:
        values = days.to_numpy()
        positions = np.searchsorted(self.days.values, values).clip(max=len(self.days) - 1)
        return np.asarray(self.days.values[positions] == values)

    def day_of_month(self, days: pd.DatetimeIndex) -> np.ndarray:
        """Each business day's number within its month, from 1."""
        month_starts = days.values.astype("datetime64[M]").astype(DATES)
        known = self.days.values
        return np.searchsorted(known, days.values) - np.searchsorted(known, month_starts) + 1

    def amended(self, closures: Sequence[date], openings: Sequence[date]) -> "Calendar":
        """Closures in each of some years before the first known one make those years known."""
        days = self.days.union(_index(openings).unique()).difference(_index(closures))
        first_year, years = self.first_year, {day.year for day in closures}
        while first_year - 1 in years:
            first_year -= 1
        made_from, listed = self.made_from or (self,), self.listed.union(closures, openings)
        return Calendar(self.name, pd.DatetimeIndex(days, freq=None), made_from, first_year, listed)

    @cached_property
    def digest(self) -> str:
        return sha256(self.days.values.tobytes()).hexdigest()[:16]

    @cached_property
    def _first_known(self) -> int:
        """The position of the last day before `first_year`, on which many indices are based."""
        return int(self.days.searchsorted(as_day(date(self.first_year, 1, 1)))) - 1

    @property
    def _unknown_years(self) -> str:
        return (
            f"the holidays of {self.name} are known only from {self.first_year}. Give the index a "
            "later base_date, or list each earlier year's closures under `calendars`."
        )

    def _check(self, first: int, last: int, count: int) -> None:
        if 0 <= first < self._first_known <= first - count:
            reach = f"a lag or window reaches back to {iso(self.days[first])}"
            raise CalculationError(f"{reach}, but {self._unknown_years}")
        if first < 0 or last >= len(self.days):
            raise CalculationError(
                f"calendar {self.name} runs only from {iso(self.days[0])} to {iso(self.days[-1])}"
            )


def _index(days: Iterable[date]) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.array(sorted(days), "datetime64[D]").astype(DATES))


def _dates(*texts: str) -> set[date]:
    return {date.fromisoformat(text) for text in texts}


def _good_fridays() -> set[date]:
    return {day for day, name in holiday_sources.closed("XNYS").items() if "Good Friday" in name}


def _bcom() -> set[date]:
    # The NYSE was closed on these. Source: Bloomberg's published levels of its natural gas
    # subindex, BCOMNGTR, which have each of them.
    published = _dates(
        "2012-10-29",  # Hurricane Sandy
        "2012-10-30",  # Hurricane Sandy
        "2018-12-05",  # The day of mourning for George H. W. Bush
        "2025-01-09",  # The day of mourning for Jimmy Carter
    )
    return set(holiday_sources.closed("XNYS")) - published


def _cbot_rates() -> set[date]:
    """Where FV is the source, it is the 5-year note future's settlements from 1999 to 2013."""
    # The NYSE was closed on these, and Treasury futures settled.
    settled = _dates(
        # After the attacks of 11 September. Source: FV.
        "2001-09-13",
        "2001-09-14",
        # The day of mourning for Gerald Ford. Source: FV.
        "2007-01-02",
        # Hurricane Sandy. Source: FV, and CME Group's notice of 2012-10-29,
        # https://prnewswire.com/news-releases/cme-group-to-reopen-us-equity-index-and-interest-rate-complexes-tonight-176339591.html
        "2012-10-29",
        "2012-10-30",
        # The day of mourning for Jimmy Carter, an early close. Source: CME Group's notice,
        # https://mondovisione.com/media-and-resources/news/cme-group-announces-trading-hours-for-us-national-day-of-mourning-to-honor-for/
        "2025-01-09",
    )
    # The market opens for the payroll report, which is taken to come on a month's first Friday.
    # Source: FV, which settled on the Good Fridays of 2007, 2010 and 2012.
    payroll = {day for day in _good_fridays() if day.day <= 7}
    # Source: FV, which lacks Columbus Day and Veterans Day until 2009-10-12, and has 2009-11-11.
    bank_holidays = {
        day for day in holiday_sources.closed("XFED") if day < date(2009, 11, 1) and day.month >= 10
    }
    return (set(holiday_sources.closed("XNYS")) - settled - payroll) | bank_holidays


class _Own(NamedTuple):
    """One of our own calendars."""

    closures: Callable[[], Iterable[date]]
    # The market whose first known year is also its own.
    rests_on: str | None = None


_OWN = {
    "weekdays": _Own(set),
    "nyse": _Own(lambda: holiday_sources.closed("XNYS")),
    "bcom": _Own(_bcom),
    "cbot_rates": _Own(_cbot_rates, "XFED"),
    # SOFR skips even those Good Fridays on which the bond market opens for half a day.
    # Source: the New York Fed's SOFR, which has no value for 2021-04-02 or 2023-04-07.
    "sofr": _Own(lambda: set(holiday_sources.closed("XSIF")) | _good_fridays(), "XSIF"),
    # Assumed, since we have no list of the LME's: London's stock exchange.
    # It is XLON without its early years, which no built-in index needs and each command would load.
    "lme": _Own(lambda: holiday_sources.closed("XLON"), "XLON"),
}


def calendar_names() -> list[str]:
    """Without the countries, whose codes a user's own calendar may take."""
    return [*_OWN, *holiday_sources.market_codes()]


def is_calendar(name: str) -> bool:
    return name in calendar_names()


@cache
def standard_calendar(name: str) -> Calendar:
    """One of our calendars, or that of a market or a country of the `holidays` library."""
    if holiday_sources.is_country(name):
        working = pd.DatetimeIndex(holiday_sources.working_days(name).astype(DATES))
        return Calendar(name, working, (), holiday_sources.first_year(name))
    if own := _OWN.get(name):
        first_year = holiday_sources.first_year(own.rests_on) if own.rests_on else YEARS[0]
        return Calendar(name, _open_days(own.closures(), {5, 6}), (), first_year)
    days, first_year = (
        _open_days(holiday_sources.closed(name), holiday_sources.weekend(name)),
        holiday_sources.first_year(name),
    )
    earlier = pd.DatetimeIndex(holiday_sources.earlier_sessions(name).astype(DATES))
    if len(earlier):
        days = days[(days.year < earlier[0].year) | (days.year >= first_year)].union(earlier)
        first_year = earlier[0].year
    return Calendar(name, pd.DatetimeIndex(days, freq=None), (), first_year)


def _open_days(closed: Iterable[date], weekend: set[int]) -> pd.DatetimeIndex:
    every = np.arange(f"{YEARS[0]}-01-01", f"{YEARS[-1] + 1}-01-01", dtype="datetime64[D]")
    is_open = np.is_busday(
        every, [weekday not in weekend for weekday in range(7)], holidays=sorted(closed)
    )
    return pd.DatetimeIndex(every[is_open].astype(DATES))
