"""Warnings about rows that are about to be stored, though they could be right."""

from collections.abc import Container
from datetime import UTC, datetime

import pandas as pd

from indexloom.engine.calendars import as_day, iso, today
from indexloom.engine.resolver import unused_series
from indexloom.engine.tables import PRICE_COLUMNS, SERIES, TABLES
from indexloom.intake import Batch, MarketFile
from indexloom.intake.containers.grid import counted
from indexloom.warehouse import Warehouse
from indexloom.warehouse.loads import resized_prices

# Actions, lists and limits are announced ahead, but not by more than this.
_NOTICE = pd.Timedelta(days=366)


def dated_ahead(file: MarketFile) -> list[str]:
    # Markets east of New York close while it is still the day before there.
    now, warnings = max(today(), as_day(datetime.now(UTC).date())), []
    for batch in file.batches:
        prices = batch.table in PRICE_COLUMNS
        ahead = batch.rows[batch.rows["date"] > (now if prices else now + _NOTICE)]
        if len(ahead):
            row, more = ahead.iloc[0], len(ahead) - 1
            others = f", like {counted(more, 'more row')}" if more else ""
            warnings.append(
                f"{_place(file, row)}: {row[TABLES[batch.table].subject]} is dated "
                f"{iso(row['date'])}, {'in the future' if prices else 'over a year ahead'}"
                f"{others}; check the date, and the order of day and month"
            )
    return warnings


def named_as_tickers(file: MarketFile, tickers: Container[str]) -> list[str]:
    series = (batch.rows["series"] for batch in file.batches if batch.table == SERIES.name)
    names = (name for column in series for name in column.unique() if name in tickers)
    return [f"{file.path.name}: {unused_series(name)}" for name in names]


def of_another_size(
    warehouse: Warehouse, file: MarketFile, version: int | None = None
) -> list[str]:
    """Compared with what was stored as of load `version`."""
    found = (_resized(warehouse, file, batch, version) for batch in file.batches)
    return [warning for warning in found if warning]


def _resized(warehouse: Warehouse, file: MarketFile, batch: Batch, version: int | None) -> str:
    if batch.table not in PRICE_COLUMNS or batch.rows.empty:
        return ""
    rows = resized_prices(warehouse, TABLES[batch.table], batch.rows, version)
    if rows.empty:
        return ""
    row = rows.iloc[0]
    return (
        f"{_place(file, row)}: the file replaces {counted(int(row['total']), 'stored price')} with "
        f"values of quite another size: {row['name']} on {iso(row['date'])} was "
        f"{row['old']:.10g} and becomes {row['new']:.10g}"
    )


def _place(file: MarketFile, row: pd.Series) -> str:
    part = f" [{row['part']}]" if isinstance(row["part"], str) else ""
    return f"{file.path.name}{part}, line {row['line']}"
