"""How a day's level came about."""

from typing import TYPE_CHECKING

from indexloom.engine.hooks.explained_day import ExplainedDay, shown
from indexloom.rules.common.reading import read_pair

if TYPE_CHECKING:
    from indexloom.rules.leveraged import Leveraged


def explain(rules: "Leveraged", day: ExplainedDay) -> None:
    row, ratio = read_pair(day, "underlying", rules.underlying)
    formula, numbers = "L × (UI(t) / UI(t-1) - 1)", f"{shown(rules.factor)} × ({ratio} - 1)"
    day.part(f"{rules.factor:g} × {rules.underlying}", day.previous * row.leveraged_return)
    if rules.funding:
        _, ratio = read_pair(day, "funding", rules.funding)
        formula += " - F × (FI(t-l) / FI(t-l-1) - 1)"
        numbers += f" - {shown(rules.funding_share)} × ({ratio} - 1)"
        day.part(f"funding at {rules.funding}", day.previous * row.funding_return)
    day.equation(
        f"I(t) = I(t-1) × [1 + {formula}]",
        f"{shown(day.previous)} × [1 + {numbers}]",
        shown(day.level),
    )
