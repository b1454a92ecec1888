"""Which variables read each other, and in which order they can be calculated."""

from collections.abc import Collection, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from indexloom.errors import PlacedError
from indexloom.rules.formula.tree import LEVEL, Node, readings

Graph = Mapping[str, Collection[str]]


class Group(NamedTuple):
    """One variable, or all that are on a circle. Each stands after those that it needs that day."""

    until_base: tuple[str, ...]
    #: `at` then reads an earlier day, and `level` is calculated.
    after_base: tuple[str, ...]
    is_circle: bool


def place_of(name: str) -> tuple[str, ...]:
    """Where a definition has that variable's formula."""
    return (LEVEL,) if name == LEVEL else ("variables", name)


def reached(graph: Graph, start: str) -> set[str]:
    """All that `start` reads, directly or not. That includes itself only if it is on a circle."""
    found, pending = set[str](), [start]
    while pending:
        pending += (new := set(graph[pending.pop()]) - found)
        found |= new
    return found


def components(graph: Graph) -> list[tuple[tuple[str, ...], bool]]:
    """The names of each group and whether it is a circle, after the groups that it reads."""
    reach = {name: reached(graph, name) for name in graph}
    found = {
        tuple(n for n in graph if n == name or (n in own and name in reach[n])): name in own
        for name, own in sorted(reach.items(), key=lambda pair: len(pair[1] | {pair[0]}))
    }
    return list(found.items())


def group_of(
    names: tuple[str, ...], is_circle: bool, formulas: Mapping[str, Node], initial: Collection[str]
) -> Group:
    """Refuses a circle that could not be calculated."""
    read = {
        name: [
            r for r in readings(formulas[name]) if r.node.op == "variable" and r.node.value in names
        ]
        for name in names
    }
    today = {name: [r for r in own if not r.least_lag] for name, own in read.items()}
    no_lag = "with no lag. Read one of them a day earlier, as `x[t-1]`"
    after_base = _ordered(
        {name: [r.node.value for r in own if not r.through_at] for name, own in today.items()},
        no_lag,
    )
    until_base = _ordered(
        {name: [r.node.value for r in own if name != LEVEL] for name, own in today.items()},
        f"{no_lag}. `at` is a lag only in a circle through `level`",
    )
    begun = (LEVEL, *initial)
    _ordered(
        {name: [r.node.value for r in own if name not in begun] for name, own in read.items()},
        "with no first value. Give one of them an `initial`",
    )
    return Group(until_base, after_base, is_circle)


def _ordered(graph: Graph, fault: str) -> tuple[str, ...]:
    try:
        return tuple(TopologicalSorter(graph).static_order())
    except CycleError as error:
        circle = error.args[1][::-1]
        problem = f"{' reads '.join(circle)}: a circle {fault}"
        raise PlacedError(problem, place_of(circle[0])) from None
