"""All of an index's formulas, checked against each other and put in order."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, lru_cache
from graphlib import TopologicalSorter
from typing import NamedTuple

from indexloom.errors import PlacedError
from indexloom.rules.formula.checking import Names, checked
from indexloom.rules.formula.circles import Group, components, group_of, place_of, reached
from indexloom.rules.formula.parsing import parse
from indexloom.rules.formula.tree import (
    LEVEL,
    NUMBER,
    OF_SCHEDULES,
    WINDOWS,
    FormulaError,
    Node,
    Reading,
    Shape,
    nodes_in,
    readings,
)

MOST_DAYS_BACK, MOST_VALUES_A_DAY = 10_000, 50_000
_OF_DAYS = ("today", "days", "lag", "ret", "input", "variable", *WINDOWS, *OF_SCHEDULES)


class Rulebook(NamedTuple):
    """All that checking depends on. A sweep's variants mostly share it."""

    formulas: tuple[tuple[str, str], ...]
    initial: tuple[tuple[str, str], ...]
    inputs: tuple[tuple[str, Shape], ...]
    parameters: tuple[tuple[str, Shape], ...]
    schedules: tuple[str, ...]
    counts: tuple[tuple[str, object], ...]


class InputUse(NamedTuple):
    #: The smallest with which any formula names it.
    lag: int
    #: The first day that is read of it, in business days after the base date.
    first: int


@dataclass(frozen=True)
class Program:
    """The formulas are by variable, and `level` is one of those."""

    rulebook: Rulebook
    formulas: Mapping[str, Node]
    initial: Mapping[str, Node]
    #: Each after those that it reads.
    groups: tuple[Group, ...]

    def text(self, name: str) -> str:
        return dict(self.rulebook.formulas)[name]

    @cached_property
    def values_a_day(self) -> int:
        return sum(node.shape.size for node in self.formulas.values())

    @cached_property
    def days_back(self) -> int:
        """How many business days before the base date anything is read."""
        return -min(0, *(first for _, first in self._first_days))

    @cached_property
    def inputs(self) -> dict[str, InputUse]:
        """By role, which is an input's name, or its `high(…)` or `low(…)`."""
        found: dict[str, InputUse] = {}
        for (node, lag, *_), first in self._first_days:
            if node.op == "input":
                known = found.get(node.value, (lag, first))
                found[node.value] = InputUse(min(known[0], lag), min(known[1], first))
        return found

    def on_circle(self, name: str) -> bool:
        return any(group.is_circle and name in group.after_base for group in self.groups)

    @cached_property
    def used(self) -> set[str]:
        """All of the names that the level rests on."""
        graph = {name: _variables_in(node) for name, node in self.formulas.items()}
        used = {LEVEL} | reached(graph, LEVEL)
        texts = (
            text for name, text in self.rulebook.formulas + self.rulebook.initial if name in used
        )
        values = (node.value for text in texts for node in nodes_in(parse(text)))
        return used | {value for value in values if isinstance(value, str)}

    @cached_property
    def _first_days(self) -> list[tuple[Reading, int]]:
        """Each part of each formula, with the first day on which it is needed."""
        begun = (LEVEL, *self.initial)
        graph = {n: _variables_in(node).difference(begun) for n, node in self.formulas.items()}
        first, found = dict.fromkeys(graph, 0) | {LEVEL: 1}, []
        for name in reversed(list(TopologicalSorter(graph).static_order())):
            for reading in readings(self.formulas[name]):
                day = (
                    min(first[name], 0) if reading.through_at else first[name]
                ) - reading.most_lag
                found.append((reading, day))
                if reading.node.op == "variable" and reading.node.value not in begun:
                    first[reading.node.value] = min(first[reading.node.value], day)
        return found


@lru_cache(maxsize=4096)
def counted_in(text: str) -> frozenset[str]:
    """The names that stand as a lag or a window."""
    counts = (node.value for node in nodes_in(parse(text)) if node.op in ("lag", *WINDOWS))
    return frozenset(count for count in counts if isinstance(count, str))


@contextmanager
def within(place: tuple[str, ...], text: str) -> Iterator[None]:
    """Gives a formula's fault its place in the definition."""
    try:
        yield
    except FormulaError as error:
        raise PlacedError(str(error), place, text, error.offset) from None


@lru_cache(maxsize=256)
def program_of(rulebook: Rulebook) -> Program:
    """Raises PlacedError for a wrong name, shape, lag or circle."""
    texts = dict(rulebook.formulas)
    shapes = dict.fromkeys(texts, NUMBER)
    known = dict(rulebook.inputs), dict(rulebook.parameters)
    names = Names(*known, shapes, rulebook.schedules, dict(rulebook.counts))
    initial = {name: _initial(name, text, names) for name, text in rulebook.initial}
    shapes |= {name: node.shape for name, node in initial.items()}

    def check(name: str, lenient: bool) -> Node:
        with within(place_of(name), texts[name]):
            return checked(parse(texts[name]), names, lenient)

    formulas = {name: check(name, lenient=True) for name in texts}
    groups = []
    for members, is_circle in components({n: _variables_in(f) for n, f in formulas.items()}):
        groups.append(group := group_of(members, is_circle, formulas, initial))
        # On a circle, a shape is passed on by one lag in each round.
        for _ in range(len(members) + 1):
            before = dict(shapes)
            for name in (name for name in group.after_base if name != LEVEL):
                shapes[name] = check(name, lenient=True).shape
            if shapes == before:
                break
        for name in group.after_base:
            formulas[name] = check(name, lenient=False)
            _require_shape(name, formulas[name].shape, shapes[name], initial.get(name))
    return _within_limits(Program(rulebook, formulas, initial, tuple(groups)))


def _variables_in(root: Node) -> set[str]:
    return {node.value for node in nodes_in(root) if node.op == "variable"}


def _initial(name: str, text: str, names: Names) -> Node:
    with within(("initial", name), text):
        root = checked(parse(text), names)
        for node in (node for node in nodes_in(root) if node.op in _OF_DAYS):
            raise FormulaError("an initial value is made of numbers and parameters", node.start)
    return root


def _require_shape(name: str, found: Shape, read_as: Shape, initial: Node | None) -> None:
    if found != read_as:
        problem = "must be a number" if name == LEVEL else f"is read on its circle as {read_as}"
        raise PlacedError(f"{name} {problem}, but this is {found}", place_of(name))
    if initial and initial.shape != found._replace(sizes=found.sizes[: len(initial.shape.sizes)]):
        raise PlacedError(f"this is {initial.shape}, but {name} is {found}", ("initial", name))


def _within_limits(program: Program) -> Program:
    if program.values_a_day > MOST_VALUES_A_DAY:
        problem = f"{program.values_a_day:,} values a day, and the most is {MOST_VALUES_A_DAY:,}"
        raise PlacedError(f"they have {problem}", ("variables",))
    if program.days_back > MOST_DAYS_BACK:
        problem = f"{program.days_back:,} days, and the most is {MOST_DAYS_BACK:,}"
        raise PlacedError(f"the lags and windows add up to {problem}", (LEVEL,))
    return program
