"""Checks for closes that the actions, or a change of currency, do not lead to."""

import numpy as np
import pandas as pd

from indexloom.engine.calendars import iso
from indexloom.engine.flags import Check
from indexloom.engine.plausibility import IMPLAUSIBLE_MOVE, ZERO_VALUE
from indexloom.rules.equity.action_checks import AMOUNTS, ActionChecks, is_split_sized
from indexloom.rules.equity.positions import Positions, Unsettled

MOVE_WITHOUT_ACTION = Check(
    "move_without_action",
    holds=True,
    when="A stock's close is over 1.4 times above or below what its actions imply.",
    remedy="Load the missing split or the right price, or approve.",
)
SPLIT_WITHOUT_MOVE = Check(
    "split_without_move",
    holds=True,
    when="The price does not follow a split of 1.2 or more, or follows any split the wrong way.",
    remedy="Check the split's date and ratio. Prices must be as traded.",
)

# Below this ratio an ordinary day's move can hide a split.
SMALLEST_VISIBLE_SPLIT = 1.2
# An amount above this part of the price must show in the price.
SMALLEST_VISIBLE_AMOUNT = 0.1


def check_closes(
    held: Positions,
    checks: ActionChecks,
    day: pd.Timestamp,
    traded: np.ndarray,
    settled: dict[int, Unsettled],
    currency_before: np.ndarray,
) -> None:
    """Compare each new close, with all that was handed out, to the previous one."""
    requoted = held.currency != currency_before
    conversion = np.where(requoted, held.previous_exchange_rate / held.exchange_rate, 1)
    previous, whole = held.previous_close * conversion, held.price + held.dividend
    for demerger in held.demergers:
        parent, child = demerger.parent, demerger.child
        whole[parent] += demerger.ratio * held.price_as(child, parent)
        previous[child] = demerger.last_close
        traded[parent] &= child not in held.unsettled
        traded[child] &= demerger.last_close > 0
    unexplained = traded & is_split_sized(whole / previous)
    for i, since in settled.items():
        implied, close = previous[i] - since.dividend, whole[i] - since.dividend
        if traded[i] and _contradicted(checks, held.security[i], since, implied, close):
            unexplained[i] = False
    for demerger in held.demergers:
        i = demerger.parent
        kept = held.price[i] + held.dividend[i]
        if traded[i] and i in settled and not _shows(previous[i], whole[i] - kept, kept):
            moved = f"moved from {previous[i]:g} to {held.price[i]:g}"
            problem = f"hands out {whole[i] - kept:g} a share, but the price {moved}"
            checks.flag_action(
                demerger.action, f"{problem}. Is the ratio right, and the price as traded?"
            )
            unexplained[i] = False
    for i in np.flatnonzero(unexplained).tolist():
        security, close = held.security[i], held.price[i]
        if close and held.setting.max_move(security):
            # `check_prices` applies that instead.
            continue
        moved = f"{security} moved from {previous[i]:g} to {close:g} on {iso(day)}"
        check = MOVE_WITHOUT_ACTION if close else ZERO_VALUE
        concerned = [close, *(action.text(security, day) for action in held.applied.get(i, ()))]
        checks.flag(check, f"{moved}, which no action explains", security, day, concerned)
    for i in np.flatnonzero(traded & (conversion != 1)).tolist():
        before, now = held.setting.prices.currencies[[currency_before[i], held.currency[i]]]
        if before is None or _nearer(held.price[i], held.previous_close[i], than=previous[i]):
            was = f"was in {before} at much the same price" if before else "had no currency before"
            message = f"{held.security[i]} is in {now} on {iso(day)}, but {was}"
            checks.flag(IMPLAUSIBLE_MOVE, message, held.security[i], day)


def _contradicted(
    checks: ActionChecks, security: str, since: Unsettled, implied: float, close: float
) -> bool:
    """Whether a first `close` does not follow the actions, which imply another."""
    moved, before = f"moved from {since.last_close:g} to {close:g}", since.last_close
    if splits := [action for action in since.actions if action.action == "split"]:
        ratio = float(np.prod([split.value for split in splits]))
        before /= ratio
        if question := split_question(ratio, implied, close):
            split = f"{security} splits {ratio:g} for 1 on {iso(splits[0].date)}"
            message = f"{split}, but {moved}. {question}"
            checks.flag(SPLIT_WITHOUT_MOVE, message, splits[0].written, splits[0].date)
            return True

    amounts = [action for action in since.actions if action.action in AMOUNTS]
    if amounts and not _shows(before, before - implied, close):
        largest = max(amounts, key=lambda action: action.value)
        checks.flag_action(largest, f"is {largest.value:g}, but the price {moved}. Is it in cents?")
        return True
    return False


def split_question(ratio: float, implied: float, close: float) -> str | None:
    """What to ask if `close` does not follow a split, which implies another."""
    unsplit = implied * ratio
    if _nearer(close, unsplit * ratio, than=unsplit):
        return "Is the ratio the wrong way up?"
    visible = max(ratio, 1 / ratio) >= SMALLEST_VISIBLE_SPLIT
    return "Is it adjusted?" if visible and _nearer(close, unsplit, than=implied) else None


def _shows(before: float, amount: float, close: float) -> bool:
    """Whether the price follows what is handed out, as far as one can tell."""
    is_visible = amount > SMALLEST_VISIBLE_AMOUNT * before
    return not (is_visible and abs(close - before) < abs(close - (before - amount)))


def _nearer(price: float, one: float, than: float) -> bool:
    return bool(abs(np.log(np.divide(price, one))) < abs(np.log(np.divide(price, than))))
