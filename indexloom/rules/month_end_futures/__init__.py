"""Treasury futures held over each month's last days. End of Month 5Y UST Future methodology.

That text gives the dates and parameters. The formulas are assumed from Versa section 3.
"""

from typing import Literal, Self

from pydantic import Field, model_validator

from indexloom.definition import DefinitionWithLevel, Links, Window
from indexloom.graph import DISRUPTIONS, LEVELS, Stage
from indexloom.rules.month_end_futures import stages
from indexloom.rules.month_end_futures.trades import MonthEnd
from indexloom.rules.settlements import SETTLEMENT_ROWS, MonthCode, Root


class MonthEndFutures(DefinitionWithLevel):
    type: Literal["month_end_futures"]
    root: Root
    months: list[MonthCode] = Field(min_length=1)
    # More would not fit into the shortest months.
    entry_days: int = Field(ge=1, le=15)
    leverage: float = 1
    target: float = Field(gt=0)
    windows: list[Window] = Field(min_length=1)
    selection: Literal["highest", "average"] = "highest"
    min_factor: float = Field(0, ge=0)
    max_factor: float = Field(ge=0)
    cost_points: float = Field(0, ge=0)

    @model_validator(mode="after")
    def _floor_below_cap(self) -> Self:
        if self.min_factor > self.max_factor:
            raise ValueError(
                f"min_factor {self.min_factor:g} is above max_factor {self.max_factor:g}"
            )
        return self

    def stages(self, links: Links) -> list[Stage]:
        schedule = {"schedule": MonthEnd(self.root, tuple(self.months), self.entry_days)}
        windows = schedule | {"windows": tuple(sorted(set(self.windows)))}
        prices = {"prices": links.own("prices")}
        limits = {"leverage", "target", "selection", "min_factor", "max_factor"}
        return [
            Stage(
                "prices",
                SETTLEMENT_ROWS,
                stages.prices,
                {"futures": links.futures(self.root)},
                windows,
            ),
            Stage("volatilities", stages.VOLATILITY_ROWS, stages.volatilities, prices, windows),
            Stage(
                "exposures",
                stages.EXPOSURE_ROWS,
                stages.exposures,
                {"volatilities": links.own("volatilities")},
                self.model_dump(include=limits),
            ),
            Stage(
                "units",
                stages.UNIT_ROWS,
                stages.units,
                {**prices, "exposures": links.own("exposures"), "disruptions": DISRUPTIONS},
                schedule | self.model_dump(include={"base_value", "decimals", "cost_points"}),
            ),
            Stage(LEVELS, stages.LEVEL_ROWS, stages.levels, {"units": links.own("units")}),
        ]
