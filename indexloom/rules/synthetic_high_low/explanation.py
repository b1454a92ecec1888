"""How a day's level came about."""

from typing import TYPE_CHECKING

from indexloom.engine.hooks.explained_day import ExplainedDay, shown
from indexloom.engine.rounding import round_half_up
from indexloom.rules.common.reading import read_prices

if TYPE_CHECKING:
    from indexloom.rules.synthetic_high_low import SyntheticHighLow


def explain(rules: "SyntheticHighLow", day: ExplainedDay) -> None:
    row, now = day.row("levels"), read_prices(day, day.date)
    close = now["price", rules.target]
    if round_half_up(close, rules.rounding) == day.level:
        day.equation("Close(t) = CloseTarget(t)", shown(day.level))
    else:
        numbers = f"{shown(close)} × {shown(day.level / close)}"
        day.equation(
            "Close(t) = CloseTarget(t) × its chain-link's ratio", numbers, shown(day.level)
        )
        close = day.level
    day.part(rules.target, day.level - day.previous)
    if row.beta is None:
        return
    for number, side in enumerate(("high", "low"), 1):
        reach = f"{shown(now[f'base_{side}', rules.base])} / {shown(now['base', rules.base])} - 1"
        day.equation(
            f"({number}) {side.title()}Target = CloseTarget × (1 + {side.title()}BaseRet × Beta)",
            f"{shown(close)} × (1 + ({reach}) × {shown(row.beta)})",
            shown(getattr(row, side)),
        )
