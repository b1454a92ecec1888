"""The append-only record of published levels, and how the calculated ones differ from it.

A level is released first. It counts as published once its day's file has been written.
"""

import json
from collections.abc import Collection, Sequence
from datetime import date, datetime
from typing import NamedTuple

import pandas as pd

from indexloom.warehouse.connection import Warehouse, incoming
from indexloom.warehouse.levels import last_days, not_suspended

_LATEST = """ticker, date, arg_max_null(level, release_id) AS level,
    arg_max_null(decimals, release_id) AS decimals, arg_max_null(name, release_id) AS name"""
_RELEASED = f"""SELECT {_LATEST}
    FROM record.published WHERE ticker IN (SELECT unnest($tickers::VARCHAR[])) GROUP BY ALL"""
_CALCULATED = """SELECT ticker, date, level, name, CASE WHEN digits ISNULL THEN decimals
        ELSE greatest(digits - 1 - floor(log10(if(level = 0, 1, abs(level)))), 0) END AS decimals
    FROM levels JOIN (
        SELECT * REPLACE (ticker::VARCHAR AS ticker), lead(first_day, 1, 'infinity')
            OVER (PARTITION BY ticker ORDER BY first_day) AS next_first
        FROM incoming
    ) USING (ticker) WHERE date >= first_day AND date < next_first"""
# Joining every day of all history is dear. A year whose checksums agree was released just once,
# and as it is calculated now.
_CHECKSUM = "ticker, year(date) AS year, count(*), sum(hash(date, level, decimals::DOUBLE))"
_DIFFERING_YEARS = f"""SELECT ticker, year FROM (
        SELECT {_CHECKSUM} FROM ({_CALCULATED}) GROUP BY ALL UNION ALL
        SELECT {_CHECKSUM} FROM record.published GROUP BY ALL
    ) sums(ticker, year, days, checksum) WHERE ticker IN (SELECT ticker::VARCHAR FROM incoming)
    GROUP BY ticker, year, days, checksum HAVING count(*) = 1"""


class Released(NamedTuple):
    """How far an index's release has got."""

    #: Of a level that stands.
    last_day: date | None
    last_level: float | None
    #: The last load that the release of that level saw.
    market_version: int


def last_release(warehouse: Warehouse) -> int:
    """No number is used twice that a file has seen, even if its release was dropped."""
    sql = """SELECT coalesce(max(release_id), 0) FROM (SELECT release_id FROM record.published
        UNION ALL SELECT release_id FROM record.files)"""
    return int(warehouse.value(sql))


def released(warehouse: Warehouse) -> dict[str, Released]:
    """Of each ticker that has ever had a level released."""
    rows = warehouse.records(
        f"""SELECT ticker, max(date) FILTER (level NOTNULL), arg_max(level, date),
                  coalesce(arg_max(version, date) FILTER (level NOTNULL), max(version))
           FROM (SELECT ticker, date, arg_max_null(level, release_id) AS level,
                        max(market_version) AS version
                 FROM ({last_days()}) GROUP BY ticker, date)
           GROUP BY ticker"""
    )
    return {ticker: Released(*rest) for ticker, *rest in rows}


def versions_seen(warehouse: Warehouse, ticker: str, days: Collection[date]) -> dict[date, int]:
    """For each day, the last load with which its level, or a later one, was released."""
    sql = """SELECT day, coalesce(max(market_version), 0) FROM unnest(?::DATE[]) days(day)
        LEFT JOIN (FROM record.published WHERE ticker = ?) ON date >= day GROUP BY day"""
    return dict(warehouse.records(sql, [list(days), ticker]))


def released_lineages(warehouse: Warehouse) -> dict[str, dict[str, str]]:
    """For each ticker, the digests of the definitions that its last release rested on."""
    rows = warehouse.records(
        """SELECT ticker, arg_max(definitions, write_id) FROM record.writes JOIN (
               SELECT ticker, max(published_at) AS published_at FROM record.published GROUP BY 1
           ) USING (ticker) WHERE written_at <= published_at GROUP BY ticker"""
    )
    return {ticker: json.loads(lineage) for ticker, lineage in rows}


def released_levels(
    warehouse: Warehouse, ticker: str, last: date, first: date = date.min
) -> pd.DataFrame:
    """`date, level` as released, suspended ones too."""
    return warehouse.frame(
        f"""SELECT date, level FROM ({_RELEASED})
            WHERE level NOTNULL AND date BETWEEN $first AND $last ORDER BY date""",
        {"tickers": [ticker], "first": first, "last": last},
    )


def pending_changes(warehouse: Warehouse, formats: pd.DataFrame) -> pd.DataFrame:
    """Wherever what is calculated differs from what was released, but for suspended days.

    Args:
        warehouse: Has both.
        formats: `ticker, first_day, name`, and `decimals` or significant `digits`, for each day
            from which an index's levels are published in another way. The first is that of its
            first published level.

    Returns:
        `ticker, date, was_released`, and `old` and `new` for the level, with `old_decimals`,
        `decimals`, `old_name` and `name`.
    """
    with warehouse.connect() as connection, incoming(connection, formats):
        # A query of its own, so that DuckDB knows how few they are when it plans the joins.
        years = connection.execute(_DIFFERING_YEARS).df()
        since = date(int(years["year"].min()), 1, 1) if len(years) else date.max
        in_years = """t SEMI JOIN years y ON y.ticker::VARCHAR = t.ticker AND y.year = year(t.date)
            WHERE date >= $since"""
        with incoming(connection, years, "years"):
            return connection.execute(
                f"""WITH changes AS (
                        SELECT ticker, date, r.ticker NOTNULL AS was_released, r.level AS old,
                               c.level AS new, c.decimals::DOUBLE AS decimals, c.name,
                               if(r.name ISNULL, c.decimals, r.decimals)::DOUBLE AS old_decimals,
                               r.name AS old_name
                        FROM (FROM ({_CALCULATED}) {in_years}) c FULL JOIN (
                            SELECT {_LATEST} FROM record.published {in_years} GROUP BY ALL
                        ) r USING (ticker, date)
                        WHERE c.level IS DISTINCT FROM r.level
                            OR c.level NOTNULL AND old_decimals IS DISTINCT FROM c.decimals
                    ) FROM changes WHERE {not_suspended()} ORDER BY ticker, date""",
                {"since": since},
            ).df()


def restatement_details(warehouse: Warehouse, tickers: Collection[str]) -> pd.DataFrame:
    """`ticker, date, return_change_bp, causes, kinds` of each released level that differs now.

    The causes are those of the calculation's versions since it last equalled that level, which it
    did with the `definitions`, as JSON.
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
                SELECT *, max(write_id) FILTER (level IS NOT DISTINCT FROM old)
                    OVER (PARTITION BY ticker, date) AS equal_in
                FROM compared JOIN record.level_versions USING (ticker, date)
                QUALIFY write_id > coalesce(equal_in, 0)
            )
            SELECT s.ticker, date, any_value(return_change_bp) AS return_change_bp,
                   list(cause ORDER BY s.write_id) FILTER (cause NOTNULL) AS causes,
                   flatten(list(cause_kinds)) AS kinds, any_value(definitions) AS definitions
            FROM since s LEFT JOIN record.writes w ON w.write_id = equal_in
            GROUP BY s.ticker, date""",
        {"tickers": list(tickers)},
    )


def record_release(warehouse: Warehouse, changes: pd.DataFrame, order: Sequence[str]) -> None:
    """`changes` are as pending, with a `cause`. Each ticker's get the next number, in `order`.

    Their market version is that of their calculation: a load since then has passed no gate.
    """
    present = set(changes["ticker"].unique())
    numbers = enumerate((t for t in order if t in present), last_release(warehouse) + 1)
    rows = changes[["ticker", "date", "new", "cause", "decimals", "name"]].assign(
        release_id=changes["ticker"].map({ticker: number for number, ticker in numbers})
    )
    with warehouse.connect(write=True) as connection, incoming(connection, rows):
        connection.execute(
            """INSERT INTO record.published
               SELECT ticker, date, new, NULL, release_id, coalesce(market_version, written), cause,
                      decimals, name
               FROM incoming LEFT JOIN record.verified USING (ticker) JOIN (
                   SELECT ticker, max(market_version) AS written FROM record.writes GROUP BY 1
               ) USING (ticker) ORDER BY release_id, date"""
        )


def drop_unwritten(warehouse: Warehouse) -> None:
    """Levels that reached no file were never published. The gate looks at their days anew."""
    with warehouse.transaction() as connection:
        connection.execute("DELETE FROM record.published WHERE published_at ISNULL")


def basis_as_published(
    warehouse: Warehouse, ticker: str, day: date, time: datetime
) -> tuple[int, dict[str, str]] | None:
    """The last load and the definitions behind the level that clients had at a time in UTC."""
    rows = warehouse.records(
        """SELECT w.market_version, definitions FROM (
               FROM record.published WHERE ticker = ? AND date = ? AND published_at <= ?
               ORDER BY release_id DESC LIMIT 1
           ) p JOIN record.level_versions v USING (ticker, date, level)
           JOIN record.writes w USING (write_id)
           WHERE v.published_at <= p.published_at ORDER BY write_id DESC LIMIT 1""",
        [ticker, day, time],
    )
    return (rows[0][0], json.loads(rows[0][1])) if rows else None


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
