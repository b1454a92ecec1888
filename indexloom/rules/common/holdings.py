"""What the types share that hold units of several things, and add up what those earn."""

import pandas as pd

from indexloom.engine.plausibility import ZERO_LEVEL
from indexloom.engine.schema import Column, Scaling
from indexloom.engine.span import Span

PER_CONSTITUENT = ("date", "constituent")
CONSTITUENT = Column("constituent", "text", "The index or series.")
HOLDING_POINTS = Column(
    "holding_points",
    "float",
    "What the opening units earned, in points.",
    scaling=Scaling.IN_THE_DAY,
)
INDEX_VALUE = Column(
    "index_value",
    "float",
    "The level, which is one recursion with the units.",
    scaling=Scaling.EQUALS_LEVEL,
)
UNFLOORED_LEVEL = Column(
    "level", "float", "The index level. The methodology sets no floor.", scaling=Scaling.AT_CLOSE
)


def daily_totals(units: pd.DataFrame, *parts: str) -> pd.DataFrame:
    """From a `units` stage: each day's level, and the sum of each of the `parts`."""
    by_day = units.groupby("date")
    return by_day[list(parts)].sum().assign(level=by_day["index_value"].first()).reset_index()


def flag_if_not_positive(span: Span, levels: pd.DataFrame) -> None:
    for day in levels["date"][levels["level"] <= 0].head(1):
        span.flag(day, ZERO_LEVEL, "the level is at or below zero", values=())
