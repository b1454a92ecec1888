"""How a day's level came about."""

from typing import TYPE_CHECKING

from indexloom.engine.hooks.explained_day import ExplainedDay, shown
from indexloom.rules.common.reading import read_pair

if TYPE_CHECKING:
    from indexloom.rules.bill_total_return import BillTotalReturn


def explain(rules: "BillTotalReturn", day: ExplainedDay) -> None:
    row, ratio = read_pair(day, "underlying", rules.underlying)
    day.equation(
        "IndexTR(t) = IndexTR(t-1) × (IndexER(t) / IndexER(t-1) + IR(t))",
        f"{shown(day.previous)} × ({ratio} + {shown(row.bill_return)})",
        shown(day.level),
    )
    day.equation(
        "IR(t) = [1 / (1 - 91/360 × TBR(t-1))]^(D/91) - 1",
        f"[1 / (1 - 91/360 × {shown(row.rate)}%)]^({row.calendar_days}/91) - 1",
        shown(row.bill_return),
    )
    day.part(rules.underlying, day.previous * row.excess_return)
    day.part("Treasury bills", day.previous * row.bill_return)
    day.read("rate", rules.rate, row.rate, row.rate_date)
