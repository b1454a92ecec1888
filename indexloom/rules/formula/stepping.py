"""Calculating a circle day by day. Whatever in its formulas is not on it is still a column."""

from collections.abc import Callable, Iterator
from math import nan
from typing import Any

import numpy as np

from indexloom.engine.rounding import TIE, round_half_up
from indexloom.rules.formula.arithmetic import ON_ARRAYS, ON_FLOATS, Operation, Values
from indexloom.rules.formula.circles import Group
from indexloom.rules.formula.evaluation import Evaluation, closed_level, operation_of
from indexloom.rules.formula.tree import LEVEL, WINDOWS, Node, Shape, nodes_in
from indexloom.rules.formula.windows import over_window

#: A day's position → a float, for a single number of a single variant; or else an array.
Step = Callable[[int], Values]


def evaluate(evaluation: Evaluation) -> Evaluation:
    """Fill in its `variables`."""
    with np.errstate(all="ignore"):
        for group in evaluation.program.groups:
            if group.is_circle:
                _Circle(evaluation, group).run()
            else:
                evaluation.set_by_column(*group.after_base)
    return evaluation


class _Circle:
    def __init__(self, evaluation: Evaluation, group: Group) -> None:
        self.evaluation, self.group, program = evaluation, group, evaluation.program
        self.formulas = {name: program.formulas[name] for name in group.after_base}
        self.count = len(evaluation.timeline)
        fixed = (part for root in self.formulas.values() for part in self._off_circle(root))
        self.columns = {node: evaluation.column(node) for node in fixed}
        self.first = {
            name: evaluation.column(node)
            for name, node in program.initial.items()
            if name in self.formulas
        }
        if LEVEL in self.formulas:
            self.first[LEVEL] = evaluation.base_value
        self.variants = max(a.shape[-1] for a in (*self.columns.values(), *self.first.values()))
        self.values = {name: self._empty(node.shape) for name, node in self.formulas.items()}

    def run(self) -> None:
        base = self.evaluation.timeline.base
        steps = {name: self._step(node) for name, node in self.formulas.items()}
        if LEVEL in steps:
            steps[LEVEL] = self._closed(steps[LEVEL])
        for name, first in self.first.items():
            self._begin(name, first, base + (name == LEVEL))
        phases = (
            (range(base), [name for name in self.group.until_base if name not in self.first]),
            (range(base, base + 1), [name for name in self.group.until_base if name != LEVEL]),
            (range(base + 1, self.count), list(self.group.after_base)),
        )
        for days, names in phases:
            work = [(self.values[name], steps[name]) for name in names]
            for day in days:
                for values, step in work:
                    values[day] = step(day)
        for name, node in self.formulas.items():
            self.evaluation.variables[name] = np.reshape(self.values[name], self._axes(node.shape))

    def _off_circle(self, node: Node) -> Iterator[Node]:
        """The largest parts of a formula that read none of the circle's variables."""
        if not any(n.op == "variable" and n.value in self.formulas for n in nodes_in(node)):
            yield node
        else:
            for arg in node.args:
                yield from self._off_circle(arg)

    def _is_float(self, shape: Shape) -> bool:
        return self.variants == 1 and not shape.sizes

    def _axes(self, shape: Shape) -> tuple[int, ...]:
        return self.count, *shape.axes, self.variants

    def _empty(self, shape: Shape) -> Any:
        return [nan] * self.count if self._is_float(shape) else np.full(self._axes(shape), nan)

    def _begin(self, name: str, first: np.ndarray, days: int) -> None:
        if isinstance(self.values[name], list):
            rounding = self.evaluation.rounding if name == LEVEL else None
            self.values[name][:days] = [round_half_up(first.item(), rounding)] * days
        else:
            self.values[name][:days] = first

    def _closed(self, step: Step) -> Step:
        levels, rounding = self.values[LEVEL], self.evaluation.rounding
        if self.variants == 1:
            return lambda day: closed_level(step(day), levels[day - 1], rounding)
        return lambda day: (level := step(day)) * (level > TIE * levels[day - 1])

    def _step(self, node: Node) -> Step:
        if node in self.columns:
            column = self.evaluation.on_every_day(self.columns[node])
            is_number = not node.shape.sizes and column.shape[-1] == 1
            return (column.ravel().tolist() if is_number else column).__getitem__
        if node.op == "variable":
            return self.values[node.value].__getitem__
        if node.op == "ret" and node.args[0].op == "variable":
            (variable,) = node.args
            before = Node("lag", node.args, 1, shape=node.shape)
            ratio = self._step(Node("/", (variable, before), shape=node.shape))
            return lambda day: ratio(day) - 1
        if node.op in ("ret", *WINDOWS):
            return self._over_days(node)
        args = [self._step(arg) for arg in node.args]
        if node.op == "lag":
            (earlier,), lag = args, node.value
            undefined = (
                nan if self._is_float(node.shape) else np.full(self._axes(node.shape)[1:], nan)
            )
            return lambda day: earlier(day - lag) if day >= lag else undefined
        if node.op == "at":
            (then,), latest = args, self.evaluation.timeline.latest(node.value).tolist()
            return lambda day: then(latest[day])
        return _applied(self._operation(node), args)

    def _operation(self, node: Node) -> Operation:
        operation = operation_of(node)
        if not self._is_float(node.shape):
            return operation
        return ON_FLOATS.get(node.op) or (lambda *args: np.asarray(operation(*args)).item())

    def _over_days(self, node: Node) -> Step:
        """The argument's values are kept, so that each day's is calculated once."""
        days, step = node.value or 2, self._step(node.args[0])
        past = np.full((self.count + days - 1, *self._axes(node.args[0].shape)[1:]), nan)
        is_float, known = self._is_float(node.shape), 0

        def over_days(day: int) -> Values:
            nonlocal known
            while known <= day:
                past[known + days - 1] = step(known)
                known += 1
            window = past[day : day + days]
            if node.op == "ret":
                result = ON_ARRAYS["/"](window[1], window[0]) - 1
            else:
                result = over_window(node.op, window, days)[0]
            return result.item() if is_float else result

        return over_days


def _applied(operation: Operation, args: list[Step]) -> Step:
    if len(args) == 2:
        one, other = args
        return lambda day: operation(one(day), other(day))
    return lambda day: operation(*[arg(day) for arg in args])
