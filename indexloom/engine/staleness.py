"""Prices that repeat the day before, where their own history makes that unlikely."""

import numpy as np
import pandas as pd

from indexloom.engine.calendars import iso
from indexloom.engine.flags import Check
from indexloom.engine.plausibility import MOST_MOVES, History
from indexloom.engine.span import Span

STALE_PRICES = Check(
    "stale_prices",
    holds=True,
    when="A root's contracts, or many stocks, repeat the prices of the day before.",
    remedy="Load the day's own file. Approve a quiet day.",
)
FROZEN_PRICE = Check(
    "frozen_price",
    holds=True,
    when="One price has stood still for an unlikely number of days.",
    remedy="Check its feed.",
)

# A run of repeats is flagged once it is less likely than this, at the past rate of repeats.
UNLIKELY = 1e-6
# One price can freeze only if it has moved this often before. A peg has not.
FEWEST_MOVES_BEFORE = 5
# With fewer days than this behind them, prices have no history.
SHORT_HISTORY = 20
# Then this many that repeat together are flagged, if they are also this share of all.
TOGETHER, SHARE_TOGETHER = 3, 0.1
# Prices that have stood still from their first day are taken as meant after so many days.
DAYS_FROM_THE_START = 5
# With a history, a day on which all repeat is flagged if at most this share of days were so.
RARELY = 0.01
# Some of many are flagged if they are this many times the usual number, and `UNLIKELY`.
TIMES_USUAL = 5


def check_frozen(
    span: Span,
    instrument: str,
    days: np.ndarray,
    value_date: np.ndarray,
    history: History,
    but: np.ndarray | None = None,
) -> None:
    """Flag each of `days` whose price has stood still for too long, unless it is dated in `but`."""
    repeats = history.values[1:] == history.values[:-1]
    if not (repeats[1:] & repeats[:-1]).any():
        return
    run, earlier, repeated = _runs(repeats)
    chance = ((repeated + 1) / (earlier + 2)) ** run
    frozen = (chance < UNLIKELY) & (earlier - repeated >= FEWEST_MOVES_BEFORE) & (run <= MOST_MOVES)
    dates = history.dates[1:]
    flagged = dates[frozen] if but is None else np.setdiff1d(dates[frozen], but)
    for row in np.flatnonzero(np.isin(value_date, flagged)):
        position, dated = dates.searchsorted(value_date[row]), pd.Timestamp(value_date[row])
        value, since = history.values[position], history.dates[position + 1 - run[position]]
        message = (
            f"{instrument} is still {value:g} on {iso(dated)}, as on each day since "
            f"{iso(pd.Timestamp(since))}. Has its feed stopped?"
        )
        span.flag(pd.Timestamp(days[row]), FROZEN_PRICE, message, instrument, dated, [value])


def stale_days(repeating: np.ndarray, compared: np.ndarray) -> np.ndarray:
    """For each day, whether so many of a group's prices are unlikely to repeat together.

    Args:
        repeating: How many of them equal their previous one.
        compared: How many have a previous one.
    """
    run, earlier, before = _runs((repeating >= TOGETHER) & (repeating >= SHARE_TOGETHER * compared))
    still_from_the_start = (earlier == 0) & (run > DAYS_FROM_THE_START)
    without_history = (run > 0) & (earlier < SHORT_HISTORY) & (before == 0) & ~still_from_the_start

    run, earlier, before = _runs((repeating == compared) & (compared >= 2))
    share = before / earlier.clip(1)
    is_unusual = (share <= RARELY) | (share**run < UNLIKELY)
    all_of_them = (run > 0) & (earlier >= SHORT_HISTORY) & is_unusual

    days = np.arange(len(compared))
    rate = (_sum_before(repeating, days) + 1) / (_sum_before(compared, days) + 2)
    usual = (compared * rate).clip(1e-9)
    # Chernoff's bound on the chance of so many, where each repeats by itself.
    surprise = repeating * np.log(repeating.clip(1) / usual) - repeating + usual
    many = (repeating >= TOGETHER) & (repeating >= TIMES_USUAL * usual)
    return np.asarray(without_history | all_of_them | many & (surprise > -np.log(UNLIKELY)))


class Repeats:
    """Which prices of a root, or of the stocks table, equal their previous ones."""

    def __init__(self, dates: np.ndarray, repeats: np.ndarray, has_previous: np.ndarray) -> None:
        """The arrays have an entry for each row, in order of date. There can be millions."""
        self._repeats = repeats & has_previous
        starts = np.flatnonzero(np.append(len(dates) > 0, dates[1:] != dates[:-1]))
        compared, repeating = (
            np.add.reduceat(each, starts, dtype=np.int32) for each in (has_previous, self._repeats)
        )
        counted = compared > 0
        self._starts, self._ends = starts[counted], np.append(starts, len(dates))[1:][counted]
        self._dates, self._compared = dates[self._starts], compared[counted]
        #: The dates on which too many repeat.
        self.stale = self._dates[stale_days(repeating[counted], self._compared)]

    def flag(self, span: Span, what: str, names: pd.Series, used: pd.DataFrame) -> None:
        """Flag each stale date on which a price that the index uses is among those that repeat.

        `what` names the group, `names` has each row's instrument, and `used` is as for
        `check_sources`.
        """
        for dated, own in used[used["date"].isin(self.stale)].groupby("date"):
            day = self._dates.searchsorted(dated.to_datetime64())
            part = slice(self._starts[day], self._ends[day])
            repeating = names.iloc[part][self._repeats[part]]
            if own["instrument"].isin(repeating).any():
                message = (
                    f"{len(repeating):,} of {self._compared[day]:,} {what}, such as "
                    f"{repeating.iloc[0]}, repeat their previous prices on {iso(dated)}. "
                    "Is it the file of the day before?"
                )
                span.flag(
                    own["day"].min(), STALE_PRICES, message, repeating.iloc[0], dated, repeating
                )


def _runs(happens: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each day: for how many in a row it has happened, and in up to a year before that run,
    how many days there are, and on how many it happened.
    """
    days = np.arange(len(happens))
    start = np.maximum.accumulate(np.where(happens, 0, days + 1))
    return days + 1 - start, np.minimum(start, MOST_MOVES), _sum_before(happens, start)


def _sum_before(counts: np.ndarray, days: np.ndarray) -> np.ndarray:
    """Over up to a year before each of `days`, which are positions."""
    totals = np.concatenate([[0], np.cumsum(counts)])
    return np.asarray(totals[days] - totals[(days - MOST_MOVES).clip(0)])
