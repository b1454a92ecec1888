"""Making Dagster's record say what the warehouse holds.

The same comparison records a night's new day, takes back withdrawn days and refills a lost record.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import dagster as dg
import pandas as pd

from assets.checks import holds_result, not_held_result, schema_result, warnings_result
from assets.external_assets import market_faults
from assets.naming import code_version
from assets.recorder import Recorded, Recorder
from indexloom.catalogue import Catalogue
from indexloom.engine.calendars import iso
from indexloom.engine.flags import Flag
from indexloom.engine.graph import LEVELS, StageKey, Stop
from indexloom.engine.tables import TABLES
from indexloom.engine.walk import Node
from indexloom.operations.publication import Hold
from indexloom.operations.publication.holds import by_ticker
from indexloom.warehouse import Warehouse
from indexloom.warehouse.days import (
    NO_ROWS,
    VERSION_DIGITS,
    Day,
    Days,
    MarketInput,
    load_names,
    market_days,
    market_rows,
    priced_period,
    stage_days,
)
from indexloom.warehouse.outputs import StageOutput
from indexloom.warehouse.stages import StageStore
from indexloom.warehouse.state import EARLIEST
from indexloom.warehouse.writes import last_bases

# Of rows that no run has compared with what the present code and definitions give.
EARLIER_CODE = "earlier"
STAGES_AT_A_TIME = 100


def days_of_output(store: StageStore, output: StageOutput) -> Days:
    """The days that a step has just stored. Those that wait for data are not among them."""
    node, stop, last = output.node, output.result.stop, iso(output.last)
    stored = stage_days(store.warehouse, {node: output.first}, store.states, store.last_write)[node]
    days = {name: day for name, day in stored.items() if name <= last}
    if stop and stop.kind == "ended":
        # A backfill is complete although it reaches past the index's end.
        after = node.calendar.between(max(stop.day, output.first), output.last)
        days |= dict.fromkeys(map(iso, after), Day(NO_ROWS, {"rows": 0}))
    return days


def record_output(recorder: Recorder, store: StageStore, output: StageOutput) -> None:
    """In Dagster's place, which would record the days that wait for data too."""
    node, key = output.node, recorder.naming.asset_key(output.node.key)
    days, recorded = days_of_output(store, output), recorder.days(key, iso(output.first))
    if gone := [name for name in recorded if name <= iso(output.last) and name not in days]:
        recorder.withdraw(key, gone)
        days = days or _last_stored_day(store, node)
    _record_stage(recorder, node, days, code_version(node), output.result.stop)


def sync_stages(
    recorder: Recorder,
    catalogue: Catalogue,
    store: StageStore,
    since: Mapping[Node, pd.Timestamp],
    after_write: int,
    compared: Collection[str] = (),
    again: Collection[StageKey] = (),
) -> set[StageKey]:
    """Each stage from its day on, in calculation order. Gives those that got new events.

    The tickers `compared` have just been found right, so a day of theirs is not left stale by
    an input that changed without effect. The stages in `again` get new results for their checks.
    """
    since = _with_dependents(catalogue, store, since, compared, again)
    nodes = [node for node in catalogue.nodes.values() if node in since]
    current = {*compared, *_current_tickers(store.warehouse, catalogue, nodes, compared)}
    changed, done = dict[StageKey, set[str]](), set[StageKey]()
    for start in range(0, len(nodes), STAGES_AT_A_TIME):
        part = {node: since[node] for node in nodes[start : start + STAGES_AT_A_TIME]}
        with store.warehouse.connect():
            stored = stage_days(store.warehouse, part, store.states, after_write)
            flags = store.flags(list({node.ticker for node in part}), _earliest_flag(part))
        for node, days in stored.items():
            key, stop = recorder.naming.asset_key(node.key), store.state(node).stop
            days, recorded = _to_compare(recorder, key, days, part[node])
            changed[node.key] = wanted = _differing(days, recorded)
            if node.ticker in compared:
                wanted = wanted.union(*(changed.get(read, ()) for read in node.stage.upstream))
            due = {name: day for name, day in days.items() if name in wanted}
            if gone := _gone(days, recorded, stop):
                recorder.withdraw(key, gone)
            if not due and (gone or node.key in again):
                due = _last_stored_day(store, node)
            if due:
                version = code_version(node) if node.ticker in current else EARLIER_CODE
                _record_stage(recorder, node, due, version, stop)
                _check_stage(recorder, node, due, flags.get(node.key, set()), stop)
                done.add(node.key)
                if not after_write:
                    recorder.forget_statuses(key)
    return done


def _with_dependents(
    catalogue: Catalogue,
    store: StageStore,
    since: Mapping[Node, pd.Timestamp],
    compared: Collection[str],
    again: Collection[StageKey],
) -> dict[Node, pd.Timestamp]:
    """`since`, with the compared stages that read any of those, and the stages in `again`."""
    found, firsts = dict(since), {node.key: day for node, day in since.items()}
    for node in catalogue.nodes.values():
        read = [firsts[key] for key in node.stage.upstream if key in firsts]
        if read and node.ticker in compared:
            found[node] = min([*read, found.get(node, read[0])])
        elif node.key in again:
            found.setdefault(node, store.state(node).first_gap(node))
    return found


def sync_market(
    recorder: Recorder, warehouse: Warehouse, since: Mapping[MarketInput, pd.Timestamp]
) -> None:
    by_table: dict[str, dict[MarketInput, pd.Timestamp]] = defaultdict(dict)
    for given, day in since.items():
        by_table[given.key.table][given] = day
    for table, inputs in by_table.items():
        with warehouse.connect():
            every, loads = market_rows(warehouse, inputs), load_names(warehouse)
            priced = priced_period(warehouse)
        faults = market_faults(TABLES[table], every)
        for given, first in inputs.items():
            key, name = recorder.naming.asset_key(given.key), given.key.instrument
            rows = every[every["input"] == name] if name else every
            days = market_days(given, rows, first, priced, loads)
            days, recorded = _to_compare(recorder, key, days, first)
            differing = _differing(days, recorded)
            due = {name: day for name, day in days.items() if name in differing}
            if gone := _gone(days, recorded):
                recorder.withdraw(key, gone)
                if not due:
                    rows = market_rows(warehouse, {given: EARLIEST})
                    due = dict([*market_days(given, rows, EARLIEST, priced, loads).items()][-1:])
            if due:
                recorder.materialised(key, due, summary=_summary(recorder, key, due))
                own = faults[faults.index.isin(rows.index)].tolist()
                recorder.checked(key, schema_result(len(rows), own))
                if first <= given.first:
                    recorder.forget_statuses(key)


def sync_publication(
    recorder: Recorder, facts: Mapping[str, Any] | None, holds: Sequence[Hold]
) -> None:
    """`facts` are given if anything has gone out since the last time."""
    if facts:
        recorder.report(dg.AssetMaterialization(recorder.naming.publication, metadata=facts))
    recorder.checked(recorder.naming.publication, holds_result(holds))


def sync_holds(recorder: Recorder, tickers: Collection[str], holds: Sequence[Hold]) -> None:
    """The check of each of those indices' `levels`."""
    held = by_ticker(holds)
    for ticker in sorted(tickers):
        key = recorder.naming.asset_key(StageKey(ticker, LEVELS))
        recorder.checked(key, not_held_result(key, held.get(ticker, ())))


def sync_published_levels(recorder: Recorder, days: Days, since: pd.Timestamp) -> None:
    """A day is materialised again whenever what clients have of it changes."""
    key = recorder.naming.published_levels
    days, recorded = _to_compare(recorder, key, days, since)
    differing = _differing(days, recorded)
    due = {name: day for name, day in days.items() if name in differing}
    # Only an older warehouse that was put back lacks a day that was published.
    if gone := _gone(days, recorded):
        recorder.withdraw(key, gone)
    if due:
        recorder.materialised(key, due, summary=_summary(recorder, key, due))


def _to_compare(
    recorder: Recorder, key: dg.AssetKey, days: Days, since: pd.Timestamp
) -> tuple[Days, dict[str, Recorded]]:
    """Those of `days` that the record is to have, and what it has of the same period."""
    first = recorder.first_day(key, days, iso(since), is_changed=since > EARLIEST)
    if first is None:
        return {}, {}
    return {name: day for name, day in days.items() if name >= first}, recorder.days(key, first)


def _differing(days: Days, recorded: Mapping[str, Recorded]) -> set[str]:
    def differs(day: Day, known: Recorded | None) -> bool:
        if known is None or known.time < day.written:
            return True
        # The first release's versions are Dagster's own, and say nothing of the rows.
        return len(known.version or "") == VERSION_DIGITS and known.version != day.version

    return {name for name, day in days.items() if differs(day, recorded.get(name))}


def _gone(days: Days, recorded: Mapping[str, Recorded], stop: Stop | None = None) -> list[str]:
    """A backfill's empty days after an index's end may stay."""
    end = iso(stop.day) if stop and stop.kind == "ended" else None
    return [
        name
        for name, known in recorded.items()
        if name not in days and not (end and name >= end and known.version == NO_ROWS)
        # One without a version is a user's own.
        if known.version
    ]


def _last_stored_day(store: StageStore, node: Node) -> Days:
    covered = store.state(node).covered
    if not covered:
        return {}
    last = node.calendar.before(covered[-1][1])
    return stage_days(store.warehouse, {node: last}, store.states, store.last_write)[node]


def _record_stage(
    recorder: Recorder, node: Node, days: Days, version: str, stop: Stop | None
) -> None:
    if days:
        key = recorder.naming.asset_key(node.key)
        tags = recorder.provenance(version, map(recorder.naming.asset_key, node.stage.keys))
        summary = _summary(recorder, key, days) | ({stop.kind: stop.message} if stop else {})
        recorder.materialised(key, days, tags, summary)


def _check_stage(
    recorder: Recorder, node: Node, days: Days, flags: set[Flag], stop: Stop | None
) -> None:
    """Only rows that pass the schema are stored. The first day has the warm-up's warnings."""
    key, base = recorder.naming.asset_key(node.key), node.base_date
    rows = sum(int(day.facts.get("rows", 1)) for day in days.values())
    recorder.checked(key, schema_result(rows), blocking=True)
    own = sorted(flag for flag in flags if iso(max(flag.date, base)) in days)
    # Waiting for the next day's data is no warning about these.
    recorder.checked(key, warnings_result(own, stop if stop and stop.is_fault else None))


def _summary(recorder: Recorder, key: dg.AssetKey, days: Days) -> dict[str, str]:
    summary = {"range": f"{min(days)} to {max(days)}"}
    if first := recorder.whole_from.get(key.to_user_string()):
        summary["record_whole_from"] = first
    return summary


def _earliest_flag(since: Mapping[Node, pd.Timestamp]) -> pd.Timestamp | None:
    if any(day <= node.base_date for node, day in since.items()):
        return None
    # A stage's last stored day lies before the first that is looked at.
    return min(node.calendar.before(day) for node, day in since.items())


def _current_tickers(
    warehouse: Warehouse, catalogue: Catalogue, nodes: Sequence[Node], known: Collection[str]
) -> set[str]:
    """Those that were last compared or written under today's code and definitions."""
    tickers = {node.ticker for node in nodes}.difference(known)
    if not tickers:
        return set()
    return {
        ticker
        for ticker, lineage, basis in last_bases(warehouse, tickers)
        if (lineage, basis) == (catalogue.lineage_digests(ticker), catalogue.basis(ticker))
    }
