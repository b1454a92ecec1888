"""Fitting a start's warm-up to the data that is loaded or in the inbox."""

from bisect import bisect_left
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import date

import numpy as np
import pandas as pd

from indexloom.catalogue import Catalogue
from indexloom.engine.calendars import as_day
from indexloom.engine.graph import DECISIONS, DISRUPTIONS, LEVELS, MarketKey, StageKey
from indexloom.engine.market import Market
from indexloom.engine.nodes import plain_nodes
from indexloom.engine.walk import calculate_nodes
from indexloom.errors import IndexloomError
from indexloom.operations.home import Home
from indexloom.operations.inbox import waiting_files
from indexloom.operations.loading import read_for
from indexloom.operations.starting.history import History
from indexloom.warehouse.loads import read_market

# Enough to include a day on which prices moved.
DAYS_COMPARED = 5
# The history with at most so many optional days of warm-up, or else with those advised.
Histories = Callable[[int | None], History]


def available_market(home: Home, needed: list[MarketKey]) -> Market:
    keys = [*needed, DISRUPTIONS, DECISIONS]
    markets = [read_market(home.warehouse, keys)] if home.warehouse_file.exists() else []
    for path in waiting_files(home):
        # `run` says why a file cannot be read.
        with suppress(IndexloomError, OSError):
            markets.append(Market.of((b.table, b.rows) for b in read_for(home, path).batches))
    parts = ((key.table, each.rows(key)) for each in markets for key in keys)
    return Market.of((table, rows) for table, rows in parts if len(rows))


def first_dates(market: Market, history: History) -> dict[MarketKey, pd.Timestamp]:
    return {key: day for key in history.needs for day in market.rows(key)["date"][:1]}


def fitted(catalogue: Catalogue, market: Market, day: date, history: Histories) -> History:
    """With less than the advised warm-up if the data is short, and more if that matters."""
    advised = history(None)
    available = first_dates(market, advised)

    def longest(spares: range) -> History:
        too_many = bisect_left(spares, True, key=lambda days: _lacks(history(days), available))
        return history(spares[max(too_many - 1, 0)])

    spare = max(each.warm_up.spare for each in advised.indices.values())
    if _lacks(advised, available):
        # If earlier prices have to be loaded anyway, it is best to ask for all of them at once.
        is_hopeless = any(key.instrument for key in history(0).late(available))
        return advised if is_hopeless else longest(range(spare + 1))
    unbounded = [ticker for ticker, each in advised.indices.items() if each.may_need_more]
    if not unbounded:
        return advised
    earliest = min(catalogue.unstarted(ticker).base_date for ticker in unbounded)
    longer = longest(range(spare, spare + (day - earliest).days + 1))
    for ticker in unbounded:
        short, long = (_returns(catalogue, market, ticker, h, day) for h in (advised, longer))
        if as_day(day) in long and not np.allclose(short, long.reindex(short.index), 0, 1e-12):
            return longer
    return advised


def _lacks(history: History, available: Mapping[MarketKey, pd.Timestamp]) -> bool:
    return bool(history.late(available) or history.too_late)


def _returns(
    catalogue: Catalogue, market: Market, ticker: str, history: History, day: date
) -> pd.Series:
    """The last few up to `day`, of an index that reads no other."""
    rules = catalogue.definitions[ticker].on(day).unrounded()
    rules = rules.based_on(history.indices[ticker].base_date)
    nodes = plain_nodes(catalogue.resolver(ticker), rules)
    rows = calculate_nodes(nodes, market, as_day(day))[StageKey(ticker, LEVELS)].rows
    return rows.set_index("date")["level"].pct_change()[1:].tail(DAYS_COMPARED)
