"""The grammar of dates that recur: of reviews, rebalances and formulas."""

import re
from datetime import date
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    TypeAdapter,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from indexloom.engine.calendars import DATES, Calendar
from indexloom.engine.holiday_sources import YEARS
from indexloom.engine.parameters import Day, Parameters

_ORDINALS = {"first": 0, "second": 1, "third": 2, "fourth": 3, "last": -1}
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_KIND_OF_DAY = f"({'|'.join(_WEEKDAYS)}|business day)"
_DAY_OF_MONTH = re.compile(rf"({'|'.join(_ORDINALS)}) {_KIND_OF_DAY}|[1-9]|[12]\d|3[01]")
_EVERY = re.compile(f"every {_KIND_OF_DAY}")
_DAYS, _MONTHS = "datetime64[D]", "datetime64[M]"
_EVERY_MONTH = tuple(range(1, 13))


def _each_once(months: tuple[int, ...]) -> tuple[int, ...]:
    if len(set(months)) < len(months):
        raise ValueError("a month is listed twice")
    return months


Months = Annotated[
    tuple[Annotated[int, Field(ge=1, le=12)], ...], Field(min_length=1), AfterValidator(_each_once)
]


class DayRule(Parameters):
    """A day of a month, less some lags. Without `day`, the lags count from another date."""

    day: Annotated[str | None, WithJsonSchema({"type": ["string", "integer", "null"]})] = None
    months_before: int = Field(0, ge=0, le=6)
    days_before: int = Field(0, ge=0, le=90)
    business_days_before: int = Field(0, ge=0, le=60)
    if_closed: Literal["previous", "next"] | None = None

    @field_validator("day")
    @classmethod
    def _known_day(cls, given: str | None) -> str | None:
        day = given and " ".join(given.lower().split())
        if day is not None and not cls._admits(day):
            raise ValueError(
                f"write a day such as `third friday`, `last business day` or 15, not {given!r}"
            )
        return day

    @classmethod
    def _admits(cls, day: str) -> bool:
        return bool(_DAY_OF_MONTH.fullmatch(day))

    def nominal(self, anchors: np.ndarray, calendar: Calendar) -> np.ndarray:
        """The day for each anchor, open or not, before any business days are taken off."""
        days = anchors.astype(_DAYS)
        months = days.astype(_MONTHS) - self.months_before
        if self.day:
            days = _day_of_month(self.day, months, calendar)
        else:
            days = _numbered_day(days - days.astype(_MONTHS), months)
        return np.asarray((days - self.days_before).astype(DATES))

    def scheduled(self, anchor: pd.Timestamp, calendar: Calendar) -> pd.Timestamp:
        """With the business days taken off, counted back from the nominal day as it falls."""
        day = pd.Timestamp(self.nominal(np.array([anchor.to_datetime64()]), calendar)[0])
        if self.business_days_before:
            return calendar.shift(calendar.on_or_after(day), -self.business_days_before)
        return day

    def positions(self, nominal: np.ndarray, calendar: Calendar, default: str) -> np.ndarray:
        """Among the calendar's days. A closed day moves first, and then business days come off."""
        if (self.if_closed or default) == "previous":
            moved = calendar.days.values.searchsorted(nominal, "right") - 1
        else:
            moved = calendar.days.values.searchsorted(nominal)
        return np.asarray(moved - self.business_days_before)

    def opened(self, day: pd.Timestamp, calendar: Calendar, default: str) -> pd.Timestamp:
        forward = (self.if_closed or default) == "next"
        return calendar.on_or_after(day) if forward else calendar.on_or_before(day)


class Recurring(DayRule):
    """A day of some months, such as `third friday`, or `every friday` of them."""

    months: Months = _EVERY_MONTH

    @classmethod
    def _admits(cls, day: str) -> bool:
        return super()._admits(day) or bool(_EVERY.fullmatch(day))

    @model_validator(mode="after")
    def _has_a_day(self) -> Self:
        if self.day is None:
            raise ValueError("a schedule needs a `day`, such as `last business day`")
        if _EVERY.fullmatch(self.day) and self.months_before:
            raise ValueError(f"`{self.day}` has no `months_before`; list the `months` instead")
        return self

    def all_nominal(self, calendar: Calendar) -> np.ndarray:
        every = _EVERY.fullmatch(self.day or "")
        days = np.arange(f"{YEARS[0]}-01", f"{YEARS[-1]}-12", dtype=_DAYS if every else _MONTHS)
        days = days[np.isin(days.astype(_MONTHS).astype(int) % 12 + 1, self.months)]
        if not every:
            return self.nominal(days, calendar)
        if every[1] in _WEEKDAYS:
            days = days[np.is_busday(days, _only(every[1]))]
        else:
            days = np.intersect1d(days, calendar.days.values.astype(_DAYS))
        return np.asarray((days - self.days_before).astype(DATES))


def written_schedule(given: Any) -> Any:
    """Each form is validated on its own, so that an error speaks of the form that was meant."""
    if isinstance(given, list | tuple):
        return TypeAdapter(tuple[Day, ...]).validate_python(given)
    if isinstance(given, date):
        return written_schedule([given])
    return Recurring.model_validate({"day": given} if isinstance(given, str | int) else given)


Dates = Recurring | tuple[Day, ...]
#: As a definition gives it. A day alone stands for `{day: …}`.
Schedule = Annotated[
    Dates, BeforeValidator(written_schedule, json_schema_input_type=Dates | str | int)
]


def dates_of(schedule: Recurring | tuple[date, ...], calendar: Calendar) -> pd.DatetimeIndex:
    """All of a schedule's dates. A closed day moves first, and then business days are taken off.

    Example:
        >>> from indexloom.engine.calendars import standard_calendar
        >>> rule = Recurring(day="last friday", months=[3], business_days_before=1)
        >>> days = dates_of(rule, standard_calendar("nyse"))
        >>> str(days[days.year == 2024][0].date())  # Good Friday moves to Monday 1 April.
        '2024-03-28'
    """
    open_days = calendar.days.values
    if isinstance(schedule, tuple):
        positions = open_days.searchsorted(np.array(schedule, _DAYS).astype(DATES))
    else:
        positions = schedule.positions(schedule.all_nominal(calendar), calendar, "next")
    return calendar.days[np.unique(positions[(positions >= 0) & (positions < len(open_days))])]


def _day_of_month(text: str, months: np.ndarray, calendar: Calendar) -> np.ndarray:
    if text.isdigit():
        return _numbered_day(np.timedelta64(int(text) - 1, "D"), months)
    ordinal, kind = text.split(" ", 1)
    steps = _ORDINALS[ordinal]
    # The last one is the one before the next month's first.
    starts = (months + 1 if ordinal == "last" else months).astype(_DAYS)
    if kind in _WEEKDAYS:
        return np.asarray(np.busday_offset(starts, steps, "forward", _only(kind)))
    open_days = calendar.days.values
    positions = open_days.searchsorted(starts.astype(DATES)) + steps
    return np.asarray(open_days.take(positions, mode="clip").astype(_DAYS))


def _numbered_day(after_first: np.ndarray | np.timedelta64, months: np.ndarray) -> np.ndarray:
    """A month that is too short gives its last day."""
    last = (months + 1).astype(_DAYS) - 1
    return np.asarray(np.minimum(months.astype(_DAYS) + after_first, last))


def _only(weekday: str) -> list[bool]:
    return [name == weekday for name in _WEEKDAYS]
