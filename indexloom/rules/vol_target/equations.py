"""Versa section 1 on arrays, with the methodology's equation numbers.

Time is the first axis. For many variants at once, give series a second axis (of length 1 where
variants share them) and parameters as arrays; each variant's result is the same, bit for bit.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import accumulate
from typing import Any

import numpy as np

from indexloom.engine.rounding import TIE, Rounding, round_half_up
from indexloom.engine.statistics import TRADING_DAYS
from indexloom.rules.common.windows import log_returns

# One variant's parameter, or an array of every variant's.
Number = Any


def _steps(series: np.ndarray) -> Iterable[Any]:
    """What a recursion walks over: rows or, where a day has one value, floats, being quicker."""
    return series.ravel().tolist() if series.size == len(series) else series


def _stacked(steps: Iterable[Any], *like: Number) -> np.ndarray:
    """The inverse of `_steps`, in the shape that `like` broadcast to."""
    shape = np.broadcast_shapes(*map(np.shape, like))
    row = (float, shape[1:]) if np.prod(shape[1:]) > 1 else float
    return np.fromiter(steps, row, shape[0]).reshape(shape)


def ewma_volatility(levels: np.ndarray, decay: Number, initial: Number) -> np.ndarray:
    """Equations 22 to 26, from the day before the base date, where `levels` begins."""
    rest = 1 - decay
    variances = accumulate(
        _steps(log_returns(levels) ** 2),
        lambda variance, squared: decay * variance + rest * squared,
        initial=initial * initial / TRADING_DAYS,
    )
    return np.sqrt(TRADING_DAYS * _stacked(variances, levels, decay, initial))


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
    direction: Number | None,
    risk_scalar: Number | None,
) -> np.ndarray:
    """Equation 15 or, with a risk scalar, 17. A volatility of 0 gives the largest exposure."""
    exposure = np.clip(target / volatility, min_exposure, max_exposure)
    if direction is not None:
        exposure = exposure * direction
    if risk_scalar is not None:
        exposure = exposure + abs(exposure) * (risk_scalar - 1)
    return np.asarray(exposure)


def target_exposure(preliminary: np.ndarray, max_exposure: Number) -> np.ndarray:
    """Equation 16, which amounts to a limit on the size of the exposure."""
    return np.asarray(np.clip(preliminary, -max_exposure, max_exposure))


def actual_exposure(target: np.ndarray, threshold: Number, relative: bool) -> np.ndarray:
    """Equations 13 and 14: the exposure moves only by the threshold or more."""

    def follow(actual: Number, wanted: Number) -> Number:
        least = threshold * abs(actual) if relative else threshold
        moves = abs(wanted - actual) >= least - TIE
        return wanted * moves + actual * (1 - moves)

    return _stacked(accumulate(_steps(target), follow), target, threshold)


def cash_exposure(actual: np.ndarray, index_type: str) -> np.ndarray:
    """Equations 8 to 11."""
    constant, slope = {"I": (0, 0), "II": (1, 0), "III": (0, -1), "IV": (1, -1)}[index_type]
    return constant + slope * actual if slope else np.full(len(actual), float(constant))


# What `index_values` gives for each day. A trade's cost reaches the level on the next day.
DAY_VALUES = (
    "index_value",
    "underlying_units",
    "cash_units",
    "underlying_points",
    "cash_points",
    "trade_cost",
    "deduction_points",
)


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
    decimals: Rounding = None,
) -> Iterator[tuple[Any, ...]]:
    """Equations 1 to 7 for each day from the base date.

    The exposures are those of each day's determination date. `underlying` and `cash` end on the
    last day, and begin early enough for the input price lag. `decimals` is for one variant only.
    """
    prices, cashes = underlying.ravel().tolist(), cash.ravel().tolist()
    level = base_value if decimals is None else round_half_up(base_value, decimals)
    # The first of these is the level of `input_price_lag` days ago, or else the base value.
    levels = deque([level], input_price_lag + 1)
    units = cash_units = cost = earned = cash_earned = deducted = 0.0
    early = len(underlying) - len(exposure)
    # Most definitions lack some of these terms, and each costs a pass over all variants.
    has_cash, deducts, pays = (bool(np.any(x)) for x in (cash_exposure, deduction, cost_rate))
    walk = zip(_steps(exposure), _steps(cash_exposure), calendar_days.tolist(), strict=True)
    for now, (actual, in_cash, elapsed) in enumerate(walk, early):
        sized_on = now
        if now > early:
            earned = units * (prices[now] - prices[now - 1])  # (2)
            cash_earned = cash_units * (cashes[now] - cashes[now - 1])  # (3)
            if deducts:
                deducted = level * (-deduction * elapsed / day_count)  # (5)
            total = level + (earned + (cash_earned + cost + deducted))
            # (1): max(total, 0), and 0 stays 0, in a form that floats and arrays share.
            level = total * ((total > TIE * level) & (level > 0))
            if decimals is not None:
                level = round_half_up(level, decimals)
            levels.append(level)
            sized_on -= input_price_lag
        size, held = levels[0], units
        units = size * actual / prices[sized_on]  # (6)
        if has_cash:
            cash_units = size * in_cash / cashes[sized_on]  # (7)
        if pays and now > early + 1:
            cost = abs(units - held) * (prices[now] * -cost_rate)  # (4)
        yield level, units, cash_units, earned, cash_earned, cost, deducted
