"""What has to be materialised: wherever the stored rows differ from a fresh calculation.

Comparing results, instead of reasoning about inputs, finds the first day that a change affects
for any index type. A fingerprint of each index's inputs spares the comparison when nothing moved.
"""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from indexloom.calendars import as_day, iso
from indexloom.catalogue import Catalogue
from indexloom.digests import code_digest, digest_of
from indexloom.engine import Node, calculate_nodes
from indexloom.graph import LEVELS, MarketKey, Result, StageKey, Stop
from indexloom.warehouse import Warehouse
from indexloom.warehouse.loads import input_versions, market_version, read_market
from indexloom.warehouse.stages import StageStore
from indexloom.warehouse.state import dump_stop, load_stop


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


def unverified(
    catalogue: Catalogue, warehouse: Warehouse, tickers: Sequence[str], to: pd.Timestamp
) -> tuple[dict[str, str], dict[str, Stop | None]]:
    """The fingerprints of the indices that may have changed, and where the others stop."""
    with warehouse.connect():
        versions, last_writes = input_versions(warehouse), _last_writes(warehouse)
        rows = warehouse.records("SELECT ticker, fingerprint, write_id, stop FROM record.verified")
    verified = {row[:3]: row[3] for row in rows}
    fingerprints, stops = {}, {}
    for ticker in catalogue.lineage(tickers):
        fingerprint = _fingerprint(catalogue, ticker, versions, to)
        if stop := verified.get((ticker, fingerprint, last_writes.get(ticker, 0))):
            stops[ticker] = load_stop(json.loads(stop))
        else:
            fingerprints[ticker] = fingerprint
    return fingerprints, stops


def make_plan(
    catalogue: Catalogue,
    warehouse: Warehouse,
    tickers: Sequence[str],
    to: pd.Timestamp,
    after_crash: bool = False,
) -> Plan:
    """What brings `tickers`, and all that they read, up to date as far as `to`."""
    with warehouse.connect():
        plan = Plan(to, market_version(warehouse))
        plan.fingerprints, plan.stops = unverified(catalogue, warehouse, tickers, to)
        if not plan.fingerprints:
            return plan
        store = StageStore(warehouse)
        # A crash may have come between the last write and Dagster's record of it.
        last_write = (
            "SELECT ticker, stage, first_date FROM record.writes ORDER BY write_id DESC LIMIT 1"
        )
        again = {
            StageKey(t, s): as_day(d) for t, s, d in warehouse.records(last_write) if after_crash
        }
        nodes = catalogue.nodes_for(plan.fingerprints)
        market = read_market(warehouse, {key for node in nodes for key in node.market_keys})
        compared = [node for node in nodes if node.ticker in plan.fingerprints]
        stored = {node.key: store.rows(node) for node in compared}
        notices = store.notices(list(plan.fingerprints))

    plan.results = calculate_nodes(nodes, market, to)
    for node in compared:
        fresh = plan.results[node.key].notices
        changed = {n.date for n in notices.get(node.key, set()).symmetric_difference(fresh)}
        changed.update([again[node.key]] if node.key in again else [])
        _compare(plan, node, store, stored.pop(node.key), {day for day in changed if day <= to})
    return plan


def record_verified(
    catalogue: Catalogue, warehouse: Warehouse, plan: Plan, tickers: Iterable[str]
) -> None:
    """Note that these indices' stored rows now equal the plan's."""
    with warehouse.transaction() as connection:
        last_writes = _last_writes(warehouse)
        rows = pd.DataFrame(
            {
                "ticker": ticker,
                "fingerprint": plan.fingerprints[ticker],
                "write_id": last_writes.get(ticker, 0),
                "stop": json.dumps(dump_stop(plan.stops[ticker])),
                "through": plan.to,
                "market_version": plan.market_version,
                "definitions": json.dumps(catalogue.lineage_digests(ticker)),
            }
            for ticker in tickers
        )
        connection.register("incoming", rows)
        connection.execute(
            "DELETE FROM record.verified WHERE ticker IN (SELECT ticker FROM incoming)"
        )
        connection.execute("INSERT INTO record.verified BY NAME FROM incoming")
        connection.unregister("incoming")


def _compare(
    plan: Plan, node: Node, store: StageStore, stored: pd.DataFrame, changed: set[pd.Timestamp]
) -> None:
    """Add the stage's task, if it has one. `changed` has days already known to need it."""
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

    stored = stored.iloc[: stored["date"].searchsorted(calendar.after(last))]
    reached = min(last, calendar.before(stop.day)) if stop else last
    if gap <= reached:
        changed.add(gap)
    if (day := _first_difference(stored, result.rows)) is not None:
        changed.add(day)
    if node.stage.name == LEVELS and len(stored):
        if day is not None and day <= stored["date"].iloc[-1]:
            fresh = result.rows[result.rows["date"].isin(stored["date"])]
            if (day := _first_difference(stored[["date", "level"]], fresh)) is not None:
                plan.out_of_date[node.ticker] = day
    elif node.stage.name == LEVELS and store.last_level_day(node):
        plan.out_of_date[node.ticker] = node.base_date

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
        a, b = old[column].values[:shared], new[column].values[:shared]
        if (unequal := np.asarray(a != b)).any():
            differs |= unequal & ~(pd.isna(a) & pd.isna(b))
    row = int(differs.argmax()) if differs.any() else shared
    return min((rows["date"].iloc[row] for rows in (old, new) if row < len(rows)), default=None)


def _last_writes(warehouse: Warehouse) -> dict[str, int]:
    return dict(
        warehouse.records("SELECT ticker, max(write_id) FROM record.writes GROUP BY ticker")
    )


def _fingerprint(
    catalogue: Catalogue, ticker: str, versions: dict[MarketKey, int], to: pd.Timestamp
) -> str:
    nodes = catalogue.nodes_for([ticker])
    inputs = sorted({(str(key), versions.get(key, 0)) for n in nodes for key in n.market_keys})
    last_day = iso(nodes[-1].calendar.on_or_before(to))
    # With the code in it, a release that corrects a rule restates its levels.
    return digest_of([code_digest(), catalogue.lineage_digests(ticker), inputs, last_day])
