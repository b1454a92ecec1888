"""A long position in one commodity's futures, rolled monthly.

Single Commodity methodology, sections 3 and 4.
"""

from datetime import date
from typing import Literal

import numpy as np
from pydantic import Field

from indexloom.engine.calendars import as_day
from indexloom.engine.graph import DISRUPTIONS, LEVELS, MarketKey, Stage
from indexloom.engine.hooks.explained_day import ExplainedDay
from indexloom.engine.hooks.factsheet import Factsheet, Panel
from indexloom.engine.hooks.special_days import SpecialDays
from indexloom.engine.hooks.stored import Stages, StoredIndex
from indexloom.engine.index_rules import RulesWithBaseValue, WarmUp
from indexloom.engine.resolver import InputResolver
from indexloom.rules.common.settlements import MonthCode, Root
from indexloom.rules.futures_roll import explanation, legs
from indexloom.rules.futures_roll.roll import RollSchedule
from indexloom.rules.futures_roll.stages import (
    DISRUPTED_DAYS_FOR_REVIEW,
    LEVEL_ROWS,
    PRICE_ROWS,
    ROLL_WEIGHT_ROWS,
    levels,
    prices,
    roll_weights,
)


class FuturesRoll(RulesWithBaseValue):
    type: Literal["futures_roll"]
    root: Root
    contracts: list[MonthCode] = Field(min_length=12, max_length=12)
    roll_start: int = Field(6, ge=1, le=23)
    roll_days: int = Field(5, ge=1, le=23)

    @property
    def schedule(self) -> RollSchedule:
        return RollSchedule(self.root, tuple(self.contracts), self.roll_start, self.roll_days)

    def stages(self, resolver: InputResolver) -> list[Stage]:
        schedule = self.schedule
        return [
            Stage(
                "prices",
                PRICE_ROWS,
                prices,
                {"futures": resolver.futures(self.root), "limits": MarketKey("limits")},
                {"schedule": schedule},
            ),
            Stage(
                "roll_weights",
                ROLL_WEIGHT_ROWS,
                roll_weights,
                {"prices": resolver.own("prices"), "disruptions": DISRUPTIONS},
                {"schedule": schedule},
            ),
            Stage(
                LEVELS,
                LEVEL_ROWS,
                levels,
                {"prices": resolver.own("prices"), "weights": resolver.own("roll_weights")},
                self.model_dump(include={"base_value", "decimals"}),
            ),
        ]

    def explain(self, day: ExplainedDay) -> None:
        explanation.explain(day)

    def describe(self) -> str:
        return (
            f"A long position in {self.root} futures, "
            f"rolled each month over {self.roll_days} business days."
        )

    def panels(self, sheet: Factsheet) -> list[Panel]:
        return [legs.weights_panel(sheet), sheet.volatility()]

    def warm_up(self, resolver: InputResolver, day: date) -> WarmUp:
        """A base date takes its scheduled weights, though a disruption may have held them."""
        calendar, last = resolver.calendars[self.calendar], as_day(day)
        recent = calendar.between(calendar.shift(last, -DISRUPTED_DAYS_FOR_REVIEW), last)
        first, *later = (each.weights() for each in self.schedule.positions(calendar, recent))
        days = sum(weights != first for weights in later)
        return WarmUp(days, "a roll that may have been disrupted", spare=days, precaution=True)

    def traded(self, stages: Stages) -> np.ndarray:
        return np.asarray(legs.weight_traded(stages["roll_weights"]) * stages[LEVELS]["level"])

    def special_days(self, stored: StoredIndex) -> list[SpecialDays]:
        return [legs.roll_days(stored)]
