"""The sheets of an index and of those that it reads, and the references between them."""

import re
from collections import deque
from math import isclose, isnan

from indexloom.analysis.audit import inputs, origins
from indexloom.analysis.audit.basis import Basis
from indexloom.analysis.audit.index_columns import IndexColumns
from indexloom.analysis.audit.index_sheet import IndexSheet
from indexloom.analysis.audit.layout import Layout, distinct
from indexloom.engine.calendars import iso
from indexloom.engine.hooks.audit_sheet import Quote
from indexloom.engine.spreadsheet.cells import Style, Term, call
from indexloom.engine.spreadsheet.columns import Backlog, Content
from indexloom.errors import IndexloomError

SUMMARY = "summary"
#: More would take minutes to write, and as long for a spreadsheet to open.
MOST_CELLS = 2_000_000
# Excel's limits.
_MOST_COLUMNS, _LONGEST_NAME, _RESERVED_NAME = 16_384, 31, "History"


class Book:
    """Making one makes all of its cells."""

    def __init__(self, basis: Basis) -> None:
        self.basis, self.inputs = basis, inputs.Inputs(basis.market)
        self._backlog: Backlog = deque()
        #: The index that was asked for comes first, and each before those that it reads.
        self.indices = {
            ticker: IndexColumns(basis, ticker, self._backlog, self.read)
            for ticker in reversed(list(basis.nodes))
        }
        self.sheets = {ticker: IndexSheet(basis, index) for ticker, index in self.indices.items()}
        self._refuse_if_too_large(sum(index.count_cells() for index in self.indices.values()))
        for index in self.indices.values():
            index.ask_for_cells()
        count = 0
        while self._backlog:
            cell, fill, day, item = self._backlog.popleft()
            cell.content, cell.style = fill(day, item)
            self._refuse_if_too_large(count := count + 1)

    def read(self, quote: Quote) -> Content:
        if not quote.table and quote.input in self.indices:
            term = self.indices[quote.input].quoted(quote)
        else:
            term = self.inputs.cell(quote)
        if term is None:
            return Content(call("NA") if isnan(quote.value) else quote.value, Style.GIVEN)
        return Content(_scaled(term, quote), Style.CARRIED if quote.carried else Style.FORMULA)

    def layouts(self) -> list[Layout]:
        taken = [SUMMARY, inputs.NAME, origins.NAME, _RESERVED_NAME]
        tickers = (re.sub(r"[][:*?/\\']", "_", ticker) for ticker in self.indices)
        names = distinct([*taken, *tickers], _LONGEST_NAME)[len(taken) :]
        each = zip(self.sheets.values(), names, strict=True)
        sheets = [*(sheet.layout(name) for sheet, name in each), self.inputs.layout()]
        for sheet in sheets:
            if (count := len(sheet.rows[0])) > _MOST_COLUMNS:
                raise IndexloomError(
                    f"the sheet {sheet.name} would have {count:,} columns, and a spreadsheet has "
                    f"{_MOST_COLUMNS:,}. Shorten the period with --from or --to."
                )
        return sheets

    def _refuse_if_too_large(self, cells: int) -> None:
        if cells <= MOST_CELLS:
            return
        first, last = self.basis.first, self.basis.last
        shorter = last - (last - first) * min(MOST_CELLS / cells, 1) / 2
        raise IndexloomError(
            f"from {iso(first)} to {iso(last)} the workbook would have over {MOST_CELLS:,} cells. "
            f"Shorten the period, as with --from {iso(shorter)}."
        )


def _scaled(term: Term, quote: Quote) -> Term:
    if quote.inverted:
        return call("/", quote.factor, term)
    if isclose(quote.factor, 0.01):
        return call("/", term, 100)
    return term if quote.factor == 1 else call("*", term, quote.factor)
