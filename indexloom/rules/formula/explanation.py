"""Each formula that a day's level used, with its numbers."""

from collections import Counter, deque
from collections.abc import Iterator, Mapping
from math import isclose

import pandas as pd

from indexloom.engine.hooks.explained_day import ExplainedDay, shown
from indexloom.rules.formula.inputs import Role
from indexloom.rules.formula.tracing import Trace
from indexloom.rules.formula.tree import LEVEL, WINDOWS, Node

# A variable that is read on more days than this is shown for the latest ones that are met.
_MOST_DAYS_SHOWN = 3
_OF_OTHER_DAYS = ("lag", "at", *WINDOWS)
# A stretch of a formula's text, and what takes its place.
Replacement = tuple[int, int, str]


class Explainer:
    """`trace` ends on the day, and `inputs` has the rows that it was calculated from."""

    def __init__(
        self,
        day: ExplainedDay,
        trace: Trace,
        roles: Mapping[str, Role],
        inputs: pd.DataFrame | None,
    ) -> None:
        self.day, self.trace, self.roles, self.inputs = day, trace, roles, inputs
        self.today = len(trace.evaluation.timeline) - 1
        self.level = trace.program.formulas[LEVEL]
        #: What is still to be shown: a node, the variable in whose formula it stands, and a day.
        self._pending = deque([(self.level, LEVEL, self.today)])
        self._seen: set[tuple[Node | str, int]] = set()
        self._times_shown = Counter[Node]()

    def explain(self) -> None:
        self._explain_change()
        while self._pending:
            node, variable, day = self._pending.popleft()
            if node.op == "input":
                self._read(node.value, day)
            elif (node, day) not in self._seen:
                self._seen.add((node, day))
                self._equation(node, variable, day)
        # Two formulas may have a part in common.
        self.day.result.equations = list(dict.fromkeys(self.day.result.equations))

    def _explain_change(self) -> None:
        day, levels = self.day, self.trace.evaluation.variables[LEVEL].ravel()
        before, value = levels[-2].item(), self.trace.value(self.level, self.today).item()
        scale = day.previous / before
        if not isclose(scale, 1, rel_tol=1e-11):
            numbers = f"{shown(day.previous)} × {shown(value)} / {shown(before)}"
            day.equation("I(t) = I(t-1) × level / level[t-1]", numbers, shown(day.level))
        terms = {
            f"{'less ' * (sign < 0)}{self._text(LEVEL, term)}": sign
            * self.trace.value(term, self.today).item()
            for term, sign in _terms(self.level)
        }
        if terms.pop("level[t-1]", None) is None or len(terms) + 1 < len(list(_terms(self.level))):
            terms = {"the day's change": value - before}
        for name, points in terms.items():
            day.part(name, scale * points)

    def _equation(self, node: Node, variable: str, day: int) -> None:
        is_whole = node is self.trace.program.formulas[variable]
        self._times_shown[node] += 1
        on_circle = is_whole and self.trace.program.on_circle(variable)
        if self._times_shown[node] > (1 if on_circle else _MOST_DAYS_SHOWN):
            return
        left_out = set(self._left_out(node, day))
        formula = self._text(variable, node, left_out)
        numbers = self._text(variable, node, left_out | set(self._numbers(node, variable, day)))
        when = "" if day == self.today else f" on {self.trace.date(day)}"
        head = f"{variable}{when} = {formula}" if is_whole else f"{formula}{when}"
        result = self.trace.shown(node, day)
        self.day.equation(head, *([numbers] if numbers not in (formula, result) else []), result)

    def _text(self, variable: str, node: Node, replacements: set[Replacement] | None = None) -> str:
        text, done, pieces = self.trace.program.text(variable), node.start, []
        for start, end, new in sorted(replacements or ()):
            if start >= done:
                pieces += [text[done:start], new]
                done = end
        return " ".join("".join([*pieces, text[done : node.end]]).split())

    def _left_out(self, node: Node, day: int) -> Iterator[Replacement]:
        """The branches that are not taken. Those of a window differ from day to day."""
        if node.op not in (*WINDOWS, "ret") and day >= 0:
            for arg, items in self.trace.taken(node, day):
                if items.any():
                    yield from self._left_out(arg, self.trace.day_read(node, day))
                elif arg.op not in ("<", "<=", ">", ">=", "==", "!=") or node.op == "if":
                    yield arg.start, arg.end, "…"

    def _numbers(self, node: Node, variable: str, day: int) -> Iterator[Replacement]:
        trace = self.trace
        if node.op == "ret":
            (arg,) = node.args
            yield (
                node.start,
                node.end,
                f"({trace.shown(arg, day)} / {trace.shown(arg, day - 1)} - 1)",
            )
            self._follow(arg, variable, day)
            self._follow(arg, variable, day - 1)
        elif node.op in _OF_OTHER_DAYS or not node.args:
            if node.op != "number":
                yield node.start, node.end, trace.shown(node, day)
            self._follow(*node.args or [node], variable, trace.day_read(node, day))  # type: ignore[call-arg]
        else:
            for arg, items in trace.taken(node, day):
                if items.any():
                    yield from self._numbers(arg, variable, day)

    def _follow(self, node: Node, variable: str, day: int) -> None:
        if day < 0:
            return
        if node.op == "variable":
            if node.value != LEVEL and self.trace.is_calculated(node.value, day):
                self._pending.append((self.trace.program.formulas[node.value], node.value, day))
        elif node.args or node.op == "input":
            self._pending.append((node, variable, day))

    def _read(self, name: str, day: int) -> None:
        if (name, day) in self._seen:
            return
        self._seen.add((name, day))
        assert self.inputs is not None
        lag = self.roles[name].lag
        rows = self.inputs[self.inputs["date"] == self.trace.evaluation.timeline.days[day + lag]]
        label = name if day == self.today else f"{name}[t-{self.today - day}]"
        for row in rows[rows["role"] == name].to_dict("records"):
            details = {"column": row["field"], "carried": row["carried"]}
            dated, current = row["value_date"].date(), day + lag == self.today
            self.day.read(label, row["input"], row["value"], dated, current=current, **details)


def _terms(node: Node, sign: int = 1) -> Iterator[tuple[Node, int]]:
    if node.op in ("+", "-"):
        yield from _terms(node.args[0], sign)
        yield from _terms(node.args[1], sign if node.op == "+" else -sign)
    else:
        yield node, sign
