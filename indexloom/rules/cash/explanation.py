"""How a day's level came about."""

from typing import TYPE_CHECKING

from indexloom.engine.hooks.explained_day import ExplainedDay, shown

if TYPE_CHECKING:
    from indexloom.rules.cash import Cash


def explain(rules: "Cash", day: ExplainedDay) -> None:
    row = day.row("levels")
    rate, number = "rate(t-1)", f"{shown(row.rate)}%"
    if rules.spread:
        rate, number = f"({rate} + spread)", f"({number} + {shown(rules.spread)})"
    day.equation(
        f"I(t) = I(t-1) × (1 + {rate} × days / day count)",
        f"{shown(day.previous)} × (1 + {number} × {row.calendar_days} / {shown(rules.day_count)})",
        shown(day.level),
    )
    day.part("interest", day.previous * row.interest_return)
    day.read("rate", rules.rate, row.rate, row.rate_date, carried=row.rate_date < day.before)
    day.event("assumed: the interest rule, since we lack the cash indices' methodology")
