"""Calculating a program: by column, and day by day only on its circles.

An array's axes are the days, the items, their items, and the variants. Any but the items' may have
a length of 1, where all days or all variants have the same value.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from math import isnan, nan

import numpy as np

from indexloom.engine.rounding import TIE, Rounding, round_half_up
from indexloom.rules.formula.arithmetic import ON_ARRAYS, Operation, Values, finite
from indexloom.rules.formula.lists import ACROSS_LISTS
from indexloom.rules.formula.program import Program
from indexloom.rules.formula.timeline import Timeline
from indexloom.rules.formula.tree import LEVEL, WINDOWS, Node, Shape
from indexloom.rules.formula.windows import over_window

# A window is calculated in pieces of about so many values, which suits the cache and the memory.
_VALUES_AT_ONCE = 500_000


@dataclass
class Evaluation:
    program: Program
    timeline: Timeline
    #: By role.
    inputs: Mapping[str, np.ndarray]
    parameters: Mapping[str, np.ndarray]
    #: One, or one for each variant.
    base_value: np.ndarray
    #: Only for a single variant.
    rounding: Rounding = None
    variables: dict[str, np.ndarray] = field(default_factory=dict)

    def column(self, node: Node, of: Callable[[Node], np.ndarray] | None = None) -> np.ndarray:
        """A node's value on every day. `of` gives those of its arguments, if this should not."""
        match node.op:
            case "number" | "date":
                return np.full((1, 1, 1, 1), node.value)
            case "parameter":
                return self.parameters[node.value]
            case "input":
                return self.inputs[node.value]
            case "variable":
                return self.variables[node.value]
            case "today" | "days" | "on" | "last" | "next":
                return self.timeline.column(node.op, node.value).reshape(-1, 1, 1, 1)
        args = [(of or self.column)(arg) for arg in node.args]
        if node.op not in ("lag", "ret", "at", *WINDOWS):
            return np.asarray(operation_of(node)(*args))
        values = self.on_every_day(args[0])
        match node.op:
            case "lag":
                return _padded(values, node.value)[: len(values)]
            case "ret":
                return np.asarray(finite(values / _padded(values, 1)[:-1]) - 1)
            case "at":
                return np.asarray(values[self.timeline.latest(node.value)])
        return _windows(node, values)

    def on_every_day(self, values: np.ndarray) -> np.ndarray:
        return np.broadcast_to(values, (len(self.timeline), *values.shape[1:]))

    def set_by_column(self, name: str) -> None:
        """For a variable that is on no circle."""
        values, base = (
            self.on_every_day(self.column(self.program.formulas[name])),
            self.timeline.base,
        )
        positions = np.arange(len(values)).reshape(-1, 1, 1, 1)
        if name == LEVEL:
            values = np.where(positions <= base, self.base_value, np.maximum(values, 0))
            if self.rounding is not None:
                values.flat[:] = [round_half_up(level, self.rounding) for level in values.flat]
        elif name in self.program.initial:
            values = np.where(positions < base, self.column(self.program.initial[name]), values)
        self.variables[name] = values


def closed_level(value: float, previous: float, rounding: Rounding) -> float:
    """What is left of a sum that is zero on paper counts as zero."""
    if isnan(value):
        return nan
    return round_half_up(value, rounding) if value > TIE * previous else 0.0


def operation_of(node: Node) -> Operation:
    """Of a node that needs nothing but its arguments' values of the same day."""
    if node.op in ACROSS_LISTS:
        return partial(_across, ACROSS_LISTS[node.op], node.shape)
    if node.op == "year_fraction":
        return partial(ON_ARRAYS[node.op], convention=node.value)
    return ON_ARRAYS[node.op]


def _across(operation: Operation, shape: Shape, *args: Values) -> np.ndarray:
    result = operation(
        *(np.full((1, 1, 1), arg) if isinstance(arg, float) else arg for arg in args)
    )
    return np.asarray(result.reshape(*result.shape[:-3], *shape.axes, -1))


def _padded(values: np.ndarray, days: int) -> np.ndarray:
    return np.concatenate([np.full((days, *values.shape[1:]), nan), values])


def _windows(node: Node, values: np.ndarray) -> np.ndarray:
    days, padded = node.value, _padded(values, node.value - 1)
    at_once = max(2 * days, _VALUES_AT_ONCE // (node.shape.size * values.shape[-1]))
    pieces = (
        padded[start : start + at_once + days - 1] for start in range(0, len(values), at_once)
    )
    return np.concatenate([over_window(node.op, piece, days) for piece in pieces])
