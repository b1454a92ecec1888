"""How a day's level came about."""

from typing import TYPE_CHECKING

from indexloom.engine.hooks.explained_day import ExplainedDay, shown
from indexloom.rules.common.reading import read_settlements

if TYPE_CHECKING:
    from indexloom.rules.month_end_futures import MonthEndFutures


def explain(rules: "MonthEndFutures", day: ExplainedDay) -> None:
    row, rows = day.row("levels"), day.rows("units")
    contracts = {own.contract for own in rows}
    now, then = (read_settlements(day, dated, contracts) for dated in (day.date, day.before))
    formula = "I(t) = I(t-1) + U × (P(t) - P(t-1)) - |IU| × cost"
    day.sum_of_parts(formula, row.holding_points, row.cost_points)
    for own in rows:
        name = own.contract
        numbers = f"{shown(own.opening_units)} × ({shown(now[name])} - {shown(then[name])})"
        day.equation(f"{name}: U × (P(t) - P(t-1))", numbers, shown(own.holding_points))
        day.part(name, own.holding_points)
        if own.incremental_units:
            numbers = f"-{shown(abs(own.incremental_units))} × {shown(rules.cost_points)}"
            day.equation(f"{name}: -|IU| × cost", numbers, shown(own.cost_points))
            day.part(f"cost of trading {name}", own.cost_points)
            day.event(f"rebalance: {own.incremental_units:+.8g} units of {name} at the close")
        if own.target_units is not None:
            factor = day.row("exposures").volatility_factor
            day.event(f"determination: {own.target_units:.8g} units of {name}, factor {factor:.4g}")
        if own.postponed:
            day.event(f"disruption: the trade in {name} is postponed")
    day.event("assumed: the formulas, from section 3 of the Versa methodology")
