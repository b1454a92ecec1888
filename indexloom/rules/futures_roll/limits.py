"""Limit moves: section 4(b) makes a settlement at the exchange's limit a disruption."""

import numpy as np
import pandas as pd

from indexloom.engine.calendars import iso
from indexloom.engine.flags import Check
from indexloom.engine.span import Span
from indexloom.rules.common.contracts import taken
from indexloom.rules.common.settlements import Settlements
from indexloom.rules.futures_roll.roll import Roll

POSSIBLE_LIMIT_MOVE = Check(
    "possible_limit_move",
    holds=False,
    when="A roll went on through what looks like a limit move.",
    remedy="Load the root's limits. A limit of 0 means none.",
)

# A move is large for its root if it is this share of the price, and this many times the mean move
# of that many days before.
_SHARE_OF_PRICE, _TIMES_USUAL, _USUAL_DAYS = 0.015, 2, 20
# Below this share of the price, it is no limit if a contract has moved further in those days.
_WIDE_SHARE = 0.035
# Moves are compared to this many decimals, which is finer than any tick.
_DECIMALS = 8


class Moves:
    """For each of a root's settlements: its `move`, the `limit` in force, and the `limit_move`.

    A move is from the root's previous day. A limit of 0 says that there is none.
    """

    def __init__(self, given: Settlements, limits: pd.DataFrame) -> None:
        self.given, previous = given, given.previous
        self.day = np.unique(given.dates, return_inverse=True)[1]
        follows = (previous >= 0) & (self.day - self.day[previous] == 1)
        self.move = np.where(
            follows, (given.settle - given.settle[previous]).round(_DECIMALS), np.nan
        )
        own = limits[limits["instrument"] == given.feed.name]
        steps = np.insert(own["limit"].to_numpy(float).round(_DECIMALS), 0, np.nan)
        self.limit = steps[own["date"].to_numpy().searchsorted(given.dates, "right")]
        at_limit = (np.abs(self.move) == self.limit) & (self.limit > 0)
        self.limit_move = np.where(at_limit, self.move, np.nan)

    def looks_like_a_limit(self, row: int) -> bool:
        """For a large move that all traded contracts share."""
        size, own = abs(self.move[row]), self.given.lookup.rows_of(self.given.deliveries[row])
        earlier = np.abs(self.move[own[own < row][-_USUAL_DAYS:]])
        if not _is_round(size) or size * np.isfinite(earlier).sum() < _TIMES_USUAL * np.nansum(
            earlier
        ):
            return False
        first, today = self.day.searchsorted([self.day[row] - _USUAL_DAYS, self.day[row]])
        recent = np.abs(self.move[first : self.day.searchsorted(self.day[row], "right")])
        # A limit caps moves. But it is widened after it was hit, and a spot month may have none.
        was_hit = (recent[: today - first] == size).sum() > 1
        is_wide = size >= _WIDE_SHARE * abs(self.given.settle[row])
        return bool(is_wide or was_hit or not (recent > size).any())


def warn_of_unrecorded(span: Span, roll: Roll, moves: Moves) -> None:
    """Warn where the roll went on through what may have been a limit move."""
    given, move, limit, days = moves.given, moves.move, moves.limit, span.days.values
    large = np.isnan(limit) & (np.abs(move) >= _SHARE_OF_PRICE * np.abs(given.settle))
    beyond = (limit > 0) & (np.abs(move) > limit)
    contracts, weights = map(np.hstack, zip(roll.opening, roll.closing, strict=True))
    rows = np.where(weights != 0, given.lookup.exact(contracts, days[:, None]), -1)
    shared = np.fmin.reduce(taken(move, rows), axis=1) == np.fmax.reduce(taken(move, rows), axis=1)
    doubtful = (taken(beyond, rows) == 1).any(axis=1) | shared & (taken(large, rows) == 1).any(
        axis=1
    )
    for day in np.flatnonzero(doubtful & np.append(False, roll.closing.changes())).tolist():
        own = list(dict.fromkeys(rows[day][rows[day] >= 0].tolist()))
        names = given.contracts.array.take(own).tolist()
        if len(own) < 2:
            continue
        if over := sorted(row for row in own if beyond[row]):
            row = over[0]
            contract = given.contracts.iloc[row]
            seen = f"{contract} moved by {move[row]:g}, beyond its limit of {limit[row]:g},"
        elif (
            large[row := min(own)]
            and (move[own] == move[row]).all()
            and moves.looks_like_a_limit(row)
        ):
            seen = f"{' and '.join(names)} each moved by {move[row]:g}"
        else:
            continue
        span.flag(
            span.days[day],
            POSSIBLE_LIMIT_MOVE,
            f"{seen} on {iso(span.days[day])}, and the roll went on. If that was the day's limit, "
            f"the roll must be held: load {given.feed.name}'s limits.",
            given.contracts.iloc[row],
        )


def _is_round(move: float) -> bool:
    """Of two significant digits, as 0.35 is, or three that end in 25 or 75."""
    digits = f"{abs(move):.{_DECIMALS}f}".replace(".", "").strip("0")
    return len(digits) <= 2 or digits[1:] in ("25", "75")
