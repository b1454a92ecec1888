"""Its sheet of the audit workbook."""

from typing import TYPE_CHECKING

from indexloom.engine.graph import LEVELS
from indexloom.engine.hooks.audit_sheet import AuditSheet
from indexloom.rules.common import quotes
from indexloom.rules.formula.cells.blocks import add_statement
from indexloom.rules.formula.cells.statement import Statement

if TYPE_CHECKING:
    from indexloom.rules.bill_total_return import BillTotalReturn


def audit(rules: "BillTotalReturn", sheet: AuditSheet) -> None:
    rows = sheet.stages[LEVELS]
    statement = Statement(
        "level[t-1] * (1 + excess_return + bill_return) if underlying > 0 else 0",
        rules.base_value,
        rules.rounding,
        variables={
            "excess_return": "ret(underlying)",
            "bill_return": "(1 / (1 - 91 / 360 * previous_rate)) ** (days / 91) - 1",
        },
        reads={
            "underlying": quotes.of_column(rows, "underlying", rules.underlying),
            "previous_rate": quotes.in_fractions(quotes.of_column(rows, "rate", rules.rate)),
        },
    )
    add_statement(sheet, statement)
