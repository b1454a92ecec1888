"""How a day's level came about."""

from typing import TYPE_CHECKING

from indexloom.engine.hooks.explained_day import ExplainedDay, shown
from indexloom.rules.common.reading import read_prices

if TYPE_CHECKING:
    from indexloom.rules.vol_target import VolTarget


def explain(rules: "VolTarget", day: ExplainedDay) -> None:
    row, held = day.row("levels"), day.row("units", day.before)
    now, then = read_prices(day, day.date), read_prices(day, day.before, ("price", "cash"))
    terms = row.underlying_points, row.cash_points, row.cost_points, row.deduction_points
    day.sum_of_parts("(1) I(t) = I(t-1) + RU(t) + RC(t) + RTC(t-1) + RD(t)", *terms)
    legs = [(2, "U", "price", rules.underlying, held.underlying_units, row.underlying_points)]
    if rules.cash and rules.index_type != "I":
        legs.append((3, "C", "cash", rules.cash, held.cash_units, row.cash_points))
    for number, x, role, name, units, points in legs:
        day.equation(
            f"({number}) R{x}(t) = Unit{x}(t-1) × (I{x}(t) - I{x}(t-1))",
            f"{shown(units)} × ({shown(now[role, name])} - {shown(then[role, name])})",
            shown(points),
        )
        day.part(name if role == "price" else f"cash at {name}", points)
    if rules.cost_rate:
        day.part("cost of the previous day's trade", row.cost_points)
    if rules.deduction:
        elapsed = (day.date - day.before).days
        numbers = f"-{shown(day.previous)} × {shown(rules.deduction)} × "
        numbers += f"{elapsed} / {shown(rules.day_count)}"
        day.equation(
            "(5) RD(t) = -I(t-1) × DeductionFactor × ACT / DC", numbers, shown(row.deduction_points)
        )
        day.part("deduction", row.deduction_points)

    determined = held.determination_date
    exposure, volatility = day.row("exposures", determined), day.row("volatilities", determined)
    limits = f"max(min({shown(rules.max_exposure)}, "
    limits += f"{shown(rules.target)} / {shown(volatility.volatility)}), "
    limits += f"{shown(rules.min_exposure)}) × {shown(exposure.direction)}"
    if exposure.risk_scalar is not None:
        limits += f", scaled by {shown(exposure.risk_scalar)} (16, 17)"
    formula = f"(15) TE({determined}) = max(min(TE_MAX, VT / V), TE_MIN) × Dir"
    day.equation(formula, limits, shown(exposure.target_exposure))
    if exposure.actual_exposure != exposure.target_exposure:
        day.event(f"threshold: the exposure stayed at {exposure.actual_exposure:.2%}")
    if exposure.direction < 0:
        day.event(f"direction: the signals made the index short on {determined}")
