"""A basket's units and levels, with the equation numbers of Versa section 3."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from indexloom.engine.hooks.stored import StoredIndex
from indexloom.engine.rounding import Rounding, round_half_up
from indexloom.engine.schema import DATE, Column, Scaling, Schema
from indexloom.engine.span import Span
from indexloom.rules.basket.constituents import Constituent, Quotes
from indexloom.rules.basket.schedule import Schedule
from indexloom.rules.common.chaining import warn_if_parts_rounded_away
from indexloom.rules.common.holdings import (
    CONSTITUENT,
    HOLDING_POINTS,
    INDEX_VALUE,
    PER_CONSTITUENT,
    UNFLOORED_LEVEL,
    daily_totals,
    flag_if_not_positive,
)
from indexloom.rules.common.inputs import PRICES

COST_POINTS = Column(
    "cost_points",
    "float",
    "tc: the cost of this day's trades, in points.",
    le=0,
    scaling=Scaling.IN_THE_DAY,
)
UNIT_ROWS = Schema(
    DATE,
    CONSTITUENT,
    Column("opening_units", "float", "U: the units at the open.", scaling=Scaling.IN_THE_DAY),
    Column(
        "incremental_units",
        "float",
        "IU: the units traded at the close.",
        scaling=Scaling.IN_THE_DAY,
    ),
    Column(
        "target_units",
        "float",
        "TEU, on a Rebalance Start Date.",
        nullable=True,
        scaling=Scaling.AT_CLOSE,
    ),
    HOLDING_POINTS,
    COST_POINTS,
    INDEX_VALUE,
    Column("postponed", "bool", "Whether a disruption holds up a trade that is due."),
    key=PER_CONSTITUENT,
)
LEVEL_ROWS = Schema(DATE, UNFLOORED_LEVEL, HOLDING_POINTS, COST_POINTS)


def unit_return(funded: bool, price: Any, fx: Any, price_before: Any, fx_before: Any) -> Any:
    """What one unit earns since the previous close: equation 3 if funded, else 4."""
    return price * fx - price_before * fx_before if funded else (price - price_before) * fx


def transaction_cost(traded: Any, price: Any, fx: Any, cost_rate: float) -> Any:
    """Equation 12, converted to the index currency."""
    return -(abs(traded) * price * fx * cost_rate)


def shares_traded(
    starts: np.ndarray, ends: np.ndarray, can_trade: np.ndarray, clean: np.ndarray, length: int
) -> tuple[list[float], np.ndarray]:
    """The share of its rebalance that a constituent trades on each day, and when one is held up.

    `starts` and `ends` are the positions of the start and cut-off dates among the days.
    """
    shares, postponed = [0.0] * len(can_trade), np.zeros(len(can_trade), bool)
    # The base date's Rebalance Length is always one.
    shares[0] = 1.0
    for start, end in zip(starts[1:].tolist(), ends[1:].tolist(), strict=True):
        due = done = 0
        for t in range(start, min(end + 1, len(shares))):
            if can_trade[t]:
                due = min(due + 1, length)
                # On the cut-off date a disruption is deemed to have ended.
                postponed[t] = not clean[t] and t < end
                if not postponed[t]:
                    shares[t], done = (due - done) / length, due
            if done == length:
                break
    return shares, postponed


def trading_plan(
    span: Span,
    rebalances: pd.DataFrame,
    schedule: Schedule,
    constituents: Sequence[Constituent],
    disruptions: pd.DataFrame,
) -> list[tuple[list[float], np.ndarray]]:
    """`shares_traded` for each constituent."""
    days, calendar = span.days, span.calendar.days
    starts = days.searchsorted(rebalances["date"])
    ends = calendar.searchsorted(rebalances["cut_off_date"]) - calendar.get_loc(span.base_date)
    can_trade, plan = schedule.rebalance_calendar.has_each(days), []
    for c in constituents:
        clean = ~days.isin(disruptions["date"][disruptions["instrument"] == c.name])
        plan.append(shares_traded(starts, ends, can_trade, clean, c.rebalance_days))
    return plan


def units(
    span: Span,
    prices: pd.DataFrame,
    weights: pd.DataFrame,
    disruptions: pd.DataFrame,
    *,
    constituents: tuple[Constituent, ...],
    schedule: Schedule,
    base_value: float,
    decimals: Rounding,
) -> pd.DataFrame:
    """Each constituent's units and trades, and what they earned and cost.

    `TEU = I × W / (P × FX)`, each as observed (10). The way there from the units that the
    previous rebalance ended with is traded in equal steps (8). A disrupted step waits for the
    next clean day, until the cut-off date.
    """
    days, rebalances = span.days, schedule.rebalances(span)
    daily, at_starts = Quotes.last(prices, len(days)), Quotes.last(prices, len(rebalances), True)
    starts = days.searchsorted(rebalances["date"])
    index_days = (days.searchsorted(rebalances["index_date"], "right") - 1).clip(0).tolist()
    wanted = weights["weight"].to_numpy().reshape(len(starts), -1).tolist()
    plan = trading_plan(span, rebalances, schedule, constituents, disruptions)
    shares, postponed = zip(*plan, strict=True)

    closes, rates, gains, observed = [], [], [], []
    for c in constituents:
        price, fx = daily.price_and_fx(c)
        closes.append(price.tolist())
        rates.append(fx.tolist())
        gains.append([0.0, *unit_return(c.funded, price[1:], fx[1:], price[:-1], fx[:-1]).tolist()])
        value = np.multiply(*at_starts.price_and_fx(c))
        # A constituent at zero gets no units.
        observed.append(np.where(value, value, np.inf).tolist())

    rebalance_on = {day: number for number, day in enumerate(starts.tolist())}
    each = range(len(constituents))
    held, way = [0.0 for _ in each], [0.0 for _ in each]
    level, levels, rows = round_half_up(base_value, decimals), list[float](), []
    for t in range(len(days)):
        earned = [held[i] * gains[i][t] for i in each]
        level += sum(earned)
        targets = [np.nan for _ in each]
        if (number := rebalance_on.get(t)) is not None:
            # Observed today, the level is that before the costs, which depend on it.
            size = level if index_days[number] == t else levels[index_days[number]]
            targets = [size * wanted[number][i] / observed[i][number] for i in each]  # (10)
            way = [targets[i] - held[i] for i in each]
        traded = [way[i] * shares[i][t] for i in each]  # (7 to 9)
        costs = [
            transaction_cost(traded[i], closes[i][t], rates[i][t], c.cost_rate) if t else 0.0
            for i, c in enumerate(constituents)
        ]
        level = round_half_up(level + sum(costs), decimals)  # (1)
        levels.append(level)
        rows += [(held[i], traded[i], targets[i], earned[i], costs[i], level) for i in each]
        held = [held[i] + traded[i] for i in each]  # (6)

    return pd.DataFrame(np.array(rows) + 0.0, columns=UNIT_ROWS.names[2:-1]).assign(
        date=days.repeat(len(constituents)),
        constituent=[c.name for c in constituents] * len(days),
        postponed=np.column_stack(postponed).ravel(),
    )


def levels(span: Span, units: pd.DataFrame) -> pd.DataFrame:
    """The level, and its change in parts: `I(t) = I(t-1) + UnitsReturn(t) + Σ tc(t)` (1)."""
    rows = daily_totals(units, "holding_points", "cost_points")
    flag_if_not_positive(span, rows)
    warn_if_parts_rounded_away(span, rows, LEVEL_ROWS)
    return rows


def weight_held(
    constituents: Sequence[Constituent], stored: StoredIndex, instrument: str, day: date
) -> float:
    """The share of the level in what has that price or exchange rate, at the open or the close."""
    columns = ("constituent", "opening_units", "incremental_units", "index_value")
    rows = stored.rows("units", *columns, day=day).set_index("constituent")
    if rows.empty or rows["index_value"].iloc[0] <= 0:
        return 1.0
    read = stored.rows(PRICES, "role", "input", "value", day=day).set_index(["role", "input"])
    quotes = Quotes(dict(read["value"]))
    held = {c.name: c for c in constituents if instrument in (c.name, quotes.rate_series(c))}
    values = [
        max(abs(row.opening_units), abs(row.opening_units + row.incremental_units))
        * np.multiply(*quotes.price_and_fx(c))
        for row in rows.itertuples()
        if (c := held.get(row.Index))
    ]
    return float(np.abs(values).sum() / rows["index_value"].iloc[0])
