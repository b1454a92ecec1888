"""An exposure to one underlying, scaled daily to a target volatility. Versa section 1."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from indexloom.definition import DefinitionWithLevel, Lag, Links, Name
from indexloom.graph import LEVELS, Read, Stage
from indexloom.rules.inputs import INPUT_ROWS, PRICES
from indexloom.rules.vol_target import stages
from indexloom.rules.vol_target.signals import SIGNAL_ROWS, Direction, signals
from indexloom.rules.vol_target.volatility import (
    VOLATILITY_ROWS,
    HighLow,
    NumberOrSeries,
    Volatility,
    volatilities,
)

_LIMITS = ("target", "min_exposure", "max_exposure", "risk_scalar", "threshold", "index_type")
_SIZING = ("base_value", "cost_rate", "deduction", "day_count", "input_price_lag", "decimals")


class VolTarget(DefinitionWithLevel):
    type: Literal["vol_target"]
    underlying: Name
    target: float = Field(gt=0)
    max_exposure: float = Field(gt=0)
    min_exposure: float = Field(0, ge=0)
    index_type: Literal["I", "II", "III", "IV"] = "I"
    cash: Name | None = None
    cost_rate: float = Field(0, ge=0)
    deduction: float = 0
    day_count: float = Field(365, gt=0)
    determination_lag: Lag = 1
    input_price_lag: Lag = 0
    threshold: stages.Threshold | None = None
    risk_scalar: NumberOrSeries | None = None
    volatility: Volatility
    direction: Direction = Field(default_factory=Direction)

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

    def stages(self, links: Links) -> list[Stage]:
        first, direction = -self.determination_lag, self.direction
        prices: dict[str, Read] = {"prices": links.own(PRICES)}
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
            self._prices(links),
            *measures,
            Stage(
                "exposures",
                stages.EXPOSURE_ROWS,
                stages.exposures,
                {stage.name: links.own(stage.name) for stage in measures} | prices,
                self._named(*_LIMITS) | {"sign": direction.sign},
            ),
            Stage(
                "units",
                stages.UNIT_ROWS,
                stages.units,
                {"exposures": links.own("exposures"), **prices},
                self._named(*_SIZING) | {"has_cash": self.index_type != "I"},
            ),
            Stage(LEVELS, stages.LEVEL_ROWS, stages.levels, {"units": links.own("units")}),
        ]

    def _named(self, *names: str) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names}

    def _prices(self, links: Links) -> Stage:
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
        else:
            first["price"] = min(first["price"], -1)
        return Stage(
            PRICES,
            INPUT_ROWS,
            stages.prices,
            {role: links.source(name) for role, name in names.items() if isinstance(name, str)},
            {
                "first": first,
                "lags": {"adjustment": rule.adjustment_lag, "risk_scalar": direction.lag},
                "snap_switch_date": rule.snap_switch_date if isinstance(rule, HighLow) else None,
            },
        )
