"""Its sheet of the audit workbook."""

from typing import TYPE_CHECKING

from indexloom.engine.graph import LEVELS
from indexloom.engine.hooks.audit_sheet import AuditSheet
from indexloom.rules.common import quotes
from indexloom.rules.common.inputs import PRICES
from indexloom.rules.formula.cells.blocks import add_statement
from indexloom.rules.formula.cells.statement import Statement, by_day

if TYPE_CHECKING:
    from indexloom.rules.synthetic_high_low import SyntheticHighLow


def audit(rules: "SyntheticHighLow", sheet: AuditSheet) -> None:
    prices = sheet.stages[PRICES]
    roles = "price", "base", "base_high", "base_low", "high_snap", "low_snap"
    reads = {role: quotes.of_role(prices, role) for role in roles}
    reads |= {f"own_{side}": quotes.of_role(prices, side) for side in ("high", "low")}
    covariances = f"covariance([ret(base), ret(price)], {rules.window})"
    beta = f"item(item({covariances}, 1), 2) / item(item({covariances}, 1), 1)"
    statement = Statement(
        "price",
        None,
        rules.rounding,
        variables={"beta": f"{beta} if is_derived else blank"}
        | {
            side: f"price * (1 + (base_{side} / base - 1) * beta) if is_derived else own_{side}"
            for side in ("high", "low")
        },
        reads=reads,
        conditions={"is_derived": by_day(sheet.stages[LEVELS], "beta").notna()},
        has_floor=False,
    )
    add_statement(sheet, statement)
