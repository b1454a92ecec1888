"""The jump from an index's warm-up to its anchor, which its dependents must not see.

The warm-up is not scaled to the anchor, since its rows would then depend on later data.
"""

import pandas as pd

from indexloom.engine.index_rules import QUOTES
from indexloom.engine.schema import Column, Schema

UNANCHORED = Column(
    "unanchored_level",
    "float",
    "On the anchor's day, the level that it would have without the anchor.",
    nullable=True,
    gt=0,
)


def with_anchor(levels: Schema) -> Schema:
    return Schema(*levels.columns, UNANCHORED, key=levels.key)


def without_jump(rows: pd.DataFrame, levels: pd.DataFrame, base_date: pd.Timestamp) -> pd.DataFrame:
    """An index's levels or fixings, in the scale that they have on a dependent's `base_date`."""
    for anchor in levels[levels[UNANCHORED.name].notna()].itertuples():
        anchored = rows["date"] >= anchor.date
        moved, old, new = anchored, anchor.level, anchor.unanchored_level
        if anchor.date <= base_date:
            moved, old, new = ~anchored, new, old
        quotes = rows.columns.intersection(QUOTES)
        return rows.assign(**{q: rows[q].mask(moved, rows[q] / old * new) for q in quotes})
    return rows
