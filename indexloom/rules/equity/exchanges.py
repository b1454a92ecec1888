"""The days on which each stock is due, in an index that spans several exchanges."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from indexloom.engine.calendars import Calendar
from indexloom.rules.equity.currencies import main_unit
from indexloom.rules.equity.prices import Prices


class Exchanges:
    def __init__(self, main: Calendar, others: Mapping[str, Calendar], prices: Prices) -> None:
        """`others` is by security or by currency."""
        self._main, self._others, self._prices = main, others, prices
        by_unit = {main_unit(name): calendar for name, calendar in others.items()}
        stated = (by_unit.get(main_unit(currency), main) for currency in prices.currencies[:-1])
        self._by_currency = [*stated, main]
        self.calendars = {main, *others.values()}

    def are_open(self, securities: np.ndarray, day: pd.Timestamp) -> np.ndarray:
        is_open = np.zeros(len(securities), bool)
        for calendar, own in self._calendars(securities, day):
            is_open[own] = day in calendar
        return is_open

    def days_missed(
        self, securities: np.ndarray, price_dates: np.ndarray, day: pd.Timestamp
    ) -> np.ndarray:
        """How many closes each stock lacks up to `day`. Its exchange's holidays do not count."""
        missed = np.zeros(len(securities), int)
        for calendar, own in self._calendars(securities, day):
            days = calendar.days.values
            due = days.searchsorted(day.to_datetime64(), "right")
            missed[own] = due - days.searchsorted(price_dates[own], "right")
        return missed

    def _calendars(
        self, securities: np.ndarray, day: pd.Timestamp
    ) -> Iterator[tuple[Calendar, np.ndarray | slice]]:
        """Each with the stocks that follow it."""
        if not self._others:
            yield self._main, slice(None)
            return
        codes = self._prices.closes(self._prices.columns(securities), day).currency
        quotes = zip(securities, codes, strict=True)
        each = [self._others.get(name, self._by_currency[code]) for name, code in quotes]
        for calendar in set(each):
            yield calendar, np.array([own is calendar for own in each])
