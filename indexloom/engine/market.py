"""The latest version of market data, in memory."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from indexloom.engine.graph import MarketKey
from indexloom.engine.tables import table_named


class Market:
    def __init__(self, tables: Mapping[str, pd.DataFrame], is_sorted: bool = False) -> None:
        """`is_sorted` says that each table is in the order of its key already."""
        self._tables, self._is_sorted = tables, is_sorted
        self._rows: dict[MarketKey, pd.DataFrame] = {}
        self._instruments: dict[str, dict[str, np.ndarray]] = {}

    @classmethod
    def of(cls, parts: Iterable[tuple[str, pd.DataFrame]]) -> "Market":
        """From tables' rows in the order of loading: a later row corrects an earlier one."""
        by_table = defaultdict(list)
        for name, rows in parts:
            by_table[name].append(rows[table_named(name).schema.names])
        return cls({name: _latest(name, frames) for name, frames in by_table.items()})

    def only(self, keys: Iterable[MarketKey]) -> "Market":
        """Just these rows, to send to another process."""
        part = Market({})
        part._rows = {key: self.rows(key) for key in keys}
        return part

    def rows(self, key: MarketKey) -> pd.DataFrame:
        """The rows of a table or of one instrument, sorted by date."""
        if key not in self._rows:
            table = table_named(key.table)
            rows = self._tables.get(key.table)
            if rows is None:
                rows = table.schema.empty()
            elif key.instrument is not None:
                rows = rows.take(self._positions(key.table).get(key.instrument, []))
            self._rows[key] = table.schema.conform(rows, self._is_sorted)
        return self._rows[key]

    def instruments(self, table: str) -> set[str]:
        return set(self._positions(table)) if table in self._tables else set()

    def _positions(self, name: str) -> dict[str, np.ndarray]:
        """Of each instrument's rows in a table."""
        if name not in self._instruments:
            instruments = table_named(name).instruments(self._tables[name]).reset_index(drop=True)
            self._instruments[name] = instruments.groupby(instruments).indices
        return self._instruments[name]


def _latest(name: str, frames: list[pd.DataFrame]) -> pd.DataFrame:
    if len(frames) == 1:
        return frames[0]
    table = table_named(name)
    key = list(table.schema.key)
    rows = pd.concat(frames, ignore_index=True)
    superseded = rows.duplicated(key, keep="last")
    if table.kept and superseded.any():
        rows[list(table.kept)] = rows.groupby(key)[list(table.kept)].ffill()
    return rows[~superseded]
