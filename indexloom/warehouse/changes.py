"""Which instruments and days each load has changed for the calculation."""

from collections.abc import Iterable
from datetime import date

import pandas as pd
from duckdb import DuckDBPyConnection

from indexloom.engine.graph import SECOND_SOURCES, MarketKey
from indexloom.engine.tables import PRICE_COLUMNS, Table
from indexloom.warehouse.connection import Warehouse, insert
from indexloom.warehouse.layout import history, input_of, instrument_of, latest_rows, stands


def record_changes(
    connection: DuckDBPyConnection, load_id: int, table: Table, changes: pd.DataFrame
) -> None:
    insert(connection, "record.changes", changes.assign(load_id=load_id, market_table=table.name))


def record_effect(connection: DuckDBPyConnection, load_id: int, table: Table, where: str) -> int:
    """Compare some of a table's rows before and after a load, and count those that differ."""
    before, after = (latest_rows(table, n, where, origin=False) for n in (load_id - 1, load_id))
    key = ", ".join(table.schema.key)
    changes = connection.execute(
        f"""WITH old AS ({before}), new AS ({after}), differing AS (
                SELECT {key}, true AS was_there FROM (FROM old EXCEPT FROM new) UNION ALL
                SELECT {key}, false FROM new ANTI JOIN old USING ({key})
            )
            SELECT {instrument_of(table)} AS instrument, min(date) AS first_date,
                   max(date) AS last_date, count(*) FILTER (NOT was_there) AS added,
                   count(*) FILTER (was_there) AS changed
            FROM differing GROUP BY 1"""
    ).df()
    record_changes(connection, load_id, table, changes)
    return int(changes[["added", "changed"]].to_numpy().sum())


def record_source_rows(
    connection: DuckDBPyConnection, load_id: int, table: Table, where: str
) -> None:
    """Note that a load brought or took back some rows, as far as they are of a named source."""
    if table.name in PRICE_COLUMNS:
        connection.execute(
            f"""INSERT INTO record.changes
                SELECT ?, ?, {input_of(table)}, min(date), max(date), count(*), 0
                FROM {history(table)} WHERE ({where})
                    AND load_id IN (SELECT load_id FROM record.loads WHERE source NOTNULL)
                GROUP BY 3""",
            [load_id, SECOND_SOURCES.table],
        )


def first_changes(warehouse: Warehouse, after_load: int) -> dict[MarketKey, date]:
    """For each table and each instrument, the first day that a later load has changed."""
    rows = warehouse.records(
        """SELECT market_table, instrument, min(first_date) FROM record.changes WHERE load_id > ?
           GROUP BY GROUPING SETS ((market_table, instrument), (market_table))""",
        [after_load],
    )
    return {MarketKey(table, instrument): day for table, instrument, day in rows}


def last_changes(warehouse: Warehouse, values: Iterable[tuple[MarketKey, str, date]]) -> list[int]:
    """For each input, instrument and date, the last load that changed days around it, or 0.

    The first load of a second source does not count: it is a new check, and no new data.
    """
    if not (rows := [(key.table, key.instrument, name, day) for key, name, day in values]):
        return []
    found = warehouse.records(
        """WITH asked AS (
               SELECT unnest(?::VARCHAR[]) AS name, unnest(?::VARCHAR[]) AS input,
                      unnest(?::VARCHAR[]) AS subject, unnest(?::DATE[]) AS day,
                      unnest(range(?)) AS place
           ), changes AS (
               FROM record.changes JOIN record.loads USING (load_id)
               QUALIFY market_table != 'second_sources'
                   OR load_id > min(load_id) OVER (PARTITION BY market_table, instrument, source)
           ), pairs AS (
               SELECT place, day, name AS market_table, coalesce(input, subject) AS instrument
               FROM asked UNION ALL
               SELECT place, day, 'second_sources', coalesce(input, name) FROM asked
           )
           SELECT coalesce(max(load_id) FILTER (day BETWEEN first_date AND last_date), 0)
           FROM pairs LEFT JOIN changes USING (market_table, instrument)
           GROUP BY place ORDER BY place""",
        [*map(list, zip(*rows, strict=True)), len(rows)],
    )
    return [load_id for (load_id,) in found]


def loaded_by_hand(warehouse: Warehouse, account: str) -> list[tuple[int, MarketKey, date]]:
    """Each standing load that someone made by hand, with each input and its first changed day."""
    rows = warehouse.records(
        f"""SELECT load_id, market_table, instrument, first_date
            FROM record.changes JOIN record.loads USING (load_id)
            WHERE by_hand AND loaded_by = ? AND {stands()}""",
        [account],
    )
    return [(load_id, MarketKey(table, name), day) for load_id, table, name, day in rows]
