"""Checks for corporate actions that disagree with each other, or with the names held."""

import re
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
import pandas as pd

from indexloom.engine.calendars import DAY, iso
from indexloom.engine.flags import Check
from indexloom.engine.tables import CORPORATE_ACTIONS
from indexloom.rules.equity.actions import EXITS, Action
from indexloom.rules.equity.setting import Setting

DOUBTFUL_ACTION = Check(
    "doubtful_action",
    holds=True,
    table=CORPORATE_ACTIONS.name,
    when="A corporate action looks wrong, or does not fit the prices.",
    remedy="Mend the action, or approve.",
)
SIMILAR_NAME = Check(
    "similar_name",
    holds=False,
    when="An action is for a name like a constituent's, which has prices of its own.",
    remedy="Check that they are two securities.",
)
FORMER_NAME = Check(
    "former_name",
    holds=False,
    when="An action is under a constituent's former name, which has no prices. The message "
    "says whether it is applied.",
    remedy="Give the action the present name.",
)
DELISTED_BUT_PRICED = Check(
    "delisted_but_priced",
    holds=False,
    when="Prices go on under a name after its delisting, merger or rename.",
    remedy="Check the action's date.",
)
ASSUMED_CURRENCY = Check(
    "assumed_currency",
    holds=False,
    when="An amount states a currency and its price does not, so the price's is assumed.",
    remedy="Give the prices their currency.",
)

# A close this many times above or below the adjusted previous one looks like a split.
SPLIT_SIZED_MOVE = 1.4
_SPLIT_SIZED = np.log(SPLIT_SIZED_MOVE)
# Two actions less than this apart, with values this near, are likely one.
_REPEATS_WITHIN = pd.Timedelta(days=7)
REPEAT_TOLERANCE = 0.1
# For how long after a rename, or a last price, a name is not taken to be another company's.
NAME_LINGERS = pd.Timedelta(days=100)
_CASH = ("dividend", "special_dividend", "capital_return")
AMOUNTS = (*_CASH, "spin_off", "rights")


@lru_cache(maxsize=2**16)
def bare(name: str) -> str:
    """Without case and punctuation, so that BRK.B and brk-b are alike."""
    return re.sub(r"[\W_]", "", name).casefold()


def is_split_sized(ratio: np.ndarray | float) -> np.ndarray:
    return np.asarray(np.abs(np.log(ratio)) > _SPLIT_SIZED)


class ActionChecks:
    """Each is reported once, on `day`: the first whose level it can affect."""

    def __init__(self, setting: Setting) -> None:
        self._setting, self._said = setting, set[str]()
        self.day = setting.span.base_date

    def flag(
        self,
        check: Check,
        message: str,
        instrument: str,
        dated: pd.Timestamp,
        values: Iterable[object] | None = None,
    ) -> None:
        if message not in self._said:
            self._said.add(message)
            span = self._setting.span
            day = max(self.day, span.calendar.on_or_after(dated))
            span.flag(day, check, message, instrument, dated, values)

    def flag_action(self, action: Action, problem: str, check: Check = DOUBTFUL_ACTION) -> None:
        self.flag(check, f"{named(action)} {problem}", action.written, action.date)

    def not_held(self, action: Action, name: str, held: str) -> None:
        """`name`, of an action, is not held, but is like a present or former name of `held`."""
        own = self._setting.actions.listing(held, action.date)
        same_day = own.between(action.date - DAY, action.date) + own.renames
        if name == action.security and any(
            (a.date, a.action) == (action.date, action.action) for a in same_day
        ):
            return
        former = [a for a in own.renames if a.security == name and a.date <= action.date]
        priced = self._is_priced(name, action.date)
        if not former:
            problem = f"is not applied to {held}, which is held: {name} is only a name like it"
            self.flag_action(action, problem, SIMILAR_NAME if priced else DOUBTFUL_ACTION)
        elif not priced and action.date - former[-1].date <= NAME_LINGERS:
            problem = f"is not applied to {held}, which is held: {name} is only its former name"
            self.flag_action(action, problem)
        elif not priced:
            message = f"{name} has actions long after {named(former[-1])}. They are not applied."
            self.flag(FORMER_NAME, message, name, action.date)

    def left_behind(self, rename: Action, held: str) -> None:
        """Earlier actions under the one of the two names that had no prices then."""
        actions, eve = self._setting.actions, rename.date - DAY
        unused = actions.listing(rename.other if held == rename.security else rename.security, eve)
        first = max([self._setting.span.base_date, *(left.date for left in unused.exits)])
        applied = {(a.date, a.action) for a in actions.listing(held, eve).between(first, eve)}
        lost = [
            action
            for action in unused.between(first, eve)
            if (action.date, action.action) not in applied
            and not self._is_priced(action.security, action.date)
        ]
        if lost:
            more = f", nor were {len(lost) - 1} more" if len(lost) > 1 else ""
            message = (
                f"{named(lost[0])} was not applied{more}: the prices are under {held} until "
                f"{named(rename)}. If it is the same stock's, give it under {held}."
            )
            self.flag(DOUBTFUL_ACTION, message, lost[0].written, lost[0].date)

    def _is_priced(self, name: str, day: pd.Timestamp) -> bool:
        return self._setting.prices.close_of(name, day)[1] >= day - NAME_LINGERS

    def check(self, action: Action) -> None:
        """One that is applied, beside its security's earlier ones."""
        listing = self._setting.actions.listing(action.security, action.date)
        for earlier in listing.between(action.date - _REPEATS_WITHIN, action.date):
            if earlier is action:
                break
            if _repeats(action, earlier):
                values = f"{earlier.value:g}, {action.value:g}"
                self.flag_action(action, f"may repeat {named(earlier)}: {values}")
        if action.unused_for:
            problem = f"is given under its former name {action.written}, and is applied"
            is_recent = action.unused_for <= NAME_LINGERS.days
            self.flag_action(action, problem, FORMER_NAME if is_recent else DOUBTFUL_ACTION)

    def prices_go_on(self, action: Action) -> None:
        """Under a name that a delisting, a merger or a rename has given up."""
        actions = self._setting.actions
        same_day = actions.between(action.date - DAY, action.date)
        if any(a.other == action.security and a.action not in EXITS for a in same_day):
            return
        if action.action == "rename":
            self._priced_only_as_before(action)
        if day := actions.priced_after(action):
            message = f"{action.security} has a price on {iso(day)}, after {named(action)}"
            self.flag(DELISTED_BUT_PRICED, message, action.security, day)

    def _priced_only_as_before(self, rename: Action) -> None:
        prices, day = self._setting.prices, self._setting.exchange.on_or_after(rename.date)
        old, new = (
            prices.close_of(name, day)[1] == day for name in (rename.security, rename.other)
        )
        if old and not new:
            problem = f"the close of {iso(day)} is still under {rename.security}, and is not used"
            self.flag(DOUBTFUL_ACTION, f"after {named(rename)}, {problem}", rename.written, day)

    def terms(self, action: Action, offered: float, close: float) -> None:
        """Of a merger or a takeover, in the currency of the last `close`."""
        if offered and is_split_sized(np.divide(offered, close)):
            self.flag_action(action, f"gives {offered:g} for a share whose last close is {close:g}")


def named(action: Action) -> str:
    return f"the {action.title} on {iso(action.date)}"


def _repeats(action: Action, earlier: Action) -> bool:
    if action.action != earlier.action:
        kinds = {action.action, earlier.action}
        is_same_cash = kinds <= set(_CASH) and action.value == earlier.value
        return is_same_cash or kinds == {"spin_off", "demerger"}
    if action.other != earlier.other:
        return False
    if action.date == earlier.date and action.action in AMOUNTS:
        # Two ids say that they are two.
        return action.value == earlier.value and not (action.id and earlier.id)
    near = abs(action.value - earlier.value) <= REPEAT_TOLERANCE * earlier.value
    return near or action.action == "split"
