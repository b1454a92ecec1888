"""Our side of a reconciliation: what a home has stored, or a calculation without one."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from indexloom.catalogue import Catalogue
from indexloom.engine.graph import Result, StageKey
from indexloom.engine.hooks.stored import IndexInMemory, StoredIndex
from indexloom.engine.late_data import CARRIED_PRICE
from indexloom.engine.market import Market
from indexloom.operations.home import Home
from indexloom.warehouse.flags import flagged_days
from indexloom.warehouse.levels import latest_levels, stored_levels
from indexloom.warehouse.stored_index import IndexInWarehouse


@dataclass(frozen=True)
class Ours:
    ticker: str
    catalogue: Catalogue
    levels: pd.Series
    #: The index and those that it reads, as far as they have levels.
    lineage: Mapping[str, StoredIndex]
    #: The days on which any of them carried a price.
    carried: pd.DatetimeIndex

    @classmethod
    def stored(cls, home: Home, ticker: str) -> "Ours":
        catalogue, warehouse = home.catalogue, home.warehouse
        names = catalogue.lineage([ticker]) if ticker in catalogue.definitions else []
        latest = latest_levels(warehouse)
        lineage = {name: IndexInWarehouse(warehouse, name) for name in names if name in latest}
        carried = flagged_days(warehouse, list(lineage)).get(CARRIED_PRICE.code, [])
        levels = stored_levels(warehouse, ticker)
        return cls(ticker, catalogue, levels, lineage, pd.DatetimeIndex(carried))

    @classmethod
    def calculated(
        cls, catalogue: Catalogue, ticker: str, results: Mapping[StageKey, Result], market: Market
    ) -> "Ours":
        lineage = {
            name: IndexInMemory(results, market, name) for name in catalogue.lineage([ticker])
        }
        flags = (flag for result in results.values() for flag in result.flags)
        carried = sorted({flag.date for flag in flags if flag.check == CARRIED_PRICE.code})
        return cls(
            ticker, catalogue, lineage[ticker].published(), lineage, pd.DatetimeIndex(carried)
        )
