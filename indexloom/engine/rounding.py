"""Exact ties, rounding half up, and chaining a level on its rounded self."""

import math
from decimal import ROUND_HALF_UP, Context, Decimal
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

_WIDE = Context(prec=400, rounding=ROUND_HALF_UP)
# Quantities of about 1 that differ by less than this are equal on paper.
TIE = 1e-12
# A half is recognised through this much relative error, up to a millionth of the last digit kept.
_HALF_RELATIVE, _HALF_ABSOLUTE = 1e-13, 1e-6
# With more digits than this has, floating point cannot tell a half from its neighbours.
_MOST_DIGITS = 1e9


class SignificantDigits(NamedTuple):
    digits: int

    def __str__(self) -> str:
        return f"{self.digits} significant digits"


#: A number of decimals, or of significant digits, or no rounding.
Rounding = int | SignificantDigits | None


def decimals_of(value: float, rounding: int | SignificantDigits) -> int:
    """How many of `value` are kept. With few significant digits, that may be less than none."""
    if not isinstance(rounding, SignificantDigits):
        return rounding
    size = abs(value)
    return rounding.digits - 1 - (math.floor(math.log10(size)) if 1e-280 < size < math.inf else 0)


def in_words(rounding: Rounding) -> str:
    return str(rounding) if isinstance(rounding, SignificantDigits) else f"{rounding} decimals"


def exceeds(one: Any, other: Any) -> Any:
    """`one > other` as it is on paper, for exposures, returns and yields: floats or arrays."""
    return one > other + TIE


def round_half_up(value: float, rounding: Rounding) -> float:
    """`value` rounded as it would be on paper."""
    if rounding is None:
        return value
    decimals = decimals_of(value, rounding)
    scale = 10.0**decimals
    scaled = value * scale
    # Binary arithmetic is exact enough away from a tie, and ten times faster.
    if -1e13 < scaled < 1e13 and not 0.49 <= scaled % 1 <= 0.51 and 0 <= decimals <= 22:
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


def compound(base_value: float, growth: np.ndarray, decimals: Rounding) -> np.ndarray:
    """Levels from the base date, each the one before times its day's `growth`.

    `growth[0]` is not used. A level at or below zero is 0, and so are all later ones.
    """
    level = round_half_up(base_value, decimals)
    if decimals is None:
        levels = np.multiply.accumulate(np.concatenate([[level], growth[1:]]))
    elif isinstance(decimals, SignificantDigits):
        steps = accumulate(
            growth[1:].tolist(), lambda a, b: round_half_up(a * b, decimals), initial=level
        )
        levels = np.array(list(steps))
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
