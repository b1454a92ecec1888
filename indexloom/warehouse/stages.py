"""The stages' rows: one table for each kind of stage, named after it, with a `ticker` column."""

import json
from dataclasses import dataclass

import pandas as pd
from duckdb import DuckDBPyConnection

from indexloom.calendars import as_day, iso
from indexloom.catalogue import Catalogue
from indexloom.engine import Node
from indexloom.errors import WarehouseError
from indexloom.graph import LEVELS, Notice, Result, StageKey, Stop
from indexloom.schema import SQL_TYPES
from indexloom.warehouse.connection import Warehouse, now
from indexloom.warehouse.layout import quoted
from indexloom.warehouse.levels import latest_levels
from indexloom.warehouse.state import StageState, stage_states
from indexloom.warehouse.versions import record_versions

EARLIEST = as_day("1900-01-01")


@dataclass(frozen=True)
class Provenance:
    """What a run calculates from."""

    catalogue: Catalogue
    market_version: int
    run_id: str | None = None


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
        self._last_write = max((state.write_id for state in self.states.values()), default=0)

    def state(self, node: Node) -> StageState:
        return self.states.get(node.key, StageState()).of(node)

    def rows(self, node: Node) -> pd.DataFrame:
        """The stage's stored rows, without any left from when its ticker had another type."""
        schema, state = node.stage.schema, self.state(node)
        if not state.columns:
            return schema.empty()
        days = " OR ".join(
            f"(date >= '{iso(start)}' AND date < '{iso(end)}')"
            for start, end in [(EARLIEST, node.base_date), *state.covered]
        )
        sql = f"""SELECT {", ".join(map(quoted, schema.names))} FROM {quoted(node.stage.name)}
            WHERE ticker = ? AND ({days})"""
        return schema.conform(self.warehouse.frame(sql, [node.ticker]))

    def last_level_day(self, node: Node) -> pd.Timestamp | None:
        """The last day with a stored level, even one from when the ticker had another type."""
        day = self._last_levels.get(node.ticker)
        return as_day(day[0]) if day else None

    def notices(self, tickers: list[str]) -> dict[StageKey, set[Notice]]:
        found: dict[StageKey, set[Notice]] = {}
        for ticker, stage, day, kind, message in self.warehouse.records(
            "SELECT * FROM warnings WHERE ticker IN (SELECT unnest(?))", [tickers]
        ):
            found.setdefault(StageKey(ticker, stage), set()).add(Notice(as_day(day), kind, message))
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
    ) -> pd.DataFrame:
        """Replace the days from `first` to `last` in one transaction, and give their rows."""
        # Open at both ends, to take in warm-up rows and days that the calendar no longer has.
        after = EARLIEST if first == node.base_date else node.calendar.before(first)
        before = node.calendar.after(last)
        dates = result.rows["date"]
        rows = result.rows.iloc[dates.searchsorted(after, "right") : dates.searchsorted(before)]
        notices = [notice for notice in result.notices if after < notice.date < before]
        write_id = self._last_write + 1
        state = self.state(node).after_write(node, write_id, first, last, result.stop)
        table, in_range = quoted(node.stage.name), "ticker = ? AND date > ? AND date < ?"
        bounds = [node.ticker, after.date(), before.date()]
        definitions = provenance.catalogue.lineage_digests(node.ticker)

        with self.warehouse.transaction() as connection:
            added_columns = self._fit_table(connection, node)
            if node.stage.name == LEVELS:
                record_versions(connection, node, rows, (after, before), write_id, provenance)
                self._record_definitions(connection, provenance.catalogue, definitions)
            connection.execute(f"DELETE FROM {table} WHERE {in_range}", bounds)
            _insert(connection, table, rows.assign(ticker=node.ticker))
            connection.execute(
                f"DELETE FROM warnings WHERE {in_range} AND stage = ?", [*bounds, node.stage.name]
            )
            if notices:
                warnings = pd.DataFrame(notices, columns=["date", "kind", "message"])
                _insert(connection, "warnings", warnings.assign(**node.key._asdict()))
            connection.execute(
                "INSERT INTO record.writes VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                [
                    *(write_id, *node.key, first.date(), last.date(), now(), provenance.run_id),
                    *(provenance.market_version, json.dumps(definitions), state.to_json()),
                ],
            )
        self._columns |= added_columns
        self._digests.update(definitions.values() if node.stage.name == LEVELS else ())
        self.states[node.key], self._last_write = state, write_id
        return rows

    def _record_definitions(
        self, connection: DuckDBPyConnection, catalogue: Catalogue, digests: dict[str, str]
    ) -> None:
        for ticker, digest in digests.items():
            if digest not in self._digests:
                definition = catalogue.definitions[ticker].model_dump_json()
                connection.execute(
                    "INSERT INTO record.definitions VALUES (?, ?, ?)", [digest, ticker, definition]
                )

    def _fit_table(self, connection: DuckDBPyConnection, node: Node) -> dict[tuple[str, str], str]:
        """Give the stage's table this type's columns, so that a new type needs no migration."""
        name, added = node.stage.name, {}
        if (name, "ticker") not in self._columns:
            connection.execute(f"CREATE TABLE {quoted(name)} (ticker VARCHAR NOT NULL)")
            added[name, "ticker"] = "VARCHAR"
        for column in node.stage.schema.columns:
            kind, existing = SQL_TYPES[column.kind], self._columns.get((name, column.name))
            if existing is None:
                connection.execute(f"ALTER TABLE {quoted(name)} ADD {quoted(column.name)} {kind}")
                added[name, column.name] = kind
            elif existing != kind:
                raise WarehouseError(f"{name}.{column.name} is {existing}; {node.key} needs {kind}")
        return added


def _insert(connection: DuckDBPyConnection, table: str, rows: pd.DataFrame) -> None:
    if len(rows):
        # DuckDB finds `rows` among this function's variables.
        connection.execute(f'INSERT INTO {table} BY NAME FROM "rows"')
