"""A deposit that earns an overnight rate. The rule is assumed: no methodology here gives it."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from indexloom.engine.graph import LEVELS, Stage
from indexloom.engine.hooks.explained_day import ExplainedDay
from indexloom.engine.hooks.factsheet import Factsheet, Panel
from indexloom.engine.hooks.stored import Stages
from indexloom.engine.index_rules import RulesWithBaseValue
from indexloom.engine.parameters import Name
from indexloom.engine.percentages import SPREAD
from indexloom.engine.resolver import InputResolver
from indexloom.rules.cash import explanation
from indexloom.rules.cash.stages import LEVEL_ROWS, levels
from indexloom.rules.common.chaining import rate_panel


class Cash(RulesWithBaseValue):
    type: Literal["cash"]
    rate: Name
    day_count: float = Field(360, gt=0)
    spread: Annotated[float, SPREAD] = Field(0, gt=-1, lt=1)

    assumptions = "The cash index's interest rule is assumed."

    def stages(self, resolver: InputResolver) -> list[Stage]:
        parameters = self.model_dump(include={"base_value", "decimals", "day_count", "spread"})
        return [Stage(LEVELS, LEVEL_ROWS, levels, {"rate": resolver.source(self.rate)}, parameters)]

    def explain(self, day: ExplainedDay) -> None:
        explanation.explain(self, day)

    def describe(self) -> str:
        spread = f" {'plus' if self.spread > 0 else 'less'} {abs(self.spread) * 100:g}%"
        return f"A deposit that earns {self.rate}{spread if self.spread else ''}."

    def panels(self, sheet: Factsheet) -> list[Panel]:
        return [rate_panel(sheet, self.rate)]

    def traded(self, stages: Stages) -> np.ndarray:
        return np.zeros(len(stages[LEVELS]))
