"""Exact ties, rounding half up, and chaining a level on its rounded self."""

import math
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import Any

import numpy as np

_WIDE = Context(prec=400, rounding=ROUND_HALF_UP)
# Quantities of about 1 that differ by less than this are equal on paper.
TIE = 1e-12
# A half is recognised through this much relative error, up to a millionth of the last digit kept.
_HALF_RELATIVE, _HALF_ABSOLUTE = 1e-13, 1e-6
# With more digits than this has, floating point cannot tell a half from its neighbours.
_MOST_DIGITS = 1e9


def exceeds(one: Any, other: Any) -> Any:
    """`one > other` as it is on paper, for exposures, returns and yields: floats or arrays."""
    return one > other + TIE


def round_half_up(value: float, decimals: int | None) -> float:
    """`value` rounded as it would be on paper; unchanged if `decimals` is None."""
    if decimals is None:
        return value
    scale = 10.0**decimals
    scaled = value * scale
    # Binary arithmetic is exact enough away from a tie, and ten times faster.
    if -1e13 < scaled < 1e13 and not 0.49 <= scaled % 1 <= 0.51:
        return (scaled + 0.5) // 1 / scale
    return float(as_decimal(value, decimals)) if math.isfinite(value) else value


def as_decimal(value: float, decimals: int) -> Decimal:
    scaled = abs(value) * 10.0**decimals
    short_of_half = 0.5 - scaled % 1
    if scaled < _MOST_DIGITS and 0 <= short_of_half < min(scaled * _HALF_RELATIVE, _HALF_ABSOLUTE):
        value += math.copysign(0.25 / 10.0**decimals, value)
    return Decimal(repr(float(value))).quantize(Decimal(1).scaleb(-decimals), context=_WIDE)


def shortest_digits(value: float) -> str:
    """The shortest digits that read back as the same number, with no exponent."""
    text = repr(float(value))
    return f"{Decimal(text):f}" if "e" in text else text


def compound(base_value: float, growth: np.ndarray, decimals: int | None) -> np.ndarray:
    """Levels from the base date, each the one before times its day's `growth`.

    `growth[0]` is not used. A level at or below zero is 0, and so are all later ones.
    """
    level = round_half_up(base_value, decimals)
    if decimals is None:
        levels = np.multiply.accumulate(np.concatenate([[level], growth[1:]]))
    else:
        levels = np.array(_rounded_levels(level, growth[1:].tolist(), decimals))
    ended = (levels <= 0) | (growth < TIE)
    ended[0] = False
    return np.where(np.logical_or.accumulate(ended), 0.0, levels)


def _rounded_levels(level: float, growth: list[float], decimals: int) -> list[float]:
    levels, scale = [level], 10.0**decimals
    for factor in growth:
        # `round_half_up`'s quick way. A call for each day would be a tenth of a night.
        scaled = level * factor * scale
        if 0 <= scaled < 1e13 and not 0.49 <= scaled % 1 <= 0.51:
            level = (scaled + 0.5) // 1 / scale
        else:
            level = round_half_up(level * factor, decimals)
        levels.append(level)
    return levels
