"""The record of the files that are published beside an index's levels."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

from indexloom.warehouse.connection import Warehouse
from indexloom.warehouse.layout import is_among
from indexloom.warehouse.loads import market_version

_OF_DAYS = "record.licensee_files WHERE ticker = ? AND date IN (SELECT unnest(?))"


class LicenseeDay(NamedTuple):
    """A day whose published level is also the calculated one."""

    ticker: str
    date: date
    #: Those of its files, if any were written.
    names: list[str] | None
    #: Whether the files were never written, or are older than what they are made from.
    is_stale: bool


def licensee_days(warehouse: Warehouse, rules: Mapping[str, str]) -> list[LicenseeDay]:
    """In order of date. `rules` has a text for each index, which changes with its definition.

    The newest day's files also tell of the days to come, and so follow new actions and lists.
    """
    own = is_among("ticker", rules)
    rows = warehouse.records(
        f"""WITH rewritten AS (
               SELECT ticker, f.write_id, min(first_date) AS first_date
               FROM (SELECT DISTINCT ticker, write_id FROM record.licensee_files) f
               JOIN record.writes w USING (ticker) WHERE w.write_id > f.write_id GROUP BY ALL
           ), up_to_date AS (
               SELECT ticker, date FROM (FROM published_levels WHERE {own})
               JOIN (FROM levels WHERE {own}) USING (ticker, date, level)
           )
           SELECT ticker, date, names, write_id ISNULL OR coalesce(first_date <= date, false)
               OR (date = max(date) OVER (PARTITION BY ticker) AND (
                   rules NOT IN (SELECT unnest(?::VARCHAR[])) OR market_version < (
                       SELECT coalesce(max(load_id), 0) FROM record.changes
                       WHERE market_table IN ('actions', 'universe'))))
           FROM up_to_date LEFT JOIN record.licensee_files USING (ticker, date)
           LEFT JOIN rewritten USING (ticker, write_id) ORDER BY date""",
        [list(rules.values())],
    )
    return list(map(LicenseeDay._make, rows))


def recorded_names(warehouse: Warehouse, ticker: str, days: list[date]) -> set[str]:
    """Those of the files that were last written for these days."""
    rows = warehouse.records(f"SELECT unnest(names) FROM {_OF_DAYS}", [ticker, days])
    return {name for (name,) in rows}


def record_names(
    warehouse: Warehouse, ticker: str, names: Mapping[date, list[str]], rules: str
) -> None:
    days = list(names)
    with warehouse.transaction() as connection:
        connection.execute(f"DELETE FROM {_OF_DAYS}", [ticker, days])
        connection.execute(
            """INSERT INTO record.licensee_files SELECT $1, unnest($2::DATE[]),
               unnest($3::VARCHAR[][]), (SELECT max(write_id) FROM record.writes), $4, $5""",
            [ticker, days, [*names.values()], market_version(warehouse), rules],
        )


def unpublished_names(warehouse: Warehouse) -> list[list[str]]:
    """The files of each day whose level has been withdrawn or suspended."""
    return [names for (names,) in warehouse.records(f"SELECT names FROM {_unpublished(warehouse)}")]


def forget_unpublished(warehouse: Warehouse) -> None:
    with warehouse.transaction() as connection:
        connection.execute(f"DELETE FROM {_unpublished(warehouse)}")


def _unpublished(warehouse: Warehouse) -> str:
    tickers = (t for (t,) in warehouse.records("SELECT DISTINCT ticker FROM record.licensee_files"))
    return f"""record.licensee_files f WHERE NOT EXISTS (
        FROM (FROM published_levels WHERE {is_among("ticker", tickers)}) p
        WHERE p.ticker = f.ticker AND p.date = f.date)"""
