"""Reading stored levels."""

from collections.abc import Sequence
from datetime import date, datetime

import pandas as pd

from indexloom.errors import DataError, suggest
from indexloom.graph import FIXINGS
from indexloom.tables import ADMINISTRATOR_DECISIONS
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
) -> pd.DataFrame:
    """`date, ticker, level` by date and ticker: the latest, or as they stood at a UTC time.

    Levels whose publication is suspended are left out.
    """
    source, parameters, version = "levels", list[object](), None
    if as_of is not None:
        source = """(SELECT ticker, date, arg_max_null(level, write_id) AS level
                     FROM record.level_versions WHERE published_at <= ? GROUP BY ticker, date)"""
        parameters.append(as_of)
        version = warehouse.value(
            "SELECT coalesce(max(load_id), 0) FROM record.loads WHERE loaded_at <= ?", [as_of]
        )
    return _select(warehouse, source, parameters, version, tickers, first, last)


def stored_levels(warehouse: Warehouse, ticker: str) -> pd.Series:
    """One index's levels by date, suspended ones too."""
    sql = "SELECT date, level FROM levels WHERE ticker = ? ORDER BY date"
    return warehouse.frame(sql, [ticker]).set_index("date")["level"]


def read_fixings(
    warehouse: Warehouse,
    fixing: str,
    tickers: Sequence[str] | None = None,
    first: date | None = None,
    last: date | None = None,
) -> pd.DataFrame:
    """Like `read_levels`, at a fixing other than the close."""
    with warehouse.connect():
        sql = "SELECT count(*) FROM duckdb_tables() WHERE schema_name = 'main' AND table_name = ?"
        known = []
        if warehouse.value(sql, [FIXINGS]):
            known = [name for (name,) in warehouse.records("SELECT DISTINCT fixing FROM fixings")]
        if fixing not in known:
            raise DataError(f"no level is stored for a fixing {fixing!r}.{suggest(fixing, known)}")
        source = "(FROM fixings WHERE fixing = ?)"
        return _select(warehouse, source, [fixing], None, tickers, first, last)


def _select(
    warehouse: Warehouse,
    source: str,
    parameters: list[object],
    version: int | None,
    tickers: Sequence[str] | None,
    first: date | None,
    last: date | None,
) -> pd.DataFrame:
    where = f"level IS NOT NULL AND {not_suspended(version)} AND date BETWEEN ? AND ?"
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
    """Each stored ticker's last day and level."""
    rows = warehouse.records(
        "SELECT ticker, max(date), arg_max(level, date) FROM levels GROUP BY ticker"
    )
    return {ticker: (day, level) for ticker, day, level in rows}
