"""A basket's levels at fixings other than the close: Versa section 3, equation 1."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from indexloom.engine.calendars import DAY
from indexloom.engine.feeds import Feed, as_of
from indexloom.engine.plausibility import (
    EXCHANGE_RATIO,
    PRICE_RATIO,
    Comparison,
    check_beside,
    far_apart,
)
from indexloom.engine.rounding import Rounding, round_half_up
from indexloom.engine.schema import DATE, Column, Schema
from indexloom.engine.span import Span
from indexloom.engine.tables import CLOSE
from indexloom.rules.basket.constituents import Constituent, Quotes, Values
from indexloom.rules.basket.prices import rate_feeds
from indexloom.rules.basket.units import COST_POINTS, transaction_cost, unit_return
from indexloom.rules.common.holdings import HOLDING_POINTS, UNFLOORED_LEVEL

FIXING_ROWS = Schema(
    DATE,
    Column("fixing", "text", "The fixing's name in the series table."),
    UNFLOORED_LEVEL,
    HOLDING_POINTS,
    COST_POINTS,
    key=("date", "fixing"),
)


def fixings(
    span: Span,
    feeds: list[Feed],
    rates: list[Feed],
    baskets: list[Feed],
    prices: pd.DataFrame,
    units: pd.DataFrame,
    levels: pd.DataFrame,
    series: Feed | None = None,
    pairs: Sequence[Feed] = (),
    *,
    constituents: tuple[Constituent, ...],
    foreign: Mapping[str, str],
    decimals: Rounding,
) -> pd.DataFrame:
    """The level at each named fixing that a constituent or exchange rate has on a day.

    It runs from the previous close, and no later level depends on it. A constituent without that
    fixing stands at its own latest close, and an exchange rate at the index's previous day's.
    """
    closing = {("price", feed.name): feed for feed in feeds}
    closing |= rate_feeds(span, foreign, rates, series, pairs)
    # A constituent basket has its fixings in a stage of their own.
    fixing = closing | {("price", feed.name): feed for feed in baskets}
    names = _names_given(span, fixing.values())
    if not names:
        return FIXING_ROWS.empty()

    days, count, parts = span.days[1:], len(span.days), []
    # A termination ends the levels before the stages that they come from.
    closes = Quotes.last(prices, units["date"].nunique()).values
    before = {key: values[: count - 1] for key, values in closes.items()}
    # A price's latest close may be of a day which the index lacks.
    latest = before | {("price", f.name): as_of(f, days - DAY, days).value for f in feeds}
    lagged = [("price", c.name) for c in constituents if c.timezone_lagged]
    for name in names:
        at = {
            key: feed.values(fixing=name).reindex(days).to_numpy() for key, feed in fixing.items()
        }
        _check(span, name, at, latest)
        now = {key: np.where(np.isnan(values), latest[key], values) for key, values in at.items()}
        now |= {key: closes[key][1:count] for key in lagged}
        fixed, closed = Quotes(now), Quotes(before)
        earned, cost = np.zeros(len(days)), np.zeros(len(days))
        for c in constituents:
            own = units[units["constituent"] == c.name].iloc[1:count]
            price, fx = fixed.price_and_fx(c)
            gain = unit_return(c.funded, price, fx, *closed.price_and_fx(c))
            earned += own["opening_units"].to_numpy() * gain
            cost += transaction_cost(own["incremental_units"].to_numpy(), price, fx, c.cost_rate)
        level = levels["level"].to_numpy()[:-1] + earned + cost
        rows = {
            "date": days,
            "fixing": name,
            "level": [round_half_up(value, decimals) for value in level.tolist()],
            "holding_points": earned,
            "cost_points": cost,
        }
        parts.append(pd.DataFrame(rows)[~np.isnan(list(at.values())).all(axis=0)])
    return pd.concat(parts)


def _names_given(span: Span, feeds: Iterable[Feed]) -> list[str]:
    """Of the other fixings. The span stops where a constituent's have not been stored."""
    names = set()
    for feed in feeds:
        if feed.stop and feed.stop.kind == "missing":
            span.stop_at(feed.stop)
        if "fixing" in feed.rows:
            names.update(feed.rows["fixing"].unique())
    return sorted(names - {CLOSE})


def _check(span: Span, fixing: str, at: Values, latest: Values) -> None:
    days = span.days[1:].values
    for (role, name), values in at.items():
        beside = latest[role, name]
        flagged = far_apart(values, beside, PRICE_RATIO if role == "price" else EXCHANGE_RATIO)
        pairs = Comparison(days, values, days, beside)
        check_beside(span, name, f"{name} at {fixing}", "its latest close", pairs, flagged)
