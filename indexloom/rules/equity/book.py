"""One review's units as they pass through the days."""

import numpy as np
import pandas as pd

from indexloom.engine.calendars import DAY
from indexloom.rules.equity.action_checks import ActionChecks, is_split_sized
from indexloom.rules.equity.actions import Action
from indexloom.rules.equity.arrays import Arrays
from indexloom.rules.equity.close_checks import check_closes
from indexloom.rules.equity.effects import Effects
from indexloom.rules.equity.positions import Positions, Unsettled
from indexloom.rules.equity.setting import Setting


class Book(Positions):
    """The positions as of `day`'s close.

    What is amiss before it is `bought` is reported on that day, the first that this affects.
    """

    def __init__(
        self,
        setting: Setting,
        checks: ActionChecks,
        holdings: Arrays,
        day: pd.Timestamp,
        bought: pd.Timestamp,
    ) -> None:
        super().__init__(setting, holdings, day)
        self._checks, self._bought, self.day = checks, bought, day
        checks.day = max(day, bought)

    def catch_up(self) -> "Book":
        """A halted stock's weighting price may be from before some of its actions."""
        for i in np.flatnonzero(self.price_date < self.day).tolist():
            listing = self.setting.actions.listing(self.security[i], self.day)
            for action in listing.between(pd.Timestamp(self.price_date[i]), self.day):
                Effects(self, self._checks).apply(i, self.setting.actions.as_of(action, self.day))
        self._note_opening()
        return self

    def open(self, day: pd.Timestamp) -> None:
        """Apply the actions before the open of `day`."""
        self._checks.day = max(day, self._bought)
        self._clear_day()
        Effects(self, self._checks).apply_all(self.setting.actions.between(self.day, day))
        self._note_opening()

    def advance(self, day: pd.Timestamp) -> None:
        """Open `day`, and take its closes."""
        self.open(day)
        closes, currency_before = self.setting.prices.closes(self.columns, day), self.currency
        traded = self._new_closes(closes.date)
        self.price = np.where(traded, closes.price, self.price)
        self.price_date = np.where(traded, closes.date, self.price_date)
        if self.setting.prices.has_currencies:
            self.currency = np.where(traded, closes.currency, self.currency)
            self.exchange_rate = self._rates(day)
        if (
            self.unsettled
            or (self.currency != currency_before).any()
            or is_split_sized(self.price / self.previous_close).any()
        ):
            self._settle(day, traded, currency_before)
        self.day = day

    def advance_to(self, last: pd.Timestamp) -> "Book":
        for day in self.setting.span.calendar.between(self.day + DAY, last):
            self.advance(day)
        return self

    def _new_closes(self, dates: np.ndarray) -> np.ndarray:
        traded = dates > self.price_date
        for i, unsettled in self.unsettled.items():
            # A close of a day that the index lacks may be from before the action.
            traded[i] &= dates[i] >= unsettled.actions[-1].date.to_datetime64()
        for demerger in self.demergers:
            # Until the parent trades, its price still has the new company in it.
            parent = demerger.parent
            if parent in self.unsettled and not traded[parent] and parent not in self.deals:
                traded[demerger.child] = False
        for i in self.deals:
            traded[i] = False
        return np.asarray(traded)

    def _settle(self, day: pd.Timestamp, traded: np.ndarray, currency_before: np.ndarray) -> None:
        """What the day's closes complete, and what they flag."""
        self.units, self.dividend = self.units.copy(), self.dividend.copy()
        settled = {i: self.unsettled.pop(i) for i in [*self.unsettled] if traded[i]}
        for i, since in settled.items():
            self._pay(i, since)
        for i, deal_price in self.deals.items():
            self._pay(i, self.unsettled.pop(i))
            self.price[i], self.price_date[i], self.units[i] = deal_price, day, 0
        check_closes(self, self._checks, day, traded & (self.units > 0), settled, currency_before)
        self._settle_demergers()

    def _pay(self, i: int, since: Unsettled) -> None:
        """The dividends and the units that waited for a close."""
        for action in since.to_convert:
            if stop := self.check_conversion(i, action, self._checks):
                self.unconverted[i] = stop.message
            else:
                since.dividend += action.value * self.conversion(i, action)
        self.dividend[i] = since.dividend
        self._show_again(i, [a for a in since.actions if a.action == "dividend"])
        if since.late_units:
            self.units[i] += since.late_units
            self.shown = self.shown | (self.units > 0)
            self._show_again(i, [a for a in since.actions if a.other])

    def _show_again(self, i: int, actions: list[Action]) -> None:
        today = self.applied.get(i, [])
        if earlier := [action for action in actions if action not in today]:
            self.applied[i] = earlier + today

    def _settle_demergers(self) -> None:
        waiting = [demerger for demerger in self.demergers if demerger.child in self.unsettled]
        for demerger in self.demergers:
            child = demerger.child
            if demerger in waiting:
                if demerger.parent not in self.unsettled and self.units[child]:
                    problem = f"lowers the level, since {self.security[child]} has no price yet"
                    self._checks.flag_action(demerger.action, problem)
            elif self.one_share_each and self.units[child]:
                self.units[child] = 1
                self._show_again(child, [demerger.action])
        self.demergers = waiting
