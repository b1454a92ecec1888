"""Reading levels, as calculated and as published."""

from collections.abc import Sequence
from datetime import date, datetime

import pandas as pd

from indexloom.engine.graph import FIXINGS
from indexloom.engine.tables import ADMINISTRATOR_DECISIONS
from indexloom.errors import DataError, suggest
from indexloom.warehouse.connection import Warehouse
from indexloom.warehouse.layout import latest_rows


def not_suspended(version: int | None = None) -> str:
    """SQL for whether a row's `ticker` and `date` may be published, as of a load."""
    suspended = latest_rows(ADMINISTRATOR_DECISIONS, version, "decision = 'suspend'", origin=False)
    return f"""NOT EXISTS (SELECT 1 FROM (SELECT subject, date AS day FROM ({suspended}))
        WHERE subject = ticker AND day = date)"""


def read_levels(
    warehouse: Warehouse,
    tickers: Sequence[str] | None = None,
    first: date | None = None,
    last: date | None = None,
    as_of: datetime | None = None,
    calculated: bool = False,
) -> pd.DataFrame:
    """`date, ticker, level` by date and ticker: the latest, or as they stood at a UTC time.

    Unless `calculated`, they are what clients have, without held and suspended ones.
    """
    if as_of is None:
        source = "levels" if calculated else "published_levels"
        return _select(warehouse, source, [], tickers, first, last)
    record, order = ("level_versions", "write_id") if calculated else ("published", "release_id")
    source = f"""(SELECT ticker, date, arg_max_null(level, {order}) AS level
                  FROM record.{record} WHERE published_at <= ? GROUP BY ticker, date)"""
    if not calculated:
        version = warehouse.value(
            "SELECT coalesce(max(load_id), 0) FROM record.loads WHERE loaded_at <= ?", [as_of]
        )
        source = f"(FROM {source} WHERE {not_suspended(version)})"
    return _select(warehouse, source, [as_of], tickers, first, last)


def stored_levels(warehouse: Warehouse, ticker: str) -> pd.Series:
    """One index's calculated levels by date, held and suspended ones too."""
    sql = "SELECT date, level FROM levels WHERE ticker = ? ORDER BY date"
    return warehouse.frame(sql, [ticker]).set_index("date")["level"]


def stored_level(warehouse: Warehouse, ticker: str, day: date) -> float | None:
    """One calculated level, if there is one."""
    sql = "SELECT any_value(level) FROM levels WHERE ticker = ? AND date = ?"
    return warehouse.value(sql, [ticker, day])


def last_two_levels(warehouse: Warehouse, ticker: str, day: date) -> list[tuple[date, float]]:
    """The calculated ones up to a day, latest first."""
    sql = "SELECT date, level FROM levels WHERE ticker = ? AND date <= ? ORDER BY date DESC LIMIT 2"
    return warehouse.records(sql, [ticker, day])


def read_fixings(
    warehouse: Warehouse,
    fixing: str,
    tickers: Sequence[str] | None = None,
    first: date | None = None,
    last: date | None = None,
    calculated: bool = False,
) -> pd.DataFrame:
    """Like `read_levels`, at a fixing other than the close. Each is held with its close."""
    with warehouse.connect():
        sql = "SELECT count(*) FROM duckdb_tables() WHERE schema_name = 'main' AND table_name = ?"
        known = []
        if warehouse.value(sql, [FIXINGS]):
            known = [name for (name,) in warehouse.records("SELECT DISTINCT fixing FROM fixings")]
        if fixing not in known:
            raise DataError(f"no level is stored for a fixing {fixing!r}.{suggest(fixing, known)}")
        source = f"(FROM fixings f WHERE fixing = ? AND {'true' if calculated else _not_held()})"
        return _select(warehouse, source, [fixing], tickers, first, last)


def _not_held() -> str:
    """SQL for whether a day of `f` is from the first published close on, before any held one."""
    first = "SELECT min(date) FROM record.published p WHERE p.ticker = f.ticker"
    held = f"""SELECT min(date) FROM levels ANTI JOIN published_levels USING (ticker, date, level)
        WHERE ticker = f.ticker AND date >= ({first}) AND {not_suspended()}"""
    return f"{not_suspended()} AND date >= ({first}) AND coalesce(date < ({held}), true)"


def _select(
    warehouse: Warehouse,
    source: str,
    parameters: list[object],
    tickers: Sequence[str] | None,
    first: date | None,
    last: date | None,
) -> pd.DataFrame:
    where = "level IS NOT NULL AND date BETWEEN ? AND ?"
    parameters += [first or date.min, last or date.max]
    if tickers is not None:
        where += " AND ticker IN (SELECT unnest(?::VARCHAR[]))"
        parameters.append(list(tickers))
    sql = f"SELECT date, ticker, level FROM {source} WHERE {where} ORDER BY date, ticker"
    return warehouse.frame(sql, parameters)


def suspensions(warehouse: Warehouse) -> dict[str, list[date]]:
    """The days on which each ticker's publication is suspended."""
    return dict(
        warehouse.records(
            "SELECT subject, list(date ORDER BY date) FROM market.decisions "
            "WHERE decision = 'suspend' GROUP BY subject"
        )
    )


def latest_levels(warehouse: Warehouse) -> dict[str, tuple[date, float]]:
    """Each ticker's last calculated day and level."""
    return _latest(warehouse, "levels")


def latest_published(warehouse: Warehouse) -> dict[str, tuple[date, float]]:
    """Each ticker's last day and level in `published_levels`, without grouping all of its days."""
    standing = f"""(SELECT ticker, date, arg_max_null(level, release_id) AS level
        FROM ({last_days("published_at NOTNULL AND " + not_suspended())})
        GROUP BY ticker, date HAVING arg_max_null(level, release_id) NOTNULL)"""
    return _latest(warehouse, standing)


def last_days(where: str = "true") -> str:
    """SQL for those rows of `record.published` among which is each ticker's last standing level.

    They are the rows of its last day or, if it has ever had a level withdrawn, all of its rows.
    """
    return f"""SELECT p.* FROM (FROM record.published WHERE {where}) p JOIN (
            SELECT ticker, if(count(level) = count(*), max(date), min(date)) AS since
            FROM record.published WHERE {where} GROUP BY ticker
        ) USING (ticker) WHERE date >= since"""


def published_tickers(warehouse: Warehouse) -> list[str]:
    """Also those whose definition, or whose every level, has gone."""
    return [t for (t,) in warehouse.records("SELECT DISTINCT ticker FROM record.published")]


def _latest(warehouse: Warehouse, table: str) -> dict[str, tuple[date, float]]:
    sql = f"SELECT ticker, max(date), arg_max(level, date) FROM {table} GROUP BY ticker"
    return {ticker: (day, level) for ticker, day, level in warehouse.records(sql)}
