"""A basket's levels at fixings other than the close: Versa section 3, equation 1."""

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
from indexloom.engine.rounding import round_half_up
from indexloom.engine.schema import DATE, Column, Schema
from indexloom.engine.span import Span
from indexloom.engine.tables import CLOSE
from indexloom.rules.basket.units import COST_POINTS, price_and_fx, transaction_cost, unit_return
from indexloom.rules.basket.weights import Constituent
from indexloom.rules.common.holdings import HOLDING_POINTS, UNFLOORED_LEVEL
from indexloom.rules.common.inputs import Inputs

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
    prices: pd.DataFrame,
    units: pd.DataFrame,
    levels: pd.DataFrame,
    *,
    constituents: tuple[Constituent, ...],
    decimals: int | None,
) -> pd.DataFrame:
    """The level at each named fixing that a constituent or exchange rate has on a day.

    It runs from the previous close, and no later level depends on it. A constituent without that
    fixing stands at its own latest close, and an exchange rate at the index's previous day's.
    """
    by_name = {feed.name: feed for feed in (*feeds, *rates)}
    given = [feed.rows["fixing"].unique() for feed in by_name.values() if "fixing" in feed.rows]
    names = sorted({name for found in given for name in found} - {CLOSE})
    days, count, inputs, parts = span.days[1:], len(span.days), Inputs(prices), []
    # A termination ends the levels before the stages that they come from.
    stored = units["date"].nunique()
    if not names:
        return FIXING_ROWS.empty()
    # That may be of a day which the index lacks.
    latest = {key: as_of(feed, days - DAY, days).value for key, feed in by_name.items()}

    for name in names:
        at = {
            key: feed.values(fixing=name).reindex(days).to_numpy() for key, feed in by_name.items()
        }
        for key, values in at.items():
            pairs = Comparison(days.values, values, days.values, latest[key])
            ratio = EXCHANGE_RATIO if any(key == c.fx for c in constituents) else PRICE_RATIO
            flagged = far_apart(values, latest[key], ratio)
            check_beside(span, key, f"{key} at {name}", "its latest close", pairs, flagged)
        earned, cost = np.zeros(len(days)), np.zeros(len(days))
        for c in constituents:
            own = units[units["constituent"] == c.name].iloc[1:count]
            close, fx_close = (values[:count] for values in price_and_fx(inputs, c, stored))
            price = close[1:] if c.timezone_lagged else _or_else(at[c.name], latest[c.name])
            fx = _or_else(at[c.fx], fx_close[:-1]) if c.fx else fx_close[1:]
            gain = unit_return(c.funded, price, fx, close[:-1], fx_close[:-1])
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


def _or_else(values: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(values), otherwise, values)
