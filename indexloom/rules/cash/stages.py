"""The one stage: the levels."""

import numpy as np
import pandas as pd

from indexloom.engine.day_counts import year_fraction
from indexloom.engine.feeds import Feed
from indexloom.engine.observing import observe
from indexloom.engine.rounding import Rounding
from indexloom.engine.schema import DATE, Column, Schema
from indexloom.engine.span import Span
from indexloom.rules.common.chaining import LEVEL, calendar_days, chain

LEVEL_ROWS = Schema(
    DATE,
    LEVEL,
    Column("rate", "float", "The previous business day's rate, in percent.", nullable=True),
    Column("rate_date", "date", "The date of that rate.", nullable=True),
    Column("calendar_days", "int", "Calendar days since the previous business day.", ge=0),
    Column("interest_return", "float", "The day's interest as a fraction of the level."),
)


def levels(
    span: Span,
    rate: Feed | float,
    *,
    base_value: float,
    decimals: Rounding,
    day_count: float | str,
    spread: float,
) -> pd.DataFrame:
    """A deposit that earns the previous business day's rate, and a spread.

    `I(t) = I(t-1) × (1 + (rate(t-1) + spread) × calendar days / day count)`

    A convention such as ACT/ACT gives the fraction of a year instead.
    """
    days, dates = calendar_days(span.days), span.days.values
    if isinstance(rate, Feed):
        previous = observe(span, rate, "rate", first=1, lag=1)
        percent, rate_date, fraction = previous.value, previous.value_date, previous.value / 100
    else:
        fraction = np.full(len(days) - 1, rate)
        percent, rate_date = fraction * 100, dates[:-1]
    earned = fraction + spread
    if isinstance(day_count, str):
        interest = earned * year_fraction(dates[:-1], dates[1:], day_count)
    else:
        interest = earned * days[1:] / day_count
    interest_return = np.concatenate([[0.0], interest])
    return pd.DataFrame(
        {
            "date": span.days,
            "level": chain(span, base_value, 1 + interest_return, decimals),
            "rate": np.insert(percent, 0, np.nan),
            "rate_date": np.insert(rate_date, 0, np.datetime64("NaT")),
            "calendar_days": days,
            "interest_return": interest_return,
        }
    )
