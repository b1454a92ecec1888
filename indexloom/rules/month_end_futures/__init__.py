"""Treasury futures held over each month's last days. End of Month 5Y UST Future methodology.

That text gives the dates and parameters. The formulas are assumed from Versa section 3.
"""

from datetime import date
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from indexloom.engine.calendars import as_day
from indexloom.engine.graph import DISRUPTIONS, LEVELS, Stage
from indexloom.engine.hooks.audit_sheet import AuditSheet
from indexloom.engine.hooks.explained_day import ExplainedDay
from indexloom.engine.hooks.factsheet import Factsheet, Panel
from indexloom.engine.hooks.special_days import SpecialDays
from indexloom.engine.hooks.stored import Stages, StoredIndex
from indexloom.engine.index_rules import RulesWithBaseValue, WarmUp
from indexloom.engine.parameters import Window
from indexloom.engine.percentages import MULTIPLE, VOLATILITY
from indexloom.engine.resolver import InputResolver
from indexloom.rules.common.contracts import MonthCode, Root, price_lookup
from indexloom.rules.common.settlements import SETTLEMENT_ROWS
from indexloom.rules.common.turnover import by_day, trading_days
from indexloom.rules.month_end_futures import audit, explanation, stages
from indexloom.rules.month_end_futures.trades import MonthEnd


class MonthEndFutures(RulesWithBaseValue):
    type: Literal["month_end_futures"]
    root: Root
    months: list[MonthCode] = Field(min_length=1)
    # More would not fit into the shortest months.
    entry_days: int = Field(ge=1, le=15)
    leverage: Annotated[float, MULTIPLE] = 1
    target: Annotated[float, VOLATILITY] = Field(gt=0)
    windows: list[Window] = Field(min_length=1)
    selection: Literal["highest", "average"] = "highest"
    min_factor: float = Field(0, ge=0)
    max_factor: Annotated[float, MULTIPLE] = Field(ge=0)
    cost_points: float = Field(0, ge=0)

    assumptions = "The formulas are assumed from a related methodology."

    @model_validator(mode="after")
    def _floor_below_cap(self) -> Self:
        if self.min_factor > self.max_factor:
            raise ValueError(
                f"min_factor {self.min_factor:g} is above max_factor {self.max_factor:g}"
            )
        return self

    @property
    def schedule(self) -> MonthEnd:
        return MonthEnd(self.root, tuple(self.months), self.entry_days)

    def stages(self, resolver: InputResolver) -> list[Stage]:
        schedule = {"schedule": self.schedule}
        windows = schedule | {"windows": tuple(sorted(set(self.windows)))}
        prices = {"prices": resolver.own("prices")}
        limits = {"leverage", "target", "selection", "min_factor", "max_factor"}
        return [
            Stage(
                "prices",
                SETTLEMENT_ROWS,
                stages.prices,
                {"futures": resolver.futures(self.root)},
                windows,
            ),
            Stage("volatilities", stages.VOLATILITY_ROWS, stages.volatilities, prices, windows),
            Stage(
                "exposures",
                stages.EXPOSURE_ROWS,
                stages.exposures,
                {"volatilities": resolver.own("volatilities")},
                self.model_dump(include=limits),
            ),
            Stage(
                "units",
                stages.UNIT_ROWS,
                stages.units,
                {**prices, "exposures": resolver.own("exposures"), "disruptions": DISRUPTIONS},
                schedule | self.named("base_value", "decimals", "cost_points"),
            ),
            Stage(LEVELS, stages.LEVEL_ROWS, stages.levels, {"units": resolver.own("units")}),
        ]

    def explain(self, day: ExplainedDay) -> None:
        explanation.explain(self, day)

    def audit(self, sheet: AuditSheet) -> None:
        audit.audit(self, sheet, self.schedule)

    def describe(self) -> str:
        return (
            f"A long position in {self.root} futures "
            f"over each month's last {self.entry_days} business days."
        )

    def panels(self, sheet: Factsheet) -> list[Panel]:
        exposure = sheet.rows("exposures", "target_exposure")["target_exposure"]
        return [Panel("Exposure at each month's end", {"exposure": exposure}), sheet.volatility()]

    def warm_up(self, resolver: InputResolver, day: date) -> WarmUp:
        month_end = as_day(day) + pd.offsets.MonthEnd(0)
        left = len(resolver.calendars[self.calendar].between(as_day(day), month_end)) - 1
        days = max(self.entry_days + 1 - left, 0)
        return WarmUp(days, "the day that fixes this month's units")

    def traded(self, stages: Stages) -> np.ndarray:
        rows = stages["units"][stages["units"]["incremental_units"] != 0]
        days, contracts = rows["date"].to_numpy(), rows["contract"].to_numpy()
        prices = price_lookup(stages["prices"], days, contracts)
        return by_day(np.abs(rows["incremental_units"].to_numpy() * prices), rows["date"], stages)

    def weight_held(self, stored: StoredIndex, instrument: str, day: date) -> float:
        columns = ("contract", "opening_units", "incremental_units", "index_value")
        rows = stored.rows("units", *columns, day=day)
        prices = stored.rows("prices", "contract", "settle", day=day).set_index("contract")
        for row in rows[rows["contract"] == instrument].itertuples():
            units = max(abs(row.opening_units), abs(row.opening_units + row.incremental_units))
            value = units * prices["settle"][instrument]
            return float(value / row.index_value) if row.index_value > 0 else 1.0
        return 0.0

    def special_days(self, stored: StoredIndex) -> list[SpecialDays]:
        return [trading_days(stored)]
