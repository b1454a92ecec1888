"""An index's rules on a day: the parameters that every type has, and the hooks that it may fill."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from indexloom.engine import percentages
from indexloom.engine.flags import Flag
from indexloom.engine.graph import LEVELS, Stage
from indexloom.engine.hooks.audit_sheet import AuditSheet
from indexloom.engine.hooks.explained_day import ExplainedDay
from indexloom.engine.hooks.factsheet import Factsheet, Panel
from indexloom.engine.hooks.special_days import SpecialDays
from indexloom.engine.hooks.stored import Stages, StoredIndex
from indexloom.engine.parameters import (
    CalendarName,
    Day,
    Parameters,
    merged,
)
from indexloom.engine.resolver import InputResolver
from indexloom.engine.rounding import Rounding, SignificantDigits
from indexloom.engine.span import Span

# Variants that differ only in fractions, with the stages of the first → their levels and trades.
ArraySweep = Callable[
    [Sequence[Any], InputResolver, Span, Stages], Iterator[tuple[np.ndarray, np.ndarray]]
]
#: Parameters that change no level.
LABELS = {"name", "family", "caveat", "commencement_date", "publish_decimals"}
#: In the `attrs` of a frame of `licensee_files`: last columns that a file has only if it uses any.
ONLY_IF_USED = "only_if_used"
#: What a dependent can take from an index's `levels` stage.
QUOTES = ("level", "high", "low", "high_snap", "low_snap")


class Period(NamedTuple):
    """The rules that hold from `first` on, and what multiplies the level before that day."""

    first: date
    rules: "Rules"
    scale: float = 1


class WarmUp(NamedTuple):
    """The business days that an index must run before its holdings are the real ones."""

    days: int = 0
    #: Completes "… days of warm-up, for".
    reason: str = ""
    #: How many of the days are optional. Leaving them out, with too little data, costs accuracy.
    spare: int = 0
    #: Whether they matter only after a rare event, such as a disruption.
    precaution: bool = False


class Rules(Parameters):
    """The parameters in force on a day. `Definition.on` gives them, and has the index's life.

    A type is a subclass that names itself with `type: Literal[...]` and lists its stages. The
    methods after `stages` are hooks, whose defaults suit any type.
    """

    #: What is assumed in the type's rules, or departs from their text. Factsheets show it.
    assumptions: ClassVar[str | None] = None
    #: Whether a level of 0 goes on being published, instead of ending the index.
    stays_at_zero: ClassVar[bool] = False
    #: Whether its levels are sure to be in proportion to its base value.
    is_proportional: ClassVar[bool] = True

    calendar: CalendarName
    base_date: Day
    name: str | None = None
    family: str | None = None
    # A label, into which an equity index or a basket converts what it holds.
    currency: str | None = Field(None, pattern=r"^[A-Z]{3}$")
    # The first live day. Earlier levels are back-tested.
    commencement_date: Day | None = None
    # Shown wherever the index is, such as "illustrative".
    caveat: str | None = None
    decimals: int | None = Field(None, ge=0, le=15)
    significant_digits: int | None = Field(None, ge=1, le=15)
    publish_decimals: int | None = Field(None, ge=0, le=15)
    max_carry: int = Field(5, ge=0)
    max_rate_carry: int = Field(14, ge=0)

    @model_validator(mode="after")
    def _rounded_one_way(self) -> Self:
        if self.decimals is not None and self.significant_digits:
            raise ValueError("give `decimals` or `significant_digits`, and set the other to null")
        return self

    @property
    def rounding(self) -> Rounding:
        if self.significant_digits:
            return SignificantDigits(self.significant_digits)
        return self.decimals

    @property
    def type_name(self) -> str:
        return str(vars(self)["type"])

    def changed(self, parameters: Mapping[str, Any]) -> Self:
        """A copy with other parameters, which are checked."""
        return self.model_validate(merged(self.written(), parameters))

    def based_on(self, day: date) -> Self:
        """A copy with another base date."""
        return self.model_copy(update={"base_date": day})

    def unrounded(self) -> Self:
        return self.model_copy(update={"decimals": None, "significant_digits": None})

    def named(self, *names: str) -> dict[str, Any]:
        """Those parameters, for a stage. `decimals` stands for either way of rounding."""
        return {
            name: self.rounding if name == "decimals" else getattr(self, name) for name in names
        }

    def written(self) -> dict[str, Any]:
        """The parameters that were given, without the defaults."""
        return self.model_dump(exclude_unset=True)

    def stages(self, resolver: InputResolver) -> list[Stage]:
        """The stages, each after those that it reads. One of them is `levels`.

        A ValueError raised here is reported as a fault of this definition.
        """
        raise NotImplementedError

    def parameter_flags(self, base_date: pd.Timestamp) -> list[Flag]:
        """The flags that the parameters raise whatever the data is."""
        return percentages.too_large(self, base_date)

    def explain(self, day: ExplainedDay) -> None:
        """Add the equations, parts, events and inputs of a day after the base date."""
        day.plainly()

    def audit(self, sheet: AuditSheet) -> None:
        """Add the columns that lead from its inputs to its level, for `indexloom audit`."""
        sheet.plainly()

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
        self, stored: StoredIndex, resolver: InputResolver, first: date, last: date, coming: Period
    ) -> dict[str, pd.DataFrame]:
        """What is published beside the levels from `first` to `last`, by a name such as `close`.

        These rules are those of `last`, and `coming` has those of the next business day. Each
        frame is sorted by its `date`, and becomes a file for each day that it has rows of.
        """
        return {}

    def array_sweep(self) -> ArraySweep | None:
        """What calculates many variants at once, if anything does."""
        return None

    def whole_parameters(self) -> set[tuple[str | int, ...]]:
        """The places of those that a sweep must keep whole, though they could be fractions."""
        return set()

    def warm_up(self, resolver: InputResolver, day: date) -> WarmUp:
        """What it takes to continue it from a published level of `day`."""
        return WarmUp()

    def tables_from(self, resolver: InputResolver) -> dict[str, date]:
        """The first date needed of each market table that it reads whole, if not the base date."""
        return {}

    def sources_from(self, resolver: InputResolver) -> dict[str, pd.Timestamp]:
        """The first date read of each series and index, if its stages do not insist on them."""
        return {}

    @classmethod
    def holds_securities(cls) -> bool:
        return cls.securities is not Rules.securities

    @classmethod
    def has_licensee_files(cls) -> bool:
        return cls.licensee_files is not Rules.licensee_files


class RulesWithBaseValue(Rules):
    """The rules of an index whose level starts from a value of its own."""

    base_value: float = Field(gt=0)
