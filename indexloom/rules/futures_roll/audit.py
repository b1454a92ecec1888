"""Its sheet of the audit workbook, and that of a basket of futures."""

from indexloom.engine.hooks.audit_sheet import AuditSheet
from indexloom.engine.index_rules import RulesWithBaseValue
from indexloom.rules.common import quotes
from indexloom.rules.formula.cells.blocks import add_statement
from indexloom.rules.formula.cells.statement import Statement
from indexloom.rules.futures_roll.legs import by_contract


def audit(rules: RulesWithBaseValue, sheet: AuditSheet, weights_stage: str) -> None:
    held = by_contract(sheet.stages[weights_stage]).sort_values("date", kind="stable")
    held = held[(held["weight"] > 0) & (held["date"] >= sheet.opening_day)]
    statement = Statement(
        "level[t-1] * wav / pwav",
        rules.base_value,
        rules.rounding,
        variables={
            "wav": "total(weight[t-1] * settle)",
            "pwav": "total(weight[t-1] * settle[t-1])",
        },
        reads={"settle": quotes.of_settlements(sheet.stages["prices"])},
        # The lead and the next contract may be the same.
        choices={"weight": held.groupby(["date", "contract"])["weight"].sum().unstack()},
        items=held["contract"].unique().tolist(),
    )
    add_statement(sheet, statement)
