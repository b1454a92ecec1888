"""Limit moves: section 4(b) makes a settlement at the exchange's limit a disruption."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from indexloom.engine.calendars import iso
from indexloom.engine.flags import Check
from indexloom.engine.span import Span
from indexloom.rules.futures_roll.roll import Close

POSSIBLE_LIMIT_MOVE = Check("possible_limit_move", holds=False)

# A move is large for its root if it is this share of the price, and this many times the mean move
# of that many days before.
_SHARE_OF_PRICE, _TIMES_USUAL, _USUAL_DAYS = 0.015, 2, 20
# Moves are compared to this many decimals, which is finer than any tick.
_DECIMALS = 8


def with_moves(rows: pd.DataFrame, limits: pd.DataFrame, root: str) -> pd.DataFrame:
    """A root's settlements, with `move`, the `limit` in force, and the `limit_move` if it is one.

    A move is from the root's previous day. A limit of 0 says that there is none.
    """
    dates, settle = rows["date"].to_numpy(), rows["settle"].to_numpy()
    day = np.unique(dates, return_inverse=True)[1]
    contract = pd.factorize(rows["contract"])[0]
    order = np.lexsort((day, contract))
    follows = (np.diff(contract[order]) == 0) & (np.diff(day[order]) == 1)
    move = np.full(len(rows), np.nan)
    move[order[1:][follows]] = np.diff(settle[order])[follows].round(_DECIMALS)

    own = limits[limits["instrument"] == root]
    steps = np.insert(own["limit"].to_numpy(float).round(_DECIMALS), 0, np.nan)
    limit = steps[own["date"].to_numpy().searchsorted(dates, "right")]
    at_limit = (np.abs(move) == limit) & (limit > 0)
    return rows.assign(move=move, limit=limit, limit_move=np.where(at_limit, move, np.nan))


def warn_of_unrecorded(span: Span, root: str, closes: Sequence[Close], rows: pd.DataFrame) -> None:
    """Warn where the roll went on through what may have been a limit move."""
    dates, contracts = rows["date"].to_numpy(), rows["contract"].to_numpy()
    move, limit, settle = (rows[name].to_numpy() for name in ("move", "limit", "settle"))
    large = np.isnan(limit) & (np.abs(move) >= _SHARE_OF_PRICE * np.abs(settle))
    beyond = (limit > 0) & (np.abs(move) > limit)
    days = span.days.values
    for day in np.flatnonzero(np.isin(days, dates[large | beyond])).tolist():
        close = closes[day]
        traded = (*close.held_at_open, *close.to_buy)
        if not day or len(traded) < 2 or close.position == closes[day - 1].position:
            continue
        on_day = range(dates.searchsorted(days[day]), dates.searchsorted(days[day], "right"))
        own = [row for row in on_day if contracts[row] in traded]
        if over := [row for row in own if beyond[row]]:
            row = over[0]
            seen = f"{contracts[row]} moved by {move[row]:g}, beyond its limit of {limit[row]:g},"
        elif large[row := own[0]] and (move[own] == move[row]).all() and _is_round(move[row]):
            earlier = np.abs(move[:row][contracts[:row] == contracts[row]][-_USUAL_DAYS:])
            if abs(move[row]) * np.isfinite(earlier).sum() < _TIMES_USUAL * np.nansum(earlier):
                continue
            seen = f"{' and '.join(traded)} each moved by {move[row]:g}"
        else:
            continue
        span.flag(
            span.days[day],
            POSSIBLE_LIMIT_MOVE,
            f"{seen} on {iso(span.days[day])}, and the roll went on. If that was the day's limit, "
            f"the roll must be held: load {root}'s limits.",
            contracts[row],
        )


def _is_round(move: float) -> bool:
    """Of two significant digits, as 0.35 is, or three that end in 25 or 75."""
    digits = f"{abs(move):.{_DECIMALS}f}".replace(".", "").strip("0")
    return len(digits) <= 2 or digits[1:] in ("25", "75")
