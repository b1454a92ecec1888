"""How a day's level came about."""

from typing import TYPE_CHECKING

from indexloom.engine.hooks.explained_day import ExplainedDay, shown
from indexloom.rules.common.reading import read_prices

if TYPE_CHECKING:
    from indexloom.rules.dynamic_treasury import DynamicTreasury


def explain(rules: "DynamicTreasury", day: ExplainedDay) -> None:
    row, held = day.row("levels"), {r.constituent: r for r in day.rows("units", day.before)}
    now, then = read_prices(day, day.date), read_prices(day, day.before, ("price",))
    terms = row.holding_points, row.funding_points, row.cost_points
    day.sum_of_parts("(1) I(t) = I(t-1) + UnitsReturn(t) - FC(t) - TC(t-1)", *terms)
    for own in day.rows("units"):
        name = own.constituent
        day.equation(
            f"(2) {name}: U(t-1) × (P(t) - P(t-1))",
            f"{shown(held[name].units)} × "
            f"({shown(now['price', name])} - {shown(then['price', name])})",
            shown(own.holding_points),
        )
        day.part(name, own.holding_points)
    day.part("funding", row.funding_points)
    day.part("cost of the previous day's trades", row.cost_points)
    old, new = day.row("weights", day.before).direction, day.row("weights").direction
    if old != new:
        day.event(
            f"direction: the signals turn the index {'long' if new > 0 else 'short'} at the close"
        )
    if any(c.floor is not None or c.ceiling is not None for c in rules.constituents):
        day.event("assumed: in equation 5, a bound that is not given never admits")
