"""A basket's levels at fixings other than the close: Versa section 3, equation 1."""

import numpy as np
import pandas as pd

from indexloom.feeds import Feed
from indexloom.rounding import round_half_up
from indexloom.rules.basket.units import COST_POINTS, price_and_fx, transaction_cost, unit_return
from indexloom.rules.basket.weights import Constituent
from indexloom.rules.holdings import HOLDING_POINTS, UNFLOORED_LEVEL
from indexloom.rules.inputs import Inputs
from indexloom.schema import DATE, Column, Schema
from indexloom.span import Span
from indexloom.tables import CLOSE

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

    It runs from the previous close, and no later level depends on it. An input without that
    fixing stands at its previous close.
    """
    by_name = {feed.name: feed for feed in (*feeds, *rates)}
    given = [feed.rows["fixing"].unique() for feed in by_name.values() if "fixing" in feed.rows]
    names = sorted({name for found in given for name in found} - {CLOSE})
    days, count, inputs, parts = span.days[1:], len(span.days), Inputs(prices), []
    # A termination ends the levels before the stages that they come from.
    stored = units["date"].nunique()

    for name in names:
        at = {
            key: feed.values(fixing=name).reindex(days).to_numpy() for key, feed in by_name.items()
        }
        earned, cost = np.zeros(len(days)), np.zeros(len(days))
        for c in constituents:
            own = units[units["constituent"] == c.name].iloc[1:count]
            close, fx_close = (values[:count] for values in price_and_fx(inputs, c, stored))
            price = close[1:] if c.timezone_lagged else _or_else(at[c.name], close[:-1])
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
    return pd.concat(parts) if parts else FIXING_ROWS.empty()


def _or_else(values: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(values), otherwise, values)
