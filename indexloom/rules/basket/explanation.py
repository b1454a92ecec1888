"""How a day's level came about."""

from typing import TYPE_CHECKING

from indexloom.engine.hooks.explained_day import ExplainedDay, shown
from indexloom.rules.basket.constituents import OBSERVED, Quotes
from indexloom.rules.common.reading import read_prices

if TYPE_CHECKING:
    from indexloom.rules.basket import Basket


def explain(rules: "Basket", day: ExplainedDay) -> None:
    row, by_name = day.row("levels"), {c.name: c for c in rules.constituents}
    now = Quotes(read_prices(day, day.date))
    daily = tuple(role for role, _ in now.values if not role.startswith(OBSERVED))
    then = Quotes(read_prices(day, day.before, daily))
    formula = "(1) I(t) = I(t-1) + UnitsReturn(t) + IndexAdjustment(t)"
    day.sum_of_parts(formula, row.holding_points, row.cost_points)
    for own in day.rows("units"):
        name, held = own.constituent, by_name[own.constituent]
        price, fx = map(shown, now.price_and_fx(held))
        before, fx_before = map(shown, then.price_and_fx(held))
        if held.funded:
            formula = f"(3) {name}: U × (P(t) × FX(t) - P(t-1) × FX(t-1))"
            numbers = f"({price} × {fx} - {before} × {fx_before})"
        else:
            formula = f"(4) {name}: U × (P(t) - P(t-1)) × FX(t)"
            numbers = f"({price} - {before}) × {fx}"
        day.equation(formula, f"{shown(own.opening_units)} × {numbers}", shown(own.holding_points))
        day.part(name, own.holding_points)
        if own.cost_points:
            day.part(f"cost of trading {name}", own.cost_points)
            if now.rate_series(held):
                day.event(f"departs: the cost of {name} is converted to the index currency")
        if own.incremental_units:
            day.event(f"rebalance: {own.incremental_units:+.8g} units of {name} at the close")
        if own.postponed:
            day.event(f"disruption: the trade in {name} waits for its next clean day (assumed)")
