"""One index's stored rows, for the hooks of its type."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

import pandas as pd

from indexloom.engine.tables import TABLES
from indexloom.warehouse.connection import Warehouse
from indexloom.warehouse.layout import latest_rows, quoted
from indexloom.warehouse.levels import read_levels


@dataclass(frozen=True)
class IndexInWarehouse:
    """A `StoredIndex`."""

    warehouse: Warehouse
    ticker: str

    def rows(
        self, stage: str, *columns: str, day: date | None = None, last: date | None = None
    ) -> pd.DataFrame:
        stored = {name for name, *_ in self.warehouse.records(f"DESCRIBE FROM {quoted(stage)}")}
        wanted = (quoted(c) if c in stored else f"NULL::DOUBLE AS {quoted(c)}" for c in columns)
        sql = f"""SELECT date, {", ".join(wanted)} FROM {quoted(stage)}
            WHERE ticker = ? AND date BETWEEN ? AND ? ORDER BY ALL"""
        days = [day or date.min, last or day or date.max]
        return self.warehouse.frame(sql, [self.ticker, *days]).set_index("date")

    def market(
        self, table: str, first: date | None = None, only: Collection[str] | None = None
    ) -> pd.DataFrame:
        where, values = "date >= ?", list[object]([first or date.min])
        if only is not None:
            where += f" AND list_contains(?::VARCHAR[], {TABLES[table].subject})"
            values.append(list(only))
        sql = f"{latest_rows(TABLES[table], None, where, origin=False)} ORDER BY ALL"
        return TABLES[table].schema.conform(self.warehouse.frame(sql, values))

    def published(self) -> pd.Series:
        return read_levels(self.warehouse, [self.ticker]).set_index("date")["level"]

    def other(self, ticker: str) -> "IndexInWarehouse":
        return IndexInWarehouse(self.warehouse, ticker)
