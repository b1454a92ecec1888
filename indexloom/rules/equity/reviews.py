"""When reviews fall. The defaults are those of section 3, "Index Rebalance and Reconstitution"."""

from datetime import date
from functools import lru_cache
from itertools import pairwise
from typing import Annotated, Any, Literal, NamedTuple

import pandas as pd
from pydantic import BeforeValidator, model_validator

from indexloom.engine.calendars import Calendar, as_day, iso
from indexloom.engine.parameters import Day, Parameters
from indexloom.engine.schedules import DayRule, Months
from indexloom.engine.span import Span
from indexloom.errors import CalculationError


class Review(NamedTuple):
    selection: pd.Timestamp
    weighting: pd.Timestamp
    announcement: pd.Timestamp
    #: It takes effect after this day's close.
    effective: pd.Timestamp

    @property
    def at_open(self) -> bool:
        """Whether it is a list, which is dated, and so known, only on the day after that close."""
        return self.selection > self.effective

    @property
    def priced(self) -> pd.Timestamp:
        """The day whose prices the selection sees."""
        return min(self.selection, self.weighting)

    def selection_row(self, calendar: Calendar) -> pd.Timestamp:
        return calendar.on_or_after(self.selection)

    def weights_row(self, calendar: Calendar) -> pd.Timestamp:
        return calendar.on_or_after(max(self.selection, self.weighting))


class ListedReview(Parameters):
    """The dates that are left out follow the schedule's rules."""

    effective: Day
    selection: Day | None = None
    weighting: Day | None = None
    announcement: Day | None = None


def _or_just(key: str, written: object) -> BeforeValidator:
    """Lets a single value stand for `{key: value}`."""
    return BeforeValidator(
        lambda given: given if isinstance(given, dict | Parameters) else {key: given},
        json_schema_input_type=written,
    )


Rule = Annotated[DayRule, _or_just("day", DayRule | str | int)]
Entry = Annotated[ListedReview, _or_just("effective", ListedReview | date)]
QUARTERS = (3, 6, 9, 12)


class Schedule(Parameters):
    months: Months = QUARTERS
    dates: tuple[Entry, ...] | None = None
    effective: Rule = DayRule(day="second wednesday")
    selection: Rule = DayRule(day="last wednesday", months_before=2)
    weighting: Rule = DayRule(days_before=21)
    announcement: Rule = DayRule(day="last wednesday", months_before=1)

    @model_validator(mode="after")
    def _one_way(self) -> "Schedule":
        if self.effective.day is None:
            raise ValueError("`effective` needs a `day`, such as `third friday`")
        if self.dates is not None:
            if self.months != QUARTERS or self.effective != Schedule().effective:
                raise ValueError("give either `dates`, or `months` and `effective`")
            if len({listed.effective for listed in self.dates}) < len(self.dates):
                raise ValueError("a date is listed twice")
        return self

    @property
    def hint(self) -> str:
        """For a fault of the selection date, if other dates were given and that one was not."""
        if not self.model_fields_set or "selection" in self.model_fields_set:
            return ""
        return (
            " `reviews` gives no `selection`, so that is still the last Wednesday two months "
            "before. To select later, give one such as `selection: {days_before: 7}`."
        )

    def of_month(self, year: int, month: int, exchange: Calendar) -> Review:
        effective = self.effective.scheduled(as_day(pd.Timestamp(year, month, 1)), exchange)
        return self._review(ListedReview.model_construct(effective=effective), exchange)

    def _review(self, listed: ListedReview, exchange: Calendar) -> Review:
        """Dates that the exchange lacks move to its previous day; the effective, to its next."""
        anchor = as_day(listed.effective)

        def day(name: str) -> pd.Timestamp:
            rule, given = getattr(self, name), getattr(listed, name)
            scheduled = as_day(given) if given else rule.scheduled(anchor, exchange)
            return rule.opened(scheduled, exchange, "previous")

        weighting = day("weighting")
        # There is nothing to announce before the weights are known.
        announcement = max(day("announcement"), weighting)
        effective = self.effective.opened(anchor, exchange, "next")
        return Review(day("selection"), weighting, announcement, effective)

    def _around(self, first: pd.Timestamp, last: pd.Timestamp, exchange: Calendar) -> list[Review]:
        if self.dates is None:
            years = range(first.year - 1, last.year + 2)
            every = [review for year in years for review in _of_year(self, year, exchange)]
        else:
            every = [self._review(listed, exchange) for listed in self.dates]
        return sorted(every, key=lambda review: review.effective)

    def in_force(self, day: pd.Timestamp, exchange: Calendar) -> Review:
        """The last one effective by then. If none is listed, one with that day for all dates."""
        earlier = [review for review in self._around(day, day, exchange) if review.effective <= day]
        return earlier[-1] if earlier else Review(day, day, day, day)

    def due(self, span: Span, exchange: Calendar) -> list[Review]:
        """From the one in force on the base date to the last one selected in the span."""
        base, last = span.base_date, span.days[-1]
        every = self._around(base, last, exchange)
        later = [review for review in every if review.effective > base and review.selection <= last]
        due = [self.in_force(base, exchange), *later]
        try:
            _refuse_disorder(due, span.calendar, base)
        except CalculationError as error:
            raise CalculationError(f"{error}{self.hint}") from None
        return due


@lru_cache(maxsize=1024)
def _of_year(schedule: Schedule, year: int, exchange: Calendar) -> tuple[Review, ...]:
    """Every stage of every index on this schedule asks."""
    return tuple(schedule.of_month(year, month, exchange) for month in schedule.months)


def _refuse_disorder(due: list[Review], calendar: Calendar, base: pd.Timestamp) -> None:
    for review in due:
        if not review.selection <= review.weighting <= review.effective:
            raise CalculationError(
                f"reviews: the one effective on {iso(review.effective)} would be selected on "
                f"{iso(review.selection)} and weighted on {iso(review.weighting)}. "
                "The order must be selection, weighting, effective."
            )
    for one, following in pairwise(due):
        is_unlisted = one.selection == one.effective == base
        unlisted = ", or list a date on or before the base date" if is_unlisted else ""
        for row in (Review.selection_row, Review.weights_row):
            if row(following, calendar) <= row(one, calendar):
                raise CalculationError(
                    f"reviews: the one effective on {iso(following.effective)} must be selected "
                    f"and weighted later than that of {iso(one.effective)}. "
                    f"Give shorter lags under `selection` and `weighting`{unlisted}."
                )


def of_lists(span: Span, dates: pd.Series) -> list[Review]:
    """The base date's list at its own close, and each later one at the close before its date."""
    calendar, base = span.calendar, span.base_date
    listed = dates[(dates > base) & (dates <= span.days[-1])].unique()
    days = sorted({calendar.on_or_after(day) for day in listed})
    later = [Review(day, calendar.before(day), day, calendar.before(day)) for day in days]
    return [Review(base, base, base, base), *later]


def _written_reviews(given: Any) -> Any:
    if isinstance(given, Schedule) or given == "lists":
        return given
    if isinstance(given, list | tuple):
        given = {"dates": given}
    elif not isinstance(given, dict) and given != "quarterly":
        raise ValueError(f"write `quarterly`, `lists`, a schedule or some dates, not {given!r}")
    return Schedule.model_validate({} if given == "quarterly" else given)


_Written = Schedule | Literal["quarterly", "lists"] | list[Entry]
Reviews = Annotated[
    Schedule | Literal["lists"], BeforeValidator(_written_reviews, json_schema_input_type=_Written)
]
