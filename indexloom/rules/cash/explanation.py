"""How a day's level came about."""

from typing import TYPE_CHECKING

import numpy as np

from indexloom.engine.day_counts import year_fraction
from indexloom.engine.hooks.explained_day import ExplainedDay, shown

if TYPE_CHECKING:
    from indexloom.rules.cash import Cash


def explain(rules: "Cash", day: ExplainedDay) -> None:
    row = day.row("levels")
    rate, number = "rate(t-1)", f"{shown(row.rate)}%"
    if rules.spread:
        rate, number = f"({rate} + spread)", f"({number} + {shown(rules.spread)})"
    if isinstance(rules.day_count, str):
        dates = np.array([day.before, day.date], "datetime64[D]")
        years = f"years by {rules.day_count}"
        length = shown(float(year_fraction(dates[0], dates[1], rules.day_count)))
    else:
        years, length = "days / day count", f"{row.calendar_days} / {shown(rules.day_count)}"
    day.equation(
        f"I(t) = I(t-1) × (1 + {rate} × {years})",
        f"{shown(day.previous)} × (1 + {number} × {length})",
        shown(day.level),
    )
    day.part("interest", day.previous * row.interest_return)
    if isinstance(rules.rate, str):
        day.read("rate", rules.rate, row.rate, row.rate_date, carried=row.rate_date < day.before)
    day.event("assumed: the interest rule, since we lack the cash indices' methodology")
