"""Following a calculated value back to what it was made from."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from indexloom.engine.calendars import iso
from indexloom.engine.hooks.explained_day import shown
from indexloom.rules.formula.arithmetic import ON_ARRAYS, as_dates
from indexloom.rules.formula.evaluation import Evaluation
from indexloom.rules.formula.tree import LEVEL, WINDOWS, Node, Shape, days_back

_ITEMS_SHOWN = 8


class Origin(NamedTuple):
    """Where an undefined value first arose: in which variable's formula, and on which day."""

    variable: str
    node: Node
    day: int
    #: Which of the node's items.
    items: np.ndarray


class Trace:
    """Of an evaluation of one variant, whose variables are all known."""

    def __init__(self, evaluation: Evaluation) -> None:
        self.evaluation, self.program = evaluation, evaluation.program
        self._column = cache(lambda node: evaluation.column(node, self._column))
        self._latest = cache(evaluation.timeline.latest)

    def value(self, node: Node, day: int) -> np.ndarray:
        """With an axis for the items, and one for theirs."""
        with np.errstate(all="ignore"):
            column = self._column(node)
        if day < 0:
            return np.full(node.shape.axes, np.nan)
        return np.asarray(column[min(day, len(column) - 1), :, :, 0])

    def shown(self, node: Node, day: int) -> str:
        return shown_as(self.value(node, day), node.shape)

    def date(self, day: int) -> str:
        return iso(self.evaluation.timeline.days[max(day, 0)])

    def day_read(self, node: Node, day: int) -> int:
        """The last day on which a node reads its arguments."""
        return int(self._latest(node.value)[day]) if node.op == "at" else day - days_back(node)[0]

    def is_calculated(self, variable: str, day: int) -> bool:
        """Whether its formula gives its value on that day, and not its first value."""
        base = self.evaluation.timeline.base
        if variable == LEVEL:
            return day > base
        return day >= (base if variable in self.program.initial else 0)

    def taken(self, node: Node, day: int) -> Iterator[tuple[Node, np.ndarray]]:
        """Each argument, with the items of the node that it bears on."""
        items = np.ones(node.shape.axes, bool)
        if node.op == "if":
            then, condition, otherwise = node.args
            test = self.value(condition, day)
            yield from [(condition, items), (then, items & (abs(test) > 0))]
            yield otherwise, items & (test == 0)
            return
        for arg in node.args:
            yield arg, items
            if node.op in ("and", "or"):
                test = self.value(arg, day)
                items = items & (abs(test) > 0 if node.op == "and" else test == 0)

    def origin(self, day: int) -> Origin:
        """Of the undefined level of that day."""
        found = Origin(LEVEL, self.program.formulas[LEVEL], day, np.ones((1, 1), bool))
        while earlier := next(self._undefined_parts(found), None):
            found = earlier
        return found

    def _undefined_parts(self, whole: Origin) -> Iterator[Origin]:
        variable, node, day, items = whole
        if day < 0:
            return
        if node.op == "variable" and self.is_calculated(node.value, day):
            yield Origin(node.value, self.program.formulas[node.value], day, items)
        last, (nearest, furthest) = self.day_read(node, day), days_back(node)
        item_by_item = node.op in (*ON_ARRAYS, "lag", "at", "ret", *WINDOWS[:-1])
        for arg, borne_on in self.taken(node, day):
            for read in range(last - (furthest - nearest), last + 1):
                undefined = np.isnan(self.value(arg, read))
                if item_by_item:
                    undefined &= _folded(items & borne_on, arg.shape)
                if undefined.any():
                    yield Origin(variable, arg, read, undefined)


def _folded(items: np.ndarray, shape: Shape) -> np.ndarray:
    """Which items of a smaller value go with any of these."""
    return np.asarray(items.any(tuple(range(len(shape.sizes), 2)), keepdims=True))


def shown_as(values: np.ndarray, shape: Shape) -> str:
    if shape.sizes:
        inner = shape._replace(sizes=shape.sizes[1:])
        items = [
            shown_as(item.reshape(inner.axes), inner).strip("()") for item in values[:_ITEMS_SHOWN]
        ]
        more = [f"and {len(values) - _ITEMS_SHOWN} more"] if len(values) > _ITEMS_SHOWN else []
        return f"[{', '.join(items + more)}]"
    if np.isnan(values.item()):
        return "undefined"
    return str(as_dates(values)[0, 0]) if shape.is_date else shown(values.item())
