"""The rules of a roll. Each gives every contract's closing weight, if nothing is disrupted."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple, Protocol

import numpy as np
import pandas as pd

from indexloom.engine.calendars import DATES, Calendar
from indexloom.engine.schedules import DayRule
from indexloom.engine.tables import MONTH_CODES
from indexloom.errors import CalculationError
from indexloom.rules.common.contracts import months_of

_THIRD_FRIDAY = DayRule.model_construct(day="third friday")
_VIX_DAYS = np.timedelta64(30, "D")


class Positions(NamedTuple):
    """A row for each day's close, and a column for each leg of the position."""

    deliveries: np.ndarray
    #: Numbers of contracts.
    weights: np.ndarray

    def on(self, rows: np.ndarray) -> "Positions":
        return Positions(self.deliveries[rows], self.weights[rows])

    def held(self, row: int) -> tuple[int, ...]:
        """The contracts that have any weight."""
        return tuple(dict.fromkeys(self.deliveries[row][self.weights[row] != 0].tolist()))

    def changes(self) -> np.ndarray:
        """For each close but the first, whether any contract has another weight than before."""
        contracts = np.hstack([self.deliveries[1:], self.deliveries[:-1]])
        traded = np.hstack([self.weights[1:], -self.weights[:-1]])
        same = contracts[:, :, None] == contracts[:, None, :]
        return np.asarray((np.abs((same * traded[:, None, :]).sum(axis=2)) > 1e-12).any(axis=1))


class Schedule(Protocol):
    @property
    def root(self) -> str: ...

    def positions(self, calendar: Calendar, days: pd.DatetimeIndex) -> Positions: ...

    def last_days(self, calendar: Calendar, deliveries: np.ndarray) -> np.ndarray | None:
        """The contracts' expiries, if the rule knows them."""


@dataclass(frozen=True)
class RollSchedule:
    """The monthly table: Table 3's contract calendar, and Table 4's weights."""

    root: str
    contracts: tuple[str, ...]
    roll_start: int
    roll_days: int

    def lead_contracts(self, months: np.ndarray) -> np.ndarray:
        """Table 3. A code for a month earlier in the year means next year."""
        deliveries = np.array([MONTH_CODES.index(code) for code in self.contracts])
        return np.asarray(months + (deliveries[months % 12] - months) % 12)

    def steps(self, calendar: Calendar, days: pd.DatetimeIndex) -> tuple[np.ndarray, np.ndarray]:
        """For each close: the month whose roll it belongs to, and how many steps that has taken.

        The first move is at the close of day `roll_start` - 1, and earns from `roll_start` on.
        """
        months, moves = months_of(days.values), calendar.day_of_month(days) - self.roll_start + 2
        if self.roll_start == 1:
            # Day 0 of a month is the last business day of the month before.
            month_end = calendar.day_of_month(calendar.shift_each(days, 1)) == 1
            months, moves = months + month_end, np.where(month_end, 1, moves)
        return months, moves.clip(0, self.roll_days)

    def positions(self, calendar: Calendar, days: pd.DatetimeIndex) -> Positions:
        """The lead contract, and the next."""
        months, moved = self.steps(calendar, days)
        deliveries = self.lead_contracts(np.column_stack([months, months + 1]))
        return Positions(deliveries, _in_steps(moved, self.roll_days))

    def last_days(self, calendar: Calendar, deliveries: np.ndarray) -> None:
        return None

    def overruns(
        self, calendar: Calendar, days: pd.DatetimeIndex
    ) -> Iterator[tuple[int, int, int, float]]:
        """Each row of `days` that cuts a month's roll short: its contracts, and the weight left."""
        months, moved = self.steps(calendar, days)
        for row in np.flatnonzero((np.diff(months) > 0) & (moved[:-1] < self.roll_days)).tolist():
            lead, following = self.lead_contracts(months[row] + np.arange(2)).tolist()
            if lead != following:
                yield row + 1, lead, following, 1 - moved[row] / self.roll_days


@dataclass(frozen=True)
class _ByExpiry:
    root: str
    months: tuple[str, ...]
    expiry: DayRule | Literal["vix"]

    def last_days(self, calendar: Calendar, deliveries: np.ndarray) -> np.ndarray:
        return np.asarray(
            calendar.days.values.take(self._expiries(calendar, deliveries), mode="clip")
        )

    def _expiries(self, calendar: Calendar, deliveries: np.ndarray) -> np.ndarray:
        """As positions among the calendar's days."""
        months = deliveries.astype("datetime64[M]")
        if isinstance(self.expiry, DayRule):
            return self.expiry.positions(
                self.expiry.nominal(months, calendar), calendar, "previous"
            )
        fridays = _THIRD_FRIDAY.nominal(months + 1, calendar)
        options = calendar.days.values[_THIRD_FRIDAY.positions(fridays, calendar, "previous")]
        return _THIRD_FRIDAY.positions(options - _VIX_DAYS, calendar, "previous")

    def _cycle(self, days: pd.DatetimeIndex, further: int) -> np.ndarray:
        """The contracts from a year before `days` until `further` ones after them."""
        first, last = months_of(days.values[[0, -1]])
        every = np.arange(first - 13, last + 24 + 12 * further // len(self.months))
        return np.asarray(
            every[np.isin(every % 12, [MONTH_CODES.index(code) for code in self.months])]
        )


@dataclass(frozen=True)
class BeforeExpiry(_ByExpiry):
    """The nearest contract, moved to the next in equal steps from some days before its expiry."""

    before_expiry: int
    days: int

    def positions(self, calendar: Calendar, days: pd.DatetimeIndex) -> Positions:
        cycle, today = self._cycle(days, 1), calendar.days.searchsorted(days)
        first_closes = self._expiries(calendar, cycle) - self.before_expiry
        lead = (first_closes + self.days - 1).searchsorted(today)
        if (np.diff(first_closes)[lead] < self.days).any():
            raise CalculationError(
                f"a roll of {self.days} days does not end before the next begins"
            )
        moved = (today - first_closes[lead] + 1).clip(0)
        return Positions(cycle[np.column_stack([lead, lead + 1])], _in_steps(moved, self.days))


@dataclass(frozen=True)
class Daily(_ByExpiry):
    """A constant maturity: each close moves a little from the `first` contract to the `last`."""

    first: int
    last: int
    counted_closures: tuple[date, ...]

    def positions(self, calendar: Calendar, days: pd.DatetimeIndex) -> Positions:
        counted, cycle = self._counted(calendar), self._cycle(days, self.last)
        expiries, following = self._expiries(counted, cycle), counted.days.searchsorted(days) + 1
        nearest = expiries.searchsorted(following, "right")
        left, length = expiries[nearest] - following, expiries[nearest] - expiries[nearest - 1]
        weights = np.ones((len(days), self.last - self.first + 1))
        weights[:, [0, -1]] = _in_steps(length - left, length)
        return Positions(cycle[nearest[:, None] + np.arange(self.first - 1, self.last)], weights)

    def last_days(self, calendar: Calendar, deliveries: np.ndarray) -> np.ndarray:
        return super().last_days(self._counted(calendar), deliveries)

    def _counted(self, calendar: Calendar) -> Calendar:
        closures = np.array(self.counted_closures, "datetime64[D]").astype(DATES)
        return Calendar(calendar.name, pd.DatetimeIndex(np.union1d(calendar.days.values, closures)))


def _in_steps(moved: np.ndarray, length: int | np.ndarray) -> np.ndarray:
    """The weights of the contract that is sold, and of the one that is bought."""
    return np.column_stack([(length - moved) / length, moved / length])
