"""The days that the formulas are calculated for, and the schedules' dates among them."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from indexloom.engine.calendars import Calendar
from indexloom.engine.schedules import Dates, dates_of


def day_numbers(days: pd.DatetimeIndex) -> np.ndarray:
    """A date is calculated with as its days since 1970."""
    return days.values.astype("datetime64[D]").astype(float)


class Timeline:
    """A day is known by its position in `days`, which begin `days_back` before the base date."""

    def __init__(
        self,
        calendar: Calendar,
        base_date: pd.Timestamp,
        last: pd.Timestamp,
        days_back: int,
        schedules: Mapping[str, Dates],
    ) -> None:
        base, end = calendar.days.searchsorted(base_date), calendar.days.searchsorted(last, "right")
        self.base = min(days_back, int(base))
        self.days = calendar.days[base - self.base : end]
        self.today = day_numbers(self.days)
        self._calendar, self._schedules = calendar, schedules

    def __len__(self) -> int:
        return len(self.days)

    def column(self, function: str, schedule: str | None = None) -> np.ndarray:
        """Of `today`, `days`, `on`, `last` or `next`."""
        match function:
            case "today":
                return self.today
            case "days":
                return self.days_since_the_day_before
        assert schedule
        dates = self._dates[schedule]
        if function == "last":
            return np.asarray(self.today[self.latest(schedule)])
        following = np.append(dates, np.nan)[dates.searchsorted(self.today)]
        return (following == self.today).astype(float) if function == "on" else following

    def latest(self, schedule: str) -> np.ndarray:
        """The position of its latest date before each day. Up to the base date, the day's own."""
        dates, positions = self._dates[schedule], np.arange(len(self))
        before = self.today.searchsorted(dates[dates.searchsorted(self.today) - 1])
        return np.where(positions > self.base, before, positions)

    @cached_property
    def days_since_the_day_before(self) -> np.ndarray:
        return np.asarray(self.today - day_numbers(self._calendar.shift_each(self.days, -1)))

    @cached_property
    def _dates(self) -> dict[str, np.ndarray]:
        return {
            name: np.union1d(day_numbers(dates_of(dates, self._calendar)), self.today[self.base])
            for name, dates in self._schedules.items()
        }
