"""Reading an input on an index's days: lags, carried values, and waiting for late data."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from indexloom.engine import plausibility
from indexloom.engine.calendar_checks import warn_of_passed_over
from indexloom.engine.calendars import DAY, Calendar, iso, standard_calendar, today
from indexloom.engine.flags import About, Check
from indexloom.engine.graph import Source, StageKey, Stop
from indexloom.engine.second_sources import check_sources
from indexloom.engine.span import Span
from indexloom.engine.staleness import check_frozen
from indexloom.engine.statistics import scales_on
from indexloom.engine.tables import CLOSE
from indexloom.errors import CalculationError

Kind = Literal["price", "rate", "auction", "factor"]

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
FLAT_HISTORY = Check(
    "flat_history",
    holds=False,
    when="An index is read before its base date, where it is flat.",
    remedy="Give the dependent a later base date, or use `start`.",
)

START_LATER = (
    "Load earlier data, or continue the index from a published level with "
    "`indexloom start TICKER DATE LEVEL`, which gives it a later base_date."
)


class TooLittleHistoryError(CalculationError):
    """An input begins after a day on which it is needed."""

    name: str
    needed: pd.Timestamp


@dataclass(frozen=True)
class Feed:
    """A source with its rows, and the disruptions and decisions that are on record."""

    source: Source
    rows: pd.DataFrame
    stop: Stop | None
    disruptions: pd.DataFrame
    decisions: pd.DataFrame
    #: What other sources give, if `inputs:` names any.
    second_sources: pd.DataFrame | None = None
    #: If given, rows of other days than this calendar's are passed over.
    only_on: Calendar | None = None

    @property
    def name(self) -> str:
        return self.source.name

    @property
    def is_index(self) -> bool:
        return isinstance(self.source.key, StageKey)

    def disrupted(self, *instruments: str) -> pd.DatetimeIndex:
        """The days with a recorded disruption of this input or of one of `instruments`."""
        return _days_of(self.disruptions, "instrument", self.name, *instruments)

    def accepted(self, *instruments: str) -> pd.DatetimeIndex:
        """The days on which the administrator accepts a carried value beyond the limit."""
        rows = self.decisions
        if not rows.empty:
            rows = rows[rows["decision"] == "accept_carry"]
        return _days_of(rows, "subject", self.name, *instruments)

    def values(self, column: str = "close", fixing: str = CLOSE) -> pd.Series:
        """`given`, without the days that are passed over: those that its own calendar lacks."""
        if (column, fixing) not in self._values:
            values = self.given(column, fixing)
            own = self.source.calendar if self.source.settings.calendar else None
            for calendar in filter(None, (own, self.only_on)):
                values = values[calendar.has_each(values.index)]
            self._values[column, fixing] = values
        return self._values[column, fixing].copy(deep=False)

    @cached_property
    def _values(self) -> dict[tuple[str, str], pd.Series]:
        return {}

    def given(self, column: str = "close", fixing: str = CLOSE) -> pd.Series:
        """One column by date, with any rescaling undone. Empty if there is no such column."""
        rows = self.rows
        if self.is_index and column == "close":
            column = "level"
        if column not in rows or (fixing != CLOSE and "fixing" not in rows):
            return pd.Series([], index=pd.DatetimeIndex(rows["date"][:0]), dtype=float)
        dates, values = rows["date"].to_numpy(), rows[column].to_numpy()
        wanted = ~np.isnan(values)
        if "fixing" in rows:
            wanted &= np.asarray(rows["fixing"].array == fixing)
        dates, values = dates[wanted], values[wanted]
        if self.source.rescalings:
            values = values / scales_on(dates, self.source.rescalings)
        return pd.Series(values, index=pd.DatetimeIndex(dates, name="date"))


def _days_of(rows: pd.DataFrame, column: str, *names: str) -> pd.DatetimeIndex:
    days = rows["date"] if rows.empty else rows["date"][rows[column].isin(names)]
    return pd.DatetimeIndex(days).unique()


@dataclass(frozen=True)
class Observed:
    """An input on each of `days`. The arrays are as long as `days`."""

    days: pd.DatetimeIndex
    value: np.ndarray
    # The date of the row that gave the value.
    value_date: np.ndarray
    carried: np.ndarray
    # Whether it is an index's base value, standing in before its base date.
    flat: np.ndarray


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
        _limit_carry(span, feed, kind, observed, read)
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


def as_of(
    feed: Feed, read: pd.DatetimeIndex, nominal: pd.DatetimeIndex, column: str = "close"
) -> Observed:
    """The latest value on or before each of `read`: carried, if older than its `nominal` date."""
    known = feed.values(column)
    stand_in = feed.source.base_value if column == "close" else None
    if feed.rows.empty and feed.source.base_date is not None:
        # An index whose base date is still to come.
        known = pd.Series([stand_in or np.nan], index=[feed.source.base_date])
    elif known.empty:
        raise CalculationError(f"{feed.name} has no {column} values")
    elif stand_in and feed.source.anchored:
        stand_in = known.iloc[0]
    dates = known.index.to_numpy()
    position = np.searchsorted(dates, read.values, "right") - 1
    flat = position < 0
    if flat.any() and stand_in is None:
        raise too_little_history(feed.name, column, min(nominal[0], read[0]), known.index[0])
    value = np.where(flat, stand_in or np.nan, known.to_numpy()[position])
    value_date = np.where(flat, read.values, dates[position])
    return Observed(read, value, value_date, value_date < nominal.values, flat)


def too_little_history(
    name: str, column: str, needed: pd.Timestamp, begins: pd.Timestamp
) -> CalculationError:
    error = TooLittleHistoryError(
        f"{name} needs {column} values from {iso(needed)}, but they begin on {iso(begins)}. "
        + START_LATER
    )
    error.name, error.needed = name, needed
    return error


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


def _limit_carry(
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
