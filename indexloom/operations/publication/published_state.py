"""What clients have of an index, and what it reads."""

from datetime import date
from typing import NamedTuple

from indexloom.catalogue import Catalogue
from indexloom.engine.graph import MarketKey


class PublishedState(NamedTuple):
    """An index that is not enabled has that of a dependent through which it reaches clients."""

    #: Whose released levels these are.
    ticker: str = ""
    #: `date.min` if there are none.
    last_day: date = date.min
    #: The last load that the release of that day saw.
    market_version: int = 0


def own_keys(catalogue: Catalogue, ticker: str) -> set[MarketKey]:
    """The market data that the index reads itself, and not through another."""
    keys = (key for node in catalogue.stages(ticker) for key in node.stage.keys)
    return {key for key in keys if isinstance(key, MarketKey)}
