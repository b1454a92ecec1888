"""Daily leveraged and inverse indices.

Single Commodity methodology, section 3, "ER Leveraged and Inverse Indices"; and US AI Top 3
Select EW 2x Daily Leveraged methodology, equation 1.
"""

from typing import Annotated, Literal

import numpy as np

from indexloom.engine.graph import LEVELS, Read, Stage
from indexloom.engine.hooks.audit_sheet import AuditSheet
from indexloom.engine.hooks.explained_day import ExplainedDay
from indexloom.engine.hooks.factsheet import Factsheet, Panel
from indexloom.engine.hooks.stored import Stages
from indexloom.engine.index_rules import RulesWithBaseValue
from indexloom.engine.parameters import Lag, Name
from indexloom.engine.percentages import MULTIPLE
from indexloom.engine.resolver import InputResolver
from indexloom.rules.common.turnover import value_of_trades
from indexloom.rules.leveraged import audit, explanation
from indexloom.rules.leveraged.stages import LEVEL_ROWS, levels


class Leveraged(RulesWithBaseValue):
    type: Literal["leveraged"]
    underlying: Name
    factor: Annotated[float, MULTIPLE]
    funding: Name | None = None
    funding_share: Annotated[float, MULTIPLE] = 1
    funding_lag: Lag = 0

    def stages(self, resolver: InputResolver) -> list[Stage]:
        reads: dict[str, Read] = {
            "underlying": resolver.source(self.underlying, flat_before_base=False)
        }
        if self.funding:
            reads["funding"] = resolver.source(self.funding)
        used = self.named("base_value", "decimals", "factor", "funding_share", "funding_lag")
        return [Stage(LEVELS, LEVEL_ROWS, levels, reads, used)]

    def explain(self, day: ExplainedDay) -> None:
        explanation.explain(self, day)

    def audit(self, sheet: AuditSheet) -> None:
        audit.audit(self, sheet)

    def describe(self) -> str:
        return f"{self.factor:g} times the daily return of {self.underlying}."

    def panels(self, sheet: Factsheet) -> list[Panel]:
        return [sheet.against(self.underlying), sheet.volatility()]

    def traded(self, stages: Stages) -> np.ndarray:
        level, underlying = (stages[LEVELS][name].to_numpy() for name in ("level", "underlying"))
        return value_of_trades(self.factor * level / underlying, underlying)
