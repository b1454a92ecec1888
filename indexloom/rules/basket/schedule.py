"""When a basket determines, observes and trades: the glossary of Versa section 3."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from indexloom.engine.calendars import DAY, Calendar
from indexloom.engine.parameters import Lag, Parameters
from indexloom.engine.schedules import Dates, Recurring, dates_of
from indexloom.engine.span import Span

FREQUENCIES = {
    "daily": Recurring.model_construct(day="every business day"),
    "monthly": Recurring.model_construct(day="first business day"),
    "quarterly": Recurring.model_construct(day="first business day", months=(1, 4, 7, 10)),
}
# Stands for the cut-off date of a rebalance that no other follows.
NEVER = np.datetime64("2200-01-01", "us")


class ObservationLags(Parameters):
    index: Lag = 0
    price: Lag = 0
    fx: Lag = 0
    weight: Lag = 0


@dataclass(frozen=True)
class Schedule:
    rebalance: str | Dates
    determination_lag: int
    observation_lag: ObservationLags
    cut_off_days: int | None
    rebalance_calendar: Calendar
    determination_calendar: Calendar
    #: By Data Field.
    observation_calendars: Mapping[str, Calendar]

    @property
    def calendars(self) -> set[Calendar]:
        observed = self.observation_calendars.values()
        return {self.rebalance_calendar, self.determination_calendar, *observed}

    def trading_days(self, span: Span) -> Calendar:
        """Rebalance Business Days, of which only the index's own can be traded on."""
        return Calendar.common(span.calendar.name, span.calendar, self.rebalance_calendar)

    def rebalances(self, span: Span) -> pd.DataFrame:
        """For each Rebalance Start Date of the span: its determination, observation and cut-off."""
        trading = self.trading_days(span)
        scheduled = self._scheduled(trading)
        later = scheduled[scheduled > span.base_date]
        count = 1 + later.searchsorted(span.days[-1], "right")
        # One more than the span has, since it sets the last one's cut-off.
        starts = later[:count].insert(0, span.base_date)

        determined = self._determined(span, starts)
        if self.cut_off_days is None:
            cut_off = np.append(_day_before(trading, determined[1:]), NEVER)
        else:
            stated = trading.shift_each(starts, self.cut_off_days).values
            cut_off = np.minimum(stated, np.append(_day_before(trading, starts[1:]), NEVER))
        rows = {
            "date": starts[:count],
            "determination_date": determined[:count],
            "cut_off_date": np.maximum(cut_off, starts.values)[:count],
        }
        for field, lag in self.observation_lag:
            rows[f"{field}_date"] = _prior(
                self.observation_calendars[field], determined[:count], lag
            )
        return pd.DataFrame(rows)

    def _determined(self, span: Span, starts: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """With no lag, each is its Rebalance Start Date, as the text says under equation 9."""
        if not self.determination_lag:
            return starts
        own = self.determination_calendar
        shared = Calendar(span.calendar.name, own.days[span.calendar.has_each(own.days)])
        return shared.shift_each(_prior(own, starts, self.determination_lag), 0)

    def _scheduled(self, trading: Calendar) -> pd.DatetimeIndex:
        rebalance = self.rebalance
        return dates_of(
            FREQUENCIES[rebalance] if isinstance(rebalance, str) else rebalance, trading
        )


def _day_before(calendar: Calendar, days: pd.DatetimeIndex) -> np.ndarray:
    return np.asarray(calendar.days.values[(calendar.days.searchsorted(days) - 1).clip(0)])


def _prior(calendar: Calendar, days: pd.DatetimeIndex, lag: int) -> pd.DatetimeIndex:
    """The business day `lag` before each day or, with no lag, the last one on or before it."""
    return calendar.shift_each(days - DAY, 1 - lag) if lag else calendar.shift_each(days, 0)
