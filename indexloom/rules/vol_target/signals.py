"""Versa section 1, "Signal Calculation" and "Exposure Direction Calculation"."""

from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from indexloom.engine.parameters import Lag, Parameters, Window
from indexloom.engine.rounding import exceeds
from indexloom.engine.schema import DATE, Column, Schema
from indexloom.engine.span import Span
from indexloom.rules.common.inputs import Inputs
from indexloom.rules.common.windows import (
    log_returns,
    moving_average,
    moving_deviation,
    realised_volatility,
)

SIGNAL_ROWS = Schema(
    DATE,
    Column("number", "int", "The signal's place in the definition, from 1.", ge=1),
    Column("type", "text", "The Signal Type."),
    Column("measure", "float", "What is compared."),
    Column("bound", "float", "What it is compared with."),
    Column("signal", "int", "The signal's value.", among=(-1, 0, 1)),
    key=("date", "number"),
)
Comparison = tuple[np.ndarray, np.ndarray, np.ndarray]


class NegativeMomentum(Parameters):
    type: Literal["negative_momentum"]
    days: Window

    @property
    def history(self) -> int:
        return self.days

    def compare(self, levels: np.ndarray) -> Comparison:
        """Equation 31."""
        now, then = levels[self.days :], levels[: -self.days]
        return now, then, exceeds(then / now, 1)


class IncreasingVolatility(Parameters):
    type: Literal["increasing_volatility"]
    lookback: Window
    average_window: Window
    sigma_window: Annotated[Window, Field(ge=2)]

    @property
    def history(self) -> int:
        return self.lookback + max(self.average_window, self.sigma_window) - 1

    def compare(self, levels: np.ndarray) -> Comparison:
        """Equations 32 to 35."""
        count = len(levels) - self.history
        realised = realised_volatility(log_returns(levels), self.lookback)
        average = moving_average(realised, self.average_window)[-count:]
        bound = average + moving_deviation(realised, self.sigma_window)[-count:]
        return realised[-count:], bound, exceeds(realised[-count:], bound)


Signal = Annotated[NegativeMomentum | IncreasingVolatility, Field(discriminator="type")]


class Direction(Parameters):
    sign: Literal[1, -1] = 1
    lag: Lag = 0
    signals: tuple[Signal, ...] = ()


def signals(
    span: Span, prices: pd.DataFrame, *, first: int, signal_set: tuple[Signal, ...]
) -> pd.DataFrame:
    """Each signal, 1 or 0.

    Negative Momentum is 1 if the underlying is below its level of some days before (31).
    Increasing Volatility is 1 if realised volatility is above its average plus its standard
    deviation (32 to 35).
    """
    days, inputs, parts = span.days_from(first), Inputs(prices), []
    for number, signal in enumerate(signal_set, 1):
        count = len(days) + signal.history
        measure, bound, value = signal.compare(inputs.last(count, "price"))
        labels = {"date": days, "number": number, "type": signal.type}
        parts.append(pd.DataFrame({**labels, "measure": measure, "bound": bound, "signal": value}))
    return pd.concat(parts)


def all_signals_are(value: int, signals: pd.DataFrame) -> np.ndarray:
    """For each day of a `signals` stage."""
    by_day = signals["signal"].to_numpy().reshape(-1, signals["number"].max())
    return np.asarray((by_day == value).all(axis=1))
