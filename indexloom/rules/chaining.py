"""What the types share whose level is the previous one times a daily growth."""

import numpy as np
import pandas as pd

from indexloom.calendars import iso
from indexloom.feeds import Feed, Observed, observe
from indexloom.rounding import compound
from indexloom.schema import Column
from indexloom.span import Span

LEVEL = Column("level", "float", "The index level.", ge=0)
UNDERLYING = Column("underlying", "float", "The underlying's level.", ge=0)
UNDERLYING_DATE = Column("underlying_date", "date", "The date of that level.")


def chain(span: Span, base_value: float, growth: np.ndarray, decimals: int | None) -> np.ndarray:
    """Compound `growth` from the base value. A level at or below zero is 0 and the last."""
    levels = compound(base_value, growth, decimals)
    if (zeros := np.flatnonzero(levels == 0)).size:
        day = span.days[zeros[0]]
        span.end(day, f"ended at zero on {iso(day)}")
        span.warn(day, "zero_level", "the level fell to zero or below, which ends the index")
    return levels


def daily_return(values: np.ndarray) -> np.ndarray:
    """Each value over the one before, less 1. The first is 0."""
    return np.concatenate([[0.0], values[1:] / values[:-1] - 1])


def calendar_days(days: pd.DatetimeIndex) -> np.ndarray:
    """Calendar days since the previous business day. The first is 0."""
    return np.concatenate([[0], np.diff(days.values) // np.timedelta64(1, "D")])


def observe_level(span: Span, feed: Feed, lag: int = 0) -> Observed:
    """A level whose returns are taken: zero is its last value, and less is a fault."""
    observed = observe(span, feed, lag=lag)
    if (bad := np.flatnonzero(observed.value <= 0)).size:
        day, value = span.days[bad[0]], observed.value[bad[0]]
        dated = iso(pd.Timestamp(observed.value_date[bad[0]]))
        if value < 0 or day == span.base_date:
            span.halt(day, f"{feed.name} is {value:g} on {dated}, so it has no return")
        else:
            span.end(day, f"ended with {feed.name} on {dated}")
    return observed
