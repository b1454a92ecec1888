"""What has to be materialised: wherever the stored rows differ from a fresh calculation.

Comparing results, instead of reasoning about inputs, finds the first day that a change affects
for any index type. A fingerprint of each index's inputs spares the comparison when nothing moved.
"""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from indexloom.calendars import iso
from indexloom.catalogue import Catalogue, digest_of
from indexloom.engine import Node, calculate_nodes
from indexloom.graph import LEVELS, MarketKey, Notice, Result, StageKey, Stop
from indexloom.warehouse import Warehouse
from indexloom.warehouse.loads import input_versions, market_version, read_market
from indexloom.warehouse.stages import StageStore
from indexloom.warehouse.state import StageState, dump_stop, load_stop, stage_states


@dataclass(frozen=True)
class Task:
    """A range of one stage's partitions."""

    node: Node
    first: pd.Timestamp
    last: pd.Timestamp


@dataclass
class Plan:
    to: pd.Timestamp
    market_version: int
    #: In calculation order.
    tasks: list[Task] = field(default_factory=list)
    #: Where each index stops once the tasks are done, if before `to`.
    stops: dict[str, Stop | None] = field(default_factory=dict)
    #: For each index with stored levels that no longer hold, the first such day.
    out_of_date: dict[str, pd.Timestamp] = field(default_factory=dict)
    results: dict[StageKey, Result] = field(default_factory=dict)
    #: Of the indices that were compared.
    fingerprints: dict[str, str] = field(default_factory=dict)


def make_plan(
    catalogue: Catalogue, warehouse: Warehouse, tickers: Sequence[str], to: pd.Timestamp
) -> Plan:
    """What brings `tickers`, and all that they read, up to date as far as `to`."""
    with warehouse.connect():
        plan, store = Plan(to, market_version(warehouse)), StageStore(warehouse)
        versions, last_writes = input_versions(warehouse), _last_writes(store.states)
        verified = {row[0]: row[1:] for row in warehouse.records("FROM record.verified")}
        for ticker in catalogue.lineage(tickers):
            fingerprint = _fingerprint(catalogue, ticker, versions, to)
            if verified.get(ticker, ())[:2] == (fingerprint, last_writes.get(ticker, 0)):
                plan.stops[ticker] = load_stop(json.loads(verified[ticker][2]))
            else:
                plan.fingerprints[ticker] = fingerprint
        if not plan.fingerprints:
            return plan
        nodes = catalogue.nodes_for(plan.fingerprints)
        market = read_market(warehouse, {key for node in nodes for key in node.market_keys})
        compared = [node for node in nodes if node.ticker in plan.fingerprints]
        stored = {node.key: store.rows(node) for node in compared}
        notices = store.notices(list(plan.fingerprints))

    plan.results = calculate_nodes(nodes, market, to)
    for node in compared:
        _compare(plan, node, store, stored.pop(node.key), notices.get(node.key, set()))
    return plan


def record_verified(warehouse: Warehouse, plan: Plan, tickers: Iterable[str]) -> None:
    """Note that these indices' stored rows now equal the plan's."""
    with warehouse.transaction() as connection:
        last_writes = _last_writes(stage_states(warehouse))
        rows = [
            (t, plan.fingerprints[t], last_writes.get(t, 0), json.dumps(dump_stop(plan.stops[t])))
            for t in tickers
        ]
        if rows:
            connection.register("incoming", pd.DataFrame(rows, columns=["ticker", *"abc"]))
            connection.execute(
                "DELETE FROM record.verified WHERE ticker IN (SELECT ticker FROM incoming)"
            )
            connection.execute("INSERT INTO record.verified FROM incoming")
            connection.unregister("incoming")


def _compare(
    plan: Plan, node: Node, store: StageStore, stored: pd.DataFrame, notices: set[Notice]
) -> None:
    result, calendar = plan.results[node.key], node.calendar
    stop, last = result.stop, calendar.on_or_before(plan.to)
    gap = store.state(node).first_gap(node)
    if node.stage.name == LEVELS:
        plan.stops[node.ticker] = stop
    if last < node.base_date:
        return
    if stop and stop.kind == "failed":
        # Stored rows are left alone. One day is attempted, so that the failure shows in Dagster.
        upstream = [plan.results[key].stop for key in node.stage.upstream]
        if not any(s and s.kind == "failed" for s in upstream):
            plan.tasks.append(Task(node, min(gap, last), min(gap, last)))
        return

    stored = stored[stored["date"] < calendar.after(last)]
    reached = min(last, calendar.before(stop.day)) if stop else last
    changed = {n.date for n in notices.symmetric_difference(result.notices) if n.date <= plan.to}
    if gap <= reached:
        changed.add(gap)
    if (day := _first_difference(stored, result.rows)) is not None:
        changed.add(day)
    if node.stage.name == LEVELS and len(stored):
        fresh = result.rows[result.rows["date"].isin(stored["date"])]
        if (day := _first_difference(stored[["date", "level"]], fresh)) is not None:
            plan.out_of_date[node.ticker] = day

    # Days that were calculated once and no longer can be are part of the range, to be cleared.
    ends = [calendar.before(end) for _, end in store.state(node).covered]
    former = store.last_level_day(node) if node.stage.name == LEVELS else None
    end = min(last, max([reached, *ends, *stored["date"].iloc[-1:], former or reached]))
    if end > reached:
        changed.add(calendar.after(reached))
    if changed:
        first = calendar.on_or_after(min(max(min(changed), node.base_date), last))
        plan.tasks.append(Task(node, first, max(first, calendar.on_or_after(end))))


def _first_difference(old: pd.DataFrame, new: pd.DataFrame) -> pd.Timestamp | None:
    """The first date on which two frames, sorted by date, differ in `old`'s columns."""
    shared = min(len(old), len(new))
    differs = np.zeros(shared, bool)
    for column in old.columns if shared else ():
        a, b = old[column].array[:shared], new[column].array[:shared]
        differs |= np.asarray(a != b) & ~(pd.isna(a) & pd.isna(b))
    row = int(differs.argmax()) if differs.any() else shared
    return min((rows["date"].iloc[row] for rows in (old, new) if row < len(rows)), default=None)


def _last_writes(states: dict[StageKey, StageState]) -> dict[str, int]:
    last: dict[str, int] = {}
    for key, state in states.items():
        last[key.ticker] = max(last.get(key.ticker, 0), state.write_id)
    return last


def _fingerprint(
    catalogue: Catalogue, ticker: str, versions: dict[MarketKey, int], to: pd.Timestamp
) -> str:
    nodes = catalogue.nodes_for([ticker])
    inputs = sorted({(str(key), versions.get(key, 0)) for n in nodes for key in n.market_keys})
    last_day = iso(nodes[-1].calendar.on_or_before(to))
    return digest_of([_engine_digest(), catalogue.lineage_digests(ticker), inputs, last_day])


@cache
def _engine_digest() -> str:
    """Changes with the code, so that a release which corrects a rule restates its levels."""
    return digest_of(
        [path.read_text("utf-8") for path in sorted(Path(__file__).parent.rglob("*.py"))]
    )
