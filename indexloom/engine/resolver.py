"""Resolving the names in an index's rules to other indices, market data and calendars."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Protocol

from indexloom.engine.calendars import Calendar, as_day
from indexloom.engine.flags import Check
from indexloom.engine.graph import LEVELS, MarketKey, Rescaling, Source, StageKey
from indexloom.engine.parameters import Anchor, InputSettings

SERIES_WITH_TICKERS_NAME = Check(
    "series_with_tickers_name",
    holds=False,
    when="A series has the name of a ticker. That name always means the ticker.",
    remedy="Load the series under another name with `--series`, and read that.",
)


def unused_series(name: str) -> str:
    """The warning for a series that has a ticker's name, since that name means the ticker."""
    return (
        f"the series {name} has the name of a ticker, so the calculated index is read in its "
        f"place. To use the series, load it with `--series {name}_OFFICIAL` and give that name as "
        "an input, such as `underlying`. To compare the two, run `indexloom reconcile`"
    )


class KnownIndex(Protocol):
    """What rules may know of an index that they read. None of it changes from day to day."""

    type_name: str
    calendar: str
    base_date: date
    base_value: float | None
    anchor: Anchor | None
    rescalings: tuple[Rescaling, ...]

    @property
    def currencies(self) -> set[str]: ...

    @property
    def holds(self) -> str | None: ...


@dataclass(frozen=True)
class InputResolver:
    """Resolves the names in the rules of `ticker`."""

    ticker: str
    indices: Mapping[str, KnownIndex]
    inputs: Mapping[str, InputSettings]
    calendars: Mapping[str, Calendar]

    def own(self, stage: str) -> StageKey:
        return StageKey(self.ticker, stage)

    def source(self, name: str, flat_before_base: bool = True) -> Source:
        """Another index's levels if `name` is a ticker, else a market series.

        Unless `flat_before_base`, the dependent waits if its base date is before that index's.
        """
        other = self.indices.get(name)
        if other is None:
            return self.market_source(name, MarketKey("series", name))
        return Source(
            name,
            StageKey(name, LEVELS),
            self.calendars[other.calendar],
            base_date=as_day(other.base_date),
            base_value=other.base_value,
            flat_before_base=flat_before_base,
            anchored=other.anchor is not None,
            rescalings=other.rescalings,
        )

    def currencies(self, name: str) -> set[str]:
        """Those that an index states. A total return without any has its underlying's."""
        seen = set()
        while name in self.indices and name not in seen:
            seen.add(name)
            index = self.indices[name]
            if index.currencies or not index.holds:
                return index.currencies
            name = index.holds
        return set()

    def futures(self, root: str) -> Source:
        return self.market_source(root, MarketKey("futures", root))

    def market_source(self, name: str, key: MarketKey) -> Source:
        known = self.inputs.get(name, InputSettings())
        calendar = self.calendars[known.calendar or self.indices[self.ticker].calendar]
        return Source(name, key, calendar, known.weekly_auction, settings=known)
