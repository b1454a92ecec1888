"""Business-day calendars: those of the `holidays` library, with listed exceptions."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property
from hashlib import sha256

import holidays
import numpy as np
import pandas as pd

from indexloom.errors import CalculationError

DAY = pd.Timedelta(days=1)
DATES = "datetime64[us]"
YEARS = range(1960, 2080)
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

    def __repr__(self) -> str:
        return f"Calendar({self.name}, {self.digest})"

    def __contains__(self, day: pd.Timestamp) -> bool:
        position = self.days.searchsorted(day)
        return bool(position < len(self.days) and self.days[position] == day)

    def between(self, first: pd.Timestamp, last: pd.Timestamp) -> pd.DatetimeIndex:
        """Business days from `first` to `last`, both included."""
        return self.days[self.days.searchsorted(first) : self.days.searchsorted(last, "right")]

    def shift(self, day: pd.Timestamp, count: int) -> pd.Timestamp:
        """`count` business days after the last business day on or before `day`."""
        position = int(self.days.values.searchsorted(day.to_datetime64(), "right")) - 1 + count
        self._check(position, position)
        return self.days[position]

    def shift_each(self, days: pd.DatetimeIndex, count: int) -> pd.DatetimeIndex:
        """`shift` for each of some sorted days."""
        positions = np.searchsorted(self.days.values, days.values, "right") - 1 + count
        if len(positions):
            self._check(positions[0], positions[-1])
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

    def amended(self, closures: Iterable[date], openings: Iterable[date]) -> "Calendar":
        days = self.days.union(_index(openings)).difference(_index(closures))
        return Calendar(self.name, pd.DatetimeIndex(days, freq=None))

    @cached_property
    def digest(self) -> str:
        return sha256(self.days.values.tobytes()).hexdigest()[:16]

    def _check(self, first: int, last: int) -> None:
        if first < 0 or last >= len(self.days):
            raise CalculationError(
                f"calendar {self.name} runs only from {iso(self.days[0])} to {iso(self.days[-1])}"
            )


def _index(days: Iterable[date]) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.array(sorted(days), "datetime64[D]").astype(DATES))


def _dates(*texts: str) -> set[date]:
    return {date.fromisoformat(text) for text in texts}


@cache
def _closed(market: str) -> dict[date, str]:
    return dict(holidays.financial_holidays(market, years=YEARS, language="en_US"))


def _good_fridays() -> set[date]:
    return {day for day, name in _closed("XNYS").items() if "Good Friday" in name}


def _bcom() -> set[date]:
    # The published BCOM levels include these NYSE closures.
    return set(_closed("XNYS")) - _dates("2012-10-29", "2012-10-30", "2018-12-05", "2025-01-09")


def _cbot_rates() -> set[date]:
    # Treasury futures settled on these NYSE closures.
    settled = _dates(
        "2001-09-13", "2001-09-14", "2007-01-02", "2012-10-29", "2012-10-30", "2025-01-09"
    )
    # The payroll report comes on a month's first Friday, and the market opens for it.
    payroll = {day for day in _good_fridays() if day.day <= 7}
    # Columbus Day and Veterans Day were holidays until October 2009.
    bank_holidays = {day for day in _closed("XFED") if day < date(2009, 11, 1) and day.month >= 10}
    return (set(_closed("XNYS")) - settled - payroll) | bank_holidays


# The weekdays on which each of our own calendars is closed.
_CLOSURES: dict[str, Callable[[], Iterable[date]]] = {
    "weekdays": set,
    "nyse": lambda: _closed("XNYS"),
    "bcom": _bcom,
    "cbot_rates": _cbot_rates,
    # SOFR skips even those Good Fridays on which the bond market opens for half a day.
    "sofr": lambda: set(_closed("XSIF")) | _good_fridays(),
}


def calendar_names() -> list[str]:
    return [*_CLOSURES, *holidays.list_supported_financial()]


def is_calendar(name: str) -> bool:
    return name in _CLOSURES or name in holidays.registry.EntityLoader.get_financial_codes()


@cache
def standard_calendar(name: str) -> Calendar:
    """One of our calendars, or a market code of the `holidays` library."""
    if name in _CLOSURES:
        closed, weekend = _CLOSURES[name](), {5, 6}
    else:
        closed, weekend = _closed(name), holidays.financial_holidays(name).weekend
    every = np.arange(f"{YEARS[0]}-01-01", f"{YEARS[-1] + 1}-01-01", dtype="datetime64[D]")
    is_open = np.is_busday(
        every, [weekday not in weekend for weekday in range(7)], holidays=sorted(closed)
    )
    return Calendar(name, pd.DatetimeIndex(every[is_open].astype(DATES)))
