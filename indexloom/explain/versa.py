"""Explanations of the Versa types, and of the end-of-month index, which borrows their rules."""

from datetime import date

from indexloom.explain.chained import read_settlements
from indexloom.explain.stored_day import StoredDay, n

Values = dict[tuple[str, str], float]


def _read_prices(it: StoredDay, day: date, roles: tuple[str, ...] | None = None) -> Values:
    """Note a day's inputs, and give their values by role and name."""
    rows = [row for row in it.rows("prices", day) if roles is None or row.role in roles]
    for row in rows:
        role = ("" if day == it.day else "previous ") + row.role.replace("_", " ")
        current = day == it.day and not row.role.startswith("observed")
        details = {"column": row.field, "carried": row.carried, "current": current}
        it.read(role, row.input, row.value, row.value_date, **details)
    return {(row.role, row.input): row.value for row in rows}


def _sum_of_parts(it: StoredDay, formula: str, *terms: float) -> None:
    it.equation(formula, " + ".join(map(n, (it.previous, *terms))), n(it.level))


def vol_target(it: StoredDay) -> None:
    index, row, held = it.definition, it.row("levels"), it.row("units", it.before)
    now, then = _read_prices(it, it.day), _read_prices(it, it.before, ("price", "cash"))
    terms = row.underlying_points, row.cash_points, row.cost_points, row.deduction_points
    _sum_of_parts(it, "(1) I(t) = I(t-1) + RU(t) + RC(t) + RTC(t-1) + RD(t)", *terms)
    legs = [(2, "U", "price", index.underlying, held.underlying_units, row.underlying_points)]
    if index.index_type != "I":
        legs.append((3, "C", "cash", index.cash, held.cash_units, row.cash_points))
    for number, x, role, name, units, points in legs:
        it.equation(
            f"({number}) R{x}(t) = Unit{x}(t-1) × (I{x}(t) - I{x}(t-1))",
            f"{n(units)} × ({n(now[role, name])} - {n(then[role, name])})",
            n(points),
        )
        it.part(name if role == "price" else f"cash at {name}", points)
    if index.cost_rate:
        it.part("cost of the previous day's trade", row.cost_points)
    if index.deduction:
        elapsed = (it.day - it.before).days
        numbers = f"-{n(it.previous)} × {n(index.deduction)} × {elapsed} / {n(index.day_count)}"
        it.equation(
            "(5) RD(t) = -I(t-1) × DeductionFactor × ACT / DC", numbers, n(row.deduction_points)
        )
        it.part("deduction", row.deduction_points)

    determined = held.determination_date
    exposure, volatility = it.row("exposures", determined), it.row("volatilities", determined)
    limits = f"max(min({n(index.max_exposure)}, {n(index.target)} / {n(volatility.volatility)}), "
    limits += f"{n(index.min_exposure)}) × {n(exposure.direction)}"
    if exposure.risk_scalar is not None:
        limits += f", scaled by {n(exposure.risk_scalar)} (16, 17)"
    formula = f"(15) TE({determined}) = max(min(TE_MAX, VT / V), TE_MIN) × Dir"
    it.equation(formula, limits, n(exposure.target_exposure))
    if exposure.actual_exposure != exposure.target_exposure:
        it.event(f"threshold: the exposure stayed at {exposure.actual_exposure:.2%}")
    if exposure.direction < 0:
        it.event(f"direction: the signals made the index short on {determined}")


def dynamic_treasury(it: StoredDay) -> None:
    row, held = it.row("levels"), {r.constituent: r for r in it.rows("units", it.before)}
    now, then = _read_prices(it, it.day), _read_prices(it, it.before, ("price",))
    terms = row.holding_points, row.funding_points, row.cost_points
    _sum_of_parts(it, "(1) I(t) = I(t-1) + UnitsReturn(t) - FC(t) - TC(t-1)", *terms)
    for own in it.rows("units"):
        name = own.constituent
        it.equation(
            f"(2) {name}: U(t-1) × (P(t) - P(t-1))",
            f"{n(held[name].units)} × ({n(now['price', name])} - {n(then['price', name])})",
            n(own.holding_points),
        )
        it.part(name, own.holding_points)
    it.part("funding", row.funding_points)
    it.part("cost of the previous day's trades", row.cost_points)
    old, new = it.row("weights", it.before).direction, it.row("weights").direction
    if old != new:
        it.event(
            f"direction: the signals turn the index {'long' if new > 0 else 'short'} at the close"
        )
    if any(c.floor is not None or c.ceiling is not None for c in it.definition.constituents):
        it.event("assumed: in equation 5, a bound that is not given never admits")


def basket(it: StoredDay) -> None:
    row, rules = it.row("levels"), {c.name: c for c in it.definition.constituents}
    now, then = _read_prices(it, it.day), _read_prices(it, it.before, ("price", "fx"))
    formula = "(1) I(t) = I(t-1) + UnitsReturn(t) + IndexAdjustment(t)"
    _sum_of_parts(it, formula, row.holding_points, row.cost_points)
    for own in it.rows("units"):
        name, rule = own.constituent, rules[own.constituent]
        price, before = n(now["price", name]), n(then["price", name])
        fx, fx_before = (n(values.get(("fx", rule.fx), 1)) for values in (now, then))
        if rule.funded:
            formula = f"(3) {name}: U × (P(t) × FX(t) - P(t-1) × FX(t-1))"
            numbers = f"({price} × {fx} - {before} × {fx_before})"
        else:
            formula = f"(4) {name}: U × (P(t) - P(t-1)) × FX(t)"
            numbers = f"({price} - {before}) × {fx}"
        it.equation(formula, f"{n(own.opening_units)} × {numbers}", n(own.holding_points))
        it.part(name, own.holding_points)
        if own.cost_points:
            it.part(f"cost of trading {name}", own.cost_points)
            if rule.fx:
                it.event(f"departs: the cost of {name} is converted to the index currency")
        if own.incremental_units:
            it.event(f"rebalance: {own.incremental_units:+.8g} units of {name} at the close")
        if own.postponed:
            it.event(f"disruption: the trade in {name} waits for its next clean day (assumed)")


def synthetic_high_low(it: StoredDay) -> None:
    index, row, now = it.definition, it.row("levels"), _read_prices(it, it.day)
    it.equation("Close(t) = CloseTarget(t)", n(it.level))
    for number, side in enumerate(("high", "low"), 1) if row.beta is not None else ():
        reach = f"{n(now[f'base_{side}', index.base])} / {n(now['base', index.base])} - 1"
        it.equation(
            f"({number}) {side.title()}Target = CloseTarget × (1 + {side.title()}BaseRet × Beta)",
            f"{n(now['price', index.target])} × (1 + ({reach}) × {n(row.beta)})",
            n(getattr(row, side)),
        )
    it.part(index.target, it.level - it.previous)


def month_end_futures(it: StoredDay) -> None:
    row, rows = it.row("levels"), it.rows("units")
    contracts = {own.contract for own in rows}
    now, then = (read_settlements(it, day, contracts) for day in (it.day, it.before))
    formula = "I(t) = I(t-1) + U × (P(t) - P(t-1)) - |IU| × cost"
    _sum_of_parts(it, formula, row.holding_points, row.cost_points)
    for own in rows:
        name = own.contract
        numbers = f"{n(own.opening_units)} × ({n(now[name])} - {n(then[name])})"
        it.equation(f"{name}: U × (P(t) - P(t-1))", numbers, n(own.holding_points))
        it.part(name, own.holding_points)
        if own.incremental_units:
            numbers = f"-{n(abs(own.incremental_units))} × {n(it.definition.cost_points)}"
            it.equation(f"{name}: -|IU| × cost", numbers, n(own.cost_points))
            it.part(f"cost of trading {name}", own.cost_points)
            it.event(f"rebalance: {own.incremental_units:+.8g} units of {name} at the close")
        if own.target_units is not None:
            factor = it.row("exposures").volatility_factor
            it.event(f"determination: {own.target_units:.8g} units of {name}, factor {factor:.4g}")
        if own.postponed:
            it.event(f"disruption: the trade in {name} is postponed")
    it.event("assumed: the formulas, from section 3 of the Versa methodology")
