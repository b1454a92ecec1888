"""A basket of 24 commodities over 30 years, by target weights."""

from collections.abc import Iterator
from pathlib import Path
from string import ascii_uppercase

import numpy as np
import pandas as pd

import indexloom
from benchmarks.timing import Figure, duration, in_process
from indexloom.engine.calendars import as_day, standard_calendar
from indexloom.engine.tables import MONTH_CODES

ROOTS = [f"X{letter}" for letter in ascii_uppercase[:24]]
YEARS = range(1995, 2025)
# How many contracts each day has a settlement of.
LISTED = 4


def measure(folder: Path) -> Iterator[Figure]:
    weights = dict.fromkeys(YEARS, 1 / len(ROOTS))
    commodities = [
        {"root": root, "contracts": list("HHKKNNUUXXFF"), "weights": weights} for root in ROOTS
    ]
    basket = {"type": "futures_basket", "calendar": "nyse", "base_date": "1995-01-31"}
    indices = {"BASKET": basket | {"base_value": 100, "commodities": commodities}}
    prices = _settlements()
    seconds, result = in_process(
        lambda: indexloom.calculate("BASKET", prices, indices, "2024-12-31")
    )
    if result.levels["date"].iloc[-1] != prices["date"].iloc[-1]:
        raise RuntimeError("the basket stops early")
    work = "a basket of 24 commodities over 30 years, in process"
    yield Figure(work, duration(seconds), "", "2 s", seconds <= 2)


def _settlements() -> pd.DataFrame:
    days = standard_calendar("nyse").between(as_day("1995-01-01"), as_day("2024-12-31"))
    months = (days.year * 12 + days.month - 1).to_numpy()[:, None] + np.arange(1, LISTED + 1)
    names = pd.Series([f"{MONTH_CODES[month % 12]}{month // 12}" for month in months.ravel()])
    random = np.random.default_rng(1)

    def of_root(root: str) -> pd.DataFrame:
        spot = 50 * np.exp(random.normal(0, 0.01, (len(days), 1)).cumsum(axis=0))
        settle = (spot * random.normal(1, 0.001, months.shape)).round(4).ravel()
        return pd.DataFrame(
            {"date": days.repeat(LISTED), "contract": root + names, "settle": settle}
        )

    return pd.concat(map(of_root, ROOTS), ignore_index=True)
