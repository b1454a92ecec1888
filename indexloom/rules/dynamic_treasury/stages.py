"""The dynamic Treasury index's stages, with the equation numbers of Versa section 2.

Constituents come sorted by name, as the rows of a day are.
"""

from datetime import date
from typing import Annotated, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from indexloom.engine.feeds import Feed
from indexloom.engine.observing import observe
from indexloom.engine.parameters import Name, Parameters
from indexloom.engine.percentages import MULTIPLE, TRADING_COST, VOLATILITY
from indexloom.engine.rounding import Rounding, round_half_up
from indexloom.engine.schema import DATE, Column, Scaling, Schema
from indexloom.engine.span import Span
from indexloom.rules.common.chaining import calendar_days, warn_if_parts_rounded_away
from indexloom.rules.common.high_low import high_low_volatilities, range_rows
from indexloom.rules.common.holdings import (
    CONSTITUENT,
    HOLDING_POINTS,
    INDEX_VALUE,
    PER_CONSTITUENT,
    UNFLOORED_LEVEL,
    daily_totals,
    flag_if_not_positive,
)
from indexloom.rules.common.inputs import Inputs, input_rows, require_positive
from indexloom.rules.vol_target.signals import all_signals_are

FUNDING_DAY_COUNT = 365

VOLATILITY_ROWS = Schema(
    DATE,
    CONSTITUENT,
    Column("volatility_1", "float", "Vol_HL: from the previous low to the high snap.", ge=0),
    Column("volatility_2", "float", "Vol_LH: from the previous high to the low snap.", ge=0),
    Column("volatility", "float", "Their average.", ge=0),
    key=PER_CONSTITUENT,
)
WEIGHT_ROWS = Schema(
    DATE,
    CONSTITUENT,
    Column("direction", "int", "The previous day's Exposure Direction.", among=(-1, 1)),
    Column("weight", "float", "W: 0 where the ceiling or floor does not admit the direction."),
    key=PER_CONSTITUENT,
)
_FUNDING = Column(
    "funding_points",
    "float",
    "Minus FC: the funding of the previous day's units.",
    scaling=Scaling.IN_THE_DAY,
)
UNIT_ROWS = Schema(
    DATE,
    CONSTITUENT,
    Column("units", "float", "The units at the close.", scaling=Scaling.AT_CLOSE),
    HOLDING_POINTS,
    _FUNDING,
    Column(
        "trade_cost",
        "float",
        "Minus TC: the cost of this day's trade, borne the next.",
        le=0,
        scaling=Scaling.AT_CLOSE,
    ),
    INDEX_VALUE,
    key=PER_CONSTITUENT,
)
LEVEL_ROWS = Schema(
    DATE,
    UNFLOORED_LEVEL,
    HOLDING_POINTS,
    _FUNDING,
    Column(
        "cost_points",
        "float",
        "Minus TC(t-1): the cost of the previous day's trades.",
        le=0,
        scaling=Scaling.IN_THE_DAY,
    ),
)


class Constituent(Parameters):
    name: Name
    target: Annotated[float, VOLATILITY] = Field(gt=0)
    max_weight: Annotated[float, MULTIPLE] = Field(ge=0)
    cost_rate: Annotated[float, TRADING_COST] = Field(0, ge=0)
    ceiling: float | None = None
    floor: float | None = None

    @model_validator(mode="after")
    def _floor_below_ceiling(self) -> Self:
        if self.floor is not None and self.ceiling is not None and self.floor > self.ceiling:
            raise ValueError(f"{self.name}: floor {self.floor:g} is above ceiling {self.ceiling:g}")
        return self

    def admits(self, direction: np.ndarray) -> np.ndarray:
        """Equation 5's condition. A bound that is not given never admits; with none, all is."""
        if self.ceiling is None and self.floor is None:
            return np.ones(len(direction), bool)
        below = direction < (-np.inf if self.ceiling is None else self.ceiling)
        return np.asarray(below | (direction > (np.inf if self.floor is None else self.floor)))


def prices(
    span: Span,
    constituents: list[Feed],
    funding_rate: Feed | None = None,
    *,
    snap_switch_date: date | None,
    history: dict[str, int],
    **yields: Feed,
) -> pd.DataFrame:
    """The constituents' closes, highs, lows and snaps, and the previous day's yields and rate."""
    parts = []
    for feed in constituents:
        closes = observe(span, feed)
        require_positive(span, feed, closes)
        parts += [input_rows("price", feed, closes), *range_rows(span, feed, 0, snap_switch_date)]
    for role, feed in yields.items():
        parts.append(
            input_rows(role, feed, observe(span, feed, "rate", first=-history[role], lag=1))
        )
    if funding_rate:
        rates = observe(span, funding_rate, "rate", first=1, lag=1)
        parts.append(input_rows("funding_rate", funding_rate, rates))
    return pd.concat(parts)


def volatilities(span: Span, prices: pd.DataFrame, *, names: tuple[str, ...]) -> pd.DataFrame:
    """Each constituent's volatility: the average of its high/low and low/high ones (7 to 9)."""
    inputs, parts = Inputs(prices), []
    for name in names:
        one, other = high_low_volatilities(inputs, len(span.days), name)
        columns = {"volatility_1": one, "volatility_2": other, "volatility": (one + other) / 2}
        parts.append(pd.DataFrame({"date": span.days, "constituent": name, **columns}))
    return pd.concat(parts)


def weights(
    span: Span,
    volatilities: pd.DataFrame,
    signals: pd.DataFrame | None = None,
    *,
    constituents: tuple[Constituent, ...],
) -> pd.DataFrame:
    """Each constituent's weight: `W(t) = Dir(t-1) × min(R, VT / Vol(t))` (5, 6).

    The direction is -1 if every signal is -1, and otherwise 1 (10, 11).
    """
    is_short = np.zeros(len(span.days), bool) if signals is None else all_signals_are(-1, signals)
    direction = np.where(is_short, -1, 1)
    by_day = volatilities["volatility"].to_numpy().reshape(len(span.days), -1)
    columns = [
        np.where(
            c.admits(direction), direction * np.minimum(c.max_weight, c.target / volatility), 0
        )
        for c, volatility in zip(constituents, by_day.T, strict=True)
    ]
    return volatilities.assign(
        direction=direction.repeat(len(constituents)), weight=np.column_stack(columns).ravel()
    )


def units(
    span: Span,
    weights: pd.DataFrame,
    prices: pd.DataFrame,
    *,
    constituents: tuple[Constituent, ...],
    base_value: float,
    decimals: Rounding,
) -> pd.DataFrame:
    """The units held from each close, and what the previous ones earned and cost.

    `U(t) = W(t) × I(t-1) / P(t-1)` (3, 4). Each constituent pays its own cost rate (24).
    """
    inputs, count = Inputs(prices), len(span.days)
    closes = inputs.last(count * len(constituents), "price").reshape(count, -1).tolist()
    wanted = weights["weight"].to_numpy().reshape(count, -1).tolist()
    rates = inputs.last(count - 1, "funding_rate") if len(inputs.rows("funding_rate")) else 0.0
    funding = (rates / 100 * calendar_days(span.days)[1:] / FUNDING_DAY_COUNT).tolist()

    level = round_half_up(base_value, decimals)
    held = [weight * level / price for weight, price in zip(wanted[0], closes[0], strict=True)]
    rows, cost = [(units, 0.0, 0.0, 0.0, level) for units in held], 0.0
    for t in range(1, count):
        day = []
        for i, constituent in enumerate(constituents):
            price, before = closes[t][i], closes[t - 1][i]
            units = wanted[t][i] * level / before  # (4)
            earned = held[i] * (price - before)  # (2)
            funded = -funding[t - 1] * held[i] * before  # (21)
            traded = -constituent.cost_rate * abs(units - held[i]) * price  # (24)
            day.append((units, earned, funded, traded))
            held[i] = units
        _, earned, funded, traded = map(sum, zip(*day, strict=True))
        level, cost = round_half_up(level + earned + funded + cost, decimals), traded  # (1)
        rows += [(*row, level) for row in day]
    values = pd.DataFrame(np.array(rows) + 0.0, columns=UNIT_ROWS.names[2:])
    return pd.concat([weights[list(PER_CONSTITUENT)], values], axis=1)


def levels(span: Span, units: pd.DataFrame) -> pd.DataFrame:
    """The level with its parts: `I(t) = I(t-1) + UnitsReturn(t) - FC(t) - TC(t-1)` (1)."""
    rows = daily_totals(units, "holding_points", "funding_points", "trade_cost")
    flag_if_not_positive(span, rows)
    rows["cost_points"] = rows["trade_cost"].shift(fill_value=0)
    warn_if_parts_rounded_away(span, rows, LEVEL_ROWS)
    return rows
