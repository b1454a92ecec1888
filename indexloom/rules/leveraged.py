"""Daily leveraged and inverse indices.

Single Commodity methodology, section 3, "ER Leveraged and Inverse Indices"; and US AI Top 3
Select EW 2x Daily Leveraged methodology, equation 1.
"""

from typing import Literal

import numpy as np
import pandas as pd

from indexloom.definition import DefinitionWithLevel, Lag, Links, Name
from indexloom.feeds import Feed
from indexloom.graph import LEVELS, Read, Stage
from indexloom.rules.chaining import (
    LEVEL,
    UNDERLYING,
    UNDERLYING_DATE,
    chain,
    daily_return,
    observe_level,
)
from indexloom.schema import DATE, Column, Schema
from indexloom.span import Span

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


class Leveraged(DefinitionWithLevel):
    type: Literal["leveraged"]
    underlying: Name
    factor: float
    funding: Name | None = None
    funding_share: float = 1
    funding_lag: Lag = 0

    def stages(self, links: Links) -> list[Stage]:
        reads: dict[str, Read] = {"underlying": links.source(self.underlying)}
        if self.funding:
            reads["funding"] = links.source(self.funding)
        used = {"base_value", "decimals", "factor", "funding_share", "funding_lag"}
        return [Stage(LEVELS, LEVEL_ROWS, levels, reads, self.model_dump(include=used))]


def levels(
    span: Span,
    underlying: Feed,
    funding: Feed | None = None,
    *,
    base_value: float,
    decimals: int | None,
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
