"""The parts that definitions are made of, and how one is changed by another."""

import re
from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any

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


class InputSettings(Parameters):
    """What is known about a market series or futures root."""

    calendar: CalendarName | None = None
    weekly_auction: bool = False
    # For the universe: each date's rows are the whole list.
    full_lists: bool = False
