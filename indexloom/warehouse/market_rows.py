"""Looking up single rows of market data, and where they came from."""

from collections.abc import Collection
from datetime import date
from typing import Any, NamedTuple

import pandas as pd

from indexloom.engine.tables import PRICE_COLUMNS, Table
from indexloom.warehouse.connection import Warehouse
from indexloom.warehouse.layout import (
    active_rows,
    closes,
    history,
    input_of,
    latest_rows,
    not_withdrawn,
)


class RowOrigin(NamedTuple):
    load_id: int
    file: str | None
    #: The sheet or archive member.
    part: str | None
    line: int | None


def origin_of(
    warehouse: Warehouse, table: Table, instrument: str, day: date | None, or_before: bool = False
) -> RowOrigin | None:
    """That of the instrument's closing row of a day or, with `or_before`, of its last up to it."""
    where = closes(table, f"{table.subject} = ? AND date {'<=' if or_before else '='} ?")
    rows = warehouse.records(
        f"""SELECT load_id, file, part, line
            FROM ({latest_rows(table, where=where)}) JOIN record.loads USING (load_id)
            ORDER BY date DESC, load_id DESC LIMIT 1""",
        [instrument, day],
    )
    return RowOrigin(*rows[0]) if rows else None


def rows_of_days(
    warehouse: Warehouse, table: Table, days: Collection[date], version: int | None = None
) -> pd.DataFrame:
    """The table's rows of some days, as of a load."""
    sql = latest_rows(table, version, "date IN (SELECT unnest(?::DATE[]))", origin=False)
    return warehouse.frame(sql, [list(days)])


def closing_versions(
    warehouse: Warehouse,
    table: Table,
    instruments: Collection[str],
    days: Collection[date],
    version: int | None = None,
) -> list[dict[str, Any]]:
    """Every version of some closing rows that was not withdrawn as of a load, latest first.

    Each has its instrument as `subject`, and its load's `file` and `loaded_at`.
    """
    where = closes(table, f"date IN (SELECT unnest(?)) AND {table.subject} IN (SELECT unnest(?))")
    return warehouse.mappings(
        f"""SELECT h.*, h.{table.subject} AS subject, file, loaded_at
            FROM ({active_rows(table, version, where)}) h
            JOIN record.loads USING (load_id) ORDER BY load_id DESC""",
        [list(days), list(instruments)],
    )


def closing_dates(
    warehouse: Warehouse, table: Table, instruments: Collection[str], first: date, last: date
) -> dict[str, list[date]]:
    """For each instrument, the days from `first` to `last` on which it has a close."""
    where = closes(table, f"list_contains(?, {table.subject}) AND date BETWEEN ? AND ?")
    sql = f"""SELECT {table.subject}, list(DISTINCT date ORDER BY date)
        FROM ({active_rows(table, where=where)}) GROUP BY 1"""
    return dict(warehouse.records(sql, [list(instruments), first, last]))


def closes_from_files(warehouse: Warehouse, series: str, pattern: str) -> dict[date, float]:
    """What the files whose paths match a regular expression last gave, even if it was withdrawn."""
    sql = """SELECT date, arg_max(close, load_id) FROM market.series_history
        JOIN record.loads USING (load_id)
        WHERE series = ? AND regexp_matches(file, ?) GROUP BY date"""
    return dict(warehouse.records(sql, [series, pattern]))


def instruments_in(warehouse: Warehouse, table: str) -> set[str]:
    """All that were ever loaded into a table. For futures, they are the roots."""
    sql = "SELECT DISTINCT instrument FROM record.changes WHERE market_table = ?"
    return {name for (name,) in warehouse.records(sql, [table])}


def inputs_with_days(
    warehouse: Warehouse, table: Table, days: Collection[date]
) -> set[tuple[str, date]]:
    """Each input of the table with each of these days on which it has any close."""
    rows = active_rows(table, where=closes(table, "date IN (SELECT unnest(?::DATE[]))"))
    sql = f"SELECT DISTINCT {input_of(table)}, date FROM ({rows})"
    return set(warehouse.records(sql, [list(days)]))


def recent_closes(
    warehouse: Warehouse, table: Table, instrument: str, first: date, last: date
) -> pd.Series:
    """By date, those that are calculated from."""
    where = closes(table, f"{table.subject} = ? AND date BETWEEN ? AND ?")
    sql = f"""SELECT date, {PRICE_COLUMNS[table.name]} AS value
        FROM ({latest_rows(table, where=where, origin=False)}) ORDER BY date"""
    return warehouse.frame(sql, [instrument, first, last]).set_index("date")["value"]


def closes_by_origin(
    warehouse: Warehouse, table: Table, instrument: str, first: date, last: date
) -> pd.DataFrame:
    """`date, value, source, file, load_id` of every close that stands, whatever its source."""
    where = closes(table, f"{table.subject} = ? AND date BETWEEN ? AND ?")
    return warehouse.frame(
        f"""SELECT date, {PRICE_COLUMNS[table.name]} AS value, source,
                   parse_filename(file) AS file, load_id
            FROM ({not_withdrawn(f"FROM {history(table)}", table, where=where)})
            JOIN record.loads USING (load_id) ORDER BY date, load_id""",
        [instrument, first, last],
    )
