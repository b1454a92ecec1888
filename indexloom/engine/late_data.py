"""Waiting for data that has not come, and carrying a value over a gap."""

from dataclasses import replace

import numpy as np
import pandas as pd

from indexloom.engine.calendars import DAY, Calendar, iso, standard_calendar, today
from indexloom.engine.feeds import Feed, Kind, Observed
from indexloom.engine.flags import About, Check
from indexloom.engine.graph import Source
from indexloom.engine.span import Span

CARRIED_PRICE = Check(
    "carried_price",
    holds=True,
    about=About.GAP,
    when="A value is missing on a day that its calendar has. It holds only as a late price.",
    remedy="Load it, or give the input its own calendar. For a stock that is gone, load its "
    "delisting.",
)


AUCTION_OVERDUE = Check(
    "auction_overdue",
    holds=False,
    when="A week's bill auction is not there.",
    remedy="Load or `fetch` it before `max_rate_carry` halts the index.",
)


def follow_index(span: Span, feed: Feed, days: pd.DatetimeIndex, read: pd.DatetimeIndex) -> None:
    """Stop the span on the first of `days` that reads beyond the index's last level."""
    stop = feed.stop
    if stop is None:
        return
    if stop.kind == "ended" and not feed.rows.empty:
        last_day = feed.rows["date"].iloc[-1]
        message = f"ended with {feed.name} on {iso(last_day)}"
        span.stop_at(replace(stop, day=last_day + DAY, message=message))
    elif feed.rows.empty:
        span.stop_at(replace(stop, day=span.base_date))
    elif (position := read.searchsorted(stop.day)) < len(days):
        span.stop_at(replace(stop, day=days[position]))


def wait_for_rows(
    span: Span,
    feed: Feed,
    dates: pd.DatetimeIndex,
    days: pd.DatetimeIndex,
    read: pd.DatetimeIndex,
    instruments: tuple[str, ...] = (),
    published_next_day: bool = False,
) -> None:
    """Wait from the first of `days` that reads a date which is due after the last of `dates`."""
    # A mistyped date in the future must not make today's late data look missing.
    dates = dates[dates <= max(today(), span.days[-1])]
    if dates.empty:
        span.wait(span.base_date, f"waiting for {feed.name}, which has no data")
    last = dates.max()
    due = feed.source.calendar.between(last + DAY, read[-1])
    if len(due):
        due = due.difference(feed.disrupted(*instruments).union(feed.accepted(*instruments)))
    if len(due):
        span.wait(
            days[read.searchsorted(due[0])],
            f"waiting for {feed.name} of {iso(due[0])}; its data ends on {iso(last)}",
            iso(feed.source.calendar.after(due[0])) if published_next_day else "",
        )


def days_carried(
    span: Span, own: Calendar, value_date: np.ndarray, read: pd.DatetimeIndex
) -> np.ndarray:
    """For how many business days each value has been missing. Its own holidays do not count."""
    expected = own if own is span.calendar else Calendar.common(own.name, span.calendar, own)
    known = expected.days.to_numpy()
    return np.searchsorted(known, read.values, "right") - np.searchsorted(
        known, value_date, "right"
    )


def report_carry(
    span: Span,
    day: pd.Timestamp,
    instrument: str,
    missing: pd.Timestamp,
    value_date: pd.Timestamp,
    exceeded: str | None,
    skipped_by: Source | None = None,
) -> None:
    """Flag a carried value or, if it has `exceeded` a limit, halt.

    `skipped_by` is the input, if it has no row at all of that day.
    """
    gap = f"{instrument} has no value for {iso(missing)}"
    if exceeded:
        span.halt(
            day,
            f"{gap}, and that of {iso(value_date)} cannot be carried for more than {exceeded}. "
            f"Load the data, or run `indexloom decide accept-carry {instrument} {iso(missing)}`.",
        )
    else:
        message = f"{gap}; that of {iso(value_date)} is carried"
        if skipped_by and not skipped_by.settings.calendar:
            message += (
                f". Give {skipped_by.name} a calendar under `inputs`, to tell a gap from a holiday"
            )
        span.flag(day, CARRIED_PRICE, message, instrument, missing, values=())


def limit_carry(
    span: Span, feed: Feed, kind: Kind, observed: Observed, read: pd.DatetimeIndex
) -> None:
    if not observed.carried.any():
        return
    missed = days_carried(span, feed.source.calendar, observed.value_date, read)
    if kind in ("price", "factor"):
        over, limit = missed > span.max_carry, f"{span.max_carry} business days"
    else:
        age = (read.values - observed.value_date) / np.timedelta64(1, "D")
        over, limit = age > span.max_rate_carry, f"{span.max_rate_carry} calendar days"
    if over.any():
        over &= ~read.isin(feed.accepted())
    if kind == "auction":
        late = read.values >= _next_auction(observed.value_date)
    else:
        late = (missed > 0) & feed.source.calendar.has_each(read)

    for row in np.flatnonzero(late | over):
        day, value_date = observed.days[row], pd.Timestamp(observed.value_date[row])
        if span.stop and day >= span.stop.day:
            break
        if kind == "auction" and not over[row]:
            message = f"an auction of {feed.name} is overdue; that of {iso(value_date)} is carried"
            span.flag(day, AUCTION_OVERDUE, message)
        else:
            exceeded = limit if over[row] else None
            report_carry(span, day, feed.name, read[row], value_date, exceeded, feed.source)


def _next_auction(dates: np.ndarray) -> np.ndarray:
    """Bills are auctioned on the bond market's first business day of each week."""
    # A Friday's auction is the next week's, brought forward.
    mondays = np.busday_offset(dates.astype("datetime64[D]") + 4, 0, "forward", weekmask="Mon")
    bond_days = standard_calendar("XSIF").days.values
    return bond_days[np.searchsorted(bond_days, mondays.astype(bond_days.dtype))]
