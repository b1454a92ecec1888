"""Dividends and splits in columns beside prices: taken if asked for, and else pointed out."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexloom.engine.tables import STOCKS, Table
from indexloom.errors import DataError
from indexloom.intake.batches import Piece
from indexloom.intake.cells.vocabulary import plain
from indexloom.intake.containers.grid import listed
from indexloom.intake.layouts.headings import Heading
from indexloom.intake.rows.action_columns import columns_beside, pieces_beside
from indexloom.intake.rows.mapped import Mapped


def actions_beside(
    mapped: Mapped, table: Table, names: pa.Array, wanted: np.ndarray
) -> list[Piece]:
    body, reading = mapped.body, mapped.body.reading
    headings = columns_beside(body, mapped.price.name)
    if not headings:
        _point_out_nothing_taken(mapped, table)
        return []
    if table is STOCKS:
        _check_dividend_adjusted(mapped, headings)
    if table is STOCKS and reading.options.with_actions:
        pieces = pieces_beside(body, headings, names, wanted)
        gaps = np.diff(np.unique(body.days)).astype(int)
        regular = any(((low <= gaps) & (gaps <= high)).all() for low, high in ((5, 9), (26, 35)))
        if len(gaps) > 2 and regular and any(len(piece.rows) for piece in pieces):
            warning = "these bars are weeks or months, so their dates are not the actions' ex-dates"
            reading.warn(body.origin, f"{warning}; take the actions from daily bars")
        return pieces
    labels = listed(list(dict.fromkeys(heading.label for heading in headings)))
    reading.remark(body.origin, f"left out: {labels}. For stocks, --with-actions takes them")
    splits = [heading for heading in headings if heading.term == "split"]
    if table is STOCKS and splits:
        try:
            reading.splits += [p.rows for p in pieces_beside(body, splits, names, wanted)]
        except DataError:
            # A column that is not asked for refuses no file.
            if reading.options.split_adjusted:
                raise
        body.also_used = [heading for heading in body.also_used if heading not in splits]
    return []


def _point_out_nothing_taken(mapped: Mapped, table: Table) -> None:
    body, options = mapped.body, mapped.body.reading.options
    others = [heading.label for heading in body.layout.headings if not heading.role]
    hinted = [label for label in others if re.search("(?i)div(?!.*yield)|split", label)]
    if options.with_actions and table is STOCKS and hinted and mapped.price.role:
        warning = f"{listed(hinted)} is not known as dividends or splits, and is left out"
        body.reading.warn(body.origin, warning)
    elif options.with_actions and not body.reading.shared:
        body.reading.warn(body.origin, "no column is known as dividends or splits")
    if options.split_adjusted and table is not STOCKS and body.layout.having("adjusted close"):
        warning = "it is read as a series, so --split-adjusted does not apply"
        body.reading.warn(body.origin, f"{warning}; for a stock's prices, give --table stocks")


def _check_dividend_adjusted(mapped: Mapped, headings: list[Heading]) -> None:
    """By default yfinance takes the dividends out of Close, and then writes no Adj Close."""
    body, options = mapped.body, mapped.body.reading.options
    labels = {plain(heading.label): heading for heading in headings}
    if options.column or body.layout.having("adjusted close") or "stocksplits" not in labels:
        return
    paid = labels.get("dividends")
    if not paid or not pc.any(pc.match_substring_regex(body.cells(paid), "[1-9]")).as_py():
        return
    problem = (
        f"without Adj Close beside it, yfinance's {mapped.price.label} is adjusted for dividends, "
        "but stocks need prices as traded. Download them with auto_adjust=False"
    )
    closes = body.sample(mapped.price)
    if options.with_actions and 2 * sum(bool(re.search(r"[.,]\d{5}", c)) for c in closes) > len(
        closes
    ):
        raise body.origin.error(
            body.layout.line, f"{problem}; if you did, say so with --column Close"
        )
    body.reading.warn(body.origin, problem)
