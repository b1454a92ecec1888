"""The append-only record of published levels, and how the calculated ones differ from it.

A level is released first. It counts as published once its day's file has been written.
"""

import json
from collections.abc import Collection, Mapping, Sequence
from datetime import date, datetime
from typing import NamedTuple

import pandas as pd

from indexloom.warehouse.connection import Warehouse, incoming
from indexloom.warehouse.levels import not_suspended

_RELEASED = """SELECT ticker, date, arg_max_null(level, release_id) AS level
    FROM record.published WHERE ticker IN (SELECT unnest($tickers::VARCHAR[])) GROUP BY ALL"""


class Released(NamedTuple):
    """How far an index's release has got."""

    #: Of a level that stands.
    last_day: date | None
    last_level: float | None
    #: The last load that the release of that level saw.
    market_version: int


def last_release(warehouse: Warehouse) -> int:
    return int(warehouse.value("SELECT coalesce(max(release_id), 0) FROM record.published"))


def released(warehouse: Warehouse) -> dict[str, Released]:
    """Of each ticker that has ever had a level released."""
    rows = warehouse.records(
        """SELECT ticker, max(date) FILTER (level NOTNULL), arg_max(level, date),
                  coalesce(arg_max(version, date) FILTER (level NOTNULL), max(version))
           FROM (SELECT ticker, date, arg_max_null(level, release_id) AS level,
                        max(market_version) AS version
                 FROM record.published GROUP BY ticker, date)
           GROUP BY ticker"""
    )
    return {ticker: Released(*rest) for ticker, *rest in rows}


def versions_seen(warehouse: Warehouse, ticker: str, days: Collection[date]) -> dict[date, int]:
    """For each day, the last load with which its level, or a later one, was released."""
    sql = """SELECT day, coalesce(max(market_version), 0) FROM unnest(?::DATE[]) days(day)
        LEFT JOIN (FROM record.published WHERE ticker = ?) ON date >= day GROUP BY day"""
    return dict(warehouse.records(sql, [list(days), ticker]))


def released_lineages(warehouse: Warehouse) -> dict[str, set[str]]:
    """For each ticker, the indices that its last release rested on."""
    rows = warehouse.records(
        """SELECT ticker, arg_max(definitions, write_id) FROM record.writes JOIN (
               SELECT ticker, max(published_at) AS published_at FROM record.published GROUP BY 1
           ) USING (ticker) WHERE written_at <= published_at GROUP BY ticker"""
    )
    return {ticker: json.loads(lineage).keys() - {ticker} for ticker, lineage in rows}


def released_levels(
    warehouse: Warehouse, ticker: str, last: date, first: date = date.min
) -> pd.DataFrame:
    """`date, level` as released, suspended ones too."""
    return warehouse.frame(
        f"""SELECT date, level FROM ({_RELEASED})
            WHERE level NOTNULL AND date BETWEEN $first AND $last ORDER BY date""",
        {"tickers": [ticker], "first": first, "last": last},
    )


def pending_changes(warehouse: Warehouse, first_days: Mapping[str, date]) -> pd.DataFrame:
    """`ticker, date, old, new, restates` wherever the two differ, but for suspended days."""
    return warehouse.frame(
        f"""WITH calculated AS (
                SELECT ticker, date, level FROM levels JOIN (SELECT
                    unnest($tickers::VARCHAR[]) AS ticker, unnest($firsts::DATE[]) AS first_day
                ) USING (ticker) WHERE date >= first_day
            ), changes AS (
                SELECT ticker, date, r.level AS old, c.level AS new, r.ticker NOTNULL AS restates
                FROM calculated c FULL JOIN ({_RELEASED}) r USING (ticker, date)
                WHERE c.level IS DISTINCT FROM r.level
            ) FROM changes WHERE {not_suspended()} ORDER BY ticker, date""",
        {"tickers": list(first_days), "firsts": list(first_days.values())},
    )


def restatement_details(warehouse: Warehouse, tickers: Collection[str]) -> pd.DataFrame:
    """`ticker, date, return_change_bp, cause, kinds` of each released level that differs now.

    The causes are those of the calculation's versions since it last equalled that level.
    """
    return warehouse.frame(
        f"""WITH compared AS (
                SELECT ticker, date, r.level AS old, c.level AS new, 1e4 * CASE
                    WHEN lag(r.level) OVER days > 0 AND lag(c.level) OVER days > 0
                    THEN c.level / lag(c.level) OVER days - r.level / lag(r.level) OVER days
                    ELSE c.level / nullif(r.level, 0) - 1 END AS return_change_bp
                FROM ({_RELEASED}) r LEFT JOIN levels c USING (ticker, date)
                WINDOW days AS (PARTITION BY ticker ORDER BY date)
                QUALIFY old IS DISTINCT FROM new
            ), since AS (
                SELECT * FROM compared JOIN record.level_versions USING (ticker, date)
                QUALIFY write_id > coalesce(max(write_id) FILTER (level IS NOT DISTINCT FROM old)
                    OVER (PARTITION BY ticker, date), 0)
            )
            SELECT ticker, date, any_value(return_change_bp) AS return_change_bp,
                   list(cause ORDER BY write_id) FILTER (cause NOTNULL) AS causes,
                   flatten(list(cause_kinds)) AS kinds
            FROM since GROUP BY ticker, date""",
        {"tickers": list(tickers)},
    )


def approved_through(warehouse: Warehouse) -> dict[str, date]:
    """An approval is of what had been calculated then, so any later write ends it."""
    return dict(
        warehouse.records(
            """SELECT subject, max(date) FROM market.decisions JOIN (
                   SELECT ticker AS subject, max(market_version) AS seen
                   FROM record.writes GROUP BY ticker
               ) USING (subject) WHERE decision = 'approve' AND load_id > seen GROUP BY subject"""
        )
    )


def record_release(warehouse: Warehouse, changes: pd.DataFrame, order: Sequence[str]) -> None:
    """`changes` has `ticker, date, new, cause`. Each ticker's get the next number, in `order`.

    Their market version is that of their calculation: a load since then has passed no gate.
    """
    present = set(changes["ticker"].unique())
    numbers = enumerate((t for t in order if t in present), last_release(warehouse) + 1)
    rows = changes[["ticker", "date", "new", "cause"]].assign(
        release_id=changes["ticker"].map({ticker: number for number, ticker in numbers})
    )
    with warehouse.connect(write=True) as connection, incoming(connection, rows):
        connection.execute(
            """INSERT INTO record.published
               SELECT ticker, date, new, NULL, release_id, coalesce(market_version, written), cause
               FROM incoming LEFT JOIN record.verified USING (ticker) JOIN (
                   SELECT ticker, max(market_version) AS written FROM record.writes GROUP BY 1
               ) USING (ticker) ORDER BY release_id, date"""
        )


def first_released_days(warehouse: Warehouse) -> dict[str, date]:
    return dict(warehouse.records("SELECT ticker, min(date) FROM record.published GROUP BY ticker"))


def first_unwritten_days(warehouse: Warehouse) -> dict[str, date]:
    """For each index, the first day that was released, but whose file is not written."""
    sql = "SELECT ticker, min(date) FROM record.published WHERE published_at ISNULL GROUP BY ticker"
    return dict(warehouse.records(sql))


def last_release_written(warehouse: Warehouse) -> int:
    """The last release up to which every level's file has been written."""
    sql = """SELECT coalesce(min(release_id) FILTER (published_at ISNULL) - 1, max(release_id), 0)
        FROM record.published"""
    return int(warehouse.value(sql))


def restatements_of_day(
    warehouse: Warehouse, ticker: str, day: date
) -> list[tuple[float | None, float | None, datetime, str]]:
    """The old and the new level, the time and the cause of each, oldest first."""
    return warehouse.records(
        """SELECT lag(level) OVER (ORDER BY release_id), level, published_at, cause
           FROM record.published WHERE ticker = ? AND date = ? AND published_at NOTNULL
           QUALIFY cause IS NOT NULL ORDER BY release_id""",
        [ticker, day],
    )


def count_restated_days(warehouse: Warehouse, ticker: str) -> int:
    sql = """SELECT count(DISTINCT date) FROM record.published
        WHERE ticker = ? AND cause NOTNULL AND published_at NOTNULL"""
    return int(warehouse.value(sql, [ticker]))
