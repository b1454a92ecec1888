"""The parts that definitions are made of, and how one is changed by another."""

import re
from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from indexloom.engine.holiday_sources import YEARS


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


Day = Annotated[date, BeforeValidator(_written_date), AfterValidator(_within_calendars)]
# A standard calendar or a user's own. The catalogue knows which exist.
CalendarName = Annotated[str, Field(min_length=1)]
# The name of an input: another ticker if one has that name, else a market series.
Name = Annotated[str, Field(min_length=1)]
NumberOrSeries = Annotated[float | Name, Field(union_mode="left_to_right")]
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


def merged(original: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`original` with the named parameters changed. A part with a `type` is replaced whole."""
    result = dict(original)
    for key, value in changes.items():
        partial = isinstance(value, Mapping) and "type" not in value
        nested = partial and isinstance(original.get(key), Mapping)
        result[key] = merged(original[key], value) if nested else value
    return result


class Anchor(Parameters):
    """The level of one day. Earlier days are warm-up, and are not published."""

    date: Day
    level: float = Field(gt=0)


class Change(Parameters):
    """Other parameters, or a multiple of the level, from a day on."""

    model_config = ConfigDict(extra="allow", serialize_by_alias=True)

    first: Day = Field(alias="from")
    scale: float | None = Field(None, gt=0)

    @property
    def parameters(self) -> dict[str, Any]:
        return dict(self.model_extra or {})


class ChainLinks(Parameters):
    """The keys of a definition that are about its life, and not about one day's rules."""

    anchor: Anchor | None = None
    changes: tuple[Change, ...] = ()


_OF_CHECKS = {"sources", "tolerance", "max_move"}


class InputSettings(Parameters):
    """What is known about a market series or futures root."""

    calendar: CalendarName | None = None
    weekly_auction: bool = False
    # For the universe: each date's rows are the whole list.
    full_lists: bool = False
    # It is calculated from the first of these, and each other one checks that.
    sources: tuple[Name, ...] = ()
    # How far they may differ: a fraction of a price, or points of a rate.
    tolerance: float = Field(0, ge=0)
    # A daily move above this fraction is flagged, instead of what the built-in limits flag.
    max_move: float | None = Field(None, gt=0)

    @model_validator(mode="after")
    def _sources_fit(self) -> Self:
        if len(set(self.sources)) < len(self.sources):
            raise ValueError("a source is listed twice")
        if self.tolerance and len(self.sources) < 2:
            raise ValueError("a `tolerance` needs two or more `sources`")
        return self

    @property
    def checks(self) -> dict[str, Any]:
        """The settings of its checks that were given."""
        return self.model_dump(include=_OF_CHECKS, exclude_unset=True)

    def on_top_of(self, earlier: "InputSettings") -> "InputSettings":
        """Checks and the other settings replace earlier ones apart, so that neither is lost."""
        kept = set() if self.checks else _OF_CHECKS
        if self.checks and self.model_fields_set <= _OF_CHECKS:
            kept = earlier.model_fields_set - _OF_CHECKS
        given = self.model_dump(exclude_unset=True)
        return InputSettings(**earlier.model_dump(include=kept, exclude_unset=True), **given)
