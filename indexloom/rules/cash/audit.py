"""Its sheet of the audit workbook."""

from typing import TYPE_CHECKING

from indexloom.engine.graph import LEVELS
from indexloom.engine.hooks.audit_sheet import AuditSheet
from indexloom.rules.common import quotes
from indexloom.rules.formula.cells.blocks import add_statement
from indexloom.rules.formula.cells.statement import Statement

if TYPE_CHECKING:
    from indexloom.rules.cash import Cash


def audit(rules: "Cash", sheet: AuditSheet) -> None:
    statement = Statement("level[t-1] * (1 + interest_return)", rules.base_value, rules.rounding)
    statement.parameters, rate = rules.named("spread"), "rate"
    if isinstance(rules.rate, str):
        rate, rows = "previous_rate", quotes.of_column(sheet.stages[LEVELS], "rate", rules.rate)
        statement.reads = {rate: quotes.in_fractions(rows)}
    else:
        statement.parameters |= rules.named("rate")
    if isinstance(rules.day_count, str):
        years = f'year_fraction(today[t-1], today, "{rules.day_count}")'
    else:
        years = "days / day_count"
        statement.parameters |= rules.named("day_count")
    statement.variables = {"interest_return": f"({rate} + spread) * {years}"}
    add_statement(sheet, statement)
