"""An exposure to one underlying, scaled daily to a target volatility. Versa section 1."""

import math
from datetime import date
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from indexloom.engine.graph import LEVELS, Read, Stage
from indexloom.engine.hooks.audit_sheet import AuditSheet
from indexloom.engine.hooks.explained_day import ExplainedDay
from indexloom.engine.hooks.factsheet import Factsheet, Panel
from indexloom.engine.hooks.stored import Stages
from indexloom.engine.index_rules import ArraySweep, RulesWithBaseValue, WarmUp
from indexloom.engine.parameters import Lag, Name, NumberOrSeries
from indexloom.engine.percentages import CHARGE, MULTIPLE, TRADING_COST, VOLATILITY
from indexloom.engine.resolver import InputResolver
from indexloom.rules.common.inputs import INPUT_ROWS, PRICES, Inputs
from indexloom.rules.common.turnover import value_of_trades
from indexloom.rules.vol_target import arrays, audit, explanation, stages
from indexloom.rules.vol_target.signals import SIGNAL_ROWS, Direction, signals
from indexloom.rules.vol_target.volatility import (
    VOLATILITY_ROWS,
    Ewma,
    HighLow,
    Rolling,
    Volatility,
    volatilities,
)

# For a warm-up. No length makes sure that a threshold has been met on the same day.
FORGOTTEN, THRESHOLD_DAYS = 1e-4, 252
_LIMITS = ("target", "min_exposure", "max_exposure", "risk_scalar", "threshold", "index_type")
_SIZING = ("base_value", "cost_rate", "deduction", "day_count", "input_price_lag", "decimals")


class VolTarget(RulesWithBaseValue):
    type: Literal["vol_target"]
    underlying: Name
    target: Annotated[float, VOLATILITY] = Field(gt=0)
    max_exposure: Annotated[float, MULTIPLE] = Field(gt=0)
    min_exposure: float = Field(0, ge=0)
    index_type: Literal["I", "II", "III", "IV"] = "I"
    cash: Name | None = None
    cost_rate: Annotated[float, TRADING_COST] = Field(0, ge=0)
    deduction: Annotated[float, CHARGE] = 0
    day_count: float = Field(365, gt=0)
    determination_lag: Lag = 1
    input_price_lag: Lag = 0
    threshold: stages.Threshold | None = None
    risk_scalar: Annotated[NumberOrSeries | None, MULTIPLE] = None
    volatility: Volatility
    direction: Direction = Field(default_factory=Direction)

    stays_at_zero = True

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.min_exposure > self.max_exposure:
            raise ValueError(
                f"min_exposure {self.min_exposure:g} is above max_exposure {self.max_exposure:g}"
            )
        if self.index_type != "I" and self.cash is None:
            raise ValueError(f"index_type {self.index_type} needs a `cash` index")
        if not isinstance(self.volatility.adjustment, str) and self.volatility.adjustment <= 0:
            raise ValueError("volatility.adjustment must be positive")
        return self

    def stages(self, resolver: InputResolver) -> list[Stage]:
        first, direction = -self.determination_lag, self.direction
        prices: dict[str, Read] = {"prices": resolver.own(PRICES)}
        measures = [
            Stage(
                "volatilities",
                VOLATILITY_ROWS,
                volatilities,
                prices,
                {"first": first, "rule": self.volatility},
            )
        ]
        if direction.signals:
            used = {"first": first - direction.lag, "signal_set": direction.signals}
            measures.append(Stage("signals", SIGNAL_ROWS, signals, prices, used))
        return [
            self._prices(resolver),
            *measures,
            Stage(
                "exposures",
                stages.EXPOSURE_ROWS,
                stages.exposures,
                {stage.name: resolver.own(stage.name) for stage in measures} | prices,
                self.named(*_LIMITS) | {"sign": direction.sign},
            ),
            Stage(
                "units",
                stages.UNIT_ROWS,
                stages.units,
                {"exposures": resolver.own("exposures"), **prices},
                self.named(*_SIZING) | {"has_cash": self.index_type != "I"},
            ),
            Stage(LEVELS, stages.LEVEL_ROWS, stages.levels, {"units": resolver.own("units")}),
        ]

    def explain(self, day: ExplainedDay) -> None:
        explanation.explain(self, day)

    def audit(self, sheet: AuditSheet) -> None:
        audit.audit(self, sheet)

    def describe(self) -> str:
        return (
            f"An exposure to {self.underlying}, scaled daily to a volatility of {self.target:.1%}."
        )

    def panels(self, sheet: Factsheet) -> list[Panel]:
        exposure = sheet.recent(sheet.rows("exposures", "actual_exposure"))["actual_exposure"]
        title = f"Exposure to {self.underlying}, up to two years"
        return [Panel(title, {"exposure": exposure}), sheet.volatility(self.target)]

    def traded(self, stages: Stages) -> np.ndarray:
        units = stages["units"]["underlying_units"].to_numpy()
        return value_of_trades(units, Inputs(stages[PRICES]).last(len(units), "price"))

    def warm_up(self, resolver: InputResolver, day: date) -> WarmUp:
        # Two days' trades are free, and lagged levels size the units.
        least = 2 + 5 * self.input_price_lag
        needs = [WarmUp(least, "its trading costs and lags")]
        if isinstance(self.volatility, Ewma):
            slowest = max(self.volatility.short_lambda, self.volatility.long_lambda, 1e-9)
            days = math.ceil(math.log(FORGOTTEN) / math.log(min(slowest, 1 - 1e-9)))
            reason = f"its EWMA, until {FORGOTTEN:.2%} of the initial variance is left"
            least += self.determination_lag
            needs.append(WarmUp(least + days, reason))
        if self.threshold:
            needs.append(WarmUp(least + THRESHOLD_DAYS, "its threshold"))
        reasons = " and ".join(need.reason for need in needs[1:] or needs)
        return WarmUp(max(needs).days, reasons, max(needs).days - least)

    def array_sweep(self) -> ArraySweep:
        return arrays.levels_and_trades

    def _prices(self, resolver: InputResolver) -> Stage:
        rule, direction, determined = self.volatility, self.direction, -self.determination_lag
        names = {
            "underlying": self.underlying,
            "cash": None if self.index_type == "I" else self.cash,
            "adjustment": rule.adjustment,
            "risk_scalar": self.risk_scalar,
        }
        # The first day on which each is needed, in business days from the base date.
        sized = min(1 - self.input_price_lag, 0)
        windows = [determined - direction.lag - signal.history for signal in direction.signals]
        first = {"price": min([sized, *windows]), "cash": sized, "factor": determined}
        if isinstance(rule, HighLow):
            first["range"] = determined
        elif isinstance(rule, Rolling):
            first["price"] = min(first["price"], determined - rule.history)
        else:
            first["price"] = min(first["price"], -1)
        return Stage(
            PRICES,
            INPUT_ROWS,
            stages.prices,
            {role: resolver.source(name) for role, name in names.items() if isinstance(name, str)},
            {
                "first": first,
                "lags": {"adjustment": rule.adjustment_lag, "risk_scalar": direction.lag},
                "snap_switch_date": rule.snap_switch_date if isinstance(rule, HighLow) else None,
            },
        )
