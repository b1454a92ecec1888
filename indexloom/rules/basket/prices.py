"""A basket's prices and exchange rates: "Price" and "Spot Exchange Rate" in Versa section 3.

Constituents come sorted by name, as the rows of a day are.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from indexloom.engine import plausibility
from indexloom.engine.calendar_checks import check_calendar
from indexloom.engine.calendars import DAY, iso
from indexloom.engine.feeds import Feed, Observed, as_of
from indexloom.engine.flags import Check
from indexloom.engine.observing import observe
from indexloom.engine.span import Span
from indexloom.rules.basket.constituents import OBSERVED, Constituent, pair_role
from indexloom.rules.basket.schedule import Schedule
from indexloom.rules.common.exchange_rates import inverse_of, pair_feed
from indexloom.rules.common.inputs import input_rows, require_positive

CONSTITUENT_AT_ZERO = Check(
    "constituent_at_zero",
    holds=True,
    when="A basket's rebalance first finds a constituent at 0, and gives it no units.",
    remedy="Check its price, or approve.",
)
MIXED_CURRENCIES = Check(
    "mixed_currencies",
    holds=False,
    when="A basket without a `currency` holds indices in several.",
    remedy="Give it one.",
)


def prices(
    span: Span,
    feeds: list[Feed],
    rates: list[Feed],
    series: Feed | None = None,
    pairs: Sequence[Feed] = (),
    *,
    constituents: tuple[Constituent, ...],
    foreign: Mapping[str, str],
    schedule: Schedule,
    mixed_currencies: tuple[str, ...],
) -> pd.DataFrame:
    """Each day's prices and exchange rates, and those observed for each rebalance.

    A time-zone-lagged constituent's price is its latest one dated before the day. A missing
    exchange rate is that of the index's preceding business day.
    """
    if len(mixed_currencies) > 1:
        message = (
            f"its constituents are in {' and '.join(mixed_currencies)}, and are added up as they "
            "are. To convert them, give the basket a `currency`"
        )
        span.flag(span.base_date, MIXED_CURRENCIES, message)
    for calendar in schedule.calendars - {span.calendar}:
        check_calendar(span, calendar)
    rebalances, parts = schedule.rebalances(span).set_index("date"), []
    for feed, constituent in zip(feeds, constituents, strict=True):
        parts += _price_rows(span, feed, constituent.timezone_lagged, rebalances["price_date"])
    for (role, _), feed in rate_feeds(span, foreign, rates, series, pairs).items():
        parts += _rate_rows(span, role, feed, rebalances["fx_date"])
    return pd.concat(parts)


def rate_feeds(
    span: Span,
    foreign: Mapping[str, str],
    rates: list[Feed],
    series: Feed | None,
    pairs: Sequence[Feed],
) -> dict[tuple[str, str], Feed]:
    """By role and name: the rates that `fx` names, and one for each `foreign` index's pair."""
    found = {("fx", feed.name): feed for feed in rates}
    for name, pair in foreign.items():
        assert series
        feed = pair_feed(pair, series, pairs)
        if feed.rows.empty:
            names = f"{pair} or {inverse_of(pair)}"
            span.wait(span.base_date, f"waiting for {names}, to convert the currency of {name}")
        found[pair_role(name, feed.name != pair), feed.name] = feed
    return found


def _price_rows(span: Span, feed: Feed, lagged: bool, dates: pd.Series) -> list[pd.DataFrame]:
    """`dates` has the Observation Date of each Rebalance Start Date."""
    read = pd.DatetimeIndex(dates)
    daily = observe(span, feed, first=_first_day(span, read), before=lagged, also_read=read)
    observed = replace(as_of(feed, read - DAY if lagged else read, read), days=dates.index)
    if lagged:
        observed = replace(observed, carried=np.zeros(len(read), bool))
    is_zero = observed.value == 0
    require_positive(span, feed, replace(observed, value=np.where(is_zero, 1, observed.value)))
    for row in np.flatnonzero(is_zero & np.diff(is_zero, prepend=False)):
        dated = pd.Timestamp(observed.value_date[row])
        message = f"{feed.name} is 0 on {iso(dated)}, and gets no units while it is"
        span.flag(observed.days[row], CONSTITUENT_AT_ZERO, message, feed.name, dated)
    return _rows(span, "price", feed, daily, observed)


def _rate_rows(span: Span, role: str, feed: Feed, dates: pd.Series) -> list[pd.DataFrame]:
    read, on_index_days = pd.DatetimeIndex(dates), replace(feed, only_on=span.calendar)
    daily = observe(span, on_index_days, first=_first_day(span, read), also_read=read)
    require_positive(span, feed, daily)
    if not feed.source.settings.max_move:
        days = daily.days.values
        plausibility.check_exchange_rate(span, feed.name, days, daily.value, daily.value_date)
    # An Observation Date that the index lacks may have a rate of its own.
    own = as_of(feed, read, read)
    if own.carried.any():
        earlier = as_of(on_index_days, read[own.carried], read[own.carried])
        own.value[own.carried], own.value_date[own.carried] = earlier.value, earlier.value_date
    observed = replace(own, days=dates.index)
    require_positive(span, feed, observed)
    return _rows(span, role, feed, daily, observed)


def _first_day(span: Span, observed: pd.DatetimeIndex) -> int:
    """In business days from the base date."""
    return 1 - len(span.calendar.between(observed[0], span.base_date))


def _rows(
    span: Span, role: str, feed: Feed, daily: Observed, observed: Observed
) -> list[pd.DataFrame]:
    if not feed.is_index:
        # An observation calendar may read rows that no day of the index reads, and checks.
        nearest = (daily.value_date.searchsorted(observed.value_date, "right") - 1).clip(0)
        pairs = plausibility.Comparison(
            observed.days.values, observed.value, observed.value_date, daily.value[nearest]
        )
        plausibility.check_beside(span, feed.name, feed.name, "on the index's nearest day", pairs)
    return [input_rows(role, feed, daily), input_rows(OBSERVED + role, feed, observed)]
