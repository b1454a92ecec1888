"""Checks for values that are more likely a mistake than a market move."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from indexloom.engine.calendars import iso
from indexloom.engine.flags import About, Check
from indexloom.engine.rounding import TIE
from indexloom.engine.span import Span

IMPLAUSIBLE_MOVE = Check(
    "implausible_move",
    holds=True,
    when="A price, a rate or an exchange rate moves by more than is plausible.",
    remedy="Look for cents or a fraction, and load the right value. Approve a real move.",
)
CLOSE_OUTSIDE_RANGE = Check(
    "close_outside_range",
    holds=True,
    when="A close is over 0.5% above its own high, or below its low.",
    remedy="Load the right row.",
)
ZERO_VALUE = Check(
    "zero_value",
    holds=True,
    when="A price is 0, or a rate falls to 0 from above 0.25.",
    remedy="If the 0 stands for a missing value, withdraw the row.",
)
ZERO_LEVEL = Check(
    "zero_level",
    holds=True,
    about=About.ZERO_LEVEL,
    when="An index has reached 0, and not by following one that did.",
    remedy="Check the price. A correction or a withdrawal brings the index back.",
)

# A price that is multiplied or divided by more than this from one day to the next.
PRICE_RATIO = 1.5
# Or by more than this, if that is also so many times its largest move of the year before.
CALM_PRICE_RATIO = 1.1
TIMES_LARGEST_MOVE = 5
# The moves that make a year, and the fewest that tell how calm a price is.
MOST_MOVES, FEWEST_MOVES = 250, 60
# A rate that moves by more than this many percentage points.
RATE_POINTS = 2.5
# A rate that is multiplied or divided by more than this, or changes sign, unless it is near zero.
RATE_RATIO = 25
RATE_NEAR_ZERO = 0.25
# An exchange rate that is multiplied or divided by more than this.
EXCHANGE_RATIO = 1.1
# A contract against its neighbour, which in a squeeze or a season may cost twice as much.
CONTRACT_RATIO = 5
# A factor may be switched off and on. It is flagged if it leaps to more than this, by this ratio,
FACTOR_SIZE = 5
# or falls by this ratio, but not to zero, from a half or more; or returns.
FACTOR_RATIO = 25
# A close may be this far outside its high and low, which are often rounded apart from it.
RANGE_SLACK = 0.005

IN_CENTS = "Is one of them in cents?"
_HINTS = {
    "price": IN_CENTS,
    "factor": "Factors are fractions: is one of them in percent?",
    "rate": "Rates are in percent: is one of them a fraction?",
}


class History(NamedTuple):
    """All of an instrument's values, also from before an index reads it."""

    dates: np.ndarray
    values: np.ndarray


def check(
    span: Span,
    instrument: str,
    kind: str,
    days: np.ndarray,
    value: np.ndarray,
    value_date: np.ndarray,
    history: History,
    column: str = "close",
    max_move: float | None = None,
) -> None:
    """Flag zeros and implausible moves in one instrument's values on successive `days`.

    An input's own `max_move` stands for all the built-in limits on its moves.
    """
    if not len(value):
        return
    previous = np.concatenate([value[:1], value[:-1]])
    zero, hint = (value == 0) & (kind != "factor"), _HINTS.get(kind, _HINTS["rate"])
    if kind != "price":
        zero &= np.abs(previous) > RATE_NEAR_ZERO
    if kind != "factor" and not previous.all():
        # The way back from a zero is no news, but a leap beyond the value before it is.
        previous = pd.Series(previous).mask(previous == 0).ffill().fillna(0).to_numpy()
    if max_move:
        jump, hint = exceeds_move(value, previous, max_move), f"Its max_move is {max_move:g}."
    else:
        jumps = _factor_jumps if kind == "factor" else _rate_jumps
        jump = far_apart(value, previous) if kind == "price" else jumps(value, previous)
    if kind != "factor" or max_move:
        jump &= (value != 0) & (previous != 0)
    hints = dict.fromkeys(np.flatnonzero(zero | jump), hint)
    if kind == "price" and not max_move:
        for row in np.flatnonzero(far_apart(value, previous, CALM_PRICE_RATIO)):
            if row not in hints and previous[row]:
                largest = largest_move(history, value_date[row])
                if abs(np.log(value[row] / previous[row])) > TIMES_LARGEST_MOVE * largest:
                    hints[row] = f"Its largest move of late was {np.expm1(largest):.1%}."
    label = instrument if column == "close" else f"{instrument} {column}"
    for row, hint in sorted(hints.items()):
        day, dated = pd.Timestamp(days[row]), pd.Timestamp(value_date[row])
        if zero[row]:
            message = f"{label} is 0 on {iso(dated)}. Does that stand for a missing value?"
            span.flag(day, ZERO_VALUE, message, instrument, dated, [column])
        else:
            move = f"{label} moved from {previous[row]:g} to {value[row]:g} on {iso(dated)}"
            concerned = column, value[row]
            span.flag(day, IMPLAUSIBLE_MOVE, f"{move}. {hint}", instrument, dated, concerned)


def exceeds_move(value: np.ndarray, previous: np.ndarray, limit: np.ndarray | float) -> np.ndarray:
    """Whether each value has moved by more than that fraction of the one before."""
    return np.asarray(np.abs(value - previous) > (limit + TIE) * np.abs(previous))


def check_range(
    span: Span, instrument: str, days: np.ndarray, value_date: np.ndarray, rows: pd.DataFrame
) -> None:
    """Flag each of `days` that reads a close outside its own row's high and low."""
    close, high, low = (rows[name].to_numpy() for name in ("close", "high", "low"))
    slack = RANGE_SLACK * np.abs(close)
    # A high below its low halts the types that read them.
    outside = rows[((close > high + slack) | (close < low - slack)) & ~(high < low)]
    for row in outside[outside["date"].isin(value_date)].itertuples():
        day = pd.Timestamp(days[value_date.searchsorted(row.date.to_datetime64())])
        message = (
            f"{instrument} closes at {row.close:g} on {iso(row.date)}, outside its low of "
            f"{row.low:g} and its high of {row.high:g}"
        )
        concerned = row.close, row.high, row.low
        span.flag(day, CLOSE_OUTSIDE_RANGE, message, instrument, row.date, concerned)


def _rate_jumps(value: np.ndarray, previous: np.ndarray) -> np.ndarray:
    smaller, larger = np.sort(np.abs([value, previous]), axis=0)
    jump = np.abs(value - previous) > RATE_POINTS
    jump |= (larger > RATE_NEAR_ZERO) & (larger > RATE_RATIO * smaller)
    return np.asarray(jump | (smaller > RATE_NEAR_ZERO) & (value * previous < 0))


def _factor_jumps(value: np.ndarray, previous: np.ndarray) -> np.ndarray:
    smaller, larger = np.sort(np.abs([value, previous]), axis=0)
    jump = (larger > FACTOR_SIZE) & (larger > FACTOR_SIZE * smaller)
    return np.asarray(jump | (larger >= 0.5) & (smaller > 0) & (larger > FACTOR_RATIO * smaller))


def largest_move(history: History, before: np.datetime64, up_to: float = np.inf) -> float:
    """As a log return, in about a year. Infinite if its past is too short or flat to tell.

    Moves by a ratio above `up_to`, such as a stock's splits, do not count.
    """
    past = history.values[: history.dates.searchsorted(before)][-MOST_MOVES - 1 :]
    moves = np.abs(np.diff(np.log(past[past > 0])))
    moves = moves[moves <= np.log(up_to)]
    return float(moves.max()) if np.count_nonzero(moves) >= FEWEST_MOVES else np.inf


def far_apart(one: np.ndarray, other: np.ndarray, ratio: float = PRICE_RATIO) -> np.ndarray:
    """Whether prices differ in sign or by more than `ratio`. Not where one is NaN."""
    size, other_size = np.abs(one), np.abs(other)
    return np.asarray((size > ratio * other_size) | (other_size > ratio * size) | (one * other < 0))


class Comparison(NamedTuple):
    """Values that have no previous one to be held against, each with one that it should be near."""

    days: np.ndarray
    value: np.ndarray
    value_date: np.ndarray
    reference: np.ndarray


def check_beside(
    span: Span,
    instrument: str,
    what: str,
    beside: str,
    pairs: Comparison,
    flagged: np.ndarray | None = None,
    hint: str = IN_CENTS,
) -> None:
    """Raise a flag where they are `far_apart`, or where `flagged` says if it is given."""
    if flagged is None:
        flagged = far_apart(pairs.value, pairs.reference)
    for row in np.flatnonzero(flagged):
        value, dated = pairs.value[row], pd.Timestamp(pairs.value_date[row])
        message = f"{what} is {value:g} on {iso(dated)}, and {beside} {pairs.reference[row]:g}."
        kind = IMPLAUSIBLE_MOVE if value else ZERO_VALUE
        day, concerned = pd.Timestamp(pairs.days[row]), (what, value)
        span.flag(day, kind, f"{message} {hint}", instrument, dated, concerned)


def check_exchange_rate(
    span: Span, instrument: str, days: np.ndarray, value: np.ndarray, value_date: np.ndarray
) -> None:
    """Of moves that `check` would allow a price."""
    before = np.concatenate([value[:1], value[:-1]])
    flagged = far_apart(value, before, EXCHANGE_RATIO) & ~far_apart(value, before)
    pairs, hint = Comparison(days, value, value_date, before), "Is one of them inverted?"
    check_beside(span, instrument, instrument, "before that", pairs, flagged, hint)
