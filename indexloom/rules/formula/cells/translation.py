"""From a formula's tree to the expression of one cell."""

from collections.abc import Callable, Iterator
from functools import cache
from math import isnan
from typing import Protocol

import numpy as np

from indexloom.engine.hooks.audit_sheet import AuditSheet
from indexloom.engine.spreadsheet.cells import EPOCH_SERIAL, Cell, Range, Style, Term, call
from indexloom.engine.spreadsheet.columns import Block, Content
from indexloom.rules.formula.cells import lists, operations
from indexloom.rules.formula.program import Program
from indexloom.rules.formula.timeline import Timeline
from indexloom.rules.formula.tree import LEVEL, WINDOWS, Node, Shape, nodes_in

# A part of a formula with more parts than this gets a column of its own.
MOST_PARTS = 40
_OF_WINDOWS = {"sum": "SUM", "mean": "AVERAGE", "std": "STDEV", "highest": "MAX", "lowest": "MIN"}
#: An item's place in each of a value's lists, from 0.
Places = tuple[int, ...]


class Names(Protocol):
    """Where the names' cells are."""

    sheet: AuditSheet
    program: Program
    timeline: Timeline
    #: The timeline's days as serial numbers, and the other way round.
    days: list[int]
    positions: dict[int, int]
    blocks: dict[str, Block]

    @property
    def parameter(self) -> Callable[[str], list[Cell]]: ...

    @property
    def earlier_days(self) -> Callable[[str], list[int]]: ...

    def labels(self, shape: Shape) -> list[str]: ...

    def input(self, name: str, day: int, item: int) -> Term | None: ...

    def items_present(self, name: str, day: int) -> np.ndarray | None: ...


class Translator:
    """A day is a position in the timeline."""

    def __init__(self, names: Names) -> None:
        self._names, self._helpers = names, dict[str, Block]()
        self._parts, self._schedule = cache(self._count_parts), cache(self._schedule_block)
        texts = [*names.program.rulebook.formulas, *names.program.rulebook.initial]
        roots = [*names.program.formulas.values(), *names.program.initial.values()]
        self._texts = {
            node: " ".join(text[node.start : node.end].split())
            for (_, text), root in zip(texts, roots, strict=True)
            for node in nodes_in(root)
        }

    def term(self, node: Node, day: int, places: Places = ()) -> Term | None:
        """None for a blank. A number goes with every item, so `places` may be too long."""
        places = places[: len(node.shape.sizes)]
        if day < 0:
            return call("NA")
        if node.op in ("lag", "at"):
            return self._argument(node.args[0], self._day_read(node, day), places)
        if not node.args:
            return self._leaf(node, day, places)
        if node.op in ("ret", *WINDOWS):
            return self._over_days(node, day, places)
        if node.op in lists.ACROSS_LISTS:
            return lists.ACROSS_LISTS[node.op](self, node, day, places)
        return self._item_by_item(node, day, places)

    def number(self, node: Node, day: int, places: Places = ()) -> Term:
        return _or_zero(self.term(node, day, places))

    def simple(self, node: Node, day: int, places: Places = ()) -> Term:
        """A cell or a number, for what is written more than once."""
        node, day = self._without_lags(node, day)
        if not node.args or day < 0:
            return self.number(node, day, places)
        return self.cell(node, day, places)

    def cell(self, node: Node, day: int, places: Places = ()) -> Cell:
        node, day = self._without_lags(node, day)
        item = _item(node.shape, places)
        if node.op == "parameter":
            return self._names.parameter(node.value)[item]
        return self._block(node).cell(self._names.days[max(day, 0)], item)

    def row(self, node: Node, day: int, items: range | None = None) -> Range:
        """A list's cells, one list of a list of lists after the other."""
        sizes = node.shape.sizes
        each = (np.unravel_index(item, sizes) for item in items or range(node.shape.size))
        return Range([self.cell(node, day, tuple(map(int, places))) for places in each])

    def factors(self, node: Node, day: int) -> Iterator[tuple[Node, np.ndarray | None]]:
        """The lists of which `node` is the product, each with its items that are not blank."""
        if node.op == "*" and all(arg.shape == node.shape for arg in node.args):
            for arg in node.args:
                yield from self.factors(arg, day)
        else:
            read, when = self._without_lags(node, day)
            is_input = read.op == "input" and when >= 0
            yield node, self._names.items_present(read.value, when) if is_input else None

    def helper(
        self, node: Node, role: str, shape: Shape, term: Callable[[int, Places], Term | None]
    ) -> Callable[[int, Places], Cell]:
        """The cells of columns that have a step on the way to `node`."""
        block = self._helper(f"{role} {self._texts[node]}", shape, term)
        return lambda day, places: block.cell(self._names.days[day], _item(shape, places))

    def _helper(self, name: str, shape: Shape, term: Callable[[int, Places], Term | None]) -> Block:
        def fill(serial: int, item: int) -> Content:
            places = tuple(map(int, np.unravel_index(item, shape.sizes)))
            return Content(term(self._names.positions[serial], places))

        if name not in self._helpers:
            labels = self._names.labels(shape)
            self._helpers[name] = self._names.sheet.block(name, fill, labels, is_date=shape.is_date)
        return self._helpers[name]

    def _block(self, node: Node) -> Block:
        is_named = node.op in ("input", "variable") and node.value in self._names.blocks
        # The level has no cells before the base date.
        if is_named and node.value != LEVEL:
            return self._names.blocks[node.value]
        name = f"({LEVEL})" if is_named else self._texts[node]
        return self._helper(name, node.shape, lambda day, places: self.term(node, day, places))

    def _day_read(self, node: Node, day: int) -> int:
        return day - node.value if node.op == "lag" else self._names.earlier_days(node.value)[day]

    def _without_lags(self, node: Node, day: int) -> tuple[Node, int]:
        while node.op in ("lag", "at") and day >= 0:
            node, day = node.args[0], self._day_read(node, day)
        return node, day

    def _count_parts(self, node: Node) -> int:
        each = map(self._parts, node.args)
        return 1 + sum(1 if parts > MOST_PARTS else parts for parts in each)

    def _argument(self, node: Node, day: int, places: Places) -> Term | None:
        if self._parts(node) > MOST_PARTS and day >= 0:
            return self.cell(node, day, places)
        return self.term(node, day, places)

    def _leaf(self, node: Node, day: int, places: Places) -> Term | None:
        names, item = self._names, _item(node.shape, places)
        match node.op:
            case "number":
                return float(node.value)
            case "date":
                year, month, number = str(np.datetime64(int(node.value), "D")).split("-")
                return call("DATE", int(year), int(month), int(number))
            case "parameter":
                return names.parameter(node.value)[item]
            case "input":
                return names.input(node.value, day, item)
            case "variable":
                day = max(day, names.timeline.base) if node.value == LEVEL else day
                return names.blocks[node.value].cell(names.days[day], item)
            case "today":
                return names.sheet.date(names.days[day])
            case "days":
                before = names.days[day] - int(names.timeline.days_since_the_day_before[day])
                return names.sheet.date(names.days[day]) - names.sheet.date(before)
            case "last":
                return names.sheet.date(names.days[names.earlier_days(node.value)[day]])
        return self._schedule(node.op, node.value).cell(names.days[day])

    def _schedule_block(self, function: str, schedule: str) -> Block:
        """Of `on` or `next`."""
        is_date = function == "next"
        values = self._names.timeline.column(function, schedule) + (EPOCH_SERIAL if is_date else 0)

        def fill(serial: int, item: int) -> Content:
            value = float(values[self._names.positions[serial]])
            return Content(call("NA") if isnan(value) else value, Style.GIVEN)

        name = f"{function}({schedule})"
        return self._names.sheet.block(name, fill, meaning="given by the schedule", is_date=is_date)

    def _over_days(self, node: Node, day: int, places: Places) -> Term:
        (arg,), length = node.args, node.value
        if node.op == "ret":
            return call("/", self.simple(arg, day, places), self.simple(arg, day - 1, places)) - 1
        if arg.op == "lag":
            arg, day = arg.args[0], day - arg.value
        if day < length - 1:
            return call("NA")

        def window(own: Places) -> Range:
            block, days = self._block(arg), self._names.days[day - length + 1 : day + 1]
            return Range([block.cell(serial, _item(arg.shape, own)) for serial in days])

        if node.op == "covariance":
            return call("COVAR", window(places[:1]), window(places[1:])) * length / (length - 1)
        return call(_OF_WINDOWS[node.op], window(places))

    def _item_by_item(self, node: Node, day: int, places: Places) -> Term | None:
        def argument(number: int) -> Term | None:
            return self._argument(node.args[number], day, places)

        if node.op in ("+", "-", "*", "/"):
            return operations.arithmetic(node.op, argument(0), argument(1))
        if node.op == "if":
            condition = _or_zero(argument(1))
            # The branch that no input can lead to gets no cells.
            if (known := operations.truth(condition)) is not None:
                return argument(0 if known else 2)
            return operations.chosen(condition, _or_zero(argument(0)), _or_zero(argument(2)))
        if node.op in operations.SIGNS:
            one, other = _or_zero(argument(0)), self.simple(node.args[1], day, places)
            is_exact = node.args[0].shape.is_date
            return operations.as_number(operations.compared(node.op, one, other, is_exact))
        if node.op == "year_fraction":
            first, last = (self.simple(arg, day, places) for arg in node.args)
            return operations.year_fraction(first, last, node.value)
        args = (_or_zero(argument(number)) for number in range(len(node.args)))
        return operations.OPERATIONS[node.op](*args)


def _or_zero(term: Term | None) -> Term:
    return 0.0 if term is None else term


def _item(shape: Shape, places: Places) -> int:
    item = 0
    for size, place in zip(shape.sizes, places, strict=False):
        item = item * size + place
    return item
