"""An index's stored rows, as its hooks read them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Protocol

import pandas as pd

from indexloom.engine.graph import LEVELS, MarketKey, Result, StageKey
from indexloom.engine.market import Market
from indexloom.engine.tables import TABLES

# An index's rows by stage.
Stages = Mapping[str, pd.DataFrame]


class StoredIndex(Protocol):
    @property
    def ticker(self) -> str: ...

    def rows(
        self, stage: str, *columns: str, day: date | None = None, last: date | None = None
    ) -> pd.DataFrame:
        """Those columns of a stage, indexed and sorted by date: of `day`, or from it to `last`.

        A column that an earlier release did not store is empty.
        """

    def market(
        self, table: str, first: date | None = None, only: Collection[str] | None = None
    ) -> pd.DataFrame:
        """A market table's latest rows from a date on, those of days to come included.

        `only` has the contracts, series or securities that are wanted.
        """

    def published(self) -> pd.Series:
        """The levels that clients have, by date."""

    def other(self, ticker: str) -> "StoredIndex": ...


@dataclass(frozen=True)
class IndexInMemory:
    """A `StoredIndex` of a calculation without a home. All of its levels count as published."""

    results: Mapping[StageKey, Result]
    data: Market
    ticker: str

    def rows(
        self, stage: str, *columns: str, day: date | None = None, last: date | None = None
    ) -> pd.DataFrame:
        rows = self.results[StageKey(self.ticker, stage)].rows.set_index("date")[list(columns)]
        if day is None and last is None:
            return rows
        return rows[
            [(day or date.min) <= each <= (last or day or date.max) for each in rows.index.date]
        ]

    def market(
        self, table: str, first: date | None = None, only: Collection[str] | None = None
    ) -> pd.DataFrame:
        rows = self.data.rows(MarketKey(table))
        if only is not None:
            rows = rows[rows[TABLES[table].subject].isin(only)]
        return rows[rows["date"] >= pd.Timestamp(first)] if first else rows

    def published(self) -> pd.Series:
        return self.rows(LEVELS, "level")["level"]

    def other(self, ticker: str) -> "IndexInMemory":
        return replace(self, ticker=ticker)
