"""How far a stage has been stored. Each write records the state that it leaves."""

import json
from dataclasses import dataclass
from typing import Any

import pandas as pd

from indexloom.engine.calendars import as_day, iso
from indexloom.engine.graph import StageKey, Stop
from indexloom.engine.walk import Node
from indexloom.warehouse.connection import Warehouse

Range = tuple[pd.Timestamp, pd.Timestamp]
EARLIEST = as_day("1900-01-01")


@dataclass(frozen=True)
class StageState:
    write_id: int = 0
    columns: tuple[str, ...] = ()
    #: The days calculated, as sorted ranges that exclude their ends.
    covered: tuple[Range, ...] = ()
    #: Where the last calculation stopped, if it did.
    stop: Stop | None = None

    def of(self, node: Node) -> "StageState":
        """This state if it is of the stage as now defined, and otherwise an empty one."""
        same = self.columns == tuple(node.stage.schema.names)
        return self if same else StageState(self.write_id)

    def first_gap(self, node: Node) -> pd.Timestamp:
        """The first business day from the base date that has not been calculated."""
        day = node.base_date
        for start, end in self.covered:
            if start <= day < end:
                day = node.calendar.on_or_after(end)
        return day

    def after_write(
        self, node: Node, write_id: int, first: pd.Timestamp, last: pd.Timestamp, stop: Stop | None
    ) -> "StageState":
        end = node.calendar.after(last)
        start = pd.Timestamp.min if first == node.base_date else first
        ranges = [(a, min(b, start)) for a, b in self.covered]
        ranges += [(max(a, end), b) for a, b in self.covered]
        ranges.append((first, min(end, stop.day) if stop else end))
        covered: list[Range] = []
        for a, b in sorted(r for r in ranges if r[0] < r[1]):
            if covered and a <= node.calendar.on_or_after(covered[-1][1]):
                a = covered.pop()[0]
            covered.append((a, b))
        if stop is None and self.stop is not None and self.stop.day >= end:
            stop = self.stop
        return StageState(write_id, tuple(node.stage.schema.names), tuple(covered), stop)

    def to_json(self) -> str:
        covered = [[iso(start), iso(end)] for start, end in self.covered]
        return json.dumps(
            {"columns": self.columns, "covered": covered, "stop": dump_stop(self.stop)}
        )

    @classmethod
    def from_json(cls, write_id: int, text: str) -> "StageState":
        fields = json.loads(text)
        covered = tuple((as_day(start), as_day(end)) for start, end in fields["covered"])
        return cls(write_id, tuple(fields["columns"]), covered, load_stop(fields["stop"]))


def dump_stop(stop: Stop | None) -> dict[str, Any] | None:
    return {**vars(stop), "day": iso(stop.day)} if stop else None


def load_stop(fields: dict[str, Any] | None) -> Stop | None:
    return Stop(**{**fields, "day": as_day(fields["day"])}) if fields else None


def stage_states(warehouse: Warehouse) -> dict[StageKey, StageState]:
    rows = warehouse.records(
        "SELECT ticker, stage, max(write_id), arg_max(state, write_id) FROM record.writes "
        "GROUP BY ALL"
    )
    return {StageKey(t, stage): StageState.from_json(n, state) for t, stage, n, state in rows}
