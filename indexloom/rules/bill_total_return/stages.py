"""The one stage: the levels."""

import numpy as np
import pandas as pd

from indexloom.engine.calendars import iso
from indexloom.engine.feeds import Feed
from indexloom.engine.observing import observe
from indexloom.engine.rounding import Rounding
from indexloom.engine.schema import DATE, Column, Schema
from indexloom.engine.span import Span
from indexloom.rules.common.chaining import (
    LEVEL,
    UNDERLYING,
    UNDERLYING_DATE,
    calendar_days,
    chain,
    daily_return,
    observe_level,
)

LEVEL_ROWS = Schema(
    DATE,
    LEVEL,
    UNDERLYING,
    UNDERLYING_DATE,
    Column("excess_return", "float", "IndexER(t) / IndexER(t-1) - 1."),
    Column("rate", "float", "TBR(t-1): the latest auction's rate, in percent.", nullable=True),
    Column("rate_date", "date", "The date of that auction.", nullable=True),
    Column("calendar_days", "int", "D: calendar days since the previous business day.", ge=0),
    Column("bill_return", "float", "IR(t): the Treasury Bill Daily Return."),
)


def treasury_bill_daily_return(rate: np.ndarray, days: np.ndarray) -> np.ndarray:
    """IR = [1 / (1 - 91/360 × TBR)]^(D/91) - 1, with the rate in percent."""
    return np.asarray((1 / (1 - 91 / 360 * rate / 100)) ** (days / 91) - 1)


def levels(
    span: Span, underlying: Feed, rate: Feed, *, base_value: float, decimals: Rounding
) -> pd.DataFrame:
    """The excess return plus the return of cash in 13-week Treasury bills.

    `IndexTR(t) = IndexTR(t-1) × (IndexER(t) / IndexER(t-1) + IR(t))`

    `IR(t) = [1 / (1 - 91/360 × TBR(t-1))]^(D/91) - 1`

    When the underlying ends at 0, so does this index.
    """
    excess = observe_level(span, underlying)
    auction = observe(span, rate, "auction", first=1, lag=1)
    days = calendar_days(span.days)
    bill_return = np.concatenate([[0.0], treasury_bill_daily_return(auction.value, days[1:])])
    if (bad := np.flatnonzero(~np.isfinite(bill_return[1:]))).size:
        dated = iso(pd.Timestamp(auction.value_date[bad[0]]))
        message = f"{rate.name} is {auction.value[bad[0]]:g} on {dated}: not a rate in percent"
        span.halt(auction.days[bad[0]], message)
    excess_return = daily_return(excess.value)
    growth = np.where(excess.value == 0, 0, 1 + excess_return + bill_return)
    return pd.DataFrame(
        {
            "date": span.days,
            "level": chain(span, base_value, growth, decimals),
            "underlying": excess.value,
            "underlying_date": excess.value_date,
            "excess_return": excess_return,
            "rate": np.insert(auction.value, 0, np.nan),
            "rate_date": np.insert(auction.value_date, 0, np.datetime64("NaT")),
            "calendar_days": days,
            "bill_return": bill_return,
        }
    )
