"""Corporate actions in the order in which they apply, and the listings that they are about."""

from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

import numpy as np
import pandas as pd

from indexloom.engine.calendars import DAY, Calendar, iso
from indexloom.rules.equity.prices import Prices

# Renames come first, since a day's other rows may use either name. Then splits.
_ORDER = (
    *("rename", "split", "dividend", "special_dividend", "capital_return", "spin_off", "rights"),
    *("demerger", "merger", "delisting"),
)
EXITS = ("delisting", "merger")
_LINKS = {"rename": "to", "merger": "into", "demerger": "giving"}
# Exchange days without a price, after which a delisted name may be another company's.
QUIET_DAYS = 5
# A name with a price this recent is still in use.
_IN_USE = pd.Timedelta(days=14)
# For how long after its last use a former name may still mean the same stock: over a year,
# for those that pay once a year.
_FORMER_NAME = pd.Timedelta(days=400)
_DATE = attrgetter("date")


class Action(NamedTuple):
    date: pd.Timestamp
    #: Its name when the action applies.
    security: str
    action: str
    value: float
    #: The new name, the buyer or the new company; otherwise empty.
    other: str
    id: str
    #: That of its amount; empty for the price's.
    currency: str
    #: For rights whose value is a ratio, the subscription price; otherwise NaN.
    price: float
    #: Its name in the actions table.
    written: str
    #: If that is a former name, the days since it was last used.
    unused_for: int = 0

    @property
    def title(self) -> str:
        """Such as "merger of AAA into BBB"."""
        return f"{self.action} of {self.security}{self._other}"

    def text(self, holder: str, day: pd.Timestamp) -> str:
        """For the row of `holder` on `day`, such as "split 4"."""
        value = "" if np.isnan(self.value) else f" {self.value:g}"
        if not np.isnan(self.price):
            value += f" at {self.price:g}"
        if value and self.currency and self.action not in (*_LINKS, "split"):
            value += f" {self.currency}"
        whose = "" if holder == self.security else f" of {self.security}"
        when = "" if day == self.date else f" dated {iso(self.date)}"
        return f"{self.action}{value}{whose}{self._other}{when}"

    @property
    def _other(self) -> str:
        return f" {_LINKS[self.action]} {self.other}" if self.action in _LINKS else ""


@dataclass
class Listing:
    """One share class, through all of its names."""

    first_name: str
    actions: list[Action] = field(default_factory=list)
    renames: list[Action] = field(default_factory=list)
    splits: list[Action] = field(default_factory=list)
    exits: list[Action] = field(default_factory=list)

    def add(self, action: Action) -> None:
        self.actions.append(action)
        if action.action == "split":
            self.splits.append(action)
        elif action.action in EXITS:
            self.exits.append(action)

    def name_on(self, day: pd.Timestamp) -> str:
        return next((a.other for a in reversed(self.renames) if a.date <= day), self.first_name)

    def between(self, after: pd.Timestamp, last: pd.Timestamp) -> list[Action]:
        """Its actions but for renames."""
        return _between(self.actions, after, last)

    def split_ratio(self, start: np.datetime64, end: np.datetime64) -> float:
        """How many shares it has on `end` for one on `start`."""
        ratio = 1.0
        for split in self.splits:
            day = split.date.to_datetime64()
            ratio *= split.value ** (int(day <= end) - int(day <= start))
        return ratio


class CorporateActions:
    """Making one also gives the `prices` of renamed stocks their history."""

    def __init__(self, rows: pd.DataFrame, prices: Prices, exchange: Calendar) -> None:
        self._prices, self._exchange = prices, exchange
        rows = rows.assign(
            order=rows["action"].map(_ORDER.index),
            other=rows["other"].fillna(""),
            currency=rows["currency"].fillna(""),
            written=rows["security"],
            unused_for=0,
        ).sort_values(["date", "order"], kind="stable")
        self._actions: list[Action] = []
        #: Each day's old and new names.
        self.renames: list[tuple[pd.Timestamp, dict[str, str]]] = []
        # Who has each name from which day on.
        self._holders: dict[str, list[tuple[pd.Timestamp, Listing]]] = defaultdict(list)
        # For each name that was given up, the present one, and the day of its last use.
        self._former: dict[str, tuple[str, pd.Timestamp]] = {}
        given = map(Action, *(rows[name].tolist() for name in Action._fields))
        for day, actions in groupby(given, _DATE):
            self._add_day(day, list(actions))

    def between(self, after: pd.Timestamp, last: pd.Timestamp) -> list[Action]:
        return _between(self._actions, after, last)

    def listing(self, name: str, day: pd.Timestamp) -> Listing:
        """Whoever has that name on that day."""
        for since, listing in reversed(self._holders[name]):
            if since <= day:
                return listing
        self._holders[name].insert(0, (pd.Timestamp.min, listing := Listing(name)))
        return listing

    def former_names(self, name: str, day: pd.Timestamp) -> list[str]:
        return [a.security for a in self.listing(name, day).renames if a.date <= day]

    def as_of(self, action: Action, day: pd.Timestamp) -> Action:
        """With the name that its second security has on a later day."""
        if not action.other:
            return action
        other = self.listing(action.other, action.date).name_on(day)
        return action if other == action.other else action._replace(other=other)

    def exit_of(
        self, listing: Listing, day: pd.Timestamp, facts_date: np.datetime64
    ) -> Action | None:
        """The delisting or merger that keeps a name out on `day`, given its universe row's date."""
        left = next((action for action in reversed(listing.exits) if action.date <= day), None)
        if left is None or facts_date <= left.date.to_datetime64():
            return left
        priced, quiet_until = self._after_exit(left)
        resumed = priced[priced > quiet_until]
        is_new = len(resumed) and resumed[0] <= day and facts_date > quiet_until
        return None if is_new else left

    def priced_after(self, action: Action) -> pd.Timestamp | None:
        """The first later day with a price under a name that was given up, if they simply go on."""
        priced, quiet_until = self._after_exit(action)
        going_on = priced[(priced > action.date) & (priced < quiet_until)]
        return pd.Timestamp(going_on[0]) if len(going_on) else None

    def _after_exit(self, action: Action) -> tuple[np.ndarray, np.datetime64]:
        """The name's price dates since, and the day that completes its first quiet spell."""
        days = self._exchange.days.values
        priced = self._prices.dates_of(action.security, action.date)
        starts = np.append(
            days.searchsorted(action.date.to_datetime64()), days.searchsorted(priced, "right")
        )
        quiet = np.append(days.searchsorted(priced) - starts[:-1] >= QUIET_DAYS, True)
        return priced, days[min(starts[quiet.argmax()] + QUIET_DAYS - 1, len(days) - 1)]

    def _add_day(self, day: pd.Timestamp, actions: list[Action]) -> None:
        renames = [action for action in actions if action.action == "rename"]
        if renames:
            actions = self._rename(day, renames, actions[len(renames) :])
        if self._former:
            actions = self._under_present_names(day, actions)
        actions = _givers_first(actions)
        for action in actions:
            self.listing(action.security, day).add(action)
        self._actions += actions

    def _under_present_names(self, day: pd.Timestamp, actions: list[Action]) -> list[Action]:
        """The table may go on with a name that the prices gave up, until it takes the new one."""
        # Vendors report the end of a name as a delisting.
        written = {a.written for a in actions if a.action != "delisting" or not np.isnan(a.value)}
        present, unused_for, oldest = {}, {}, day - _FORMER_NAME
        for old, (new, used) in [*self._former.items()]:
            if used >= oldest and (used == day or (old not in written and new not in written)):
                continue
            if used < oldest or new in written or self._prices.close_of(old, day)[1] > used:
                del self._former[old]
            else:
                present[old], unused_for[old] = new, (day - used).days
                self._former[old] = new, day
        if not present:
            return actions
        return [
            _under(present, action)._replace(unused_for=unused_for.get(action.written, 0))
            for action in actions
        ]

    def _rename(
        self, day: pd.Timestamp, renames: list[Action], others: list[Action]
    ) -> list[Action]:
        """Hand the names over, and give the day's remaining actions under the new ones."""
        eve = day - DAY
        names = {action.security: action.other for action in renames}
        self.renames.append((day, names))
        # A vendor may keep the whole history under the new name. Then there is none to hand over.
        priced = {a.security: a for a in renames if self._prices.close_of(a.security, eve)[0] >= 0}
        # A buyer may take the name of what it buys, which must leave first.
        taken = {
            action.other
            for action in priced.values()
            if self._prices.close_of(action.other, eve)[1] >= day - _IN_USE
        }
        leaving = [a for a in others if a.action in EXITS and a.security in taken]
        for action in leaving:
            self.listing(action.security, eve).add(action)
        self._actions += [*leaving, *renames]

        self._prices.rename(day, {old: action.other for old, action in priced.items()})
        self._hand_over(day, list(priced.values()))
        given_up = self._note_former_names(day, names)
        # One that is given under both names is one.
        once = {}
        for action in (_under(given_up, action) for action in others if action not in leaving):
            once[action.security, action.action, str(action.value), action.id] = action
        return list(once.values())

    def _hand_over(self, day: pd.Timestamp, renames: list[Action]) -> None:
        """From `day` on each new name means its listing, and the old name is free for another."""
        listings = [self.listing(action.security, day - DAY) for action in renames]
        for action in renames:
            self._holders[action.security].append((day, Listing(action.security)))
        for listing, action in zip(listings, renames, strict=True):
            listing.renames.append(action)
            self._holders[action.other].append((day, listing))

    def _note_former_names(self, day: pd.Timestamp, names: dict[str, str]) -> dict[str, str]:
        """Gives those of the day's old names that nobody takes, each with its new one."""
        given_up = {old: new for old, new in names.items() if old not in names.values()}
        earlier = {old: (names.get(new, new), used) for old, (new, used) in self._former.items()}
        self._former = earlier | {old: (new, day) for old, new in given_up.items()}
        for new in names.values():
            self._former.pop(new, None)
        return given_up


def _under(new_names: dict[str, str], action: Action) -> Action:
    # The company that a demerger makes may get its parent's old name.
    other = new_names.get(action.other, action.other) if action.action == "merger" else action.other
    return action._replace(security=new_names.get(action.security, action.security), other=other)


def _givers_first(actions: list[Action]) -> list[Action]:
    """A day's mergers and demergers, so that shares arrive before they are handed on."""
    linked = [action for action in actions if action.other]
    if len(linked) < 2:
        return actions
    steps = dict.fromkeys(((a.action, a.security) for a in linked), 0)
    for _ in range(len(linked)):
        before = dict(steps)
        for action in linked:
            giver, taker = (action.action, action.security), (action.action, action.other)
            if taker in steps:
                steps[taker] = max(steps[taker], before[giver] + 1)
        if steps == before:
            break
    return sorted(
        actions, key=lambda a: (_ORDER.index(a.action), steps.get((a.action, a.security), 0))
    )


def _between(actions: list[Action], after: pd.Timestamp, last: pd.Timestamp) -> list[Action]:
    return actions[bisect_right(actions, after, key=_DATE) : bisect_right(actions, last, key=_DATE)]
