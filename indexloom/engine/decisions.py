"""The administrator's decisions about an index that bear on its calculation."""

from dataclasses import dataclass, replace

import pandas as pd

from indexloom.engine.calendars import as_day, iso
from indexloom.engine.flags import Check
from indexloom.engine.graph import LEVELS, Result, Stop
from indexloom.engine.nodes import Node

TERMINATED = Check(
    "terminated",
    holds=False,
    when="The administrator closed the index at 0.",
    remedy="Nothing.",
)

_NONE_KEPT = pd.Series([], index=pd.DatetimeIndex([]), dtype=float)


def kept_levels(decisions: pd.DataFrame, ticker: str) -> pd.Series:
    """The published levels that stand whatever the data says, by date."""
    if decisions.empty:
        return _NONE_KEPT
    ours = (decisions["subject"].array == ticker) & (decisions["decision"].array == "keep")
    dates = pd.DatetimeIndex(decisions["date"].to_numpy()[ours])
    return pd.Series(decisions["level"].to_numpy()[ours], index=dates)


@dataclass(frozen=True)
class Ending:
    """A decision that makes a day an index's last."""

    last: pd.Timestamp
    message: str
    #: Terminated, since it touched zero during the day. A retired index keeps its level.
    at_zero: bool

    def applied(self, node: Node, result: Result) -> Result:
        """`result` was calculated up to the last day."""
        stop = Stop("ended", node.calendar.after(self.last), self.message, node.ticker)
        if self.last < node.base_date:
            return Result(node.stage.schema.empty(), replace(stop, day=node.base_date))
        if result.stop and result.stop.day <= self.last:
            return result
        if result.stop is None or result.stop.kind != "ended" or result.stop.day > stop.day:
            result = replace(result, stop=stop)
        if not self.at_zero or node.stage.name != LEVELS:
            return result
        rows = result.rows
        return replace(
            result,
            rows=rows.assign(level=rows["level"].mask(rows["date"] == self.last, 0.0)),
            flags=tuple(sorted([*result.flags, TERMINATED.flag(self.last, self.message)])),
        )


def ending_of(
    node: Node, decisions: pd.DataFrame, to: pd.Timestamp, terminable: bool
) -> Ending | None:
    """The first one up to `to`."""
    if decisions.empty:
        return None
    ours = decisions[decisions["subject"].array == node.ticker]
    endings = []
    for row in ours[ours["decision"].isin(["terminate", "retire"])].itertuples():
        day, by = as_day(row.date), f"on {iso(row.date)} by the administrator: {row.reason}"
        if row.decision == "retire":
            endings.append(Ending(node.calendar.on_or_before(day), f"retired {by}", False))
        elif terminable and day >= node.base_date and day in node.calendar:
            endings.append(Ending(day, f"terminated {by}", True))
    due = (ending for ending in endings if ending.last <= to)
    return min(due, key=lambda ending: (ending.last, not ending.at_zero), default=None)
