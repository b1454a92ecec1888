"""A deposit that earns an overnight rate. The rule is assumed: no methodology here gives it."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, field_validator

from indexloom.engine.day_counts import DAY_COUNTS, DayCount
from indexloom.engine.graph import LEVELS, Stage
from indexloom.engine.hooks.audit_sheet import AuditSheet
from indexloom.engine.hooks.explained_day import ExplainedDay
from indexloom.engine.hooks.factsheet import Factsheet, Panel
from indexloom.engine.hooks.stored import Stages
from indexloom.engine.index_rules import RulesWithBaseValue
from indexloom.engine.parameters import NumberOrSeries
from indexloom.engine.percentages import INTEREST_RATE, SPREAD
from indexloom.engine.resolver import InputResolver
from indexloom.rules.cash import audit, explanation
from indexloom.rules.cash.stages import LEVEL_ROWS, levels
from indexloom.rules.common.chaining import rate_panel


class Cash(RulesWithBaseValue):
    type: Literal["cash"]
    # A series in percent, or a constant fraction.
    rate: Annotated[NumberOrSeries, INTEREST_RATE]
    day_count: Annotated[float, Field(gt=0)] | DayCount = 360.0
    spread: Annotated[float, SPREAD] = Field(0, gt=-1, lt=1)

    assumptions = "The cash index's interest rule is assumed."

    @field_validator("day_count", mode="wrap")
    @classmethod
    def _days_or_convention(cls, given: Any, as_declared: Any) -> Any:
        try:
            return as_declared(given.upper() if isinstance(given, str) else given)
        except ValueError:
            conventions = ", ".join(DAY_COUNTS)
            raise ValueError(
                f"give the days of a year, or one of {conventions}, not {given!r}"
            ) from None

    def stages(self, resolver: InputResolver) -> list[Stage]:
        parameters = self.named("base_value", "decimals", "day_count", "spread")
        if not isinstance(self.rate, str):
            return [Stage(LEVELS, LEVEL_ROWS, levels, {}, parameters | {"rate": self.rate})]
        return [Stage(LEVELS, LEVEL_ROWS, levels, {"rate": resolver.source(self.rate)}, parameters)]

    @property
    def rate_name(self) -> str:
        return self.rate if isinstance(self.rate, str) else f"{self.rate * 100:g}%"

    def explain(self, day: ExplainedDay) -> None:
        explanation.explain(self, day)

    def audit(self, sheet: AuditSheet) -> None:
        audit.audit(self, sheet)

    def describe(self) -> str:
        spread = f" {'plus' if self.spread > 0 else 'less'} {abs(self.spread) * 100:g}%"
        return f"A deposit that earns {self.rate_name}{spread if self.spread else ''}."

    def panels(self, sheet: Factsheet) -> list[Panel]:
        return [rate_panel(sheet, self.rate_name)]

    def traded(self, stages: Stages) -> np.ndarray:
        return np.zeros(len(stages[LEVELS]))
