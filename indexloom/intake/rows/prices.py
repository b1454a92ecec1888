"""From mapped columns of prices to rows of the futures, series and stocks tables."""

import numpy as np

from indexloom.engine.schema import Column
from indexloom.engine.tables import CLOSE, FUTURES
from indexloom.intake.batches import Piece
from indexloom.intake.cells.contracts import PARTS
from indexloom.intake.cells.numbers import read_number
from indexloom.intake.layouts import values
from indexloom.intake.layouts.instruments import contract_names
from indexloom.intake.publishers import crsp
from indexloom.intake.rows.beside_prices import actions_beside
from indexloom.intake.rows.mapped import Mapped, Names
from indexloom.intake.rows.zeros import drop_empty_ranges, unpriced


def price_pieces(mapped: list[Mapped]) -> list[Piece]:
    pieces: list[Piece] = []
    for body in dict.fromkeys(each.body for each in mapped):
        own = [each for each in mapped if each.body is body]
        priced, zeros = np.zeros((2, len(body.rows)), bool)
        for each in own:
            assert each.names
            prices = _numbers(each, each.names, each.table.schema.columns[2])
            blank = unpriced(each, prices)
            has_price = ~np.isnan(prices) & ~blank
            priced |= has_price
            zeros |= blank
            pieces += _pieces(each, each.names, prices, has_price)
        body.reading.skipped(body.origin, body.lines[~priced & ~zeros], "without a price")
        body.reading.skipped(body.origin, body.lines[zeros], "of zeros, as not yet priced")
        body.report([heading for each in own for heading in each.columns.values()])
    return pieces


def _numbers(mapped: Mapped, names: Names, column: Column) -> np.ndarray:
    body, heading = mapped.body, mapped.columns[column.name]
    if mapped.rules == "crsp":
        return crsp.unsigned(body, heading, column)
    who = names.names[0] if len(names.names) == 1 else None
    if heading is not mapped.price:
        return values.numbers(body, heading, column, who)
    parts = None
    if names.contracts:
        parts = np.array([PARTS.get(c.root, 0) if c else 0 for c in names.contracts], np.int8)
        parts = parts[names.codes]
    fallback = _starred if body.layout.termed("expiry") else lambda cell: None
    return values.numbers(body, heading, column, who, parts, fallback)


def _pieces(mapped: Mapped, names: Names, prices: np.ndarray, has_price: np.ndarray) -> list[Piece]:
    body, table = mapped.body, mapped.table
    wanted = np.ones(len(prices), bool) if mapped.wanted is None else mapped.wanted
    if table is FUTURES:
        contracts = values.coded(*contract_names(body, names.codes, names.names, names.contracts))
        return [
            Piece.of(table, body, {"contract": contracts, "settle": prices}, has_price & wanted)
        ]
    coded = values.coded(names.codes, names.names)
    columns: dict[str, object] = {table.subject: coded, CLOSE: prices}
    for column in table.schema.columns[3:]:
        if (heading := mapped.columns.get(column.name)) is None:
            continue
        if column.name == "fixing":
            positions, texts = values.texts(body, heading, name=False)
            fixings = [CLOSE if values.keyword(text) in ("", CLOSE) else text for text in texts]
            columns[column.name] = values.coded(positions, fixings)
        elif column.name == "currency":
            columns[column.name] = values.currencies(body, heading)
        else:
            columns[column.name] = _numbers(mapped, names, column)
    drop_empty_ranges(mapped, columns, prices)
    beside = actions_beside(mapped, table, coded, wanted) if mapped.looks_beside else []
    return [Piece.of(table, body, columns, has_price & wanted), *beside]


def _starred(cell: str) -> float | None:
    """Cboe marks a settlement that it set by judgement."""
    return read_number(cell[:-1]) if cell.endswith("*") else None
