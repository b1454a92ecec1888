"""What a workbook is made from: the stored levels, and the calculation that they rest on."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import pandas as pd

from indexloom.analysis.explain.before_chain_link import resolver_of
from indexloom.analysis.explain.stored_day import StoredDay
from indexloom.engine.calendars import DAY, as_day, iso
from indexloom.engine.graph import Result, StageKey
from indexloom.engine.market import Market
from indexloom.engine.walk import Node, calculate_nodes, nodes_of
from indexloom.errors import IndexloomError
from indexloom.operations.home import Home
from indexloom.warehouse.levels import read_levels, stored_levels
from indexloom.warehouse.loads import read_market


@dataclass(frozen=True)
class Basis:
    """The definitions and the loads are those of the index's last stored level."""

    ticker: str
    first: pd.Timestamp
    last: pd.Timestamp
    market_version: int
    market: Market
    #: The last stage of the index and of each that it reads, in calculation order.
    nodes: Mapping[str, Node]
    results: Mapping[StageKey, Result]
    #: Each index's levels by date: as they are stored, and as clients have them.
    stored_levels: Mapping[str, pd.Series]
    published_levels: Mapping[str, pd.Series]
    #: Whether the home is a demo.
    is_invented: bool = False

    @classmethod
    def stored(cls, home: Home, ticker: str, first: date | None, last: date | None) -> "Basis":
        warehouse, days = home.warehouse, stored_levels(home.warehouse, ticker).index
        if days.empty:
            raise IndexloomError(f"{ticker} has no stored level; see `indexloom status {ticker}`")
        record = StoredDay(home, ticker, days[-1].date())
        days = _period(ticker, days[days >= as_day(record.definition.first_day)], first, last)
        # The record has the lineage in calculation order.
        definitions = record.definitions
        nodes = [
            node
            for name, definition in definitions.items()
            for node in nodes_of(resolver_of(home, name, definitions), definition)
        ]
        keys = {key for node in nodes for key in node.market_keys}
        market = read_market(warehouse, keys, record.market_version)
        published = read_levels(warehouse, list(definitions)).set_index("date")
        return cls(
            *(ticker, days[0], days[-1], record.market_version, market),
            {node.ticker: node for node in nodes},
            calculate_nodes(nodes, market, days[-1]),
            {name: stored_levels(warehouse, name) for name in definitions},
            {name: published["level"][published["ticker"] == name] for name in definitions},
            home.demo_marker.exists(),
        )


def _period(
    ticker: str, days: pd.DatetimeIndex, first: date | None, last: date | None
) -> pd.DatetimeIndex:
    if days.empty:
        raise IndexloomError(f"{ticker} is still in its warm-up, and has no level to audit")
    own = days[days <= as_day(last)] if last else days
    if len(own):
        own = own[own >= (as_day(first) if first else own[-1] - pd.DateOffset(years=1) + DAY)]
    if own.empty:
        stored = f"{iso(days[0])} to {iso(days[-1])}"
        raise IndexloomError(
            f"{ticker} has no stored level in that period. Its levels run from {stored}"
        )
    return own
