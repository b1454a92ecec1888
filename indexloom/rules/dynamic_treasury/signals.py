"""Versa section 2, "Signal Type"."""

from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from indexloom.engine.parameters import Name, Parameters, Window
from indexloom.engine.rounding import exceeds
from indexloom.engine.schema import Column, Schema
from indexloom.engine.span import Span
from indexloom.rules.common.inputs import Inputs
from indexloom.rules.common.windows import moving_average, moving_deviation
from indexloom.rules.vol_target.signals import SIGNAL_ROWS as SECTION_1_ROWS

SIGNAL_ROWS = Schema(
    *SECTION_1_ROWS.columns,
    Column("signal_date", "date", "The previous business day, whose signal sets today's weights."),
    key=SECTION_1_ROWS.key,
)


class Momentum(Parameters):
    type: Literal["yield_momentum", "curve_momentum"]
    lookback: Window
    days: Window
    sigma_window: Annotated[Window, Field(ge=2)]

    @property
    def history(self) -> int:
        return self.lookback - 1 + self.days + self.sigma_window - 1


class Direction(Parameters):
    long_yield: Name | None = None
    short_yield: Name | None = None
    signals: tuple[Momentum, ...] = ()

    @model_validator(mode="after")
    def _has_its_yields(self) -> Self:
        for role in self.history():
            if getattr(self, role) is None:
                raise ValueError(f"these signals need a `{role}`")
        return self

    def history(self) -> dict[str, int]:
        """For each yield that the signals read, how many earlier days they need."""
        curve = [signal for signal in self.signals if signal.type == "curve_momentum"]
        read_by = {"long_yield": list(self.signals), "short_yield": curve}
        return {role: max(s.history for s in used) for role, used in read_by.items() if used}


def signals(span: Span, prices: pd.DataFrame, *, signal_set: tuple[Momentum, ...]) -> pd.DataFrame:
    """The previous business day's signals, -1 or 1.

    Yield Momentum is -1 if the moving average of the long yield has risen by more than the
    standard deviation of such changes (12 to 15). Curve Momentum is -1 if that of the long less
    the short yield has fallen by more (16 to 19).
    """
    inputs, parts = Inputs(prices), []
    dates = {"date": span.days, "signal_date": span.calendar.shift_each(span.days, -1)}
    for number, signal in enumerate(signal_set, 1):
        count, is_curve = len(span.days) + signal.history, signal.type == "curve_momentum"
        values = inputs.last(count, "long_yield")
        if is_curve:
            values = values - inputs.last(count, "short_yield")
        average = moving_average(values, signal.lookback)
        change = average[signal.days :] - average[: -signal.days]
        sigma, change = moving_deviation(change, signal.sigma_window), change[-len(span.days) :]
        is_short = exceeds(-change if is_curve else change, sigma)
        columns = {
            "number": number,
            "type": signal.type,
            "measure": change,
            "bound": -sigma if is_curve else sigma,
            "signal": np.where(is_short, -1, 1),
        }
        parts.append(pd.DataFrame(dates | columns))
    return pd.concat(parts)
