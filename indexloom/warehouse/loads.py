"""Market data in the warehouse. It is append-only: every change is a numbered load."""

import getpass
import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from duckdb import DuckDBPyConnection

from indexloom.engine.graph import SECOND_SOURCES, MarketKey
from indexloom.engine.market import Market
from indexloom.engine.schema import SQL_TYPES
from indexloom.engine.tables import PRICE_COLUMNS, TABLES, Table
from indexloom.warehouse.changes import record_changes, record_effect, record_source_rows
from indexloom.warehouse.connection import Warehouse, incoming, insert, now
from indexloom.warehouse.layout import (
    closes,
    history,
    input_of,
    instrument_of,
    latest_rows,
    not_withdrawn,
    quoted,
    stands,
)

# A price of another size differs by a split of 3:2 or more. A rate near zero may easily double.
_OTHER_SIZE = 1.45
_LEAST_CHANGE_OF_A_SERIES = 0.25


class Delivery(NamedTuple):
    """How a file came."""

    source: str | None = None
    #: Files that were in the inbox together have the same number.
    inbox: int | None = None
    by_hand: bool = False
    #: The user's mapping that it was read by, as JSON.
    mapping: str | None = None


UNKNOWN_DELIVERY = Delivery()


@dataclass(frozen=True)
class Load:
    load_id: int
    added: int = 0
    corrected: int = 0
    #: Whether the same file had been loaded before, so that nothing was stored.
    repeated: bool = False
    #: For a repeated file, how many of its rows later loads have changed.
    superseded: int = 0


def store_file(
    warehouse: Warehouse,
    path: Path,
    sha256: str,
    tables: Mapping[str, pd.DataFrame],
    again: bool = False,
    delivery: Delivery = UNKNOWN_DELIVERY,
) -> Load:
    """Store a file's rows, whole or not at all.

    A file with the name and content of an earlier one is passed over unless `again`, so that
    loading a folder twice cannot undo the corrections made in between. One that was read in
    another way, as under other options, is a new load.
    """
    with warehouse.transaction() as connection:
        earlier = connection.execute(
            f"""SELECT load_id, file FROM record.loads
                WHERE sha256 = ? AND source IS NOT DISTINCT FROM ? AND {stands()}""",
            [sha256, delivery.source],
        ).fetchall()
        same = [load_id for load_id, file in earlier if Path(file).name == path.name]
        same = [load_id for load_id in same if _gave(connection, load_id, tables)]
        if same and not again:
            differing = [
                _differences(connection, TABLES[t], rows, delivery.source)
                for t, rows in tables.items()
            ]
            count = sum(int(d[["added", "changed"]].to_numpy().sum()) for d in differing)
            return Load(max(same), repeated=True, superseded=count)
        count = sum(map(len, tables.values()))
        given = {"file": str(path.absolute()), "sha256": sha256, **delivery._asdict()}
        load_id = begin_load(connection, "file", count, **given)
        return append(connection, load_id, tables, delivery.source)


def _gave(connection: DuckDBPyConnection, load_id: int, tables: Mapping[str, pd.DataFrame]) -> bool:
    """Whether that load stored just these rows."""
    for table in TABLES.values():
        values = ", ".join(f"{quoted(c.name)}::{SQL_TYPES[c.kind]}" for c in table.schema.columns)
        digest = f"SELECT count(*), sum(hash({values})) FROM"
        stored = connection.execute(f"{digest} {history(table)} WHERE load_id = ?", [load_id])
        before = stored.fetchall()
        with incoming(connection, tables.get(table.name, table.schema.empty())):
            if connection.execute(f"{digest} incoming").fetchall() != before:
                return False
    return True


def account() -> str:
    """The operating system's account of this process. No environment variable can change it."""
    if os.name != "posix":
        return getpass.getuser()
    import pwd

    try:
        return pwd.getpwuid(os.getuid()).pw_name
    except KeyError:
        return f"uid {os.getuid()}"


def begin_load(connection: DuckDBPyConnection, kind: str, row_count: int, **columns: object) -> int:
    """`columns` are further ones of `record.loads`."""
    row = {
        "kind": kind,
        "row_count": row_count,
        "loaded_at": now(),
        "loaded_by": account(),
    } | columns
    inserted = connection.execute(
        f"""INSERT INTO record.loads (load_id, {", ".join(row)})
            SELECT coalesce(max(load_id), 0) + 1{", ?" * len(row)} FROM record.loads
            RETURNING load_id""",
        list(row.values()),
    )
    return int(inserted.fetchall()[0][0])


def append(
    connection: DuckDBPyConnection,
    load_id: int,
    tables: Mapping[str, pd.DataFrame],
    source: str | None = None,
) -> Load:
    """Add rows to a load, and record which instruments that changes."""
    added = corrected = 0
    has_sources = bool(connection.execute("FROM record.sources LIMIT 1").fetchall())
    for name, rows in tables.items():
        table, own = TABLES[name], f"load_id = {load_id}"
        changes = _differences(connection, table, rows, source)
        added += int(changes["added"].sum())
        corrected += int(changes["changed"].sum())
        insert(connection, history(table), rows.assign(row_id=range(len(rows)), load_id=load_id))
        if has_sources:
            # What is new for its source need not be what is calculated from.
            days = f"date IN (SELECT date FROM {history(table)} WHERE {own})"
            record_effect(connection, load_id, table, days)
        else:
            record_changes(connection, load_id, table, changes)
        if source:
            record_source_rows(connection, load_id, table, own)
    return Load(load_id, added, corrected)


def _differences(
    connection: DuckDBPyConnection, table: Table, rows: pd.DataFrame, source: str | None
) -> pd.DataFrame:
    """For each instrument, how `rows` differ from the latest ones of their source."""
    key = table.schema.key
    differs = " OR ".join(
        f"(new.{name} IS DISTINCT FROM old.{name}"
        + (f" AND new.{name} IS NOT NULL)" if name in table.kept else ")")
        for name in table.schema.names
        if name not in key
    )
    overlap = "date BETWEEN (SELECT min(date) FROM incoming) AND (SELECT max(date) FROM incoming)"
    overlap += f" AND {table.subject} IN (SELECT {table.subject} FROM incoming)"
    sql = f"""
        SELECT new.{instrument_of(table)} AS instrument,
               min(new.date)::DATE AS first_date, max(new.date)::DATE AS last_date,
               count(*) - count(old.date) AS added, count(old.date) AS changed
        FROM incoming new LEFT JOIN ({latest_rows(table, None, overlap, False, source)}) old
            ON {" AND ".join(f"new.{name} = old.{name}" for name in key)}
        WHERE old.date IS NULL OR {differs} GROUP BY 1"""
    with incoming(connection, rows[table.schema.names]):
        return connection.execute(sql).df()


def is_resized(table: Table) -> str:
    """SQL for whether the price of the row `new` is of quite another size than that of `old`."""
    new, old = (f"{row}.{PRICE_COLUMNS[table.name]}" for row in ("new", "old"))
    least = _LEAST_CHANGE_OF_A_SERIES if table.name == "series" else 0
    return f"""abs({new} - {old}) > {least} AND ({new} * {old} < 0
        OR greatest(abs({new}), abs({old})) > {_OTHER_SIZE} * least(abs({new}), abs({old})))"""


def resized_prices(
    warehouse: Warehouse, table: Table, rows: pd.DataFrame, version: int | None = None
) -> pd.DataFrame:
    """The first row whose price is of another size than the stored one, with their `total`."""
    price = PRICE_COLUMNS[table.name]
    overlap = "date BETWEEN (SELECT min(date) FROM incoming) AND (SELECT max(date) FROM incoming)"
    prices = rows[[*table.schema.key, price, "line", "part"]]
    with warehouse.connect() as connection, incoming(connection, prices):
        return connection.execute(
            f"""SELECT date, {table.subject} AS name, old.{price} AS old, new.{price} AS new,
                       line, part, count(*) OVER () AS total
                FROM incoming new JOIN ({latest_rows(table, version, overlap, origin=False)}) old
                    USING ({", ".join(table.schema.key)})
                WHERE {is_resized(table)} ORDER BY date, name LIMIT 1"""
        ).df()


def stored_splits(warehouse: Warehouse) -> pd.DataFrame:
    latest = latest_rows(TABLES["actions"], where="action = 'split'", origin=False)
    return warehouse.frame(f"SELECT date, security, value FROM ({latest})")


def market_version(warehouse: Warehouse) -> int:
    """The number of the latest load."""
    return int(warehouse.value("SELECT coalesce(max(load_id), 0) FROM record.loads"))


def input_versions(warehouse: Warehouse) -> dict[MarketKey, int]:
    """The last load that changed each table and each instrument."""
    rows = warehouse.records(
        """SELECT market_table, instrument, max(load_id) FROM record.changes
           GROUP BY GROUPING SETS ((market_table, instrument), (market_table))"""
    )
    return {MarketKey(table, instrument): version for table, instrument, version in rows}


def read_market(
    warehouse: Warehouse, keys: Iterable[MarketKey], version: int | None = None
) -> Market:
    """The market data named by `keys`, as it stood after load `version`."""
    wanted = defaultdict(set)
    for key in keys:
        wanted[key.table].add(key.instrument)
    tables = {}
    with warehouse.connect():
        if wanted.pop(SECOND_SOURCES.table, None):
            tables[SECOND_SOURCES.table] = _second_sources(warehouse, version)
        for name, instruments in wanted.items():
            table, whole = TABLES[name], None in instruments
            where = "true" if whole else f"{instrument_of(table)} IN (SELECT unnest(?))"
            order = ", ".join(table.schema.key)
            sql = f"{latest_rows(table, version, where, origin=False)} ORDER BY {order}"
            rows = warehouse.long_frame(sql, [] if whole else [list(instruments)])
            tables[name] = table.schema.conform(rows, is_sorted=True)
    return Market(tables, is_sorted=True)


def _second_sources(warehouse: Warehouse, version: int | None) -> pd.DataFrame:
    """The latest closes of each load that names a source, as `SECOND_SOURCE_PRICES` has them."""
    parts = []
    for name, price in PRICE_COLUMNS.items():
        table = TABLES[name]
        rows = f"""SELECT h.*, source FROM {history(table)} h JOIN record.loads USING (load_id)
            WHERE source NOTNULL"""
        parts.append(
            f"""SELECT date, {input_of(table)} AS input, {table.subject} AS instrument, source,
                       arg_max({price}, load_id) AS value
                FROM ({not_withdrawn(rows, table, version, closes(table))}) GROUP BY ALL"""
        )
    return warehouse.frame(f"FROM ({' UNION ALL '.join(parts)}) ORDER BY ALL")


def is_loaded_since(warehouse: Warehouse, file_names: Sequence[str], time: datetime) -> bool:
    """Whether a file with any of these names has been loaded after a time in UTC."""
    sql = """SELECT count(*) FROM record.loads
        WHERE list_contains(?, parse_filename(file)) AND loaded_at > ?"""
    return bool(warehouse.value(sql, [list(file_names), time]))
