"""A deposit that earns an overnight rate. The rule is assumed: no methodology here gives it."""

from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from indexloom.definition import DefinitionWithLevel, Links, Name
from indexloom.feeds import Feed, observe
from indexloom.graph import LEVELS, Stage
from indexloom.rules.chaining import LEVEL, calendar_days, chain
from indexloom.schema import DATE, Column, Schema
from indexloom.span import Span

LEVEL_ROWS = Schema(
    DATE,
    LEVEL,
    Column("rate", "float", "The previous business day's rate, in percent.", nullable=True),
    Column("rate_date", "date", "The date of that rate.", nullable=True),
    Column("calendar_days", "int", "Calendar days since the previous business day.", ge=0),
    Column("interest_return", "float", "The day's interest as a fraction of the level."),
)


class Cash(DefinitionWithLevel):
    type: Literal["cash"]
    rate: Name
    day_count: float = Field(360, gt=0)

    def stages(self, links: Links) -> list[Stage]:
        parameters = self.model_dump(include={"base_value", "decimals", "day_count"})
        return [Stage(LEVELS, LEVEL_ROWS, levels, {"rate": links.source(self.rate)}, parameters)]


def levels(
    span: Span, rate: Feed, *, base_value: float, decimals: int | None, day_count: float
) -> pd.DataFrame:
    """A deposit that earns the previous business day's rate.

    `I(t) = I(t-1) × (1 + rate(t-1) × calendar days / day count)`
    """
    previous = observe(span, rate, "rate", first=1, lag=1)
    days = calendar_days(span.days)
    interest_return = np.concatenate([[0.0], previous.value / 100 * days[1:] / day_count])
    return pd.DataFrame(
        {
            "date": span.days,
            "level": chain(span, base_value, 1 + interest_return, decimals),
            "rate": np.insert(previous.value, 0, np.nan),
            "rate_date": np.insert(previous.value_date, 0, np.datetime64("NaT")),
            "calendar_days": days,
            "interest_return": interest_return,
        }
    )
