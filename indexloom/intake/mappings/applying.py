"""From mapped columns to rows of the tables."""

from indexloom.engine.tables import CORPORATE_ACTIONS, UNIVERSE
from indexloom.intake.batches import Piece
from indexloom.intake.publishers import auction_piece
from indexloom.intake.rows.actions import action_pieces
from indexloom.intake.rows.mapped import Mapped
from indexloom.intake.rows.prices import price_pieces
from indexloom.intake.rows.records import record_piece
from indexloom.intake.rows.universe import universe_piece


def pieces_of(mapped: list[Mapped]) -> list[Piece]:
    pieces, prices = list[Piece](), []
    for each in mapped:
        if each.rules == "auctions":
            pieces.append(auction_piece(each.body))
        elif each.names:
            prices.append(each)
        elif each.table is CORPORATE_ACTIONS:
            pieces += action_pieces(each.body)
        else:
            pieces.append(universe_piece(each) if each.table is UNIVERSE else record_piece(each))
    return pieces + price_pieces(prices)
