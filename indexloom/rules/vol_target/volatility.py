"""Versa section 1, "Underlying Index Volatility Calculation"."""

from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from indexloom.engine.parameters import Day, Lag, NumberOrSeries, Parameters, Window
from indexloom.engine.percentages import MULTIPLE, VOLATILITY
from indexloom.engine.schema import DATE, Column, Schema
from indexloom.engine.span import Span
from indexloom.rules.common.high_low import high_low_volatilities
from indexloom.rules.common.inputs import Inputs
from indexloom.rules.common.windows import log_returns, realised_volatility
from indexloom.rules.vol_target.equations import ewma_volatility, selected_volatility

VOLATILITY_ROWS = Schema(
    DATE,
    Column("volatility_1", "float", "V1: the short-term one, or the high/low volatility.", ge=0),
    Column("volatility_2", "float", "V2: the long-term one, or the low/high volatility.", ge=0),
    Column("adjustment", "float", "The lagged Volatility Adjustment Factor.", ge=0),
    Column("volatility", "float", "The selected one, times the adjustment.", ge=0),
)


class _Volatility(Parameters):
    selection: Literal["highest", "lowest", "average"] = "highest"
    adjustment: Annotated[NumberOrSeries, MULTIPLE] = 1.0
    adjustment_lag: Lag = 1


class Ewma(_Volatility):
    type: Literal["ewma"]
    short_lambda: float = Field(ge=0, le=1)
    long_lambda: float = Field(ge=0, le=1)
    initial: Annotated[float, VOLATILITY] = Field(ge=0)


class HighLow(_Volatility):
    type: Literal["high_low"]
    snap_switch_date: Day | None = None


class Rolling(_Volatility):
    """Not Versa's, but that of S&P's average risk control indices."""

    type: Literal["rolling"]
    short_window: Window
    long_window: Window

    @property
    def history(self) -> int:
        return max(self.short_window, self.long_window)


Volatility = Annotated[Ewma | HighLow | Rolling, Field(discriminator="type")]


def volatilities(span: Span, prices: pd.DataFrame, *, first: int, rule: Volatility) -> pd.DataFrame:
    """The underlying's volatility: one of two, or their average, times the adjustment (20, 21).

    EWMA: `Var(t) = λ × Var(t-1) + (1 - λ) × ln(I(t) / I(t-1))²`, from the initial volatility on
    the day before the base date (22 to 26).

    High-low: `sqrt(252) × |ln(HighSnap(t) / LowClose(t-1))|`, and likewise from low to high
    (27 to 30).

    Rolling: `sqrt(252 × the mean of ln(I(t) / I(t-1))²)` over each window, which ends on the day.
    """
    columns = volatility_columns(span, Inputs(prices), first, rule)
    return pd.DataFrame({"date": span.days_from(first), **columns})


def volatility_columns(span: Span, inputs: Inputs, first: int, rule: Volatility) -> dict[str, Any]:
    count = len(span.days) - first
    if isinstance(rule, Ewma):
        levels = inputs.last(len(span.days) + 1, "price")
        # The initial value holds on every day before the base date.
        rows = (np.arange(count) + first + 1).clip(0)
        one = ewma_volatility(levels, rule.short_lambda, rule.initial)[rows]
        other = ewma_volatility(levels, rule.long_lambda, rule.initial)[rows]
    elif isinstance(rule, Rolling):
        returns = log_returns(inputs.last(count + rule.history, "price"))
        one = realised_volatility(returns, rule.short_window)[-count:]
        other = realised_volatility(returns, rule.long_window)[-count:]
    else:
        one, other = high_low_volatilities(inputs, count)
    is_series = isinstance(rule.adjustment, str)
    adjustment = inputs.last(count, "adjustment") if is_series else rule.adjustment
    return {
        "volatility_1": one,
        "volatility_2": other,
        "adjustment": adjustment,
        "volatility": selected_volatility(one, other, rule.selection) * adjustment,
    }
