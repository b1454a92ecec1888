"""A factsheet's charts of the variables."""

import re
from collections.abc import Mapping

from indexloom.engine.hooks.factsheet import Factsheet, Panel
from indexloom.rules.formula.inputs import Role
from indexloom.rules.formula.program import Program
from indexloom.rules.formula.stages import VARIABLES
from indexloom.rules.formula.tree import LEVEL

_MOST_CHARTS = 4
_A_SHARE = re.compile("weight|exposure|allocation", re.IGNORECASE)


def variable_panels(sheet: Factsheet, program: Program, roles: Mapping[str, Role]) -> list[Panel]:
    """Of those whose names say that they are weights, or else of those that stand last."""
    shapes = {name: node.shape for name, node in program.formulas.items() if name != LEVEL}
    drawable = [
        name for name, shape in shapes.items() if len(shape.sizes) < 2 and not shape.is_date
    ]
    names = (list(filter(_A_SHARE.search, drawable)) or drawable)[-_MOST_CHARTS:]
    rows = sheet.recent(sheet.rows(VARIABLES, "variable", "item", "value"))
    panels = []
    for name in names:
        count, own = shapes[name].size, rows[rows["variable"] == name].dropna()
        # Items are named after the inputs only where no other list could be meant.
        lists = {role.sources for role in roles.values() if len(role.sources) == count}
        labels = lists.pop() if len(lists) == 1 else [f"item {n + 1}" for n in range(count)]
        lines = {
            labels[item - 1] if item else name: own["value"][own["item"] == item]
            for item in sorted(set(own["item"]))
        }
        if lines:
            panels.append(Panel(name, lines, percent=bool(_A_SHARE.search(name))))
    return panels
