"""The audit workbook, whose own formulas lead from market data to an index's stored levels.

Each type states its columns through its `audit` hook. A cell is made when a level of the period
needs it, so earlier days appear only as far as a window or a lag reaches back.
"""

from datetime import date
from pathlib import Path

from indexloom.analysis.audit.basis import Basis
from indexloom.analysis.audit.book import Book
from indexloom.analysis.audit.layout import calculated
from indexloom.analysis.audit.origins import origin_rows
from indexloom.analysis.audit.summary import Summary
from indexloom.analysis.audit.xlsx import write_xlsx
from indexloom.operations.home import Home


def write_audit(
    home: Home, ticker: str, first: date | None, last: date | None, path: Path
) -> Summary:
    """Write the workbook of those days, which by default are the index's last year."""
    with home.warehouse.connect():
        basis = Basis.stored(home, ticker, first, last)
    book = Book(basis)
    with home.warehouse.connect():
        origins = origin_rows(home.warehouse, book.inputs, basis.market_version)
    summary = Summary(book)
    write_xlsx(calculated([summary.layout(), *book.layouts(), origins]), path)
    return summary
