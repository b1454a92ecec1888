"""Its sheet of the audit workbook."""

from typing import TYPE_CHECKING

from indexloom.engine.graph import LEVELS
from indexloom.engine.hooks.audit_sheet import AuditSheet
from indexloom.rules.common import quotes
from indexloom.rules.formula.cells.blocks import add_statement
from indexloom.rules.formula.cells.statement import Statement

if TYPE_CHECKING:
    from indexloom.rules.leveraged import Leveraged


def audit(rules: "Leveraged", sheet: AuditSheet) -> None:
    rows = sheet.stages[LEVELS]
    statement = Statement("level[t-1] * (1 + leveraged_return)", rules.base_value, rules.rounding)
    statement.parameters = rules.named("factor")
    statement.reads = {"underlying": quotes.of_column(rows, "underlying", rules.underlying)}
    statement.variables = {"leveraged_return": "factor * ret(underlying)"}
    if rules.funding:
        statement.parameters |= rules.named("funding_share")
        statement.reads["funding"] = quotes.of_column(rows, "funding", rules.funding)
        statement.variables["funding_return"] = "-funding_share * ret(funding)"
        statement.level = "level[t-1] * (1 + leveraged_return + funding_return)"
    add_statement(sheet, statement)
