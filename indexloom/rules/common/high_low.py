"""Intraday high-low volatility: Versa section 1, equations 27 to 30; section 2, 8 and 9."""

from datetime import date

import numpy as np
import pandas as pd

from indexloom.engine.calendars import as_day, iso
from indexloom.engine.feeds import Feed, Observed
from indexloom.engine.flags import Check
from indexloom.engine.observing import observe
from indexloom.engine.plausibility import Comparison, check_beside
from indexloom.engine.span import Span
from indexloom.engine.statistics import TRADING_DAYS
from indexloom.rules.common.inputs import Inputs, input_rows, require_positive

MISSING_SNAP = Check(
    "missing_snap",
    holds=False,
    when="A snap is missing, also on a holiday of the input, so the high or the low stands in.",
    remedy="Load it.",
)
UNUSED_SNAPS = Check(
    "unused_snaps",
    holds=False,
    when="An input has snaps, and the index has no `snap_switch_date`.",
    remedy="Give that date, if the snaps are to count.",
)


def observe_range(span: Span, feed: Feed, first: int) -> tuple[Observed, Observed]:
    """High Close and Low Close from the `first` day on."""
    high, low = (observe(span, feed, first=first, column=side) for side in ("high", "low"))
    _check_range(span, feed, high, low, "")
    return high, low


def range_rows(span: Span, feed: Feed, first: int, switch: date | None) -> list[pd.DataFrame]:
    """The input rows for a volatility on each day from `first`.

    Before the Snap Switch Date, and where one is missing, a snap is that day's high or low.
    """
    high, low = observe_range(span, feed, first - 1)
    rows = [input_rows("high", feed, high, "high"), input_rows("low", feed, low, "low")]
    if switch is None:
        _warn_of_unused_snaps(span, feed)
        return rows
    snaps = []
    for side, close in (("high", high), ("low", low)):
        column, switched = f"{side}_snap", np.asarray(close.days >= as_day(switch))
        known = feed.values(column)
        if known.empty and switched.any():
            message = f"{feed.name} has no {column} values, which are needed from {switch}"
            span.halt(close.days[switched][0], message)
        snap = known.reindex(close.days).to_numpy()
        used = switched & ~np.isnan(snap)
        for day in close.days[switched & ~used]:
            message = f"{feed.name} has no {column} for {iso(day)}; its {side} stands in"
            span.flag(day, MISSING_SNAP, message, feed.name)
        observed = Observed(
            close.days,
            np.where(used, snap, close.value),
            np.where(used, close.days.values, close.value_date),
            np.where(switched, ~used, close.carried),
            close.flat,
        )
        if not feed.is_index:
            pairs = Comparison(close.days.values, observed.value, observed.value_date, close.value)
            check_beside(span, feed.name, f"{feed.name} {column}", f"its {side}", pairs)
        snaps.append(observed)
        rows.append(input_rows(column, feed, observed, np.where(used, column, side)))
    _check_range(span, feed, snaps[0], snaps[1], " snap")
    return rows


def _warn_of_unused_snaps(span: Span, feed: Feed) -> None:
    given = feed.values("high_snap").index.union(feed.values("low_snap").index)
    for day in span.days.intersection(given)[:1]:
        message = (
            f"{feed.name} has snaps from {iso(day)}, but its highs and lows are used instead. "
            "To use the snaps, give a `snap_switch_date`"
        )
        span.flag(day, UNUSED_SNAPS, message, feed.name)


def _check_range(span: Span, feed: Feed, high: Observed, low: Observed, kind: str) -> None:
    require_positive(span, feed, high, f"high{kind}")
    require_positive(span, feed, low, f"low{kind}")
    # A synthetic high is below its low whenever the beta is negative.
    bad = np.flatnonzero((high.value < low.value) & (high.value_date == low.value_date))
    if bad.size and not feed.is_index:
        row, dated = bad[0], iso(pd.Timestamp(high.value_date[bad[0]]))
        values = f"{high.value[row]:g}, is below its low, {low.value[row]:g}"
        span.halt(high.days[row], f"the high{kind} of {feed.name} on {dated}, {values}")


def high_low_volatilities(
    inputs: Inputs, count: int, name: str | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """HLV and LHV on the last `count` days."""
    high, low = (inputs.last(count + 1, side, name) for side in ("high", "low"))
    high_snap, low_snap = high[1:], low[1:]
    if len(inputs.rows("high_snap", name)):
        high_snap, low_snap = (inputs.last(count, f"{s}_snap", name) for s in ("high", "low"))
    return (
        np.sqrt(np.log(high_snap / low[:-1]) ** 2 * TRADING_DAYS),
        np.sqrt(np.log(low_snap / high[:-1]) ** 2 * TRADING_DAYS),
    )
