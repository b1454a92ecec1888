"""Several commodities' futures, each on a monthly table, in numbers that change each January.

These are the rules of the Bloomberg Commodity Index and its subindices, read off official levels.
"""

from datetime import date
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from indexloom.engine.calendars import iso
from indexloom.engine.graph import DISRUPTIONS, LEVELS, MarketKey, Read, Stage
from indexloom.engine.hooks.audit_sheet import AuditSheet
from indexloom.engine.hooks.explained_day import ExplainedDay
from indexloom.engine.hooks.factsheet import Factsheet, Panel
from indexloom.engine.hooks.special_days import SpecialDays
from indexloom.engine.hooks.stored import Stages, StoredIndex
from indexloom.engine.index_rules import RulesWithBaseValue, WarmUp
from indexloom.engine.parameters import Day, Parameters
from indexloom.engine.resolver import InputResolver
from indexloom.engine.tables import root_of
from indexloom.rules.common.contracts import Root
from indexloom.rules.futures_basket import stages
from indexloom.rules.futures_basket.multipliers import WEIGHTING_DAY, Holding
from indexloom.rules.futures_roll import Contracts, RollDays, audit, explanation, legs
from indexloom.rules.futures_roll.roll import warm_up_for
from indexloom.rules.futures_roll.schedules import RollSchedule
from indexloom.rules.futures_roll.stages import CONTRACT_WEIGHT_ROWS, LEVEL_ROWS, PRICE_ROWS, levels

Year = Annotated[int, Field(ge=1961, le=2078)]
ByYear = Annotated[dict[Year, Annotated[float, Field(ge=0)]], Field(min_length=1)]


class Commodity(Parameters):
    root: Root
    contracts: Contracts
    multipliers: ByYear | None = None
    weights: ByYear | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.multipliers is None) == (self.weights is None):
            raise ValueError("give either `multipliers` or `weights`")
        return self


class FuturesBasket(RulesWithBaseValue):
    type: Literal["futures_basket"]
    commodities: list[Commodity] = Field(min_length=1)
    roll_start: RollDays = 6
    roll_days: RollDays = 5
    # For a year whose weights are not set on January's fourth business day.
    weighting_dates: dict[Year, Day] = Field(default_factory=dict)

    assumptions = "The rules of a futures basket were read off official levels."

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        roots = [commodity.root for commodity in self.commodities]
        if repeated := [root for root in roots if roots.count(root) > 1]:
            raise ValueError(f"the root {repeated[0]} is listed twice")
        if len({commodity.weights is None for commodity in self.commodities}) > 1:
            raise ValueError("give all commodities `multipliers`, or all `weights`")
        years = {year for commodity in self.commodities for year in commodity.weights or ()}
        for year, day in self.weighting_dates.items():
            if year not in years or not date(year - 1, 2, 1) <= day < date(year, 2, 1):
                raise ValueError(f"{day} is no weighting date for `weights` of {year}")
        if self.roll_start <= WEIGHTING_DAY and years - self.weighting_dates.keys():
            raise ValueError(
                f"with roll_start {self.roll_start}, January's roll begins before its weights are "
                f"set on business day {WEIGHTING_DAY}. Give earlier `weighting_dates`"
            )
        return self

    @property
    def _holdings(self) -> tuple[Holding, ...]:
        return tuple(
            Holding(
                RollSchedule(each.root, tuple(each.contracts), self.roll_start, self.roll_days),
                tuple(sorted((each.multipliers or each.weights or {}).items())),
            )
            for each in self.commodities
        )

    def stages(self, resolver: InputResolver) -> list[Stage]:
        futures = [resolver.futures(commodity.root) for commodity in self.commodities]
        market: dict[str, Read] = {"futures": futures, "limits": MarketKey("limits")}
        prices: dict[str, Read] = {"prices": resolver.own("prices")}
        by_weights, held = self.commodities[0].weights is not None, {"holdings": self._holdings}
        weighted = held | {"weighting_dates": self.weighting_dates if by_weights else None}
        found = [Stage("prices", PRICE_ROWS, stages.prices, market, weighted)]
        if by_weights:
            found.append(
                Stage("multipliers", stages.MULTIPLIER_ROWS, stages.multipliers, prices, weighted)
            )
        reads: dict[str, Read] = {stage.name: resolver.own(stage.name) for stage in found}
        return [
            *found,
            Stage(
                legs.CONTRACT_WEIGHTS,
                CONTRACT_WEIGHT_ROWS,
                stages.contract_weights,
                reads | {"disruptions": DISRUPTIONS},
                held,
            ),
            Stage(
                LEVELS,
                LEVEL_ROWS,
                levels,
                prices | {"weights": resolver.own(legs.CONTRACT_WEIGHTS)},
                self.named("base_value", "decimals"),
            ),
        ]

    def explain(self, day: ExplainedDay) -> None:
        explanation.explain_by_contract(day)
        day.event("assumed: a contract's weight is its roll weight times its year's multiplier")

    def audit(self, sheet: AuditSheet) -> None:
        audit.audit(self, sheet, legs.CONTRACT_WEIGHTS)

    def describe(self) -> str:
        roots = ", ".join(commodity.root for commodity in self.commodities)
        return f"Futures of {roots}, each rolled over {self.roll_days} business days."

    def panels(self, sheet: Factsheet) -> list[Panel]:
        last = sheet.levels.index[-1]
        values = legs.values_held(sheet.stored, last.date()).groupby(root_of).sum()
        shares = (values[values > 0] / values.sum()).sort_values(ascending=False)
        return [Panel(f"Commodities on {iso(last)}", bars=list(shares.items())), sheet.volatility()]

    def warm_up(self, resolver: InputResolver, day: date) -> WarmUp:
        return warm_up_for(self._holdings, resolver.calendars[self.calendar], day)

    def traded(self, stages: Stages) -> np.ndarray:
        return legs.value_traded(stages)

    def weight_held(self, stored: StoredIndex, instrument: str, day: date) -> float:
        return legs.weight_held(stored, instrument, day)

    def special_days(self, stored: StoredIndex) -> list[SpecialDays]:
        return [legs.roll_days(stored, legs.CONTRACT_WEIGHTS)]
