"""Finding the series that converts a currency: EURUSD or USDEUR, whichever there is."""

from collections.abc import Sequence
from dataclasses import replace

from indexloom.engine.feeds import Feed
from indexloom.engine.graph import MarketKey, Read, Source
from indexloom.engine.resolver import InputResolver


def pair_reads(resolver: InputResolver, currency: str, calendar: str) -> dict[str, Read]:
    """The whole series table, as only the data has the names, and the pairs under `inputs:`."""
    pairs = [
        name for name in resolver.inputs if len(name) == 6 and currency in (name[:3], name[3:])
    ]
    return {
        "series": Source("series", MarketKey("series"), resolver.calendars[calendar]),
        "pairs": [resolver.market_source(name, MarketKey("series", name)) for name in pairs],
    }


def inverse_of(pair: str) -> str:
    return pair[3:] + pair[:3]


def pair_feed(pair: str, series: Feed, pairs: Sequence[Feed]) -> Feed:
    """That of `pair` or of its inverse.

    Of the two, it is the one that begins first, so that loading the other later changes nothing.
    """
    feeds = [
        next((feed for feed in pairs if feed.name == name), None)
        or replace(
            series,
            source=replace(series.source, name=name, key=MarketKey("series", name)),
            rows=series.rows[series.rows["series"] == name],
        )
        for name in (pair, inverse_of(pair))
    ]
    given = [feed for feed in feeds if len(feed.values())]
    return min(given, key=lambda feed: feed.values().index[0], default=feeds[0])
