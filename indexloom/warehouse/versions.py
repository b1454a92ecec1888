"""Every version of every calculated level, with the cause of each change."""

import json
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Literal, NamedTuple

import pandas as pd
from duckdb import DuckDBPyConnection

from indexloom import __version__
from indexloom.catalogue import Catalogue
from indexloom.engine.calendars import as_day
from indexloom.engine.graph import DECISIONS, DISRUPTIONS, SECOND_SOURCES, MarketKey
from indexloom.engine.tables import root_of
from indexloom.engine.walk import Node
from indexloom.warehouse.connection import now

LOADS_NAMED = 4
# asked: a withdrawal or a decision. definition: that of any index in its lineage. own definition:
# that of the index itself. upgrade: another release, or another calendar library.
CauseKind = Literal["asked", "definition", "own definition", "upgrade"]


@dataclass(frozen=True)
class Provenance:
    """What a run calculates from."""

    catalogue: Catalogue
    market_version: int
    run_id: str | None = None


class _Change(NamedTuple):
    load_id: int
    first_date: pd.Timestamp
    description: str
    asked: bool


class _Basis(NamedTuple):
    """What a level was calculated from, or last found to be right for."""

    market_version: int
    #: As JSON: `Catalogue.lineage_digests` and `Catalogue.basis`.
    definitions: str
    software: str


def record_versions(
    connection: DuckDBPyConnection,
    node: Node,
    rows: pd.DataFrame,
    bounds: tuple[pd.Timestamp, pd.Timestamp],
    write_id: int,
    provenance: Provenance,
) -> None:
    """Add a version of each level between `bounds` that is new, changed or gone."""
    # DuckDB finds these frames among this function's variables.
    fresh = rows[["date", "level"]]  # noqa: F841
    in_range = "record.level_versions WHERE ticker = ? AND date > ? AND date < ?"
    keys, written = [node.ticker, *(bound.date() for bound in bounds)], [now(), write_id]
    add = "INSERT INTO record.level_versions SELECT ?, date, level, ?, ?, {} FROM {}"
    if not connection.execute(f"FROM {in_range} LIMIT 1", keys).fetchall():
        connection.execute(add.format("NULL, NULL", "fresh"), [node.ticker, *written])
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
        causes = _causes(connection, node, restated, provenance) if len(restated) else {}
        versions["cause"] = pd.Series({row: c for row, (c, _) in causes.items()}, dtype="str")
        versions["kinds"] = pd.Series(
            {row: ",".join(k) for row, (_, k) in causes.items()}, dtype="str"
        )
        columns = "cause, string_split(kinds::VARCHAR, ',')"
        connection.execute(add.format(columns, "versions"), [node.ticker, *written])


def _causes(
    connection: DuckDBPyConnection, node: Node, restated: pd.DataFrame, provenance: Provenance
) -> dict[int, tuple[str, list[CauseKind]]]:
    """By row, what each level was calculated from now that it was not when last confirmed."""
    changes = _changes(connection, node, provenance)
    earlier = {
        write_id: _Basis(*basis)
        for write_id, *basis in connection.execute(
            "SELECT write_id, market_version, definitions, basis FROM record.writes "
            "WHERE ticker = ? AND stage = ?",
            list(node.key),
        ).fetchall()
    }
    verified = connection.execute(
        "SELECT write_id, through, market_version, definitions, basis FROM record.verified "
        "WHERE ticker = ?",
        [node.ticker],
    ).fetchall()
    rules_changed = cache(partial(_rules_changed, connection, provenance.catalogue, node.ticker))

    def cause(day: pd.Timestamp, old_write: int) -> tuple[str, list[CauseKind]]:
        basis = earlier[old_write]
        # Whatever came before the last comparison is known not to have changed this level.
        for write_id, through, *later in verified:
            if old_write <= write_id and day.date() <= through:
                basis = _Basis(*later)
        relevant = [change for change in changes if change.first_date <= day]
        since = [change for change in relevant if change.load_id > basis.market_version]
        loads = [change.description for change in since]
        if len(loads) > LOADS_NAMED:
            loads = [f"{len(loads) - LOADS_NAMED} earlier loads", *loads[-LOADS_NAMED:]]
        upgrades, edits = rules_changed(basis.definitions, basis.software)
        signs: dict[CauseKind, object] = {
            "upgrade": upgrades,
            "definition": edits,
            "own definition": node.ticker in edits,
            "asked": any(change.asked for change in since),
        }
        if named := [*upgrades, *(f"definition of {name}" for name in edits), *loads]:
            return "; ".join(named), [kind for kind, sign in signs.items() if sign]
        # A partial backfill came between.
        after = f" after {relevant[-1].description}" if relevant else ""
        return f"recalculation{after}", ["asked"] if relevant and relevant[-1].asked else []

    rows = zip(restated.index, restated["date"], restated["old_write"], strict=True)
    return {row: cause(day, old_write) for row, day, old_write in rows}


def _rules_changed(
    connection: DuckDBPyConnection,
    catalogue: Catalogue,
    ticker: str,
    definitions: str,
    software: str,
) -> tuple[list[str], list[str]]:
    """The upgrades since then, and the tickers that the user edited."""
    then, current = json.loads(software), catalogue.basis(ticker)
    upgrades = [
        f"a change to the {name} in the calendar library"
        for name, digest in current.items()
        if name != "release" and then.get(name, digest) != digest
    ]
    if then.get("release") != current["release"]:
        upgrades.insert(0, f"a new release of indexloom ({__version__})")

    def is_edited(name: str, digest: str) -> bool:
        """An upgrade changes digests too."""
        if not upgrades:
            return True
        sql = "SELECT definition FROM record.definitions WHERE digest = ?"
        found, index = connection.execute(sql, [digest]).fetchall(), catalogue.definitions[name]
        written = json.loads(found[0][0]) if found else {}
        return name in catalogue.user_tickers and _differs(written, index.without_labels())

    digests = json.loads(definitions)
    edits = [
        name
        for name, digest in catalogue.lineage_digests(ticker).items()
        if digests.get(name, digest) != digest and is_edited(name, digests[name])
    ]
    return upgrades, edits


def _differs(old: object, new: object) -> bool:
    """Parameters that only one release has do not count."""
    if isinstance(old, dict) and isinstance(new, dict):
        return any(_differs(old[key], new[key]) for key in old.keys() & new.keys())
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return any(map(_differs, old, new))
    return old != new


def _changes(connection: DuckDBPyConnection, node: Node, provenance: Provenance) -> list[_Change]:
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
        [provenance.market_version, list({key.table for key in keys - {SECOND_SOURCES}})],
    ).fetchall():
        if load_id not in found and is_read(table, instrument):
            asked = load[0] != "file" or MarketKey(table) == DECISIONS
            found[load_id] = _Change(
                load_id, as_day(first_date), describe_load(load_id, *load), asked
            )
    return list(found.values())


def describe_load(load_id: int, kind: str, file: str | None, reason: str | None) -> str:
    return f"load {load_id} ({Path(file).name if file else f'{kind}: {reason}'})"
