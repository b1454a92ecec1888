"""What a spreadsheet makes of our formulas, so that a preview can show their values.

Only functions that both Excel and LibreOffice have are here. The tests hold each to LibreOffice.
"""

import operator
from collections.abc import Callable, Iterable
from functools import partial
from math import copysign, isfinite, isnan, nan
from typing import Any

import numpy as np

from indexloom.engine.day_counts import day_of_month
from indexloom.engine.rounding import round_half_up
from indexloom.engine.spreadsheet.cells import EPOCH_SERIAL, Call, Cell, Range, Term, cells_in


def calculate(cells: Iterable[Cell]) -> None:
    """Give each its `value`, after the cells that it refers to."""
    with np.errstate(all="ignore"):
        for wanted in cells:
            # A level rests on all earlier ones, which is too deep for recursion.
            pending = [wanted]
            while pending:
                cell = pending[-1]
                if cell.value is not None:
                    pending.pop()
                elif unknown := [each for each in cells_in(cell.content) if each.value is None]:
                    pending += unknown
                else:
                    value = 0.0 if cell.content is None else value_of(cell.content)
                    cell.value = value if isinstance(value, str) else float(value)


def value_of(term: Term) -> Any:
    """A number, a text, or an array for a range. The cells in it have been calculated."""
    if isinstance(term, Cell):
        return term.value
    if isinstance(term, Range):
        return np.array([cell.value for cell in term.cells])
    if not isinstance(term, Call):
        return term
    if term.name == "IF":
        condition = value_of(term.args[0])
        return nan if isnan(condition) else value_of(term.args[1 if condition else 2])
    result = FUNCTIONS[term.name](*map(value_of, term.args))
    if isinstance(result, np.ndarray) and result.ndim:
        return np.where(np.isinf(result), nan, result)
    return float(result) if isfinite(result) else nan


def _compare(test: Callable[[Any, Any], Any], one: Any, other: Any) -> Any:
    return np.where(np.isnan(one + other), nan, test(one, other))


def _over_all(reduce: Callable[[np.ndarray], Any], *args: Any) -> Any:
    return reduce(np.hstack(args))


def _round(value: float, decimals: float) -> float:
    if isnan(value + decimals):
        return nan
    return copysign(round_half_up(abs(value), int(decimals)), value)


def _index(values: np.ndarray, number: float) -> float:
    return float(values[int(number) - 1]) if 1 <= number < len(values) + 1 else nan


def _of_date(part: Callable[[np.ndarray], Any], serial: float) -> Any:
    if isnan(serial):
        return nan
    return part(np.array(int(serial) - EPOCH_SERIAL).astype("datetime64[D]"))


def _date(year: float, month: float, day: float) -> Any:
    if isnan(year + month + day):
        return nan
    first = np.datetime64(int(12 * (year - 1970) + month - 1), "M").astype("datetime64[D]")
    return first.astype(int) + EPOCH_SERIAL + day - 1


_TESTS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "=": "eq", "<>": "ne"}
_OVER_ALL: dict[str, Any] = {
    "SUM": np.sum,
    "PRODUCT": np.prod,
    "MIN": np.min,
    "MAX": np.max,
    "AVERAGE": np.mean,
}
COMPARISONS = tuple(_TESTS)
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": np.divide,
    "^": lambda base, power: nan if isnan(base + power) else np.power(float(base), power),
    "negate": operator.neg,
    **{sign: partial(_compare, getattr(operator, test)) for sign, test in _TESTS.items()},
    **{name: partial(_over_all, reduce) for name, reduce in _OVER_ALL.items()},
    "ABS": np.abs,
    "SQRT": np.sqrt,
    "LN": np.log,
    "LOG10": np.log10,
    "EXP": np.exp,
    "INT": np.floor,
    "ROUND": _round,
    "NA": lambda: nan,
    "ISNUMBER": lambda value: not isnan(value),
    "STDEV": lambda values: np.std(values, ddof=1) if len(values) > 1 else nan,
    "COVAR": lambda one, other: np.mean((one - one.mean()) * (other - other.mean())),
    "SUMPRODUCT": lambda *factors: np.prod(factors, axis=0).sum(),
    "INDEX": _index,
    "DAY": partial(_of_date, day_of_month),
    "MONTH": partial(_of_date, lambda day: day.astype("datetime64[M]").astype(int) % 12 + 1),
    "YEAR": partial(_of_date, lambda day: day.astype("datetime64[Y]").astype(int) + 1970),
    "DATE": _date,
}
