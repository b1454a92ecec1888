"""From which date an index needs each input, found without any data.

Its stages are tried on placeholders that begin too late, and say themselves how far back they
read. So no type has to state a second time what its lags and windows add up to.
"""

from contextlib import suppress

import numpy as np
import pandas as pd

from indexloom.engine.calendars import as_day
from indexloom.engine.feeds import Feed, TooLittleHistoryError
from indexloom.engine.graph import DECISIONS, DISRUPTIONS, Key, MarketKey, Read, Source, StageKey
from indexloom.engine.index_rules import QUOTES, Rules
from indexloom.engine.market import Market
from indexloom.engine.nodes import Node, plain_nodes
from indexloom.engine.resolver import InputResolver
from indexloom.engine.span import StoppedAtBase
from indexloom.engine.tables import CLOSE
from indexloom.errors import CalculationError

# Enough for whatever is first read at the end of a month.
DAYS_TRIED = 45


def first_dates_read(resolver: InputResolver, rules: Rules) -> dict[Key, pd.Timestamp]:
    """For each other index and market input. Where no stage says, it is the base date."""
    found, tables = dict[Key, pd.Timestamp](), rules.tables_from(resolver)
    for node in plain_nodes(resolver, rules):
        begins = rules.sources_from(resolver) or _first_dates_of_sources(node)
        for read in node.stage.inputs:
            key = read.key if isinstance(read, Source) else read
            day = begins.get(read.name) if isinstance(read, Source) else None
            if isinstance(key, MarketKey) and key.instrument is None:
                day = as_day(tables.get(key.table, rules.base_date))
            if not isinstance(key, StageKey) or key.ticker != resolver.ticker:
                day = day or node.base_date
                found[key] = min(found.get(key, day), day)
    return found


def _first_dates_of_sources(node: Node) -> dict[str, pd.Timestamp]:
    last, nothing = node.calendar.shift(node.base_date, DAYS_TRIED), Market({})
    begins: dict[str, pd.Timestamp] = {}

    def placeholder(read: Read) -> object:
        if isinstance(read, list):
            return list(map(placeholder, read))
        if isinstance(read, MarketKey):
            return nothing.rows(read)
        assert isinstance(read, Source)
        key = read.key if isinstance(read.key, MarketKey) else MarketKey("series", read.name)
        source = Source(read.name, key, read.calendar, read.weekly_auction)
        rows = _rows(key, begins.get(read.name, last), last)
        return Feed(source, rows, None, nothing.rows(DISRUPTIONS), nothing.rows(DECISIONS))

    if any(isinstance(read, StageKey) for read in node.stage.inputs):
        return begins
    while True:
        reads = {name: placeholder(read) for name, read in node.stage.reads.items()}
        with suppress(StoppedAtBase, CalculationError), np.errstate(all="ignore"):
            try:
                node.stage.calculate(node.span(last), **reads, **node.stage.parameters)
            except TooLittleHistoryError as error:
                if error.needed < begins.get(error.name, last):
                    begins[error.name] = error.needed
                    continue
        return begins


def _rows(key: MarketKey, first: pd.Timestamp, last: pd.Timestamp) -> pd.DataFrame:
    if key.table == "series" and key.instrument:
        values = dict.fromkeys(["close", *QUOTES[1:]], 1.0)
        rows = {"date": pd.date_range(first, last), "series": key.instrument, "fixing": CLOSE}
        return Market({key.table: pd.DataFrame(rows | values)}).rows(key)
    if key.table == "futures":
        row = {"date": [first], "contract": f"{key.instrument}F2000", "settle": 1.0}
        return Market({key.table: pd.DataFrame(row)}).rows(key)
    return Market({}).rows(key)
