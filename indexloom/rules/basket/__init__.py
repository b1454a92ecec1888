"""Funded and unfunded constituents, rebalanced to their weights. Versa section 3."""

from typing import Any, Literal, Self

from pydantic import Field, TypeAdapter, field_validator, model_validator

from indexloom.definition import CalendarName, Day, DefinitionWithLevel, Lag, Links, Parameters
from indexloom.errors import suggest
from indexloom.graph import DISRUPTIONS, FIXINGS, LEVELS, Read, Stage
from indexloom.rules.basket import fixings, units, weights
from indexloom.rules.basket.schedule import FREQUENCIES, ObservationLags, Schedule
from indexloom.rules.inputs import INPUT_ROWS, PRICES, refuse_repeats


class Calendars(Parameters):
    rebalance: CalendarName | None = None
    determination: CalendarName | None = None
    observation: CalendarName | None = None


class Basket(DefinitionWithLevel):
    type: Literal["basket"]
    rebalance: str | list[Day]
    determination_lag: Lag = 0
    observation_lag: ObservationLags = Field(default_factory=ObservationLags)
    constituents: list[weights.Constituent] = Field(min_length=1)
    calendars: Calendars = Field(default_factory=Calendars)

    @field_validator("rebalance", mode="wrap")
    @classmethod
    def _frequency_or_dates(cls, given: Any, as_declared: Any) -> Any:
        if isinstance(given, list | tuple):
            return TypeAdapter(list[Day]).validate_python(given)
        if given not in FREQUENCIES:
            known = f"must be {', '.join(FREQUENCIES)} or a list of dates, not {given!r}."
            raise ValueError(known + suggest(str(given), FREQUENCIES))
        return as_declared(given)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        refuse_repeats([constituent.name for constituent in self.constituents])
        if all(constituent.weighting == "signal" for constituent in self.constituents):
            name = self.constituents[0].name
            raise ValueError(f"{name} is signal-weighted, and needs a fixed-weighted constituent")
        return self

    def stages(self, links: Links) -> list[Stage]:
        constituents = tuple(sorted(self.constituents, key=lambda constituent: constituent.name))
        named = {kind: name or self.calendar for kind, name in self.calendars}
        schedule = Schedule(
            self.rebalance if isinstance(self.rebalance, str) else tuple(self.rebalance),
            self.determination_lag,
            self.observation_lag,
            *(links.calendars[named[kind]] for kind in Calendars.model_fields),
        )
        feeds: dict[str, Read] = {
            "feeds": [links.source(constituent.name) for constituent in constituents],
            "rates": [links.source(fx) for fx in sorted({c.fx for c in constituents if c.fx})],
        }
        own: dict[str, Read] = {"prices": links.own(PRICES)}
        held = {"constituents": constituents}
        timed = held | {"schedule": schedule}
        found = [Stage(PRICES, INPUT_ROWS, weights.prices, feeds, timed)]
        if any(constituent.weighting == "signal" for constituent in constituents):
            found.append(Stage("signals", weights.SIGNAL_ROWS, weights.signals, own, held))
        measures = {stage.name: links.own(stage.name) for stage in found}
        return [
            *found,
            Stage("weights", weights.WEIGHT_ROWS, weights.weights, measures, timed),
            Stage(
                "units",
                units.UNIT_ROWS,
                units.units,
                own | {"weights": links.own("weights"), "disruptions": DISRUPTIONS},
                timed | self.model_dump(include={"base_value", "decimals"}),
            ),
            Stage(LEVELS, units.LEVEL_ROWS, units.levels, {"units": links.own("units")}),
            Stage(
                FIXINGS,
                fixings.FIXING_ROWS,
                fixings.fixings,
                feeds | own | {name: links.own(name) for name in ("units", LEVELS)},
                held | {"decimals": self.decimals},
            ),
        ]
