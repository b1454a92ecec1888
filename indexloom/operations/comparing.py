"""Calculating some indices afresh, and finding where their stored rows differ.

Nothing here opens the warehouse, so it runs as well in another process or on another machine.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from indexloom.engine.flags import Flag
from indexloom.engine.graph import LEVELS, Result, StageKey, Stop
from indexloom.engine.market import Market
from indexloom.engine.walk import Node, calculate_nodes
from indexloom.warehouse.days import Period
from indexloom.warehouse.outputs import StageOutput, StoredStage


@dataclass(frozen=True)
class Part:
    #: In calculation order, with all that they read.
    nodes: list[Node]
    #: Of those that are to be compared.
    stored: dict[StageKey, StoredStage]
    flags: dict[StageKey, set[Flag]]


@dataclass
class Findings:
    #: The days of each stage that have to be materialised.
    ranges: dict[StageKey, Period] = field(default_factory=dict)
    #: With the rows and warnings of those days only.
    results: dict[StageKey, Result] = field(default_factory=dict)
    stops: dict[str, Stop | None] = field(default_factory=dict)
    out_of_date: dict[str, pd.Timestamp] = field(default_factory=dict)


def compare(shared: tuple[Market, pd.Timestamp], part: Part) -> Findings:
    market, to = shared
    results, found = calculate_nodes(part.nodes, market, to), Findings()
    for node in (node for node in part.nodes if node.key in part.stored):
        result, stored = results[node.key], part.stored[node.key]
        last = node.calendar.on_or_before(to)
        if node.stage.name == LEVELS:
            found.stops[node.ticker] = result.stop
        if last < node.base_date:
            continue
        if _has_failed(result):
            # Stored rows are left alone. One day is attempted, so that Dagster shows the failure.
            if not any(_has_failed(results[key]) for key in node.stage.upstream):
                day = min(stored.state.first_gap(node), last)
                found.ranges[node.key], found.results[node.key] = Period(day, day), result
            continue

        rows = stored.rows(node)
        rows = rows.iloc[: rows["date"].searchsorted(node.calendar.after(last))]
        differs = _first_difference(rows, result.rows)
        if node.stage.name == LEVELS and (
            outdated := _first_level_outdated(node, stored, rows, result.rows, differs)
        ):
            found.out_of_date[node.ticker] = outdated
        warned = part.flags.get(node.key, set()).symmetric_difference(result.flags)
        changed = [*(n.date for n in warned if n.date <= to), *([differs] if differs else [])]
        if days := _days_due(node, stored, rows, result.stop, last, changed):
            output = StageOutput(node, result, *days)
            found.ranges[node.key] = days
            found.results[node.key] = Result(output.rows.copy(), result.stop, tuple(output.flags))
    return found


def _has_failed(result: Result) -> bool:
    return result.stop is not None and result.stop.kind == "failed"


def _days_due(
    node: Node,
    stored: StoredStage,
    rows: pd.DataFrame,
    stop: Stop | None,
    last: pd.Timestamp,
    changed: list[pd.Timestamp],
) -> Period | None:
    """From the first day that `changed` or was never calculated."""
    calendar, gap = node.calendar, stored.state.first_gap(node)
    reached = min(last, calendar.before(stop.day)) if stop else last
    # Days that were calculated once and no longer can be are part of the range, to be cleared.
    end = min(last, max([reached, *_last_days_stored(node, stored, rows)]))
    starts = list(changed)
    if gap <= reached:
        starts.append(gap)
    if end > reached:
        starts.append(calendar.after(reached))
    if not starts:
        return None
    first = calendar.on_or_after(min(max(min(starts), node.base_date), last))
    return Period(first, max(first, calendar.on_or_after(end)))


def _first_level_outdated(
    node: Node,
    stored: StoredStage,
    rows: pd.DataFrame,
    fresh: pd.DataFrame,
    differs: pd.Timestamp | None,
) -> pd.Timestamp | None:
    """`differs` is the first day on which any column does."""
    if rows.empty:
        # Any levels are from when the ticker had another type.
        return node.base_date if stored.last_level_day else None
    if differs is None or differs > rows["date"].iloc[-1]:
        return None
    return _first_difference(rows[["date", "level"]], fresh[fresh["date"].isin(rows["date"])])


def _last_days_stored(node: Node, stored: StoredStage, rows: pd.DataFrame) -> list[pd.Timestamp]:
    """Of each range that was calculated, of the rows, and of levels of a former type."""
    days = [node.calendar.before(end) for _, end in stored.state.covered]
    former = [stored.last_level_day] if stored.last_level_day else []
    return [*days, *rows["date"].iloc[-1:], *former]


def _first_difference(old: pd.DataFrame, new: pd.DataFrame) -> pd.Timestamp | None:
    """The first date on which two frames, sorted by date, differ in `old`'s columns."""
    shared = min(len(old), len(new))
    differs = np.zeros(shared, bool)
    for column in old.columns:
        a, b = old[column].values[:shared], new[column].values[:shared]
        if (unequal := np.asarray(a != b)).any():
            differs |= unequal & ~(pd.isna(a) & pd.isna(b))
    row = int(differs.argmax()) if differs.any() else shared
    return min((rows["date"].iloc[row] for rows in (old, new) if row < len(rows)), default=None)
