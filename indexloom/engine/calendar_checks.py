"""Warnings that a calendar may be wrong: what its sources leave open, and rows on days it lacks."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from indexloom.engine import holiday_sources
from indexloom.engine.calendars import DATES, Calendar, iso
from indexloom.engine.flags import Check
from indexloom.engine.span import Span

ESTIMATED_HOLIDAYS = Check(
    "estimated_holidays",
    holds=False,
    when="The calendar's library only estimates that year's holidays.",
    remedy="List the year's closures.",
)
DISPUTED_DAY = Check(
    "disputed_day",
    holds=False,
    when="The two calendar libraries disagree on whether a market is open.",
    remedy="List the day as a closure or an opening.",
)
ROW_PASSED_OVER = Check(
    "row_passed_over",
    holds=False,
    when="An input has a new value on a day that its calendar lacks, and no level uses it. "
    "Raised once for each input.",
    remedy="If the market was open, add the day to the calendar.",
)


def check_calendar(span: Span, calendar: Calendar) -> None:
    """Over the span's days. What a user has listed under `calendars` is settled."""
    for standard in calendar.made_from or (calendar,):
        name = standard.name
        is_market = name in holiday_sources.market_codes()
        if is_market or holiday_sources.is_country(name):
            _check_years(span, name, {day.year for day in calendar.listed})
        if not is_market:
            continue
        for day in _disputed_days(standard, span.base_date, span.days[-1]):
            if day.date() not in calendar.listed:
                message = (
                    f"{name} is taken to be {'open' if day in standard else 'closed'} on "
                    f"{iso(day)}, but the two calendar libraries disagree. Ask the exchange, and "
                    "list the day under `calendars` as a closure or an opening"
                )
                span.flag(span.calendar.on_or_after(day), DISPUTED_DAY, message)


def _check_years(span: Span, name: str, listed: set[int]) -> None:
    for year in holiday_sources.estimated_years(name).intersection(span.days.year) - listed:
        message = (
            f"the holidays of {name} in {year} are only estimated. List that year's closures "
            "under `calendars`, or upgrade the `holidays` library"
        )
        span.flag(span.days[span.days.year == year][0], ESTIMATED_HOLIDAYS, message)


def _disputed_days(
    market: Calendar, first: pd.Timestamp, last: pd.Timestamp
) -> Iterator[pd.Timestamp]:
    # Before its first year in `holidays`, there is only one source.
    from_year = max(first.year, holiday_sources.first_year(market.name))
    years, theirs = holiday_sources.second_opinion(market.name, from_year, last.year)
    ours = market.between(first, last)
    for day in pd.DatetimeIndex(np.setxor1d(ours.values, theirs.astype(DATES))):
        if first <= day <= last and day.year in years:
            yield day


def warn_of_passed_over(
    span: Span,
    calendar: Calendar,
    name: str,
    dates: np.ndarray,
    days: pd.DatetimeIndex | None = None,
    read: pd.DatetimeIndex | None = None,
) -> None:
    """Once for an input, on the first day that reads beyond one of `dates`.

    Args:
        span: The stage's days.
        calendar: The one by which the input is expected, which lacks those dates.
        name: The input.
        dates: Sorted, those of its rows that are not used and do not repeat the row before.
        days: The days that read the input, if they are not the span's.
        read: The date that each of those reads, if there is a lag.
    """
    if days is None or read is None:
        days = read = span.days
    dates = dates[(dates > span.base_date.to_datetime64()) & (dates <= read.values[-1])]
    for dated in map(pd.Timestamp, dates[:1]):
        message = (
            f"{name} has a row for {iso(dated)}, which is no day of {calendar.name}. Rows of such "
            f"days are passed over. If the market was open, give {name} another calendar under "
            "`inputs`, or list the opening under `calendars`"
        )
        span.flag(days[read.searchsorted(dated)], ROW_PASSED_OVER, message, name, dated)
