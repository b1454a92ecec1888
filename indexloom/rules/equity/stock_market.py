"""Stock prices and corporate actions, arranged for look-up by day."""

from bisect import bisect_right
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from indexloom.tables import ACTIONS

VALUE_TRADED_DAYS = pd.Timedelta(days=90)
_NO_DATE = np.datetime64("NaT", "us")


class Action(NamedTuple):
    date: pd.Timestamp
    security: str
    action: str
    value: float


class StockMarket:
    def __init__(self, stocks: pd.DataFrame, actions: pd.DataFrame) -> None:
        day, dates = pd.factorize(stocks["date"], sort=True)
        security, names = pd.factorize(stocks["security"])
        self._securities = {name: column for column, name in enumerate(names.tolist())}
        self._stocks, self._dates, self._security = stocks, dates.to_numpy(), security
        # One more entry of each, reached by position -1, stands for "none".
        self._close = np.append(stocks["close"].to_numpy(), np.nan)
        self._date = np.append(stocks["date"].to_numpy(), _NO_DATE)
        self._latest = np.full((len(dates) + 1, len(self._securities) + 1), -1, np.int32)
        self._latest[day + 1, security] = np.arange(len(stocks))
        np.maximum.accumulate(self._latest, out=self._latest)

        # Splits come first on their day.
        ordered = actions.assign(order=actions["action"].map(ACTIONS.index))
        ordered = ordered.sort_values(["date", "order"], kind="stable")
        self._actions = list(map(Action, *(ordered[name].tolist() for name in Action._fields)))
        self._action_dates = [action.date for action in self._actions]
        self._splits = [action for action in self._actions if action.action == "split"]
        self._delistings = [action for action in self._actions if action.action == "delisting"]

    @cached_property
    def _value(self) -> np.ndarray:
        return np.asarray(self._stocks["close"] * self._stocks["volume"])

    def columns(self, securities: np.ndarray) -> np.ndarray:
        return np.array([self._securities.get(name, -1) for name in securities], int)

    def closes(self, columns: np.ndarray, day: pd.Timestamp) -> tuple[np.ndarray, np.ndarray]:
        """The latest close on or before `day`, and its date. NaN where there is none."""
        rows = self._latest[self._dates.searchsorted(day.to_datetime64(), "right"), columns]
        return self._close[rows], self._date[rows]

    def last_priced(self, columns: np.ndarray) -> np.ndarray:
        return np.asarray(self._date[self._latest[-1, columns]])

    def value_traded(self, columns: np.ndarray, day: pd.Timestamp) -> np.ndarray:
        """The mean of close × volume over the 90 calendar days that end on `day`; 0 with none."""
        bounds = pd.DatetimeIndex([day - VALUE_TRADED_DAYS, day]).values
        window = slice(*self._date[:-1].searchsorted(bounds, "right"))
        known = ~np.isnan(self._value[window])
        security, size = self._security[window][known], len(self._securities) + 1
        totals = np.bincount(security, self._value[window][known], size)
        return np.asarray(totals / np.bincount(security, minlength=size).clip(1))[columns]

    def actions(self, after: pd.Timestamp, last: pd.Timestamp) -> list[Action]:
        first = bisect_right(self._action_dates, after)
        return self._actions[first : bisect_right(self._action_dates, last)]

    def delisted_by(self, securities: np.ndarray, day: pd.Timestamp) -> np.ndarray:
        gone = {action.security for action in self._delistings if action.date <= day}
        return np.array([security in gone for security in securities], bool)

    def split_ratio(self, securities: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """How many shares on its `end` date each security has for one on its `start` date."""
        ratio, rows = np.ones(len(securities)), {s: i for i, s in enumerate(securities.tolist())}
        for split in self._splits:
            if (i := rows.get(split.security)) is not None:
                day = split.date.to_datetime64()
                ratio[i] *= split.value ** (int(day <= end[i]) - int(day <= start[i]))
        return ratio
