"""A long position in one commodity's futures, rolled monthly.

Single Commodity methodology, sections 3 and 4.
"""

from typing import Literal

from pydantic import Field

from indexloom.definition import DefinitionWithLevel, Links
from indexloom.graph import DISRUPTIONS, LEVELS, Stage
from indexloom.rules.futures_roll.roll import RollSchedule
from indexloom.rules.futures_roll.stages import (
    LEVEL_ROWS,
    ROLL_WEIGHT_ROWS,
    levels,
    prices,
    roll_weights,
)
from indexloom.rules.settlements import SETTLEMENT_ROWS, MonthCode, Root


class FuturesRoll(DefinitionWithLevel):
    type: Literal["futures_roll"]
    root: Root
    contracts: list[MonthCode] = Field(min_length=12, max_length=12)
    roll_start: int = Field(6, ge=1, le=23)
    roll_days: int = Field(5, ge=1, le=23)

    def stages(self, links: Links) -> list[Stage]:
        schedule = RollSchedule(self.root, tuple(self.contracts), self.roll_start, self.roll_days)
        return [
            Stage(
                "prices",
                SETTLEMENT_ROWS,
                prices,
                {"futures": links.futures(self.root)},
                {"schedule": schedule},
            ),
            Stage(
                "roll_weights",
                ROLL_WEIGHT_ROWS,
                roll_weights,
                {"prices": links.own("prices"), "disruptions": DISRUPTIONS},
                {"schedule": schedule},
            ),
            Stage(
                LEVELS,
                LEVEL_ROWS,
                levels,
                {"prices": links.own("prices"), "weights": links.own("roll_weights")},
                self.model_dump(include={"base_value", "decimals"}),
            ),
        ]
