"""The sheet `inputs`: the market values that the formulas refer to, with a row for each day."""

from functools import cache
from math import isclose, isnan
from typing import NamedTuple

import numpy as np
import pandas as pd

from indexloom.analysis.audit.layout import Heading, Layout, distinct
from indexloom.engine.graph import MarketKey
from indexloom.engine.hooks.audit_sheet import Quote
from indexloom.engine.market import Market
from indexloom.engine.spreadsheet.cells import Cell, Style, serials
from indexloom.engine.tables import CLOSE, CORPORATE_ACTIONS, PRICE_COLUMNS, SERIES, TABLES

NAME = "inputs"
# Of a value that has been through a multiplication and a division.
_SAME = 1e-13


class Column(NamedTuple):
    table: str
    instrument: str
    #: A column of the table, or a kind of corporate action.
    field: str

    @property
    def heading(self) -> str:
        is_price = self.field == PRICE_COLUMNS.get(self.table)
        return self.instrument if is_price else f"{self.instrument} {self.field}"

    @property
    def stored_as(self) -> str:
        return "value" if self.table == CORPORATE_ACTIONS.name else self.field


class Inputs:
    def __init__(self, market: Market) -> None:
        self._market = market
        self._history, self._rows = cache(self._read_history), cache(self._rows_by_instrument)
        #: By the serial number of the row's date.
        self.columns: dict[Column, dict[int, Cell]] = {}

    def cell(self, quote: Quote) -> Cell | None:
        """None unless the market's row gives the value that the calculation had."""
        column = Column(quote.table or SERIES.name, quote.input, quote.field)
        days, values = self._history(column)
        row = int(days.searchsorted(quote.value_date, "right")) - 1
        if row < 0 or not _gives(float(values[row]), quote):
            return None
        cells = self.columns.setdefault(column, {})
        return cells.setdefault(int(days[row]), Cell(float(values[row]), Style.INPUT))

    def layout(self) -> Layout:
        def order(column: Column) -> tuple[object, ...]:
            is_contract = column.table == "futures"
            return column.table, min(self.columns[column]) if is_contract else 0, column

        columns = sorted(self.columns, key=order)
        sheet = Layout(NAME, frozen_columns=1)
        sheet.add(*map(Heading, distinct(["date", *(column.heading for column in columns)])))
        rows: dict[int, dict[int, Cell]] = {}
        for place, column in enumerate(columns, 1):
            for day, cell in self.columns[column].items():
                rows.setdefault(day, {0: Cell(day, is_date=True)})[place] = cell
        sheet.rows += (rows[day] for day in sorted(rows))
        return sheet

    def _read_history(self, column: Column) -> tuple[np.ndarray, np.ndarray]:
        rows = self._market.rows(MarketKey(column.table))
        rows = rows.take(self._rows(column.table).get(column.instrument, []))
        if "fixing" in rows:
            rows = rows[rows["fixing"] == CLOSE]
        if "action" in rows:
            rows = rows[rows["action"] == column.field]
        rows = rows.dropna(subset=column.stored_as)
        return np.array(serials(rows["date"])), rows[column.stored_as].to_numpy()

    def _rows_by_instrument(self, table: str) -> dict[str, np.ndarray]:
        rows: pd.DataFrame = self._market.rows(MarketKey(table))
        return dict(rows.groupby(TABLES[table].subject).indices)


def _gives(value: float, quote: Quote) -> bool:
    if isnan(quote.value):
        return True
    if quote.inverted:
        return isclose(quote.factor, quote.value * value, rel_tol=_SAME)
    return isclose(quote.factor * value, quote.value, rel_tol=_SAME)
