"""A commodity's number of contracts, year by year, and the days on which target weights set it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from indexloom.engine.calendars import Calendar, as_day, iso
from indexloom.engine.span import Span
from indexloom.errors import CalculationError
from indexloom.rules.futures_roll.schedules import Positions, RollSchedule

#: Of January.
WEIGHTING_DAY = 4


@dataclass(frozen=True)
class Holding:
    """A monthly roll times a number for each year: a multiplier, or a target weight."""

    schedule: RollSchedule
    #: In order of year. Each stands until the next, and is 0 before the first.
    by_year: tuple[tuple[int, float], ...]

    @property
    def root(self) -> str:
        return self.schedule.root

    def of_years(self, years: np.ndarray | int) -> np.ndarray:
        listed, numbers = np.array(self.by_year).reshape(-1, 2).T
        return np.asarray(np.append(numbers, 0)[listed.searchsorted(years, "right") - 1])

    def years(self, calendar: Calendar, days: pd.DatetimeIndex) -> np.ndarray:
        """Of each close's two legs. A year's number applies from January's next contract on."""
        months, _ = self.schedule.steps(calendar, days)
        return np.asarray(1970 + np.column_stack([months - 1, months]) // 12)

    def positions(self, calendar: Calendar, days: pd.DatetimeIndex) -> Positions:
        deliveries, weights = self.schedule.positions(calendar, days)
        return Positions(deliveries, weights * self.of_years(self.years(calendar, days)))

    def last_days(self, calendar: Calendar, deliveries: np.ndarray) -> None:
        return None

    def january_lead(self, year: int) -> int:
        return int(self.schedule.lead_contracts(np.array((year - 1970) * 12)))


class Weighting(NamedTuple):
    year: int
    day: pd.Timestamp


def weightings(
    span: Span, holdings: Sequence[Holding], given: Mapping[int, date]
) -> Iterator[Weighting]:
    """From the one whose multipliers the base date holds, to the last within the span."""
    calendar, schedule = span.calendar, holdings[0].schedule
    years = sorted({year for holding in holdings for year, _ in holding.by_year})
    lead_year, next_year = holdings[0].years(calendar, span.days[:1])[0]
    has_rolled = schedule.positions(calendar, span.days[:1]).weights[0, 0] == 0
    first = max(
        (year for year in years if year <= (next_year if has_rolled else lead_year)), default=0
    )
    for year in (year for year in years if year >= first):
        eve = as_day(date(year - 1, 12, 31))
        day = (
            calendar.on_or_before(as_day(given[year]))
            if year in given
            else calendar.shift(eve, WEIGHTING_DAY)
        )
        if day > calendar.shift(eve, schedule.roll_start - 1):
            raise CalculationError(f"the weighting date {iso(day)} is after January's roll begins")
        if day <= span.days[-1]:
            yield Weighting(year, day)
