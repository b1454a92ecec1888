"""The operations on single values, as a spreadsheet has them. None stands for a blank."""

from collections.abc import Callable
from functools import partial, reduce

import numpy as np

from indexloom.engine.spreadsheet.calculating import COMPARISONS, value_of
from indexloom.engine.spreadsheet.cells import Call, Term, call, cells_in
from indexloom.rules.formula.arithmetic import EQUAL

SIGNS = {"<": "<", "<=": "<=", ">": ">", ">=": ">=", "==": "=", "!=": "<>"}


def arithmetic(sign: str, one: Term | None, other: Term | None) -> Term | None:
    """Leaves out what has no effect, so that a plain day has a plain formula."""
    if sign in "*/" and (one is None or other is None):
        return None
    if other is None or other == (1 if sign in "*/" else 0):
        return one
    if one is None or one == (1 if sign == "*" else 0):
        if sign in "+*":
            return other
        if sign == "-":
            return call("negate", other)
    return call(sign, 0 if one is None else one, other)


def compared(op: str, one: Term, other: Term, is_exact: bool = False) -> Call:
    """True or false. Numbers that are as near as the language's `EQUAL` are the same."""
    if is_exact or other == 0:
        return call(SIGNS[op], one, other)
    if isinstance(other, float):
        margin: Term = float(f"{EQUAL * abs(other):.12g}")
    else:
        margin = call("*", EQUAL, call("ABS", other))
    if op in ("==", "!="):
        return call("<=" if op == "==" else ">", call("ABS", call("-", one, other)), margin)
    return call(op, one, call("+" if op in (">", "<=") else "-", other, margin))


def as_number(test: Term) -> Term:
    return chosen(test, 1.0, 0.0)


def chosen(condition: Term, then: Term, otherwise: Term) -> Term:
    if (known := truth(condition)) is not None:
        return then if known else otherwise
    if isinstance(condition, Call) and condition.name == "IF" and condition.args[1:] == (1, 0):
        condition = condition.args[0]
    elif not (isinstance(condition, Call) and condition.name in (*COMPARISONS, "ISNUMBER")):
        condition = call("<>", condition, 0)
    return call("IF", condition, then, otherwise)


def truth(condition: Term) -> bool | None:
    """Known only if it is defined, and refers to no cell."""
    if next(cells_in(condition), None) is not None:
        return None
    with np.errstate(all="ignore"):
        value = value_of(condition)
    return None if np.isnan(value) else bool(value)


def year_fraction(first: Term, last: Term, convention: str) -> Term:
    def change(part: Callable[[Term], Term]) -> Call:
        return call("-", part(last), part(first))

    years = change(partial(call, "YEAR"))
    if convention == "ACT/ACT":
        return years + change(_part_of_year)
    if convention.startswith("ACT"):
        return call("-", last, first) / int(convention[-3:])
    start, end = (call("MIN", call("DAY", day), 30) for day in (first, last))
    if convention == "30/360":
        end = call("IF", call("=", start, 30), end, call("DAY", last))
    return (years * 360 + change(partial(call, "MONTH")) * 30 + end - start) / 360


def _part_of_year(day: Term) -> Term:
    year = call("YEAR", day)
    begin, end = call("DATE", year, 1, 1), call("DATE", year + 1, 1, 1)
    return (call("INT", day) - begin) / (end - begin)


def _all(*terms: Term) -> Term:
    return reduce(lambda one, other: chosen(one, other, 0.0), map(as_number, terms))


def _any(*terms: Term) -> Term:
    return reduce(lambda one, other: chosen(one, 1.0, other), map(as_number, terms))


_FUNCTIONS = {"**": "^", "negate": "negate", "log": "LN", "floor": "INT"}
_SAME_NAME = ("min", "max", "abs", "sqrt", "exp", "round", "day", "month", "year")
#: Those that take each argument once.
OPERATIONS: dict[str, Callable[..., Term]] = {
    **{op: partial(call, name) for op, name in _FUNCTIONS.items()},
    **{op: partial(call, op.upper()) for op in _SAME_NAME},
    "and": _all,
    "or": _any,
    "not": lambda x: chosen(x, 0.0, 1.0),
    "defined": lambda x: as_number(call("ISNUMBER", x)),
}
