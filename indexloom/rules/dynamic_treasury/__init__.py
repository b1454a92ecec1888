"""Treasury indices, each weighted by its volatility and by yield signals. Versa section 2."""

from dataclasses import replace
from datetime import date
from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from indexloom.engine.calendars import Calendar
from indexloom.engine.graph import LEVELS, Read, Source, Stage
from indexloom.engine.hooks.audit_sheet import AuditSheet
from indexloom.engine.hooks.explained_day import ExplainedDay
from indexloom.engine.hooks.factsheet import Factsheet, Panel, lines_by
from indexloom.engine.hooks.stored import Stages
from indexloom.engine.index_rules import RulesWithBaseValue, WarmUp
from indexloom.engine.parameters import Day, Name
from indexloom.engine.resolver import InputResolver
from indexloom.rules.common.inputs import INPUT_ROWS, PRICES, Inputs, refuse_repeats
from indexloom.rules.common.turnover import value_of_trades
from indexloom.rules.dynamic_treasury import audit, explanation, stages
from indexloom.rules.dynamic_treasury.signals import SIGNAL_ROWS, Direction, signals


class DynamicTreasury(RulesWithBaseValue):
    type: Literal["dynamic_treasury"]
    constituents: list[stages.Constituent] = Field(min_length=1)
    funding_rate: Name | None = None
    snap_switch_date: Day | None = None
    direction: Direction | None = None

    assumptions = "How a Treasury weight's ceiling and floor apply is assumed."

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        refuse_repeats([constituent.name for constituent in self.constituents])
        return self

    def stages(self, resolver: InputResolver) -> list[Stage]:
        constituents = tuple(sorted(self.constituents, key=lambda constituent: constituent.name))
        names = tuple(constituent.name for constituent in constituents)
        feeds: dict[str, Read] = {"constituents": [resolver.source(name) for name in names]}
        if self.funding_rate:
            feeds["funding_rate"] = _not_due_on_sifma_holidays(resolver, self.funding_rate)
        prices: dict[str, Read] = {"prices": resolver.own(PRICES)}
        measures = [
            Stage(
                "volatilities",
                stages.VOLATILITY_ROWS,
                stages.volatilities,
                prices,
                {"names": names},
            )
        ]
        history = self.direction.history() if self.direction else {}
        if self.direction and history:
            feeds |= {role: resolver.source(getattr(self.direction, role)) for role in history}
            used = {"signal_set": self.direction.signals}
            measures.append(Stage("signals", SIGNAL_ROWS, signals, prices, used))
        return [
            Stage(
                PRICES,
                INPUT_ROWS,
                stages.prices,
                feeds,
                {"snap_switch_date": self.snap_switch_date, "history": history},
            ),
            *measures,
            Stage(
                "weights",
                stages.WEIGHT_ROWS,
                stages.weights,
                {stage.name: resolver.own(stage.name) for stage in measures},
                {"constituents": constituents},
            ),
            Stage(
                "units",
                stages.UNIT_ROWS,
                stages.units,
                {"weights": resolver.own("weights"), **prices},
                {
                    "constituents": constituents,
                    **self.named("base_value", "decimals"),
                },
            ),
            Stage(LEVELS, stages.LEVEL_ROWS, stages.levels, {"units": resolver.own("units")}),
        ]

    def explain(self, day: ExplainedDay) -> None:
        explanation.explain(self, day)

    def audit(self, sheet: AuditSheet) -> None:
        audit.audit(self, sheet)

    def describe(self) -> str:
        return "Treasury indices, each weighted daily by its volatility."

    def panels(self, sheet: Factsheet) -> list[Panel]:
        rows = sheet.recent(sheet.rows("weights", "constituent", "weight"), pd.DateOffset(months=6))
        targets = {constituent.target for constituent in self.constituents}
        return [
            Panel("Weights, last six months", lines_by(rows, "constituent", "weight")),
            sheet.volatility(targets.pop() if len(targets) == 1 else None),
        ]

    def warm_up(self, resolver: InputResolver, day: date) -> WarmUp:
        # Each further day shrinks the error by about a day's return.
        return WarmUp(10, "its units, which the previous day's level sizes", spare=8)

    def traded(self, stages: Stages) -> np.ndarray:
        inputs, total = Inputs(stages[PRICES]), np.zeros(len(stages[LEVELS]))
        for name, rows in stages["units"].groupby("constituent"):
            prices = inputs.last(len(rows), "price", name)
            total += value_of_trades(rows["units"].to_numpy(), prices)
        return total


def _not_due_on_sifma_holidays(resolver: InputResolver, rate: str) -> Source:
    """Equation 21: on those days the most recently available rate is used."""
    source = resolver.source(rate)
    name = f"{source.calendar.name} and XSIF"
    return replace(
        source, calendar=Calendar.common(name, source.calendar, resolver.calendars["XSIF"])
    )
