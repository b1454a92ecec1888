"""The one stage: the levels."""

import numpy as np
import pandas as pd

from indexloom.engine.feeds import Feed
from indexloom.engine.rounding import Rounding
from indexloom.engine.schema import DATE, Column, Schema
from indexloom.engine.span import Span
from indexloom.rules.common.chaining import (
    LEVEL,
    UNDERLYING,
    UNDERLYING_DATE,
    chain,
    daily_return,
    observe_level,
)

LEVEL_ROWS = Schema(
    DATE,
    LEVEL,
    UNDERLYING,
    UNDERLYING_DATE,
    Column("leveraged_return", "float", "The factor times the underlying's return."),
    Column("funding", "float", "The funding index's lagged level.", nullable=True, ge=0),
    Column("funding_date", "date", "The date of that level.", nullable=True),
    Column("funding_return", "float", "Minus the funding share times the funding index's return."),
)


def levels(
    span: Span,
    underlying: Feed,
    funding: Feed | None = None,
    *,
    base_value: float,
    decimals: Rounding,
    factor: float,
    funding_share: float,
    funding_lag: int,
) -> pd.DataFrame:
    """A multiple of the underlying's daily return, less funding if there is any.

    `I(t) = I(t-1) × [1 + L × (UI(t) / UI(t-1) - 1) - F × (FI(t-l) / FI(t-l-1) - 1)]`

    A level at or below zero is published as 0 and is the last.
    """
    level = observe_level(span, underlying)
    funded = observe_level(span, funding, funding_lag) if funding else None
    leveraged_return = factor * daily_return(level.value)
    funding_return = (
        -funding_share * daily_return(funded.value) if funded else np.zeros(len(span.days))
    )
    return pd.DataFrame(
        {
            "date": span.days,
            "level": chain(span, base_value, 1 + leveraged_return + funding_return, decimals),
            "underlying": level.value,
            "underlying_date": level.value_date,
            "leveraged_return": leveraged_return,
            "funding": funded.value if funded else np.nan,
            "funding_date": funded.value_date if funded else pd.NaT,
            "funding_return": funding_return,
        }
    )
