"""One review's holdings as arrays, with what their corporate actions have left open."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from indexloom.engine.graph import Stop
from indexloom.rules.equity.action_checks import ASSUMED_CURRENCY, ActionChecks, bare, named
from indexloom.rules.equity.actions import Action
from indexloom.rules.equity.arrays import Arrays
from indexloom.rules.equity.prices import UNSTATED
from indexloom.rules.equity.setting import Setting

# The arrays that an action may change, or lengthen by a new company.
_ARRAYS = (
    *("security", "columns", "units", "price", "price_date", "currency", "exchange_rate"),
    *("dividend", "special_dividend", "shown"),
)


@dataclass
class Unsettled:
    """One holding's actions since its last close."""

    last_close: float
    actions: list[Action] = field(default_factory=list)
    #: The ordinary dividends among them, for each of today's shares.
    dividend: float = 0.0
    #: Those that state a currency. They join the others when the next close's currency is known.
    to_convert: list[Action] = field(default_factory=list)
    #: Units that come at its next close, since a demerger leaves them without a previous one.
    late_units: float = 0.0


class Demerger(NamedTuple):
    """One whose parent or new company has had no close since."""

    action: Action
    parent: int
    child: int
    #: The child's shares for one of the parent's, and the part of its units that they are.
    ratio: float
    part: float
    #: The child's own last close. 0, unless it was held already.
    last_close: float


class Positions:
    """Arrays with an entry for each of the review's securities.

    An array is replaced and never changed once its day is over, so that callers may keep it.
    """

    def __init__(self, setting: Setting, holdings: Arrays, day: pd.Timestamp) -> None:
        """`holdings` has each `security` with its `units`, `price`, `price_date` and `currency`."""
        self.setting = setting
        self.one_share_each = setting.rulebook.weighting == "price"
        self.security, self.units = holdings["security"], holdings["units"]
        self.price, self.price_date = holdings["price"], holdings["price_date"]
        self.entries = {security: i for i, security in enumerate(self.security)}
        #: The entries by their former and present names, without case and punctuation.
        self.alike = {
            bare(former): i
            for security, i in self.entries.items()
            for former in setting.actions.former_names(security, day)
        } | {bare(security): i for security, i in self.entries.items()}
        self.columns = setting.prices.columns(self.security)
        self.currency = setting.prices.currency_codes(holdings["currency"])
        self.exchange_rate = self._rates(day)
        self.unsettled: dict[int, Unsettled] = {}
        self.demergers: list[Demerger] = []
        self._clear_day()
        self._note_opening()

    @property
    def value(self) -> float:
        return float((self.units * self.price * self.exchange_rate).sum())

    @property
    def opening_value(self) -> float:
        return float((self.opening_units * self.previous_close * self.previous_exchange_rate).sum())

    def price_as(self, i: int, other: int) -> float:
        """One entry's price in another's currency."""
        return float(self.price[i] * self.exchange_rate[i] / self.exchange_rate[other])

    def conversion(self, i: int, action: Action) -> float:
        """What turns its amount into the entry's currency. NaN without an exchange rate."""
        if not action.currency:
            return 1.0
        return self.setting.rates.factor(self._code_of(action), self.currency[i], action.date)

    def check_conversion(self, i: int, action: Action, checks: ActionChecks) -> Stop | None:
        """Why `conversion` cannot be used, if it cannot."""
        if not action.currency:
            return None
        setting, priced = self.setting, self.currency[i]
        if priced == UNSTATED:
            target = setting.rulebook.currency
            if action.currency != target if target else len(setting.prices.of_amounts) > 1:
                problem = (
                    f"is in {action.currency}. Its price has no currency, and is taken to be in "
                )
                checks.flag_action(action, problem + (target or action.currency), ASSUMED_CURRENCY)
        stated = self._code_of(action)
        return setting.rates.check_factor(stated, priced, action.date, checks.day, named(action))

    def _code_of(self, action: Action) -> int:
        return int(self.setting.prices.currency_codes(np.array([action.currency]))[0])

    def record(self, i: int, action: Action) -> None:
        """Comes before any change that an action makes to the arrays."""
        if not self.applied:
            for name in _ARRAYS:
                setattr(self, name, getattr(self, name).copy())
        self.applied.setdefault(i, []).append(action)

    def await_close(self, i: int, action: Action) -> Unsettled:
        unsettled = self.unsettled.setdefault(i, Unsettled(self.price[i]))
        unsettled.actions.append(action)
        return unsettled

    def name(self, i: int, security: str) -> None:
        self.security[i] = security
        self.entries[security] = self.alike[bare(security)] = i
        self.columns[i] = self.setting.prices.columns([security])[0]

    def add(self, security: str, like: int) -> int:
        """An entry without units, in another's currency."""
        new = len(self.units)
        for name in _ARRAYS:
            setattr(self, name, np.append(own := getattr(self, name), own[like : like + 1]))
        self.name(new, security)
        self.units[new] = self.dividend[new] = self.special_dividend[new] = 0
        return new

    def _rates(self, day: pd.Timestamp) -> np.ndarray:
        """1 stands in for an absent rate. The stage stops where one is needed."""
        rates = self.setting.rates.on(self.currency, day)
        return np.where(np.isnan(rates), 1, rates)

    def _clear_day(self) -> None:
        self.dividend = self.special_dividend = np.zeros(len(self.units))
        #: Whether it was held at the last close, or has joined since.
        self.shown = self.units > 0
        #: The day's actions, by entry. A dividend is there again on the day that it is paid.
        self.applied: dict[int, list[Action]] = {}
        #: The prices that stand for the day's closes, of those that leave then.
        self.deals: dict[int, float] = {}
        #: Why an entry's dividend of the day could not be converted.
        self.unconverted: dict[int, str] = {}

    def _note_opening(self) -> None:
        self.opening_units, self.previous_close = self.units, self.price
        self.previous_exchange_rate = self.exchange_rate
