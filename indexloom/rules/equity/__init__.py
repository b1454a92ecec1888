"""A quarterly selected, capped stock index. US 20 AI Select methodology.

The daily calculation and the corporate actions are assumed from common practice.
"""

from dataclasses import replace
from typing import Literal

from pydantic import Field

from indexloom.definition import DefinitionWithLevel, Links, Name
from indexloom.graph import LEVELS, MarketKey, Read, Stage
from indexloom.rules.equity import selection, units, weights


class Equity(DefinitionWithLevel):
    type: Literal["equity"]
    tier: Name
    count: int = Field(ge=1)
    weighting: Literal["market_cap", "equal"] = "market_cap"
    cap: float = Field(1, gt=0, le=1)

    def stages(self, links: Links) -> list[Stage]:
        exchange = links.calendars["nyse"]
        stocks = replace(links.market_source("stocks", MarketKey("stocks")), calendar=exchange)
        market: dict[str, Read] = {"stocks": stocks, "actions": MarketKey("actions")}
        universe = market | {"universe": MarketKey("universe")}
        weighted = market | {"weights": links.own("weights")}
        return [
            Stage(
                "selection",
                selection.SELECTION_ROWS,
                selection.selection,
                universe,
                self.model_dump(include={"tier", "count"}),
            ),
            Stage(
                "weights",
                weights.WEIGHT_ROWS,
                weights.weights,
                market | {"selection": links.own("selection")},
                self.model_dump(include={"weighting", "cap"}),
            ),
            Stage("pro_forma", weights.PRO_FORMA_ROWS, weights.pro_forma, weighted),
            Stage(
                "units",
                units.UNIT_ROWS,
                units.units,
                weighted,
                self.model_dump(include={"base_value", "decimals"}),
            ),
            Stage(
                LEVELS,
                units.LEVEL_ROWS,
                units.levels,
                {"units": links.own("units")},
                self.model_dump(include={"base_value", "decimals"}),
            ),
        ]
