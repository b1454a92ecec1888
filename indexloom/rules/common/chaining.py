"""What the types share whose level is the previous one times a daily growth."""

import numpy as np
import pandas as pd

from indexloom.engine.calendars import iso
from indexloom.engine.feeds import Feed, Observed
from indexloom.engine.flags import Check
from indexloom.engine.graph import LEVELS
from indexloom.engine.hooks.factsheet import Factsheet, Panel
from indexloom.engine.observing import observe
from indexloom.engine.plausibility import ZERO_LEVEL
from indexloom.engine.rounding import TIE, Rounding, compound
from indexloom.engine.schema import Column, Scaling, Schema
from indexloom.engine.span import Span

COARSE_ROUNDING = Check(
    "coarse_rounding",
    holds=False,
    when="Rounding comes to over a fifth of ten days' changes. Raised once a year.",
    remedy="Add decimals, or rescale the index.",
)

LEVEL = Column("level", "float", "The index level.", ge=0, scaling=Scaling.AT_CLOSE)
UNDERLYING = Column("underlying", "float", "The underlying's level.", ge=0)
UNDERLYING_DATE = Column("underlying_date", "date", "The date of that level.")
# Rounding swamps the returns if it comes to this share of them over so many days. On fewer days
# than that, it must also come to this share of the level.
_SWAMPED_SHARE, _SWAMPED_DAYS, _SWAMPED_LEVEL = 0.2, 10, 5e-4


def chain(span: Span, base_value: float, growth: np.ndarray, decimals: Rounding) -> np.ndarray:
    """Compound `growth` from the base value. A level at or below zero is 0 and the last."""
    levels = compound(base_value, growth, decimals)
    if (zeros := np.flatnonzero(levels == 0)).size:
        day = span.days[zeros[0]]
        span.end(day, f"ended at zero on {iso(day)}")
        flag_ending_at_zero(span, day)
    if decimals is not None:
        warn_if_rounded_away(span, levels, levels[:-1] * (growth[1:] - 1))
    return levels


def flag_ending_at_zero(span: Span, day: pd.Timestamp) -> None:
    span.flag(day, ZERO_LEVEL, "the level fell to zero or below, which ends the index", values=())


def warn_if_rounded_away(span: Span, levels: np.ndarray, changes: np.ndarray) -> None:
    """Once in each year in which it happens. `changes` are from each level, before rounding."""
    lost = np.where(levels[1:] > 0, np.abs(np.diff(levels) - changes), 0)
    if not (lost > TIE * np.abs(levels[1:])).any():
        return
    window, count = np.ones(_SWAMPED_DAYS), len(lost)
    lost, moved = (np.convolve(each, window)[:count] for each in (lost, np.abs(changes)))
    least = np.where(np.arange(1, count + 1) < _SWAMPED_DAYS, _SWAMPED_LEVEL, TIE) * levels[1:]
    rows = np.flatnonzero((lost > _SWAMPED_SHARE * moved) & (lost > least) & (levels[1:] > 0))
    for row in rows[np.unique(span.days[rows + 1].year, return_index=True)[1]]:
        span.flag(
            span.days[row + 1],
            COARSE_ROUNDING,
            f"at a level of {levels[row + 1]:g}, rounding comes to {lost[row] / moved[row]:.0%} "
            "of the daily changes. Give it more `decimals`, or rescale it.",
        )


def warn_if_parts_rounded_away(span: Span, rows: pd.DataFrame, schema: Schema) -> None:
    """For a `levels` stage whose columns of points add up to the day's change."""
    points = [column.name for column in schema.columns if column.scaling is Scaling.IN_THE_DAY]
    changes = np.asarray(sum(rows[name].to_numpy() for name in points))
    warn_if_rounded_away(span, rows["level"].to_numpy(), changes[1:])


def daily_return(values: np.ndarray) -> np.ndarray:
    """Each value over the one before, less 1. The first is 0."""
    return np.concatenate([[0.0], values[1:] / values[:-1] - 1])


def calendar_days(days: pd.DatetimeIndex) -> np.ndarray:
    """Calendar days since the previous business day. The first is 0."""
    return np.concatenate([[0], np.diff(days.values) // np.timedelta64(1, "D")])


def observe_level(span: Span, feed: Feed, lag: int = 0) -> Observed:
    """A level whose returns are taken: zero is its last value, and less is a fault."""
    observed = observe(span, feed, lag=lag)
    if (bad := np.flatnonzero(observed.value <= 0)).size:
        day, value = span.days[bad[0]], observed.value[bad[0]]
        dated = iso(pd.Timestamp(observed.value_date[bad[0]]))
        if value < 0 or day == span.base_date:
            span.halt(day, f"{feed.name} is {value:g} on {dated}, so it has no return")
        else:
            span.end(day, f"ended with {feed.name} on {dated}")
    return observed


def rate_panel(sheet: Factsheet, name: str) -> Panel:
    """Of a type whose `levels` stage has the `rate` that it earns."""
    return Panel(f"Rate earned ({name})", {"rate": sheet.rows(LEVELS, "rate")["rate"] / 100})
