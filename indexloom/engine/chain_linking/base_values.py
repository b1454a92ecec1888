"""The base value from which an index reaches a given level, where that is no simple proportion."""

from collections.abc import Callable
from math import isclose, isnan, sqrt

# What is left of the gap goes into the chain-link's ratio.
_NEAR_ENOUGH = 1e-13
# With no more than this left between two base values, the level jumps over its aim.
_NO_ROOM, _JUMP_IGNORED = 1e-15, 1e-9
_MOST_TRIES, _LEAP = 80, 16


def base_value_for(
    aim: float, first_try: float, level_from: Callable[[float], float]
) -> float | None:
    """The base value for which `level_from` gives `aim`, or None if none is found.

    `level_from` gives 0 if the index ends at zero first, and NaN if it stops for another reason.
    Then, or if the base value has no effect, the answer is `first_try`.

    Example:
        >>> base_value_for(1000, 100, lambda base_value: base_value - 20)
        1020.0
    """
    tried: list[tuple[float, float]] = []
    base_value = first_try
    for _ in range(_MOST_TRIES):
        level = level_from(base_value)
        if isclose(level, aim, rel_tol=_NEAR_ENOUGH):
            return base_value
        if isnan(level):
            return None if tried else first_try
        if len(tried) == 1 and level == tried[0][1] > 0:
            return first_try
        tried.append((base_value, level))
        if (following := _next_try(aim, tried)) is None:
            break
        base_value = following
    base_value, level = min(tried, key=lambda pair: abs(pair[1] - aim))
    return base_value if isclose(level, aim, rel_tol=_JUMP_IGNORED) else None


def _next_try(aim: float, tried: list[tuple[float, float]]) -> float | None:
    """Along the line through the last two, or else halfway between two that enclose the aim."""
    last, level = tried[-1]
    alive = [pair for pair in tried if pair[1] > 0]
    guess = last * aim / level if level else last * _LEAP
    if level and len(alive) > 1 and level != alive[-2][1]:
        guess = last + (aim - level) * (last - alive[-2][0]) / (level - alive[-2][1])
    beyond = [value for value, reached in tried if (reached > aim) != (level > aim)]
    if not beyond:
        return guess if guess > 0 else last / _LEAP
    low, high = sorted([last, min(beyond, key=lambda value: abs(value - last))])
    if high - low <= _NO_ROOM * high:
        return None
    return guess if low < guess < high else sqrt(low * high)
