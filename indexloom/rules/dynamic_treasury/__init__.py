"""Treasury indices, each weighted by its volatility and by yield signals. Versa section 2."""

from typing import Literal, Self

from pydantic import Field, model_validator

from indexloom.definition import Day, DefinitionWithLevel, Links, Name
from indexloom.graph import LEVELS, Read, Stage
from indexloom.rules.dynamic_treasury import stages
from indexloom.rules.dynamic_treasury.signals import SIGNAL_ROWS, Direction, signals
from indexloom.rules.inputs import INPUT_ROWS, PRICES, refuse_repeats


class DynamicTreasury(DefinitionWithLevel):
    type: Literal["dynamic_treasury"]
    constituents: list[stages.Constituent] = Field(min_length=1)
    funding_rate: Name | None = None
    snap_switch_date: Day | None = None
    direction: Direction | None = None

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        refuse_repeats([constituent.name for constituent in self.constituents])
        return self

    def stages(self, links: Links) -> list[Stage]:
        constituents = tuple(sorted(self.constituents, key=lambda constituent: constituent.name))
        names = tuple(constituent.name for constituent in constituents)
        feeds: dict[str, Read] = {"constituents": [links.source(name) for name in names]}
        if self.funding_rate:
            feeds["funding_rate"] = links.source(self.funding_rate)
        prices: dict[str, Read] = {"prices": links.own(PRICES)}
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
            feeds |= {role: links.source(getattr(self.direction, role)) for role in history}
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
                {stage.name: links.own(stage.name) for stage in measures},
                {"constituents": constituents},
            ),
            Stage(
                "units",
                stages.UNIT_ROWS,
                stages.units,
                {"weights": links.own("weights"), **prices},
                {
                    "constituents": constituents,
                    **self.model_dump(include={"base_value", "decimals"}),
                },
            ),
            Stage(LEVELS, stages.LEVEL_ROWS, stages.levels, {"units": links.own("units")}),
        ]
