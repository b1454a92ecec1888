"""A stage's rows on their way into the warehouse, and out of it."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from indexloom.engine.flags import Flag
from indexloom.engine.graph import Result
from indexloom.engine.walk import Node
from indexloom.warehouse.state import EARLIEST, StageState

if TYPE_CHECKING:
    import pyarrow


@dataclass(frozen=True)
class StageOutput:
    """A validated result, and the days of it to store."""

    node: Node
    result: Result
    first: pd.Timestamp
    last: pd.Timestamp

    # The range is open at both ends, to take in warm-up rows and days that the calendar has lost.

    @cached_property
    def after(self) -> pd.Timestamp:
        whole = self.first == self.node.base_date
        return EARLIEST if whole else self.node.calendar.before(self.first)

    @cached_property
    def before(self) -> pd.Timestamp:
        return self.node.calendar.after(self.last)

    @cached_property
    def rows(self) -> pd.DataFrame:
        dates = self.result.rows["date"].to_numpy()
        start = dates.searchsorted(self.after.to_datetime64(), "right")
        return self.result.rows.iloc[start : dates.searchsorted(self.before.to_datetime64())]

    @cached_property
    def flags(self) -> list[Flag]:
        return [flag for flag in self.result.flags if self.after < flag.date < self.before]


@dataclass(frozen=True)
class StoredStage:
    """What the warehouse has of a stage, in a form that is cheap to read and to send."""

    state: StageState
    table: "pyarrow.Table | None"
    #: The last day with a stored level, even one from when the ticker had another type.
    last_level_day: pd.Timestamp | None

    def rows(self, node: Node) -> pd.DataFrame:
        """Without any left from when its ticker had another type."""
        schema = node.stage.schema
        if self.table is None:
            return schema.empty()
        dates = self.table["date"].to_numpy()
        kept = dates < node.base_date.to_datetime64()
        for start, end in self.state.covered:
            kept |= (dates >= start.to_datetime64()) & (dates < end.to_datetime64())
        table = self.table if kept.all() else self.table.filter(kept)
        return schema.conform(table.to_pandas(use_threads=False), is_sorted=True)
