"""Versa section 1 on arrays, with the methodology's equation numbers.

Time is the first axis. For many variants at once, give series a second axis (of length 1 where
variants share them) and parameters as arrays; each variant's result is the same, bit for bit.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from indexloom.rounding import round_half_up
from indexloom.rules.windows import log_returns
from indexloom.statistics import TRADING_DAYS

# One variant's parameter, or an array of every variant's.
Number = Any


def _steps(series: np.ndarray) -> Sequence[Any]:
    """What a recursion walks over: floats for one variant, being quicker, or rows for many."""
    return series.tolist() if series.ndim == 1 else list(series)


def _stacked(steps: list[Any]) -> np.ndarray:
    """The inverse of `_steps`. Early steps may be common to all variants."""
    shape = np.shape(steps[-1])
    return np.array(
        [np.broadcast_to(s, shape) if np.shape(s) != shape else s for s in steps]
        if shape
        else steps
    )


def ewma_volatility(levels: np.ndarray, decay: Number, initial: Number) -> np.ndarray:
    """Equations 22 to 26, from the day before the base date, where `levels` begins."""
    variance, rest = initial * initial / TRADING_DAYS, 1 - decay
    variances = [variance]
    for squared in _steps(log_returns(levels) ** 2):
        variance = decay * variance + rest * squared
        variances.append(variance)
    return np.sqrt(TRADING_DAYS * _stacked(variances))


def selected_volatility(one: np.ndarray, other: np.ndarray, selection: str) -> np.ndarray:
    """Equations 20 and 21, before the adjustment."""
    if selection == "average":
        return np.asarray((one + other) / 2)
    return np.asarray((np.maximum if selection == "highest" else np.minimum)(one, other))


def preliminary_exposure(
    volatility: np.ndarray,
    target: Number,
    min_exposure: Number,
    max_exposure: Number,
    direction: Number,
    risk_scalar: Number | None,
) -> np.ndarray:
    """Equation 15 or, with a risk scalar, 17. A volatility of 0 gives the largest exposure."""
    exposure = np.maximum(np.minimum(max_exposure, target / volatility), min_exposure) * direction
    if risk_scalar is not None:
        exposure = exposure + abs(exposure) * (risk_scalar - 1)
    return np.asarray(exposure)


def target_exposure(preliminary: np.ndarray, max_exposure: Number) -> np.ndarray:
    """Equation 16, which amounts to a limit on the size of the exposure."""
    return np.asarray(np.clip(preliminary, -max_exposure, max_exposure))


def actual_exposure(target: np.ndarray, threshold: Number, relative: bool) -> np.ndarray:
    """Equations 13 and 14: the exposure moves only by the threshold or more."""
    steps = _steps(target)
    actual, exposures = steps[0], []
    for wanted in steps:
        moves = abs(wanted - actual) >= (threshold * abs(actual) if relative else threshold)
        actual = wanted * moves + actual * (1 - moves)
        exposures.append(actual)
    return _stacked(exposures)


def cash_exposure(actual: np.ndarray, index_type: str) -> np.ndarray:
    """Equations 8 to 11."""
    constant, slope = {"I": (0, 0), "II": (1, 0), "III": (0, -1), "IV": (1, -1)}[index_type]
    return constant + slope * actual


class Day(NamedTuple):
    """One day of the recursion or, stacked, all of them."""

    index_value: Any
    underlying_units: Any
    cash_units: Any
    underlying_points: Any
    cash_points: Any
    # Of the day's own trade. It reaches the level on the next day.
    trade_cost: Any
    deduction_points: Any


def index_values(
    exposure: np.ndarray,
    cash_exposure: np.ndarray,
    underlying: np.ndarray,
    cash: np.ndarray,
    calendar_days: np.ndarray,
    *,
    base_value: Number,
    cost_rate: Number,
    deduction: Number,
    day_count: Number,
    input_price_lag: int,
    decimals: int | None = None,
) -> list[Day]:
    """Equations 1 to 7 for each day from the base date.

    The exposures are those of each day's determination date. `underlying` and `cash` end on the
    last day, and begin early enough for the input price lag. `decimals` is for one variant only.
    """
    prices, cashes, early = _steps(underlying), _steps(cash), len(underlying) - len(exposure)
    level = base_value if decimals is None else round_half_up(base_value, decimals)
    levels, days = [level], list[Day]()
    units = cash_units = cost = 0.0
    walk = zip(_steps(exposure), _steps(cash_exposure), calendar_days.tolist(), strict=True)
    for t, (actual, in_cash, elapsed) in enumerate(walk):
        now = sized_on = early + t
        earned = cash_earned = deducted = 0.0
        if t:
            earned = units * (prices[now] - prices[now - 1])  # (2)
            cash_earned = cash_units * (cashes[now] - cashes[now - 1])  # (3)
            deducted = -level * deduction * elapsed / day_count  # (5)
            total = level + earned + cash_earned + cost + deducted
            # (1): max(total, 0), and 0 stays 0, in a form that floats and arrays share.
            level = (total + abs(total)) / 2 * (level != 0)
            if decimals is not None:
                level = round_half_up(level, decimals)
            levels.append(level)
            sized_on -= input_price_lag
        size, held = levels[max(sized_on - early, 0)], units
        units = actual * size / prices[sized_on]  # (6)
        cash_units = in_cash * size / cashes[sized_on]  # (7)
        cost = -abs(units - held) * prices[now] * cost_rate if t > 1 else 0.0  # (4)
        days.append(Day(level, units, cash_units, earned, cash_earned, cost, deducted))
    return days
