"""Stock prices, arranged for look-up by name and day. A renamed stock keeps its history."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from indexloom.engine.plausibility import History
from indexloom.engine.staleness import Repeats

VALUE_TRADED_DAYS = pd.Timedelta(days=90)
NO_DATE = np.datetime64("NaT", "us")
UNSTATED = -1


class Closes(NamedTuple):
    """NaN and NaT where there is none."""

    price: np.ndarray
    date: np.ndarray
    #: Positions in `Prices.currencies`.
    currency: np.ndarray


class Prices:
    def __init__(self, stocks: pd.DataFrame, actions: pd.DataFrame) -> None:
        renames = actions[actions["action"] == "rename"]
        day, priced_days = pd.factorize(stocks["date"], sort=True)
        security, names = pd.factorize(stocks["security"])
        #: The names that have a price on any day.
        self.names: list[str] = names.tolist()
        every = dict.fromkeys([*self.names, *renames["other"].dropna()])
        self._columns = {name: column for column, name in enumerate(every)}
        self._stocks, self._security = stocks, security
        self._days = np.union1d(priced_days.to_numpy(), renames["date"].to_numpy())

        # One more entry of each, reached by position -1, stands for "none".
        self._close = np.append(stocks["close"].to_numpy(), np.nan)
        self._date = np.append(stocks["date"].to_numpy(), NO_DATE)
        currency, stated = pd.factorize(stocks["currency"])
        self._unstated = np.append(currency == UNSTATED, False)
        self._currency = np.append(
            _carried(currency, security).astype(np.int16), np.int16(UNSTATED)
        )
        #: Those of the actions' amounts.
        self.of_amounts: list[str] = actions["currency"].dropna().unique().tolist()
        self.currencies = np.array([*dict.fromkeys([*stated, *self.of_amounts]), None], object)
        self.has_currencies = len(stated) > 0

        # For each day and name, the position of its latest row. Row 0 is before the first day.
        self._latest = np.full((len(self._days) + 1, len(every) + 1), -1, np.int32)
        row_of_day = self._days.searchsorted(priced_days.to_numpy()) + 1
        self._latest[row_of_day[day], security] = np.arange(len(stocks))
        np.maximum.accumulate(self._latest, out=self._latest)
        self._renames: list[tuple[np.datetime64, list[int], list[int]]] = []

    def rename(self, day: pd.Timestamp, names: dict[str, str]) -> None:
        """From `day` on, each new name has the old one's history, and the old one has none."""
        when = day.to_datetime64()
        row = self._days.searchsorted(when) + 1
        old, new = ([self._columns[name] for name in side] for side in (names, names.values()))
        inherited = self._latest[row - 1, old]
        for column, latest in [*((c, -1) for c in old), *zip(new, inherited, strict=True)]:
            later = self._latest[row:, column]
            is_own = self._date[later] >= when
            unstated = np.logical_and.accumulate(self._unstated[later[is_own]])
            self._currency[later[is_own][unstated]] = self._currency[latest]
            later[~is_own] = latest
        self._renames.append((when, old, new))

    def columns(self, securities: np.ndarray | list[str]) -> np.ndarray:
        return np.array([self._columns.get(name, -1) for name in securities], int)

    def currency_codes(self, currencies: np.ndarray) -> np.ndarray:
        codes = {currency: code for code, currency in enumerate(self.currencies[:-1])}
        return np.array([codes.get(currency, UNSTATED) for currency in currencies], np.int16)

    def closes(self, columns: np.ndarray, day: pd.Timestamp) -> Closes:
        """The latest on or before `day`."""
        rows = self._latest[self._days.searchsorted(day.to_datetime64(), "right"), columns]
        return Closes(self._close[rows], self._date[rows], self._currency[rows])

    def close_of(self, security: str, day: pd.Timestamp) -> tuple[float, pd.Timestamp]:
        """One name's latest close and its date. NaN and NaT compare as false."""
        found = self.closes(self.columns([security]), day)
        return float(found.price[0]), pd.Timestamp(found.date[0])

    def dates_of(self, security: str, first: pd.Timestamp) -> np.ndarray:
        """The dates from `first` on of the rows under this very name."""
        column = self._columns.get(security, -1)
        rows = np.unique(self._latest[:, column])
        rows = rows[rows >= 0]
        dates = self._date[rows[self._security[rows] == column]]
        return np.asarray(dates[dates >= first.to_datetime64()])

    def last_priced(self, columns: np.ndarray) -> np.ndarray:
        return np.asarray(self._date[self._latest[-1, columns]])

    def has_day(self, day: pd.Timestamp) -> bool:
        """Whether any stock has a price of that day."""
        dates, when = self._date[:-1], day.to_datetime64()
        return bool(dates.searchsorted(when) < dates.searchsorted(when, "right"))

    def history(self, security: str) -> History:
        """All closes under a name, and before a rename those under its former one."""
        latest = self._latest[:, self._columns.get(security, -1)]
        rows = np.unique(latest[latest >= 0])
        return History(self._date[rows], self._close[rows])

    def repeats(self) -> Repeats:
        """Which rows of the table equal the same stock's previous close."""
        dates = self._date[:-1]
        previous = self._latest[self._days.searchsorted(dates), self._security]
        return Repeats(dates, self._close[:-1] == self._close[previous], previous >= 0)

    @cached_property
    def _volume(self) -> np.ndarray:
        return np.asarray(self._stocks["volume"].to_numpy())

    def value_traded(
        self,
        columns: np.ndarray,
        day: pd.Timestamp,
        rates: Callable[[np.ndarray, np.ndarray], np.ndarray],
    ) -> np.ndarray:
        """The mean of close × volume × rate over the 90 calendar days that end on `day`, or 0."""
        bounds = pd.DatetimeIndex([day - VALUE_TRADED_DAYS, day]).values
        window = slice(*self._date[:-1].searchsorted(bounds, "right"))
        dates, security = self._date[window], self._security[window]
        value = self._close[window] * self._volume[window] * rates(self._currency[window], dates)
        size = len(self._columns) + 1
        for when, old, new in self._renames:
            if bounds[0] < when <= bounds[1]:
                successor = np.arange(size)
                successor[new] = size - 1
                successor[old] = new
                security = np.where(dates < when, successor[security], security)
        known = ~np.isnan(value) & (security < size - 1)
        totals = np.bincount(security[known], value[known], size)
        return np.asarray(totals / np.bincount(security[known], minlength=size).clip(1))[columns]


def _carried(currency: np.ndarray, security: np.ndarray) -> np.ndarray:
    """A row without a currency has its security's last."""
    unstated = currency == UNSTATED
    if unstated.all() or not unstated.any():
        return currency
    known = pd.Series(currency, dtype="float32").mask(unstated)
    return np.asarray(known.groupby(security).ffill().fillna(UNSTATED))
