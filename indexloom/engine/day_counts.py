"""Day count conventions, as the 2006 ISDA Definitions have them."""

from typing import Literal, get_args

import numpy as np

DayCount = Literal["ACT/ACT", "ACT/360", "ACT/365", "30/360", "30E/360"]
DAY_COUNTS: tuple[str, ...] = get_args(DayCount)


def year_fraction(first: np.ndarray, last: np.ndarray, convention: str) -> np.ndarray:
    """The years from each of the dates `first` to `last`.

    Example:
        ACT/ACT counts each day by the length of its own year:

        >>> first, last = np.array(["2023-12-29", "2024-01-02"], "datetime64[D]")
        >>> bool(np.isclose(year_fraction(first, last, "ACT/ACT"), 3 / 365 + 1 / 366))
        True
    """
    first, last = first.astype("datetime64[D]"), last.astype("datetime64[D]")
    if convention == "ACT/ACT":
        return np.asarray(_between(first, last, "Y") + (_part_of_year(last) - _part_of_year(first)))
    if convention.startswith("ACT"):
        return np.asarray(_between(first, last, "D") / int(convention[-3:]))
    start, end = np.minimum(day_of_month(first), 30), day_of_month(last)
    end = np.where((start == 30) | (convention == "30E/360"), np.minimum(end, 30), end)
    return np.asarray((30 * _between(first, last, "M") + end - start) / 360)


def day_of_month(days: np.ndarray) -> np.ndarray:
    return np.asarray(_between(days.astype("datetime64[M]"), days, "D") + 1)


def _between(first: np.ndarray, last: np.ndarray, unit: str) -> np.ndarray:
    kind = f"datetime64[{unit}]"
    return np.asarray((last.astype(kind) - first.astype(kind)).astype(int))


def _part_of_year(days: np.ndarray) -> np.ndarray:
    year = days.astype("datetime64[Y]")
    return np.asarray(_between(year, days, "D") / _between(year, year + 1, "D"))
