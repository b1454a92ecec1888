"""Warnings for values that are more likely a mistake than a market move."""

import numpy as np
import pandas as pd

from indexloom.calendars import iso
from indexloom.span import Span

# A price that is multiplied or divided by more than this from one day to the next.
PRICE_RATIO = 1.5
# A rate that moves by more than this many percentage points.
RATE_POINTS = 2.5
# A rate that is multiplied or divided by more than this, unless both values are near zero.
RATE_RATIO = 25
RATE_NEAR_ZERO = 0.25


def check(
    span: Span,
    instrument: str,
    kind: str,
    days: np.ndarray,
    value: np.ndarray,
    value_date: np.ndarray,
) -> None:
    """Warn of zeros and implausible moves in one instrument's values on successive `days`."""
    if kind == "factor" or not len(value):
        return
    previous = np.concatenate([value[:1], value[:-1]])
    larger = np.maximum(np.abs(value), np.abs(previous))
    smaller = np.minimum(np.abs(value), np.abs(previous))
    if kind == "price":
        zero = value == 0
        jump = (larger > PRICE_RATIO * smaller) | (value * previous < 0)
        hint = "Is one of them in cents?"
    else:
        sizeable = larger > RATE_NEAR_ZERO
        zero = (value == 0) & sizeable
        jump = (np.abs(value - previous) > RATE_POINTS) | (
            sizeable & (larger > RATE_RATIO * smaller)
        )
        hint = "Rates are in percent: is one of them a fraction?"

    for row in np.flatnonzero(zero | (jump & (previous != 0))):
        day, dated = pd.Timestamp(days[row]), iso(pd.Timestamp(value_date[row]))
        if zero[row]:
            message = f"{instrument} is 0 on {dated}. Does that stand for a missing value?"
            span.warn(day, "zero_value", message)
        else:
            move = f"{instrument} moved from {previous[row]:g} to {value[row]:g} on {dated}"
            span.warn(day, "implausible_move", f"{move}. {hint}")
