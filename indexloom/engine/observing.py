"""Reading an input on an index's days, with its lag and its checks."""

from dataclasses import replace

import numpy as np
import pandas as pd

from indexloom.engine import plausibility
from indexloom.engine.calendar_checks import warn_of_passed_over
from indexloom.engine.calendars import DAY, iso
from indexloom.engine.feeds import Feed, Kind, Observed, as_of
from indexloom.engine.flags import Check
from indexloom.engine.late_data import follow_index, limit_carry, wait_for_rows
from indexloom.engine.second_sources import check_sources
from indexloom.engine.span import Span
from indexloom.engine.staleness import check_frozen
from indexloom.engine.tables import CLOSE

FLAT_HISTORY = Check(
    "flat_history",
    holds=False,
    when="An index is read before its base date, where it is flat.",
    remedy="Give the dependent a later base date, or use `start`.",
)


def observe(
    span: Span,
    feed: Feed,
    kind: Kind = "price",
    *,
    first: int = 0,
    lag: int = 0,
    column: str = "close",
    before: bool = False,
    also_read: pd.DatetimeIndex | None = None,
) -> Observed:
    """The input as read on each day of the span, which stops where it cannot be read.

    Args:
        span: The stage's days. It gets the flags, and any wait or halt.
        feed: The input.
        kind: A `price` or `factor` is carried for `max_carry` business days, and a `rate` for
            `max_rate_carry` calendar days. An `auction` is a rate that is never waited for.
        first: The first day needed, in business days from the base date.
        lag: Each day reads the value of so many business days earlier.
        column: The input's column.
        before: Whether to read the latest value that is dated before that day instead.
        also_read: Dates that the caller reads beside these, whose rows are not passed over.
    """
    days = span.days_from(first)
    read = span.calendar.shift_each(days, -lag)
    nominal = span.calendar.shift_each(read, -1) if before else read
    if before:
        read = read - DAY
    if feed.source.weekly_auction:
        kind = "auction"

    if feed.is_index:
        follow_index(span, feed, days, read)
    elif feed.rows.empty:
        span.wait(span.base_date, f"waiting for {feed.name}, which has no data")
    observed = replace(as_of(feed, read, nominal, column), days=days)
    for day, dated in zip(days[observed.flat], read[observed.flat], strict=True):
        message = f"{feed.name} has not begun by {iso(dated)}; its first level stands in"
        span.flag(day, FLAT_HISTORY, message)

    if len(days) and not feed.is_index:
        known = feed.values(column)
        dates = pd.DatetimeIndex(known.index)
        if kind != "auction":
            wait_for_rows(span, feed, dates, days, read, published_next_day=kind == "rate")
        limit_carry(span, feed, kind, observed, read)
        history = plausibility.History(dates.values, known.to_numpy())
        _check_values(span, feed, kind, column, observed, history)
        if column == "close" and kind != "auction":
            _check_unused_rows(span, feed, observed, read, also_read)
    return observed


def _check_values(
    span: Span, feed: Feed, kind: Kind, column: str, read: Observed, history: plausibility.History
) -> None:
    days, name, max_move = read.days.values, feed.name, feed.source.settings.max_move
    plausibility.check(
        span, name, kind, days, read.value, read.value_date, history, column, max_move
    )
    if column != "close":
        return
    if kind == "price":
        check_frozen(span, name, days, read.value_date, history, but=feed.disrupted().values)
        if feed.rows["high"].notna().any():
            closing = feed.rows[feed.rows["fixing"] == CLOSE]
            plausibility.check_range(span, name, days, read.value_date, closing)
    if feed.second_sources is not None:
        used = {"day": days, "instrument": name, "date": read.value_date, "value": read.value}
        is_rate = kind in ("rate", "auction")
        check_sources(span, feed.source, feed.second_sources, pd.DataFrame(used), is_rate)


def _check_unused_rows(
    span: Span,
    feed: Feed,
    observed: Observed,
    read: pd.DatetimeIndex,
    also_read: pd.DatetimeIndex | None,
) -> None:
    given, calendar = feed.given(), feed.source.calendar
    dates = given.index.to_numpy()
    is_news = ~calendar.has_each(given.index) & (given.diff() != 0).to_numpy()
    dates = np.setdiff1d(dates[is_news & (dates >= read.values[0])], observed.value_date)
    if also_read is not None:
        dates = np.setdiff1d(
            dates, np.intersect1d(also_read, replace(feed, only_on=None).values().index)
        )
    warn_of_passed_over(span, calendar, feed.name, dates, observed.days, read)
