"""What all the stages read, put together."""

from dataclasses import dataclass
from functools import cached_property
from threading import get_ident
from typing import Literal, NotRequired, TypedDict
from weakref import finalize

import pandas as pd

from indexloom.engine.calendars import Calendar
from indexloom.engine.feeds import Feed
from indexloom.engine.flags import Check
from indexloom.engine.span import Span
from indexloom.engine.tables import UNIVERSE
from indexloom.rules.equity.actions import CorporateActions
from indexloom.rules.equity.currencies import Rates
from indexloom.rules.equity.exchanges import Exchanges
from indexloom.rules.equity.prices import Prices
from indexloom.rules.equity.reviews import Review, Schedule, of_lists

DOUBTFUL_REVIEW = Check(
    "doubtful_review",
    holds=True,
    table=UNIVERSE.name,
    when="A review rests on prices or facts that look wrong.",
    remedy="Mend the list or the prices, or approve.",
)
COMING_REVIEW = Check(
    "coming_review",
    holds=False,
    when="A review that has not taken effect yet will be flagged.",
    remedy="Mend its data before then.",
)


@dataclass(frozen=True)
class Rulebook:
    """The parameters that every stage needs."""

    reviews: Schedule | Literal["lists"]
    #: Empty for the rows of the universe table that name none.
    universe: str
    currency: str | None
    weighting: str

    @property
    def by_issuer(self) -> bool:
        """Whether one share class stands for its whole issuer."""
        return self.reviews != "lists" and self.weighting != "given"


class Inputs(TypedDict):
    rulebook: Rulebook
    stocks: Feed
    actions: pd.DataFrame
    universe: NotRequired[pd.DataFrame]
    #: The whole series table, since only the prices tell which exchange rates are needed.
    series: NotRequired[Feed]
    #: The exchange rates that `inputs:` describes.
    pairs: NotRequired[list[Feed]]
    #: The stocks table again, for each security or currency that has a calendar of its own.
    exchanges: NotRequired[list[Feed]]
    #: And again for each name that `inputs:` gives a `max_move`.
    limited: NotRequired[list[Feed]]


class Setting:
    def __init__(self, span: Span, inputs: Inputs) -> None:
        self.span, self.rulebook, self.stocks = span, inputs["rulebook"], inputs["stocks"]
        self._last_day = span.days[-1]
        self.exchange, self._inputs = self.stocks.source.calendar, inputs
        self.prices, self.actions = _arranged(self.stocks.rows, inputs["actions"], self.exchange)
        series, pairs = inputs.get("series"), inputs.get("pairs", [])
        self.rates = Rates(span, self.prices.currencies, self.rulebook.currency, series, pairs)
        others = {feed.name: feed.source.calendar for feed in inputs.get("exchanges", [])}
        self.exchanges = Exchanges(self.exchange, others, self.prices)
        self._max_moves = {f.name: f.source.settings.max_move for f in inputs.get("limited", [])}

    def max_move(self, security: str) -> float | None:
        """The security's own limit on a daily move, or else that of all stocks."""
        return self._max_moves.get(security, self.stocks.source.settings.max_move)

    @cached_property
    def universe(self) -> pd.DataFrame:
        rows = self._inputs["universe"]
        return rows[rows["universe"].str.casefold() == self.rulebook.universe.casefold()]

    @cached_property
    def reviews(self) -> list[Review]:
        schedule = self.rulebook.reviews
        if isinstance(schedule, Schedule):
            return schedule.due(self.span, self.exchange)
        return of_lists(self.span, self.universe["date"])

    def stopped_by(self, day: pd.Timestamp) -> bool:
        return day > self._last_day or (self.span.stop is not None and day >= self.span.stop.day)

    def flag_review(
        self, review: Review, message: str, instrument: str, dated: pd.Timestamp
    ) -> None:
        """Flag the first day whose level rests on the review, and warn as soon as it is known."""
        span, known = self.span, self.span.calendar.on_or_after(max(dated, review.selection))
        is_first = review == self.reviews[0]
        first_level = span.base_date if is_first else span.calendar.after(review.effective)
        span.flag(first_level, DOUBTFUL_REVIEW, message, instrument, dated)
        if span.base_date <= known < review.effective:
            span.flag(known, COMING_REVIEW, message, instrument, dated)


# By the identity of both tables, for as long as both last. Each of Dask's threads has its own.
_ARRANGED: dict[tuple[int, int, Calendar, int], tuple[Prices, CorporateActions]] = {}


def _arranged(
    stocks: pd.DataFrame, actions: pd.DataFrame, exchange: Calendar
) -> tuple[Prices, CorporateActions]:
    """Once for all the stages and indices that read the same tables."""
    key = id(stocks), id(actions), exchange, get_ident()
    if key not in _ARRANGED:
        # A copy, or this would itself keep the table alive.
        prices = Prices(stocks.copy(deep=False), actions)
        _ARRANGED[key] = prices, CorporateActions(actions, prices, exchange)
        for table in (stocks, actions):
            finalize(table, _ARRANGED.pop, key, None)
    return _ARRANGED[key]
