"""An excess return index with collateral in 13-week Treasury bills.

Single Commodity methodology, section 3, "Total Return Index Level".
"""

from typing import Literal

from indexloom.engine.graph import LEVELS, Stage
from indexloom.engine.hooks.audit_sheet import AuditSheet
from indexloom.engine.hooks.explained_day import ExplainedDay
from indexloom.engine.hooks.factsheet import Factsheet, Panel
from indexloom.engine.index_rules import RulesWithBaseValue
from indexloom.engine.parameters import Name
from indexloom.engine.resolver import InputResolver
from indexloom.rules.bill_total_return import audit, explanation
from indexloom.rules.bill_total_return.stages import LEVEL_ROWS, levels
from indexloom.rules.common.chaining import (
    rate_panel,
)


class BillTotalReturn(RulesWithBaseValue):
    type: Literal["bill_total_return"]
    underlying: Name
    rate: Name

    def stages(self, resolver: InputResolver) -> list[Stage]:
        underlying = resolver.source(self.underlying, flat_before_base=False)
        reads = {"underlying": underlying, "rate": resolver.source(self.rate)}
        parameters = self.named("base_value", "decimals")
        return [Stage(LEVELS, LEVEL_ROWS, levels, reads, parameters)]

    def explain(self, day: ExplainedDay) -> None:
        explanation.explain(self, day)

    def audit(self, sheet: AuditSheet) -> None:
        audit.audit(self, sheet)

    def describe(self) -> str:
        return f"The return of {self.underlying} with that of collateral in 13-week Treasury bills."

    def panels(self, sheet: Factsheet) -> list[Panel]:
        return [sheet.against(self.underlying), rate_panel(sheet, self.rate)]

    def holds(self) -> str:
        return self.underlying
