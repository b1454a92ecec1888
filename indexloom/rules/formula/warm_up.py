"""How long before a day an index must begin for its formulas to give what they would anyway."""

from collections.abc import Iterator

import numpy as np

from indexloom.engine.index_rules import WarmUp
from indexloom.rules.formula.program import Program
from indexloom.rules.formula.timeline import Timeline
from indexloom.rules.formula.tree import LEVEL, Node, days_back

# After as many rounds as there are variables and this many more, they are taken to go on for ever.
_SPARE_ROUNDS = 3


def warm_up_of(program: Program, timeline: Timeline) -> WarmUp:
    """`timeline` runs from the index's own base date to the first day after the warm-up.

    Lags and windows over inputs need none, since inputs are read before the base date too.
    """
    following = len(timeline) - 1
    latest = {name: timeline.latest(name) for name in program.rulebook.schedules}
    begins, due, done = following - 1, {LEVEL: following}, dict[str, int]()
    for _ in range(len(program.formulas) + _SPARE_ROUNDS):
        done, pending, due = done | due, due, {}
        for node, day in (
            r for n, d in pending.items() for r in _reads(program.formulas[n], d, latest)
        ):
            begins = min(begins, _latest_base(node, day, program))
            # From an earlier level on, each day's growth has to be right.
            day = max(day + (node.value == LEVEL), timeline.base + 1)
            if node.op == "variable" and day < (done | due).get(node.value, following + 1):
                due[node.value] = day
        if not due:
            days = following - 1 - max(begins, timeline.base)
            return WarmUp(days, "the earlier levels and schedule dates that its formulas read")
    days = following - 1 - timeline.base
    return WarmUp(days, "variables that depend on their own past", spare=days)


def _reads(node: Node, day: int, latest: dict[str, np.ndarray]) -> Iterator[tuple[Node, int]]:
    """Each part of a formula, with the earliest day that it concerns."""
    if node.op in ("at", "last"):
        day = int(latest[node.value][max(day, 0)])
    yield node, day
    for arg in node.args:
        yield from _reads(arg, day - days_back(node)[1], latest)


def _latest_base(node: Node, day: int, program: Program) -> int:
    """With a later base date, that part would be different on that day."""
    if node.op in ("on", "next"):
        return day - 1
    begun = node.op == "variable" and node.value in (LEVEL, *program.initial)
    return day if begun or node.op in ("at", "last") else np.iinfo(int).max
