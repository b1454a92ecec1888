"""One review's units as they pass through the days and the corporate actions."""

import numpy as np
import pandas as pd

from indexloom.calendars import DAY, iso
from indexloom.rules.equity.arrays import Arrays
from indexloom.rules.equity.stock_market import Action, StockMarket
from indexloom.span import Span

# A close this many times above or below the adjusted previous one looks like a split.
SPLIT_SIZED_MOVE = 1.4
_SPLIT_SIZED = np.log(SPLIT_SIZED_MOVE)
# Below this ratio an ordinary day's move can hide a split.
SMALLEST_VISIBLE_SPLIT = 1.2


class Book:
    """Arrays with an entry for each of the review's securities, as of `day`'s close.

    An array is replaced and never changed once its day is over, so that callers may keep it.
    What is amiss before it is `bought` is reported on that day, the first that this affects.
    """

    def __init__(
        self, span: Span, market: StockMarket, weights: Arrays, bought: pd.Timestamp
    ) -> None:
        self._span, self._market, self._bought = span, market, bought
        self.securities = weights["security"]
        self._position = {security: i for i, security in enumerate(self.securities)}
        self.columns = market.columns(self.securities)
        self.units, self.price = weights["target_units"], weights["price"]
        self.price_date, self.day = weights["price_date"], span.base_date
        self._none = np.zeros(len(self.securities))
        self._open()
        if len(self.securities):
            self.day = pd.Timestamp(weights["weighting_date"][0])
            # A halted stock's weighting price may be from before one of its actions.
            for action in market.actions(pd.Timestamp(self.price_date.min()), self.day):
                i = self._position.get(action.security)
                if i is not None and action.date > self.price_date[i]:
                    self._apply(i, action, self.day)

    def advance(self, day: pd.Timestamp) -> None:
        """Apply the actions before the open of `day`, and take its closes."""
        self._open()
        before = self.price
        for action in self._market.actions(self.day, day):
            i = self._position.get(action.security)
            if i is not None and self.units[i] > 0:
                self._apply(i, action, day)
        self.opening_units, self.previous_close = self.units, self.price

        close, close_date = self._market.closes(self.columns, day)
        traded = close_date > self.price_date
        self.price = np.where(traded, close, self.price)
        self.price_date = np.where(traded, close_date, self.price_date)
        for i, deal_price in self._deals.items():
            self.units = self.units.copy()
            self.price[i], self.price_date[i], self.units[i] = deal_price, day, 0
        move = np.abs(np.log(self.price / self.previous_close))
        if self.applied or np.count_nonzero(move > _SPLIT_SIZED):
            self._check_moves(day, before, move, traded & (self.units > 0))
        self.day = day

    def advance_to(self, last: pd.Timestamp) -> "Book":
        for day in self._span.calendar.between(self.day + DAY, last):
            self.advance(day)
        return self

    @property
    def value(self) -> float:
        return float((self.units * self.price).sum())

    def _open(self) -> None:
        self.opening_units, self.previous_close = self.units, self.price
        self.dividend = self.special_dividend = self._none
        #: The day's actions, by position.
        self.applied: dict[int, list[Action]] = {}
        self._deals: dict[int, float] = {}

    def _apply(self, i: int, action: Action, day: pd.Timestamp) -> None:
        kind, value, price = action.action, action.value, self.price[i]
        if not self.applied:
            self.units, self.price = self.units.copy(), self.price.copy()
            self.dividend, self.special_dividend = self._none.copy(), self._none.copy()
        self.applied.setdefault(i, []).append(action)
        if kind == "delisting":
            if np.isnan(value):
                self.units[i] = 0
            else:
                self._deals[i] = value
        elif kind == "split":
            self.units[i], self.price[i] = self.units[i] * value, price / value
        elif not value < price:
            self._span.halt(
                max(day, self._bought),
                f"the {kind} of {action.security} on {iso(action.date)}, {value:g}, "
                f"is not below its previous close, {price:g}",
            )
        elif kind == "dividend":
            self.dividend[i] += value
        else:
            self.price[i] = price - value
            if kind == "special_dividend":
                self.special_dividend[i] += value
            else:
                # A spin-off or rights issue keeps its weight.
                self.units[i] *= price / self.price[i]

    def _check_moves(
        self, day: pd.Timestamp, unadjusted: np.ndarray, move: np.ndarray, traded: np.ndarray
    ) -> None:
        reported = max(day, self._bought)
        doubtful = traded & (move > _SPLIT_SIZED)
        for i, applied in self.applied.items():
            ratio = next((a.value for a in applied if a.action == "split"), 1)
            visible = traded[i] and max(ratio, 1 / ratio) >= SMALLEST_VISIBLE_SPLIT
            if visible and abs(np.log(self.price[i] / unadjusted[i])) < move[i]:
                doubtful[i] = False
                moved = f"but moved from {unadjusted[i]:g} to {self.price[i]:g}"
                split = f"{self.securities[i]} splits {ratio:g} for 1 on {iso(day)}"
                self._span.warn(
                    reported, "split_without_move", f"{split}, {moved}. Is it adjusted?"
                )
        for i in np.flatnonzero(doubtful).tolist():
            moved = f"moved from {self.previous_close[i]:g} to {self.price[i]:g} on {iso(day)}"
            check = "move_without_action" if self.price[i] else "zero_value"
            self._span.warn(
                reported, check, f"{self.securities[i]} {moved}, which no action explains"
            )
