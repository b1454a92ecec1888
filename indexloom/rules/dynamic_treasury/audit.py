"""Its sheet of the audit workbook, with the equation numbers of Versa section 2."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from indexloom.engine.hooks.audit_sheet import AuditSheet
from indexloom.engine.rounding import TIE
from indexloom.rules.common import quotes
from indexloom.rules.common.high_low_statement import state_high_low
from indexloom.rules.common.inputs import PRICES
from indexloom.rules.dynamic_treasury.stages import FUNDING_DAY_COUNT
from indexloom.rules.formula.cells.blocks import add_statement
from indexloom.rules.formula.cells.statement import Statement

if TYPE_CHECKING:
    from indexloom.rules.dynamic_treasury import DynamicTreasury


def audit(rules: "DynamicTreasury", sheet: AuditSheet) -> None:
    prices, held = sheet.stages[PRICES], rules.constituents
    statement = Statement(
        "level[t-1] + holding_points + total(trade_cost[t-1])",  # (1)
        rules.base_value,
        rules.rounding,
        parameters={
            name: [getattr(each, name) for each in held]
            for name in ("target", "max_weight", "cost_rate")
        },
        reads={"price": quotes.of_role(prices, "price", by_item=True)},
        conditions={
            name: [bool(each.admits(np.array([direction]))[0]) for each in held]
            for name, direction in (("may_be_long", 1), ("may_be_short", -1))
        },
        items=[each.name for each in held],
        has_floor=False,
    )
    state_high_low(statement, prices, by_item=True)
    statement.variables["volatility"] = "(volatility_1 + volatility_2) / 2"  # (7)
    _direction(rules, prices, statement)
    statement.variables |= {
        "size": "min(max_weight, target / volatility) if volatility > 0 else max_weight",  # (6)
        "weight": "direction * size * (may_be_long if direction > 0 else may_be_short)",  # (5)
        "units": "weight * (level / price if day_number == 0 else level[t-1] / price[t-1])",  # (4)
        "holding_points": "total(units[t-1] * price) - total(units[t-1] * price[t-1])",  # (2)
        "trade_cost": "-cost_rate * abs(units - units[t-1]) * price if day_number > 0 else 0",
    }
    if rules.funding_rate:
        rates = quotes.of_role(prices, "funding_rate")
        statement.reads["previous_rate"] = quotes.in_fractions(rates)
        statement.variables["funding_points"] = (  # (21)
            f"-previous_rate * days / {FUNDING_DAY_COUNT} * total(units[t-1] * price[t-1])"
        )
        statement.level += " + funding_points"
    add_statement(sheet, statement)


def _direction(rules: "DynamicTreasury", prices: pd.DataFrame, statement: Statement) -> None:
    """Equations 10 to 19. The yields are the previous day's, in percent."""
    variables, shorts = statement.variables, []
    for role in rules.direction.history() if rules.direction else ():
        statement.reads[role] = quotes.of_role(prices, role)
    for number, signal in enumerate(rules.direction.signals if rules.direction else (), 1):
        average, change = f"average_{number}", f"change_{number}"
        values, rise = "long_yield", change
        if signal.type == "curve_momentum":
            values, rise = "long_yield - short_yield", f"-{change}"
        variables[average] = f"mean({values}, {signal.lookback})"
        variables[change] = f"{average} - {average}[t-{signal.days}]"
        excess = f"{rise} - std({change}, {signal.sigma_window}) - {TIE}"
        variables[f"signal_{number}"] = f"-1 if {excess} > 0 else 1"
        shorts.append(f"signal_{number} < 0")
    variables["direction"] = f"-1 if {' and '.join(shorts)} else 1" if shorts else "1"
