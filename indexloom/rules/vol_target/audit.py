"""Its sheet of the audit workbook, with the equation numbers of Versa section 1."""

from typing import TYPE_CHECKING

from indexloom.engine.hooks.audit_sheet import AuditSheet
from indexloom.engine.rounding import TIE
from indexloom.rules.common import quotes
from indexloom.rules.common.high_low_statement import state_high_low
from indexloom.rules.common.inputs import PRICES
from indexloom.rules.formula.cells.blocks import add_statement
from indexloom.rules.formula.cells.statement import Statement, by_day
from indexloom.rules.vol_target.signals import NegativeMomentum
from indexloom.rules.vol_target.volatility import Ewma, Rolling

if TYPE_CHECKING:
    from indexloom.rules.vol_target import VolTarget


_SELECTED = {
    "highest": "max(volatility_1, volatility_2)",
    "lowest": "min(volatility_1, volatility_2)",
    "average": "(volatility_1 + volatility_2) / 2",
}
# (8 to 11)
_CASH_EXPOSURES = {"II": "1", "III": "-exposure", "IV": "1 - exposure"}


def audit(rules: "VolTarget", sheet: AuditSheet) -> None:
    statement = Statement("", rules.base_value, rules.rounding)
    statement.reads["price"] = quotes.of_role(sheet.stages[PRICES], "price")
    statement.parameters = rules.named(
        "target", "min_exposure", "max_exposure", "cost_rate", "deduction", "day_count"
    )
    _volatility(rules, sheet, statement)
    _signals(rules, statement)
    _exposure(rules, sheet, statement)
    _units(rules, sheet, statement)
    add_statement(sheet, statement)


def _factor(name: str, given: float | str, sheet: AuditSheet, statement: Statement) -> None:
    if isinstance(given, str):
        statement.reads[name] = quotes.of_role(sheet.stages[PRICES], name)
    else:
        statement.parameters[name] = given


def _volatility(rules: "VolTarget", sheet: AuditSheet, statement: Statement) -> None:
    rule, variables = rules.volatility, statement.variables
    if isinstance(rule, Ewma | Rolling) or rules.direction.signals:
        variables["squared_return"] = "log(price / price[t-1]) ** 2"
    if isinstance(rule, Ewma):
        statement.parameters |= rule.model_dump(include={"short_lambda", "long_lambda", "initial"})
        for number, term in ((1, "short"), (2, "long")):
            variance, decay = f"{term}_variance", f"{term}_lambda"
            stored = by_day(sheet.stages["volatilities"], f"volatility_{number}")
            variables[variance] = f"{decay} * {variance}[t-1] + (1 - {decay}) * squared_return"
            variables[f"volatility_{number}"] = f"sqrt(252 * {variance})"
            statement.initial[variance] = "initial ** 2 / 252"
            statement.opening[variance] = stored**2 / 252
    elif isinstance(rule, Rolling):
        for number, window in ((1, rule.short_window), (2, rule.long_window)):
            variables[f"volatility_{number}"] = f"sqrt(252 * mean(squared_return, {window}))"
    else:
        state_high_low(statement, sheet.stages[PRICES])
    _factor("adjustment", rule.adjustment, sheet, statement)
    variables["volatility"] = f"{_SELECTED[rule.selection]} * adjustment"  # (20, 21)


def _signals(rules: "VolTarget", statement: Statement) -> None:
    direction, variables = rules.direction, statement.variables
    for number, signal in enumerate(direction.signals, 1):
        if isinstance(signal, NegativeMomentum):
            variables[f"signal_{number}"] = f"price[t-{signal.days}] / price - 1 - {TIE} > 0"
            continue
        realised, bound = f"realised_{number}", f"bound_{number}"
        variables[realised] = f"sqrt(252 * mean(squared_return, {signal.lookback}))"
        variables[bound] = (
            f"mean({realised}, {signal.average_window}) + std({realised}, {signal.sigma_window})"
        )
        variables[f"signal_{number}"] = f"{realised} - {bound} - {TIE} > 0"
    if direction.signals:
        each = (f"signal_{n + 1}[t-{direction.lag}]" for n in range(len(direction.signals)))
        statement.parameters["sign"] = direction.sign
        variables["direction"] = f"sign if {' and '.join(each)} else -sign"  # (19)


def _exposure(rules: "VolTarget", sheet: AuditSheet, statement: Statement) -> None:
    """`exposure` is the actual exposure of the day's determination date."""
    variables, lag = statement.variables, rules.determination_lag
    # (15)
    wanted = "max(min(max_exposure, target / volatility), min_exposure)"
    wanted = f"{wanted} if volatility > 0 else max_exposure"
    if rules.direction.signals:
        wanted = f"({wanted}) * direction"
    if rules.risk_scalar is not None:
        _factor("risk_scalar", rules.risk_scalar, sheet, statement)
        variables["unscaled_exposure"] = wanted
        scaled = "unscaled_exposure + abs(unscaled_exposure) * (risk_scalar - 1)"  # (17)
        wanted = f"max(min({scaled}, max_exposure), -max_exposure)"  # (16)
    variables["target_exposure"] = wanted
    variables["exposure"] = determined = f"target_exposure[t-{lag}]"
    if rules.threshold:
        relative = " * abs(exposure[t-1])" if rules.threshold.type == "relative" else ""
        moves = f"abs({determined} - exposure[t-1]) - threshold{relative} + {TIE} >= 0"  # (13, 14)
        followed = f"{determined} if {moves} else exposure[t-1]"
        variables["exposure"] = f"{determined} if day_number == 0 else {followed}"
        statement.parameters["threshold"] = rules.threshold.value
        statement.initial["exposure"] = "0"
        actual = by_day(sheet.stages["exposures"], "actual_exposure")
        statement.opening["exposure"] = actual.shift(lag)


def _units(rules: "VolTarget", sheet: AuditSheet, statement: Statement) -> None:
    def units(exposure: str, price: str) -> str:  # (6, 7)
        lag = rules.input_price_lag
        same_day = f"level * {exposure} / {price}"
        lagged = f"level[t-{lag}] * {exposure} / {price}[t-{lag}]"
        return f"{same_day} if day_number == 0 else {lagged}" if lag else same_day

    variables, parts = statement.variables, "underlying_points"
    variables["units"] = units("exposure", "price")
    variables["underlying_points"] = "units[t-1] * (price - price[t-1])"  # (2)
    if rules.index_type != "I":
        statement.reads["cash"] = quotes.of_role(sheet.stages[PRICES], "cash")
        variables["cash_exposure"] = _CASH_EXPOSURES[rules.index_type]
        variables["cash_units"] = units("cash_exposure", "cash")
        variables["cash_points"] = "cash_units[t-1] * (cash - cash[t-1])"  # (3)
        parts += " + cash_points"
    cost = "-cost_rate * abs(units - units[t-1]) * price"  # (4)
    variables["trade_cost"] = f"{cost} if day_number > 1 else 0"
    variables["deduction_points"] = "-deduction * level[t-1] * days / day_count"  # (5)
    total = f"level[t-1] + {parts} + trade_cost[t-1] + deduction_points"  # (1)
    statement.level = f"{total} if level[t-1] > 0 else 0"
