"""Futures contracts as numbers, and finding their rows for many days at once.

A root's contract is known by its delivery month, counted from January 1970.
"""

from functools import cache
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from indexloom.engine.tables import MONTH_CODES, contract_name

MonthCode = Literal["F", "G", "H", "J", "K", "M", "N", "Q", "U", "V", "X", "Z"]
Root = Annotated[str, Field(pattern=r"^[A-Z0-9]+$")]
# More days than lie between any date and 1970.
_DAYS = 2**20


def months_of(days: np.ndarray) -> np.ndarray:
    return days.astype("datetime64[M]").astype(int)


def name_of(root: str, delivery: int) -> str:
    year, month = divmod(int(delivery), 12)
    return contract_name(root, 1970 + year, month + 1)


def names_of(root: str, deliveries: np.ndarray) -> pd.api.extensions.ExtensionArray:
    codes, each = pd.factorize(deliveries)
    return pd.array([name_of(root, delivery) for delivery in each], dtype="str").take(codes)


def deliveries_of(contracts: pd.Series | np.ndarray) -> np.ndarray:
    codes, names = pd.factorize(contracts)
    return np.array(list(map(_delivery, names.tolist())), int)[codes]


@cache
def _delivery(contract: str) -> int:
    return (int(contract[-4:]) - 1970) * 12 + MONTH_CODES.index(contract[-5])


def keys_of(contracts: np.ndarray, days: np.ndarray) -> np.ndarray:
    """Numbers that sort by contract and then by day. Any whole numbers may stand for contracts."""
    return np.asarray(contracts * _DAYS + days.astype("datetime64[D]").astype(int))


class Lookup:
    """Of rows that each have a contract and a day. -1 stands for "no row"."""

    def __init__(self, contracts: np.ndarray, days: np.ndarray) -> None:
        keys = keys_of(contracts, days)
        #: The rows by contract, and then by day.
        self.order = keys.argsort(kind="stable")
        self._keys = np.append(keys[self.order], np.iinfo(int).min)
        self._rows = np.append(self.order, -1)
        self._contracts = np.append(contracts[self.order], np.iinfo(int).min)

    def latest(self, contracts: np.ndarray, days: np.ndarray) -> np.ndarray:
        """Each contract's row of that day or, failing that, its last one before."""
        places = self._keys[:-1].searchsorted(keys_of(contracts, days), "right") - 1
        return np.where(self._contracts[places] == contracts, self._rows[places], -1)

    def exact(self, contracts: np.ndarray, days: np.ndarray) -> np.ndarray:
        keys = keys_of(contracts, days)
        places = self._keys[:-1].searchsorted(keys)
        return np.where(self._keys[places] == keys, self._rows[places], -1)

    def previous(self) -> np.ndarray:
        """For each row, the same contract's row before it."""
        follows = self._contracts[:-1] == np.roll(self._contracts, 1)[:-1]
        found = np.empty(len(self.order), int)
        found[self.order] = np.where(follows, np.roll(self.order, 1), -1)
        return found

    def rows_of(self, contract: int) -> np.ndarray:
        return self.order[slice(*self._contracts[:-1].searchsorted([contract, contract + 1]))]


def taken(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """NaN for a row of -1."""
    return np.asarray(np.append(values, np.nan)[rows])


def price_lookup(
    prices: pd.DataFrame, days: np.ndarray, contracts: pd.Series | np.ndarray
) -> np.ndarray:
    """Each contract's `settle` on its day, of any roots; NaN where there is none."""
    codes, names = pd.factorize(prices["contract"])
    asked, wanted = pd.factorize(contracts)
    rows = Lookup(codes, prices["date"].to_numpy()).exact(names.get_indexer(wanted)[asked], days)
    return taken(prices["settle"].to_numpy(), rows)
