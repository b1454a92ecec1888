"""What works over several days, along an array's first axis.

Neighbouring stretches of days are merged into ones twice as long. A window of n days takes about
log n passes, and unlike with a running sum, no day outside it can touch its last digits.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from indexloom.rules.formula.arithmetic import Operation, finite
from indexloom.rules.formula.lists import transposed

# What is known of a stretch of days, for each day on which one can begin.
Summary = tuple[np.ndarray, ...]
Merge = Callable[[Summary, Summary, int, int], Summary]


def over_window(name: str, values: np.ndarray, days: int) -> np.ndarray:
    """A result for each day that has `days` - 1 of `values` before it."""
    if name in ("std", "covariance"):
        across = transposed if name == "covariance" else np.asarray
        nothing = values * 0
        first = values, nothing * across(nothing)
        covariance = _merged(partial(_merge_moments, across), first, days)[1] / (days - 1)
        return np.asarray(finite(np.sqrt(covariance) if name == "std" else covariance))
    combine = {"highest": np.maximum, "lowest": np.minimum}.get(name, np.add)
    (result,) = _merged(lambda older, newer, *_: (combine(*older, *newer),), (values,), days)
    return np.asarray(finite(result / days if name == "mean" else result))


def _merged(merge: Merge, block: Summary, days: int) -> Summary:
    def joined(older: Summary, newer: Summary, older_days: int, newer_days: int) -> Summary:
        older = tuple(part[:-newer_days] for part in older)
        return merge(older, tuple(part[older_days:] for part in newer), older_days, newer_days)

    result, covered, width = block, 0, 1
    while True:
        if days & width:
            result = joined(block, result, width, covered) if covered else block
            covered += width
        if covered == days:
            return result
        block, width = joined(block, block, width, width), 2 * width


def _merge_moments(
    across: Operation, older: Summary, newer: Summary, older_days: int, newer_days: int
) -> Summary:
    """Means, and sums of products of deviations from them, after Chan, Golub and LeVeque."""
    step, share = newer[0] - older[0], newer_days / (older_days + newer_days)
    between = step * across(step) * (older_days * share)
    return older[0] + step * share, older[1] + newer[1] + between
