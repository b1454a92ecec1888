"""Highs and lows for a series that has only closes. Versa appendix III."""

from typing import Literal

import numpy as np
from pydantic import Field

from indexloom.engine.graph import LEVELS, Stage
from indexloom.engine.hooks.audit_sheet import AuditSheet
from indexloom.engine.hooks.explained_day import ExplainedDay
from indexloom.engine.hooks.factsheet import Factsheet, Panel
from indexloom.engine.hooks.stored import Stages
from indexloom.engine.index_rules import Rules
from indexloom.engine.parameters import Day, Name
from indexloom.engine.resolver import InputResolver
from indexloom.rules.common.inputs import INPUT_ROWS, PRICES
from indexloom.rules.synthetic_high_low import audit, explanation
from indexloom.rules.synthetic_high_low.stages import LEVEL_ROWS, levels, prices


class SyntheticHighLow(Rules):
    type: Literal["synthetic_high_low"]
    target: Name
    base: Name
    window: int = Field(252, ge=2, le=2500)
    change_date: Day | None = None

    def stages(self, resolver: InputResolver) -> list[Stage]:
        feeds = {"target": resolver.source(self.target), "base": resolver.source(self.base)}
        window = self.model_dump(include={"window", "change_date"})
        return [
            Stage(PRICES, INPUT_ROWS, prices, feeds, window),
            Stage(
                LEVELS,
                LEVEL_ROWS,
                levels,
                {"prices": resolver.own(PRICES)},
                {"window": self.window, "decimals": self.rounding},
            ),
        ]

    def explain(self, day: ExplainedDay) -> None:
        explanation.explain(self, day)

    def audit(self, sheet: AuditSheet) -> None:
        audit.audit(self, sheet)

    def describe(self) -> str:
        return f"{self.target} with highs and lows derived from {self.base}."

    def panels(self, sheet: Factsheet) -> list[Panel]:
        rows = sheet.recent(sheet.rows(LEVELS, "level", "high", "low"))
        lines = {side: rows[side] / rows["level"] - 1 for side in ("high", "low")}
        return [Panel("High and low against the close, up to two years", lines)]

    def traded(self, stages: Stages) -> np.ndarray:
        return np.zeros(len(stages[LEVELS]))
