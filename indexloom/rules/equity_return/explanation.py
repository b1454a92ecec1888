"""How a day's level came about."""

from typing import TYPE_CHECKING

from indexloom.engine.hooks.explained_day import ExplainedDay, shown
from indexloom.rules.equity.explanation import read_actions

if TYPE_CHECKING:
    from indexloom.rules.equity_return import EquityReturn


def explain(rules: "EquityReturn", day: ExplainedDay) -> None:
    row, underlying = day.row("levels"), rules.underlying
    returns = " + ".join(map(shown, (row.price_return, row.dividend_return, row.tax_return)))
    day.equation(
        "I(t) = I(t-1) × (1 + price return + dividends - tax withheld)",
        f"{shown(day.previous)} × (1 + {returns})",
        shown(day.level),
    )
    rows, left = day.rows("units", ticker=underlying), row.price_return
    for level in day.rows("levels", ticker=underlying):
        day.read("underlying", underlying, level.level, day.date)
    for old in day.rows("levels", day.before, underlying):
        shares = {own.security: own.holding_points / old.level for own in rows if own.opening_units}
        # They are not the whole return where the calendars differ, or on a termination.
        if shares and abs(sum(shares.values()) - left) < 1e-12:
            for security, share in sorted(shares.items()):
                day.part(security, day.previous * share)
            left = 0
    if left:
        day.part(f"the holdings of {underlying}", day.previous * left)
    day.part("dividends", day.previous * row.dividend_return)
    if rules.withholding:
        day.part(f"tax at {rules.tax_rate}", day.previous * row.tax_return)
    paying = [own for own in rows if own.opening_units and (own.dividend or own.special_dividend)]
    read_actions(day, paying)
    day.event(
        "assumed: dividends are reinvested at their first ex-dividend close, from common practice"
    )
