"""Reading stored levels."""

from collections.abc import Sequence
from datetime import date, datetime

import pandas as pd

from indexloom.warehouse.connection import Warehouse


def read_levels(
    warehouse: Warehouse,
    tickers: Sequence[str] | None = None,
    first: date | None = None,
    last: date | None = None,
    as_of: datetime | None = None,
) -> pd.DataFrame:
    """`date, ticker, level` by date and ticker: the latest, or as they stood at a UTC time."""
    source, parameters = "levels", list[object]()
    if as_of is not None:
        source = """(SELECT ticker, date, arg_max_null(level, write_id) AS level
                     FROM record.level_versions WHERE published_at <= ? GROUP BY ticker, date)"""
        parameters.append(as_of)
    where = "level IS NOT NULL AND date BETWEEN ? AND ?"
    parameters += [first or date.min, last or date.max]
    if tickers is not None:
        where += " AND ticker IN (SELECT unnest(?::VARCHAR[]))"
        parameters.append(list(tickers))
    sql = f"SELECT date, ticker, level FROM {source} WHERE {where} ORDER BY date, ticker"
    return warehouse.frame(sql, parameters)


def latest_levels(warehouse: Warehouse) -> dict[str, tuple[date, float]]:
    """Each stored ticker's last day and level."""
    rows = warehouse.records(
        "SELECT ticker, max(date), arg_max(level, date) FROM levels GROUP BY ticker"
    )
    return {ticker: (day, level) for ticker, day, level in rows}
