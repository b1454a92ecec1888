"""When a basket determines, observes and trades: the glossary of Versa section 3."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from indexloom.engine.calendars import DATES, DAY, Calendar
from indexloom.engine.parameters import Lag, Parameters
from indexloom.engine.span import Span

FREQUENCIES = ("daily", "monthly", "quarterly")
# Stands for the cut-off date of a rebalance that no other follows.
NEVER = np.datetime64("2200-01-01", "us")


class ObservationLags(Parameters):
    index: Lag = 0
    price: Lag = 0
    fx: Lag = 0
    weight: Lag = 0


@dataclass(frozen=True)
class Schedule:
    rebalance: str | tuple[date, ...]
    determination_lag: int
    observation_lag: ObservationLags
    rebalance_calendar: Calendar
    determination_calendar: Calendar
    observation_calendar: Calendar

    def trading_days(self, span: Span) -> pd.DatetimeIndex:
        """Rebalance Business Days, of which only the index's own can be traded on."""
        days = self.rebalance_calendar.days
        return days[span.calendar.has_each(days)]

    def rebalances(self, span: Span) -> pd.DataFrame:
        """For each Rebalance Start Date of the span: its determination, observation and cut-off."""
        trading = self.trading_days(span)
        scheduled = self._scheduled(trading)
        later = scheduled[scheduled > span.base_date]
        count = 1 + later.searchsorted(span.days[-1], "right")
        # One more than the span has, since it sets the last one's cut-off.
        starts = later[:count].insert(0, span.base_date)

        determined = _prior(self.determination_calendar, starts, self.determination_lag)
        shared = self.determination_calendar.days
        shared = Calendar(span.calendar.name, shared[span.calendar.has_each(shared)])
        determined = shared.shift_each(determined, 0)
        cut_off = trading.values[(trading.searchsorted(determined[1:]) - 1).clip(0)]
        rows = {
            "date": starts[:count],
            "determination_date": determined[:count],
            "cut_off_date": np.maximum(np.append(cut_off, NEVER)[:count], starts[:count].values),
        }
        for field, lag in self.observation_lag:
            rows[f"{field}_date"] = _prior(self.observation_calendar, determined[:count], lag)
        return pd.DataFrame(rows)

    def _scheduled(self, trading: pd.DatetimeIndex) -> pd.DatetimeIndex:
        if isinstance(self.rebalance, tuple):
            # A listed day that turns out to be closed moves to the next.
            listed = np.array(self.rebalance, "datetime64[D]").astype(DATES)
            return trading[np.unique(trading.searchsorted(listed))]
        if self.rebalance == "daily":
            return trading
        months = trading.values.astype("datetime64[M]").astype(int)
        periods = months // 3 if self.rebalance == "quarterly" else months
        return trading[np.diff(periods, prepend=periods[0] - 1) > 0]


def _prior(calendar: Calendar, days: pd.DatetimeIndex, lag: int) -> pd.DatetimeIndex:
    """The business day `lag` before each day or, with no lag, the last one on or before it."""
    return calendar.shift_each(days - DAY, 1 - lag) if lag else calendar.shift_each(days, 0)
