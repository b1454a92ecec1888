"""The days that a stage calculates, and what it has to say about them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import get_args

import pandas as pd

from indexloom.engine.calendars import Calendar
from indexloom.engine.flags import Check, Flag
from indexloom.engine.graph import Stop, StopKind

_PRECEDENCE = get_args(StopKind)


class StoppedAtBase(Exception):  # noqa: N818
    """Leaves a stage's function when not even the base date can be calculated."""


@dataclass
class Span:
    """The first argument of every stage function.

    `days` stays as it is while the function runs. A function that stops on some day may go on
    calculating past it with whatever values it has: the earliest stop wins, and the rows and
    flags from that day on are dropped.
    """

    ticker: str
    calendar: Calendar
    base_date: pd.Timestamp
    days: pd.DatetimeIndex
    max_carry: int
    max_rate_carry: int
    stop: Stop | None = None
    flags: list[Flag] = field(default_factory=list)

    def days_from(self, offset: int) -> pd.DatetimeIndex:
        """The days from `offset` business days after the base date; a negative one warms up."""
        return self.calendar.between(self.calendar.shift(self.base_date, offset), self.days[-1])

    @contextmanager
    def until(self, last: pd.Timestamp) -> Iterator[None]:
        """For reading an input that is not needed after `last`."""
        days, self.days = self.days, self.days[self.days <= last]
        try:
            yield
        finally:
            self.days = days

    def wait(self, day: pd.Timestamp, message: str, due: str = "") -> None:
        """No row from `day` on, until data arrives. Not a fault."""
        self.stop_at(Stop("waiting", day, message, self.ticker, due))

    def halt(self, day: pd.Timestamp, message: str) -> None:
        """No row from `day` on, until someone mends the data. A fault."""
        self.stop_at(Stop("halted", day, message, self.ticker))

    def end(self, last_day: pd.Timestamp, message: str) -> None:
        """`last_day` has the index's last row."""
        self.stop_at(Stop("ended", self.calendar.after(last_day), message, self.ticker))

    def flag(
        self,
        day: pd.Timestamp,
        check: Check,
        message: str,
        instrument: str = "",
        dated: pd.Timestamp | None = None,
        values: Iterable[object] | None = None,
    ) -> None:
        """Raise a flag on `day`. The other arguments are those of `Check.flag`."""
        self.flags.append(check.flag(day, message, instrument, dated, values))

    def stop_at(self, stop: Stop) -> None:
        day = self.calendar.on_or_after(max(stop.day, self.base_date))
        if self.stop is None or _rank(day, stop) < _rank(self.stop.day, self.stop):
            self.stop = replace(stop, day=day)
        if day == self.base_date:
            raise StoppedAtBase


def _rank(day: pd.Timestamp, stop: Stop) -> tuple[pd.Timestamp, int]:
    return day, _PRECEDENCE.index(stop.kind)
