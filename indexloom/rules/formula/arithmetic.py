"""What works item by item. NaN is undefined, and no value is ever infinite.

`ON_ARRAYS` has every operation. `ON_FLOATS` has the common ones again for single numbers, which
makes a step through the days ten times as quick.
"""

import math
import operator
from collections.abc import Callable
from functools import partial, reduce
from math import nan
from typing import Any

import numpy as np

from indexloom.engine import day_counts

#: Two numbers that differ by no more than this share of their size are equal.
EQUAL = 1e-11
# Days since 1970, of the years 1 to 9999.
_FIRST_DATE, _LAST_DATE = -719_162, 2_932_896

Values = Any
Operation = Callable[..., Values]


def finite(values: Values) -> Values:
    infinite = np.isinf(values)
    return np.where(infinite, nan, values) if infinite.any() else values


def are_equal(one: Values, other: Values) -> Values:
    return np.abs(one - other) <= EQUAL * np.maximum(np.abs(one), np.abs(other))


def _unless_undefined(result: Values, *made_from: Values) -> Values:
    return np.where(reduce(np.logical_or, map(np.isnan, made_from)), nan, result)


def _compare(test: Operation, one: Values, other: Values) -> Values:
    return _unless_undefined(test(np.where(are_equal(one, other), other, one), other), one, other)


def _choose(then: Values, condition: Values, otherwise: Values) -> Values:
    return _unless_undefined(np.where(condition != 0, then, otherwise), condition)


def _truth(values: Values) -> Values:
    return np.abs(np.sign(values))


def _all(*terms: Values) -> Values:
    return reduce(lambda a, b: _choose(b, a, 0.0), map(_truth, terms))


def _any(*terms: Values) -> Values:
    return reduce(lambda a, b: _choose(1.0, a, b), map(_truth, terms))


def _power(base: Values, exponent: Values) -> Values:
    # To IEEE 754, NaN ** 0 and 1 ** NaN are 1.
    return _unless_undefined(finite(np.power(base, exponent)), base, exponent)


def _round(values: Values, decimals: Values) -> Values:
    up, down = 10.0 ** np.maximum(decimals, 0), 10.0 ** np.maximum(-decimals, 0)
    scaled = np.abs(values) * up / down
    whole = np.floor(scaled)
    whole += scaled - whole >= 0.5 - np.minimum(EQUAL * scaled, 0.25)
    return finite(np.where(decimals % 1 == 0, np.sign(values) * whole / up * down + 0.0, nan))


def as_dates(values: Values) -> np.ndarray:
    """From days since 1970. What is undefined, or beyond the calendar, is NaT."""
    known = (values >= _FIRST_DATE) & (values <= _LAST_DATE)
    days = np.floor(np.where(known, values, 0)).astype(int).astype("datetime64[D]")
    return np.where(known, days, np.datetime64("NaT", "D"))


def _of_dates(operation: Operation, *values: Values, **given: str) -> Values:
    dates = list(map(as_dates, values))
    return np.where(reduce(np.logical_or, map(np.isnat, dates)), nan, operation(*dates, **given))


_TESTS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}
ON_ARRAYS: dict[str, Operation] = {
    "+": lambda a, b: finite(a + b),
    "-": lambda a, b: finite(a - b),
    "*": lambda a, b: finite(a * b),
    "/": lambda a, b: finite(np.divide(a, b)),
    "**": _power,
    "negate": operator.neg,
    **{sign: partial(_compare, getattr(operator, test)) for sign, test in _TESTS.items()},
    "and": _all,
    "or": _any,
    "not": lambda x: 1 - _truth(x),
    "if": _choose,
    "min": lambda *terms: reduce(np.minimum, terms),
    "max": lambda *terms: reduce(np.maximum, terms),
    "abs": np.abs,
    "sqrt": np.sqrt,
    "log": lambda x: finite(np.log(x)),
    "exp": lambda x: finite(np.exp(x)),
    "floor": np.floor,
    "round": _round,
    "defined": lambda x: 1.0 - np.isnan(x),
    "day": partial(_of_dates, day_counts.day_of_month),
    "month": partial(_of_dates, lambda days: days.astype("datetime64[M]").astype(int) % 12 + 1),
    "year": partial(_of_dates, lambda days: days.astype("datetime64[Y]").astype(int) + 1970),
    "year_fraction": partial(_of_dates, day_counts.year_fraction),
}


def _compare_floats(test: Operation, one: float, other: float) -> float:
    if math.isnan(one) or math.isnan(other):
        return nan
    return float(test(other if math.isclose(one, other, rel_tol=EQUAL) else one, other))


def _of_floats(choose: Operation, *terms: float) -> float:
    return nan if any(map(math.isnan, terms)) else float(choose(terms))


ON_FLOATS: dict[str, Operation] = {
    "+": lambda a, b: c if math.isfinite(c := a + b) else nan,
    "-": lambda a, b: c if math.isfinite(c := a - b) else nan,
    "*": lambda a, b: c if math.isfinite(c := a * b) else nan,
    "/": lambda a, b: c if b and math.isfinite(c := a / b) else nan,
    "negate": operator.neg,
    **{sign: partial(_compare_floats, getattr(operator, test)) for sign, test in _TESTS.items()},
    "if": lambda then, test, otherwise: nan if math.isnan(test) else then if test else otherwise,
    "min": partial(_of_floats, min),
    "max": partial(_of_floats, max),
    "abs": abs,
    "sqrt": lambda x: math.sqrt(x) if x >= 0 else nan,
}
