"""What every index definition has, and how it names its inputs."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from indexloom.calendars import YEARS, Calendar, as_day, calendar_names, is_calendar
from indexloom.errors import suggest
from indexloom.graph import LEVELS, MarketKey, Source, Stage, StageKey


def _written_date(value: object) -> object:
    if isinstance(value, date):
        return value
    if not isinstance(value, str) or not re.match(r"\d{4}-\d\d?-\d\d?( 00:00:00)?$", value):
        raise ValueError(f"write the date as YYYY-MM-DD, not {value!r}")
    return date(*map(int, value.split()[0].split("-")))


def _within_calendars(day: date) -> date:
    if not YEARS[0] < day.year < YEARS[-1]:
        raise ValueError(f"the year must be from {YEARS[1]} to {YEARS[-2]}")
    return day


def _known_calendar(name: str) -> str:
    if not is_calendar(name):
        raise ValueError(f"unknown calendar {name!r}.{suggest(name, calendar_names())}")
    return name


Day = Annotated[date, BeforeValidator(_written_date), AfterValidator(_within_calendars)]
CalendarName = Annotated[str, AfterValidator(_known_calendar)]
# The name of an input: another ticker if one has that name, else a market series.
Name = Annotated[str, Field(min_length=1)]
Lag = Annotated[int, Field(ge=0, le=2500)]
Window = Annotated[int, Field(ge=1, le=2500)]


class Parameters(BaseModel):
    """A part of a definition. Unknown keys, NaN and infinity are refused."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        str_strip_whitespace=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _no_truth_value_for_a_number(cls, given: Any) -> Any:
        """As text, `true` is refused where a number belongs, instead of counting as 1."""
        if not isinstance(given, Mapping):
            return given
        return {k: str(v).lower() if isinstance(v, bool) else v for k, v in given.items()}


class Definition(Parameters):
    """An index. A subclass names itself with `type: Literal[...]` and lists its stages."""

    calendar: CalendarName
    base_date: Day
    name: str | None = None
    family: str | None = None
    # The first live day. Earlier levels are back-tested.
    commencement_date: Day | None = None
    # Shown wherever the index is, such as "illustrative".
    caveat: str | None = None
    decimals: int | None = Field(None, ge=0, le=15)
    publish_decimals: int | None = Field(None, ge=0, le=15)
    max_carry: int = Field(5, ge=0)
    max_rate_carry: int = Field(14, ge=0)

    @property
    def type_name(self) -> str:
        return str(vars(self)["type"])

    @property
    def title(self) -> str:
        """The name with its caveat, as it is shown everywhere."""
        return " ".join(filter(None, [self.name, self.caveat and f"({self.caveat})"]))

    def stages(self, links: "Links") -> list[Stage]:
        """The stages, each after those that it reads. One of them is `levels`.

        A ValueError raised here is reported as a fault of this definition.
        """
        raise NotImplementedError


class DefinitionWithLevel(Definition):
    """An index whose level starts from a value of its own."""

    base_value: float = Field(gt=0)


class InputSettings(Parameters):
    """What is known about a market series or futures root."""

    calendar: CalendarName | None = None
    weekly_auction: bool = False


class CalendarChanges(Parameters):
    closures: list[Day] = []
    openings: list[Day] = []


@dataclass(frozen=True)
class Links:
    """Resolves the names in one index's definition."""

    ticker: str
    definitions: Mapping[str, Definition]
    inputs: Mapping[str, InputSettings]
    calendars: Mapping[str, Calendar]

    def own(self, stage: str) -> StageKey:
        return StageKey(self.ticker, stage)

    def source(self, name: str) -> Source:
        """Another index's levels if `name` is a ticker, else a market series."""
        other = self.definitions.get(name)
        if other is None:
            return self.market_source(name, MarketKey("series", name))
        return Source(
            name,
            StageKey(name, LEVELS),
            self.calendars[other.calendar],
            base_date=as_day(other.base_date),
            base_value=other.base_value if isinstance(other, DefinitionWithLevel) else None,
        )

    def futures(self, root: str) -> Source:
        return self.market_source(root, MarketKey("futures", root))

    def market_source(self, name: str, key: MarketKey) -> Source:
        known = self.inputs.get(name, InputSettings())
        calendar = self.calendars[known.calendar or self.definitions[self.ticker].calendar]
        return Source(name, key, calendar, known.weekly_auction)
