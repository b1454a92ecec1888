"""Every version of every level, with the cause of each change."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd
from duckdb import DuckDBPyConnection

from indexloom.calendars import as_day
from indexloom.engine import Node
from indexloom.graph import DECISIONS, DISRUPTIONS, MarketKey
from indexloom.tables import root_of
from indexloom.warehouse.connection import now

if TYPE_CHECKING:
    from indexloom.warehouse.stages import Provenance

LOADS_NAMED = 4


class _Change(NamedTuple):
    load_id: int
    first_date: pd.Timestamp
    description: str


def record_versions(
    connection: DuckDBPyConnection,
    node: Node,
    rows: pd.DataFrame,
    bounds: tuple[pd.Timestamp, pd.Timestamp],
    write_id: int,
    provenance: "Provenance",
) -> None:
    """Add a version of each level between `bounds` that is new, changed or gone."""
    # DuckDB finds these frames among this function's variables.
    fresh = rows[["date", "level"]]  # noqa: F841
    in_range = "record.level_versions WHERE ticker = ? AND date > ? AND date < ?"
    keys, written = [node.ticker, *(bound.date() for bound in bounds)], [now(), write_id]
    add = "INSERT INTO record.level_versions SELECT ?, date, level, ?, ?, {} FROM {}"
    if not connection.execute(f"FROM {in_range} LIMIT 1", keys).fetchall():
        connection.execute(add.format("NULL", "fresh"), [node.ticker, *written])
        return
    versions = connection.execute(
        f"""SELECT date::DATE AS date, new.level, old.write_id AS old_write FROM fresh new
            FULL JOIN (
                SELECT date, arg_max_null(level, write_id) AS level, max(write_id) AS write_id
                FROM {in_range} GROUP BY date
            ) old USING (date)
            WHERE new.level IS DISTINCT FROM old.level ORDER BY date""",
        keys,
    ).df()
    if len(versions):
        restated = versions[versions["old_write"].notna()]
        versions["cause"] = (
            _causes(connection, node, restated, provenance) if len(restated) else None
        )
        connection.execute(add.format("cause", "versions"), [node.ticker, *written])


def _causes(
    connection: DuckDBPyConnection, node: Node, restated: pd.DataFrame, provenance: "Provenance"
) -> pd.Series:
    """What each level was calculated from now that it was not when last confirmed."""
    changes = _changes(connection, node, provenance)
    definitions = provenance.catalogue.lineage_digests(node.ticker)
    earlier = {
        write_id: (version, json.loads(digests))
        for write_id, version, digests in connection.execute(
            "SELECT write_id, market_version, definitions FROM record.writes "
            "WHERE ticker = ? AND stage = ?",
            list(node.key),
        ).fetchall()
    }

    verified = connection.execute(
        "SELECT write_id, through, market_version, definitions FROM record.verified "
        "WHERE ticker = ?",
        [node.ticker],
    ).fetchall()

    def cause(day: pd.Timestamp, old_write: int) -> str:
        version, digests = earlier[old_write]
        # Whatever came before the last comparison is known not to have changed this level.
        for write_id, through, later_version, later_digests in verified:
            if old_write <= write_id and day.date() <= through:
                version, digests = later_version, json.loads(later_digests)
        relevant = [change for change in changes if change.first_date <= day]
        loads = [change.description for change in relevant if change.load_id > version]
        if len(loads) > LOADS_NAMED:
            loads = [f"{len(loads) - LOADS_NAMED} earlier loads", *loads[-LOADS_NAMED:]]
        edits = [f"definition of {t}" for t, d in definitions.items() if digests.get(t, d) != d]
        if loads or edits:
            return "; ".join(edits + loads)
        # A partial backfill came between, or a new release corrected the rules.
        return f"recalculation after {relevant[-1].description}" if relevant else "recalculation"

    pairs = zip(restated["date"], restated["old_write"], strict=True)
    return pd.Series([cause(*pair) for pair in pairs], index=restated.index, dtype="str")


def _changes(connection: DuckDBPyConnection, node: Node, provenance: "Provenance") -> list[_Change]:
    """The loads that changed anything which the index reads, oldest first."""
    nodes = provenance.catalogue.nodes_for([node.ticker])
    keys = {key for n in nodes for key in n.market_keys}
    names = {key.instrument for key in keys} | {n.ticker for n in nodes}

    def is_read(table: str, instrument: str) -> bool:
        if MarketKey(table) in (DISRUPTIONS, DECISIONS):
            return instrument in names or root_of(instrument) in names
        return MarketKey(table) in keys or MarketKey(table, instrument) in keys

    found: dict[int, _Change] = {}
    for load_id, table, instrument, first_date, *load in connection.execute(
        """SELECT load_id, market_table, instrument, first_date, kind, file, reason
           FROM record.changes JOIN record.loads USING (load_id)
           WHERE load_id <= ? AND market_table IN (SELECT unnest(?))
           ORDER BY load_id, first_date""",
        [provenance.market_version, list({key.table for key in keys})],
    ).fetchall():
        if load_id not in found and is_read(table, instrument):
            found[load_id] = _Change(load_id, as_day(first_date), describe_load(load_id, *load))
    return list(found.values())


def describe_load(load_id: int, kind: str, file: str | None, reason: str | None) -> str:
    return f"load {load_id} ({Path(file).name if file else f'{kind}: {reason}'})"
