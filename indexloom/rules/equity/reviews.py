"""The quarterly dates of section 3, "Index Rebalance and Reconstitution"."""

from calendar import WEDNESDAY
from typing import NamedTuple

import pandas as pd

from indexloom.calendars import DAY, Calendar, as_day
from indexloom.span import Span


class Review(NamedTuple):
    selection: pd.Timestamp
    weighting: pd.Timestamp
    announcement: pd.Timestamp
    effective: pd.Timestamp


def review_of(year: int, month: int, exchange: Calendar) -> Review:
    """Dates that the exchange lacks move to its previous day; the effective date, to its next."""

    def wednesday_until(day: pd.Timestamp) -> pd.Timestamp:
        return day - (day.day_of_week - WEDNESDAY) % 7 * DAY

    first = as_day(pd.Timestamp(year, month, 1))
    second_wednesday = wednesday_until(first + 13 * DAY)
    return Review(
        selection=exchange.on_or_before(wednesday_until(first.replace(month=month - 1) - DAY)),
        weighting=exchange.on_or_before(second_wednesday - 21 * DAY),
        announcement=exchange.on_or_before(wednesday_until(first - DAY)),
        effective=exchange.on_or_after(second_wednesday),
    )


def reviews(span: Span, exchange: Calendar) -> list[Review]:
    """From the last one effective by the base date to the last one selected in the span."""
    years = range(span.base_date.year - 1, span.days[-1].year + 1)
    every = [review_of(year, month, exchange) for year in years for month in (3, 6, 9, 12)]
    first = max(review for review in every if review.effective <= span.base_date)
    return [review for review in every if review >= first and review.selection <= span.days[-1]]
