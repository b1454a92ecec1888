"""A long position in one root's futures: rolled by a monthly table, before expiry, or daily.

The monthly table is that of the Single Commodity methodology, sections 3 and 4. The other two
rules were read off official levels.
"""

from datetime import date
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from indexloom.engine.graph import DISRUPTIONS, LEVELS, MarketKey, Read, Stage
from indexloom.engine.hooks.audit_sheet import AuditSheet
from indexloom.engine.hooks.explained_day import ExplainedDay
from indexloom.engine.hooks.factsheet import Factsheet, Panel
from indexloom.engine.hooks.special_days import SpecialDays
from indexloom.engine.hooks.stored import Stages, StoredIndex
from indexloom.engine.index_rules import RulesWithBaseValue, WarmUp
from indexloom.engine.parameters import Day, Parameters
from indexloom.engine.resolver import InputResolver
from indexloom.engine.schedules import DayRule
from indexloom.engine.tables import MONTH_CODES
from indexloom.rules.common.contracts import MonthCode, Root
from indexloom.rules.futures_roll import audit, explanation, legs, stages
from indexloom.rules.futures_roll.roll import warm_up_for
from indexloom.rules.futures_roll.schedules import BeforeExpiry, Daily, RollSchedule, Schedule

Contracts = Annotated[list[MonthCode], Field(min_length=12, max_length=12)]
RollDays = Annotated[int, Field(ge=1, le=23)]
Place = Annotated[int, Field(ge=1, le=60)]


class ExpiryRoll(Parameters):
    before_expiry: int | None = Field(None, ge=0, le=250)
    days: int = Field(1, ge=1, le=60)
    # The first and the last contract held, counted from the nearest.
    daily: tuple[Place, Place] | None = None
    counted_closures: tuple[Day, ...] = ()

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        if (self.before_expiry is None) == (self.daily is None):
            raise ValueError("give either `before_expiry` or `daily`")
        if self.daily and (self.daily[0] >= self.daily[1] or self.days > 1):
            raise ValueError(
                "`daily` takes a nearer and a further contract, as [1, 2], and no `days`"
            )
        if self.before_expiry is not None and self.counted_closures:
            raise ValueError("`counted_closures` belongs to a `daily` roll")
        if self.before_expiry is not None and self.days > self.before_expiry + 1:
            raise ValueError(
                f"a roll of {self.days} days would end after the expiry; begin earlier"
            )
        return self


class FuturesRoll(RulesWithBaseValue):
    type: Literal["futures_roll"]
    root: Root
    contracts: Contracts | None = None
    roll_start: RollDays = 6
    roll_days: RollDays = 5
    # Instead of those three.
    months: Annotated[tuple[MonthCode, ...], Field(min_length=1)] | None = None
    expiry: DayRule | Literal["vix"] | None = None
    roll: ExpiryRoll | None = None

    @field_validator("expiry", mode="before", json_schema_input_type=DayRule | str | int | None)
    @classmethod
    def _day_or_vix(cls, given: Any) -> Any:
        if given is None or given == "vix":
            return given
        rule = DayRule.model_validate({"day": given} if isinstance(given, str | int) else given)
        if rule.day is None:
            raise ValueError("an expiry needs a `day`, such as `third friday`")
        return rule

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        if self.contracts and (self.expiry or self.roll or self.months):
            raise ValueError("give either `contracts`, or `expiry` and `roll` with any `months`")
        if not self.contracts and not (self.expiry and self.roll):
            raise ValueError("`contracts` is missing; or give `expiry` and `roll` instead")
        if self.roll and (self.roll_start, self.roll_days) != (6, 5):
            raise ValueError(
                "`roll_start` and `roll_days` belong to `contracts`; use `roll` instead"
            )
        if self.months and len(set(self.months)) < len(self.months):
            raise ValueError("a month is listed twice")
        return self

    @property
    def schedule(self) -> Schedule:
        if self.contracts:
            return RollSchedule(self.root, tuple(self.contracts), self.roll_start, self.roll_days)
        assert self.expiry and self.roll
        months, roll = tuple(self.months or MONTH_CODES), self.roll
        if roll.daily:
            return Daily(self.root, months, self.expiry, *roll.daily, roll.counted_closures)
        return BeforeExpiry(self.root, months, self.expiry, roll.before_expiry or 0, roll.days)

    @property
    def _weights_stage(self) -> str:
        return legs.ROLL_WEIGHTS if self.contracts else legs.CONTRACT_WEIGHTS

    def stages(self, resolver: InputResolver) -> list[Stage]:
        rolled, prices = {"schedule": self.schedule}, {"prices": resolver.own("prices")}
        market: dict[str, Read] = {
            "futures": resolver.futures(self.root),
            "limits": MarketKey("limits"),
        }
        reads: dict[str, Read] = {**prices, "disruptions": DISRUPTIONS}
        if self.contracts:
            weights = Stage(
                legs.ROLL_WEIGHTS, stages.ROLL_WEIGHT_ROWS, stages.roll_weights, reads, rolled
            )
        else:
            weights = Stage(
                legs.CONTRACT_WEIGHTS,
                stages.CONTRACT_WEIGHT_ROWS,
                stages.contract_weights,
                reads,
                rolled,
            )
        return [
            Stage("prices", stages.PRICE_ROWS, stages.prices, market, rolled),
            weights,
            Stage(
                LEVELS,
                stages.LEVEL_ROWS_BY_LEG if self.contracts else stages.LEVEL_ROWS,
                stages.levels,
                {**prices, "weights": resolver.own(weights.name)},
                self.named("base_value", "decimals"),
            ),
        ]

    def explain(self, day: ExplainedDay) -> None:
        if self.contracts:
            explanation.explain_by_leg(day)
        else:
            explanation.explain_by_contract(day)

    def audit(self, sheet: AuditSheet) -> None:
        audit.audit(self, sheet, self._weights_stage)

    def describe(self) -> str:
        how = f"each month over {self.roll_days} business days"
        if self.roll and self.roll.daily:
            how = "daily from contract {} to contract {}".format(*self.roll.daily)
        elif self.roll:
            how = f"from {self.roll.before_expiry} business days before each expiry"
        return f"A long position in {self.root} futures, rolled {how}."

    def panels(self, sheet: Factsheet) -> list[Panel]:
        return [legs.weights_panel(sheet, self._weights_stage), sheet.volatility()]

    def warm_up(self, resolver: InputResolver, day: date) -> WarmUp:
        return warm_up_for([self.schedule], resolver.calendars[self.calendar], day)

    def traded(self, stages: Stages) -> np.ndarray:
        if not self.contracts:
            return legs.value_traded(stages)
        return np.asarray(legs.weight_traded(stages[legs.ROLL_WEIGHTS]) * stages[LEVELS]["level"])

    def weight_held(self, stored: StoredIndex, instrument: str, day: date) -> float:
        """Each step of the monthly table is too large to be light."""
        return 1.0 if self.contracts else legs.weight_held(stored, instrument, day)

    def special_days(self, stored: StoredIndex) -> list[SpecialDays]:
        """Every day of a daily roll is one, which would tell nothing."""
        if self.roll and self.roll.daily:
            return []
        kind = legs.ROLL if self.contracts else legs.ROLL_BY_EXPIRY
        return [legs.roll_days(stored, self._weights_stage, kind)]
