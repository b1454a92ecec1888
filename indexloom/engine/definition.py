"""What every index definition has, and how it names its inputs."""

from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, ClassVar, NamedTuple, Self, cast

import numpy as np
import pandas as pd
from pydantic import Field

from indexloom.engine.calendars import Calendar, as_day
from indexloom.engine.graph import LEVELS, MarketKey, Rescaling, Source, Stage, StageKey
from indexloom.engine.hooks.explained_day import ExplainedDay
from indexloom.engine.hooks.factsheet import Factsheet, Panel
from indexloom.engine.hooks.special_days import SpecialDays
from indexloom.engine.hooks.stored import Stages, StoredIndex
from indexloom.engine.parameters import (
    Anchor,
    CalendarName,
    Change,
    Day,
    InputSettings,
    Lag,
    Name,
    Parameters,
    Window,
    merged,
)
from indexloom.engine.span import Span

# With the parts that a type declares its parameters with.
__all__ = [
    "LABELS",
    "QUOTES",
    "ArraySweep",
    "CalendarName",
    "Day",
    "Definition",
    "DefinitionWithLevel",
    "InputResolver",
    "InputSettings",
    "Lag",
    "Name",
    "Parameters",
    "Period",
    "WarmUp",
    "Window",
]

# Variants that differ only in fractions, with the stages of the first → their levels and trades.
ArraySweep = Callable[
    [Sequence[Any], "InputResolver", Span, Stages], Iterator[tuple[np.ndarray, np.ndarray]]
]
#: Parameters that change no level.
LABELS = {"name", "family", "caveat", "commencement_date", "publish_decimals"}
#: What a dependent can take from an index's `levels` stage.
QUOTES = ("level", "high", "low", "high_snap", "low_snap")
_IN_POINTS = (*QUOTES, "index_value", "trade_cost")


class Period(NamedTuple):
    """The rules that hold from `first` on, and what multiplies the level before that day."""

    first: date
    rules: "Definition"
    scale: float = 1


class WarmUp(NamedTuple):
    """The business days that an index must run before its holdings are the real ones."""

    days: int = 0
    #: Completes "… days of warm-up, for".
    reason: str = ""
    #: How many of the days only bring it closer, and can be spared if the data is short.
    spare: int = 0
    #: Whether they matter only after a rare event, such as a disruption.
    precaution: bool = False


class Definition(Parameters):
    """An index. A subclass names itself with `type: Literal[...]` and lists its stages.

    The methods after `stages` are hooks, whose defaults suit any type.
    """

    #: What is assumed in the type's rules, or departs from their text. Factsheets show it.
    assumptions: ClassVar[str | None] = None

    calendar: CalendarName
    base_date: Day
    name: str | None = None
    family: str | None = None
    # A label, into which a type that holds securities converts their prices.
    currency: str | None = Field(None, pattern=r"^[A-Z]{3}$")
    # The first live day. Earlier levels are back-tested.
    commencement_date: Day | None = None
    # Shown wherever the index is, such as "illustrative".
    caveat: str | None = None
    decimals: int | None = Field(None, ge=0, le=15)
    publish_decimals: int | None = Field(None, ge=0, le=15)
    max_carry: int = Field(5, ge=0)
    max_rate_carry: int = Field(14, ge=0)
    anchor: Anchor | None = None
    changes: tuple[Change, ...] = ()

    @property
    def type_name(self) -> str:
        return str(vars(self)["type"])

    @property
    def first_day(self) -> date:
        """Of the levels that are published."""
        return self.anchor.date if self.anchor else self.base_date

    @property
    def is_chain_linked(self) -> bool:
        return bool(self.anchor or self.changes)

    @property
    def rescalings(self) -> tuple[Rescaling, ...]:
        return tuple(Rescaling(as_day(c.first), c.scale) for c in self.changes if c.scale)

    def periods(self) -> list[Period]:
        """From the base date on. A change that changes nothing begins none."""
        found = [Period(self.base_date, self.changed({}) if self.is_chain_linked else self)]
        for change in self.changes:
            rules, scale = found[-1].rules.changed(change.parameters), change.scale or 1
            if scale != 1 or vars(rules) != vars(found[-1].rules):
                found.append(Period(change.first, rules, scale))
        return found

    def on(self, day: date) -> "Definition":
        """The rules in force on a day."""
        first, *later = self.periods()
        return [first, *(p for p in later if as_day(p.first) <= as_day(day))][-1].rules

    def changed(self, parameters: Mapping[str, Any]) -> Self:
        """With other parameters, and without links."""
        return self.model_validate(merged(self.written(), parameters))

    def written(self) -> dict[str, Any]:
        """The parameters that were given, but for the links."""
        return self.model_dump(exclude_unset=True, exclude={"anchor", "changes"})

    @property
    def title(self) -> str:
        """The name with its caveat, as it is shown everywhere."""
        return " ".join(filter(None, [self.name, self.caveat and f"({self.caveat})"]))

    def stages(self, resolver: "InputResolver") -> list[Stage]:
        """The stages, each after those that it reads. One of them is `levels`.

        A ValueError raised here is reported as a fault of this definition.
        """
        raise NotImplementedError

    def explain(self, day: ExplainedDay) -> None:
        """Add the equations, parts, events and inputs of a day after the base date."""
        day.plainly()

    def describe(self) -> str:
        """A sentence on what the index is, for its factsheet."""
        return f"An index of type {self.type_name}."

    def panels(self, sheet: Factsheet) -> list[Panel]:
        """What its factsheet shows after the level and the drawdown."""
        return [sheet.volatility()]

    def traded(self, stages: Stages) -> np.ndarray:
        """The value bought and sold at each close, in index points. NaN where not known."""
        return np.full(len(stages[LEVELS]), np.nan)

    def holds(self) -> str | None:
        """The input whose trades are its own, as a total return index has its underlying's."""
        return None

    def weight_held(self, stored: StoredIndex, instrument: str, day: date) -> float:
        """The share of the index that rests on an input's price on a day that carried it."""
        return 1.0

    def special_days(self, stored: StoredIndex) -> list[SpecialDays]:
        """The days on which something happened to it, for `reconcile` to name a pattern."""
        return []

    def securities(self, stored: StoredIndex, day: date, pro_forma: bool) -> pd.DataFrame:
        """For a type that holds securities: those after the day's close, largest first."""
        raise NotImplementedError

    def licensee_files(
        self, stored: StoredIndex, resolver: "InputResolver", first: date, last: date
    ) -> dict[str, pd.DataFrame]:
        """What is published beside those days' levels, by a short name such as `close`.

        Each frame is sorted by its `date`, and becomes a file for each day that it has rows of.
        """
        return {}

    def array_sweep(self) -> ArraySweep | None:
        """What calculates many variants at once, if anything does."""
        return None

    def scaling(self, column: str) -> int:
        """The power of the level that a column of its stages goes with, when a link moves it."""
        return int(column in _IN_POINTS or column.endswith(("_points", "units")))

    def warm_up(self, resolver: "InputResolver", day: date) -> WarmUp:
        """What it takes to continue it from a published level of `day`."""
        return WarmUp()

    def tables_from(self, resolver: "InputResolver") -> dict[str, date]:
        """The first date needed of each market table that it reads whole, if not the base date."""
        return {}

    @classmethod
    def holds_securities(cls) -> bool:
        return cls.securities is not Definition.securities


class DefinitionWithLevel(Definition):
    """An index whose level starts from a value of its own."""

    base_value: float = Field(gt=0)


@dataclass(frozen=True)
class InputResolver:
    """Resolves the names in one index's definition."""

    ticker: str
    definitions: Mapping[str, Definition]
    inputs: Mapping[str, InputSettings]
    calendars: Mapping[str, Calendar]

    def own(self, stage: str) -> StageKey:
        return StageKey(self.ticker, stage)

    def redefined(self, definition: Definition) -> "InputResolver":
        return replace(
            self, definitions=ChainMap({self.ticker: definition}, cast(Any, self.definitions))
        )

    def source(self, name: str, flat_before_base: bool = True) -> Source:
        """Another index's levels if `name` is a ticker, else a market series.

        Unless `flat_before_base`, the dependent waits if its base date is before that index's.
        """
        other = self.definitions.get(name)
        if other is None:
            return self.market_source(name, MarketKey("series", name))
        return Source(
            name,
            StageKey(name, LEVELS),
            self.calendars[other.calendar],
            base_date=as_day(other.base_date),
            base_value=other.base_value if isinstance(other, DefinitionWithLevel) else None,
            flat_before_base=flat_before_base,
            anchored=other.anchor is not None,
            rescalings=other.rescalings,
        )

    def futures(self, root: str) -> Source:
        return self.market_source(root, MarketKey("futures", root))

    def market_source(self, name: str, key: MarketKey) -> Source:
        known = self.inputs.get(name, InputSettings())
        calendar = self.calendars[known.calendar or self.definitions[self.ticker].calendar]
        return Source(name, key, calendar, known.weekly_auction)
