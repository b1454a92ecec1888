"""The stages' rows: one table for each kind of stage, named after it, with a `ticker` column."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection

from indexloom.catalogue import Catalogue
from indexloom.engine.calendars import as_day, iso
from indexloom.engine.flags import Flag
from indexloom.engine.graph import LEVELS, Result, StageKey, Stop
from indexloom.engine.schema import SQL_TYPES, Column, Schema
from indexloom.engine.walk import Node, describe_faults, schema_faults
from indexloom.errors import WarehouseError
from indexloom.warehouse.connection import Warehouse, incoming, insert, now
from indexloom.warehouse.layout import is_among, quoted
from indexloom.warehouse.levels import latest_levels
from indexloom.warehouse.outputs import StageOutput, StoredStage
from indexloom.warehouse.state import EARLIEST, StageState, stage_states
from indexloom.warehouse.versions import Provenance, record_versions

_IN_RANGE = "t.ticker = r.ticker AND t.date > r.after::DATE AND t.date < r.before::DATE"


class StageStore:
    """Reads and writes stages. Only the holder of the home's run lock may write."""

    def __init__(self, warehouse: Warehouse) -> None:
        self.warehouse = warehouse
        with warehouse.connect():
            self.states = stage_states(warehouse)
            self._last_levels = latest_levels(warehouse)
            self._digests = {
                d for (d,) in warehouse.records("SELECT digest FROM record.definitions")
            }
            self._columns = {
                (table, column): kind
                for table, column, kind in warehouse.records(
                    "SELECT table_name, column_name, data_type FROM duckdb_columns() "
                    "WHERE schema_name = 'main' AND NOT internal"
                )
            }
        self.last_write = max((state.write_id for state in self.states.values()), default=0)

    def state(self, node: Node) -> StageState:
        return self.states.get(node.key, StageState()).of(node)

    def rows(self, node: Node) -> pd.DataFrame:
        return self.read([node])[node.key].rows(node)

    def read(self, nodes: Sequence[Node]) -> dict[StageKey, StoredStage]:
        """With one query for all stages of a kind."""
        alike = defaultdict(list)
        for node in nodes:
            if self.state(node).columns:
                alike[node.stage.name, node.stage.schema].append(node.ticker)
        tables = {}
        with self.warehouse.connect() as connection:
            for (stage, schema), tickers in alike.items():
                columns = ", ".join(map(_selected, schema.columns))
                table = connection.sql(
                    f"""SELECT ticker, {columns} FROM {quoted(stage)}
                        WHERE {is_among("ticker", tickers)}
                        ORDER BY ticker, {", ".join(map(quoted, schema.key))}"""
                ).to_arrow_table()
                start = 0
                for each in table["ticker"].value_counts().to_pylist():
                    own = table.slice(start, each["counts"]).select(schema.names)
                    tables[StageKey(each["values"], stage)] = own
                    start += each["counts"]
        return {
            node.key: StoredStage(
                self.state(node), tables.get(node.key), self._last_level_day(node)
            )
            for node in nodes
        }

    def _last_level_day(self, node: Node) -> pd.Timestamp | None:
        day = self._last_levels.get(node.ticker) if node.stage.name == LEVELS else None
        return as_day(day[0]) if day else None

    def flags(
        self, tickers: list[str], since: pd.Timestamp | None = None
    ) -> dict[StageKey, set[Flag]]:
        found: dict[StageKey, set[Flag]] = {}
        day_of = cache(as_day)
        for ticker, stage, day, *said in self.warehouse.records(
            "SELECT * FROM warnings WHERE ticker IN (SELECT unnest(?)) AND date >= ?",
            [tickers, (since or EARLIEST).date()],
        ):
            found.setdefault(StageKey(ticker, stage), set()).add(Flag(day_of(day), *said))
        return found

    def result(self, node: Node) -> Result:
        """The stage as a later one reads it: from its base date to its first hole."""
        state = self.state(node)
        gap = state.first_gap(node)
        stop = state.stop
        if stop is None or stop.day > gap:
            message = (
                f"{node.key} has not been materialised for {iso(gap)}. "
                "Backfill it from that day, or use `indexloom run`."
            )
            stop = Stop("missing", gap, message, node.ticker)
        rows = self.rows(node)
        return Result(rows[rows["date"] < stop.day], stop)

    def write(
        self,
        node: Node,
        result: Result,
        first: pd.Timestamp,
        last: pd.Timestamp,
        provenance: Provenance,
    ) -> None:
        self.write_all([StageOutput(node, result, first, last)], provenance)

    def write_all(self, outputs: Sequence[StageOutput], provenance: Provenance) -> None:
        """Replace each one's range of days, in one transaction. A stage may come only once."""
        numbered = list(enumerate(outputs, self.last_write + 1))
        states = {
            each.node.key: self.state(each.node).after_write(
                each.node, write_id, each.first, each.last, each.result.stop
            )
            for write_id, each in numbered
        }
        ranges = pd.DataFrame(
            [(*each.node.key, write_id, each.after, each.before) for write_id, each in numbered],
            columns=["ticker", "stage", "write_id", "after", "before"],
        )
        batches = list(_batches(outputs))
        digests = {
            ticker: digest
            for each in outputs
            if each.node.stage.name == LEVELS
            for ticker, digest in provenance.catalogue.lineage_digests(each.node.ticker).items()
        }
        columns = dict(self._columns)
        with self.warehouse.transaction() as connection, incoming(connection, ranges, "ranges"):
            for node, _ in batches:
                _fit_table(connection, node, columns)
            _record_levels(connection, numbered, provenance)
            self._record_definitions(connection, provenance.catalogue, digests)
            for stage in ranges["stage"].unique():
                own = f"r.stage = ? AND {_IN_RANGE}"
                connection.execute(
                    f"DELETE FROM {quoted(stage)} t USING ranges r WHERE {own}", [stage]
                )
            for node, rows in batches:
                insert(connection, quoted(node.stage.name), rows)
            connection.execute(
                f"DELETE FROM warnings t USING ranges r WHERE r.stage = t.stage AND {_IN_RANGE}"
            )

            warnings = [(*each.node.key, *flag) for each in outputs for flag in each.flags]
            names = ["ticker", "stage", "date", "kind", *Flag._fields[2:]]
            insert(connection, "warnings", pd.DataFrame(warnings, columns=names))
            writes = [_write_row(each, states[each.node.key], provenance) for each in outputs]
            insert(connection, "record.writes", pd.DataFrame(writes))
        self._columns, self.last_write = columns, self.last_write + len(outputs)
        self._digests.update(digests.values())
        self.states |= states

    def _record_definitions(
        self, connection: DuckDBPyConnection, catalogue: Catalogue, digests: dict[str, str]
    ) -> None:
        new = [
            (digest, ticker, json.dumps(catalogue.definitions[ticker].as_mapping(mode="json")))
            for ticker, digest in digests.items()
            if digest not in self._digests
        ]
        rows = pd.DataFrame(new, columns=["digest", "ticker", "definition"])
        insert(connection, "record.definitions", rows)


def _selected(column: Column) -> str:
    """SQL for a column as pandas is to have it."""
    name = quoted(column.name)
    return f"{name}::TIMESTAMP AS {name}" if column.kind == "date" else name


def _batches(outputs: Sequence[StageOutput]) -> Iterator[tuple[Node, pd.DataFrame]]:
    """The rows of all stages of a kind, with one of those stages. Pandera has the last word."""
    alike = defaultdict(list)
    for each in outputs:
        alike[each.node.stage.name, each.node.stage.schema].append(each)
    for (_, schema), group in alike.items():
        rows = pd.concat([each.rows for each in group], ignore_index=True)
        tickers = pd.Series([each.node.ticker for each in group])
        rows["ticker"] = tickers.repeat([len(each.rows) for each in group]).array
        if len(rows) and _with_tickers(schema).violations(rows):
            for each in group:
                if faults := schema_faults(each.node, each.rows):
                    raise WarehouseError(describe_faults(each.node, faults))
        yield group[0].node, rows


@cache
def _with_tickers(schema: Schema) -> Schema:
    ticker = Column("ticker", "text", "The index.")
    return Schema(*schema.columns, ticker, key=(*schema.key, ticker.name))


def _record_levels(
    connection: DuckDBPyConnection,
    numbered: Sequence[tuple[int, StageOutput]],
    provenance: Provenance,
) -> None:
    """Days that never had a level, as on most nights, need no comparison and no cause."""
    levels = [(write_id, each) for write_id, each in numbered if each.node.stage.name == LEVELS]
    if not levels:
        return
    known = connection.execute(
        f"""SELECT DISTINCT r.write_id FROM record.level_versions t, ranges r
            WHERE r.stage = '{LEVELS}' AND {_IN_RANGE} AND t.date > ?""",
        [min(each.after for _, each in levels).date()],
    ).fetchall()
    new = []
    for write_id, each in levels:
        if (write_id,) in known:
            bounds = each.after, each.before
            record_versions(connection, each.node, each.rows, bounds, write_id, provenance)
        else:
            new.append((write_id, each))
    if new:
        counts = [len(each.rows) for _, each in new]
        versions = {
            "ticker": pd.Series([each.node.ticker for _, each in new]).repeat(counts).array,
            "write_id": np.repeat([write_id for write_id, _ in new], counts),
            "published_at": now(),
            **{
                name: np.concatenate([each.rows[name].to_numpy() for _, each in new])
                for name in ("date", "level")
            },
        }
        insert(connection, "record.level_versions", pd.DataFrame(versions))


def _write_row(output: StageOutput, state: StageState, provenance: Provenance) -> dict[str, object]:
    ticker, catalogue = output.node.ticker, provenance.catalogue
    return {
        "write_id": state.write_id,
        **output.node.key._asdict(),
        "first_date": output.first,
        "last_date": output.last,
        "written_at": now(),
        "run_id": provenance.run_id,
        "market_version": provenance.market_version,
        "definitions": json.dumps(catalogue.lineage_digests(ticker)),
        "state": state.to_json(),
        "basis": json.dumps(catalogue.basis(ticker)),
    }


def _fit_table(
    connection: DuckDBPyConnection, node: Node, columns: dict[tuple[str, str], str]
) -> None:
    """Give the stage's table this type's columns, so that a new type needs no migration."""
    name = node.stage.name
    if (name, "ticker") not in columns:
        connection.execute(f"CREATE TABLE {quoted(name)} (ticker VARCHAR NOT NULL)")
        columns[name, "ticker"] = "VARCHAR"
    for column in node.stage.schema.columns:
        kind, existing = SQL_TYPES[column.kind], columns.get((name, column.name))
        if existing is None:
            connection.execute(f"ALTER TABLE {quoted(name)} ADD {quoted(column.name)} {kind}")
            columns[name, column.name] = kind
        elif existing != kind:
            raise WarehouseError(f"{name}.{column.name} is {existing}; {node.key} needs {kind}")


def rows_of_day(warehouse: Warehouse, key: StageKey, day: date) -> list[dict[str, Any]]:
    """A stage's rows with every column of its table, in the order in which they were written."""
    sql = f"FROM {quoted(key.stage)} WHERE ticker = ? AND date = ? ORDER BY rowid"
    return warehouse.mappings(sql, [key.ticker, day])


def rows_until(warehouse: Warehouse, key: StageKey, last: date) -> pd.DataFrame:
    sql = f"FROM {quoted(key.stage)} WHERE ticker = ? AND date <= ?"
    return warehouse.frame(sql, [key.ticker, last])
