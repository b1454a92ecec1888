"""The days on which something happened to an index, or to one that it reads."""

import numpy as np
import pandas as pd

from indexloom.home import Home

CARRIED = "a carried price"
ROLL = "a roll"
EX_DATE = "an ex-date"
REBALANCE = "a rebalance"
HOLIDAY = "a holiday"

# By kind: the type that has such days, their dates, and how many later days they can touch.
_TRADES = "SELECT date FROM units WHERE {ours} AND incremental_units != 0"
_QUERIES = [
    (CARRIED, None, "SELECT date FROM warnings WHERE {ours} AND kind = 'carried_price'", 1),
    (
        EX_DATE,
        "equity",
        "SELECT date FROM units WHERE {ours} AND actions IS NOT NULL AND opening_units > 0",
        0,
    ),
    (
        ROLL,
        "futures_roll",
        """SELECT date FROM roll_weights WHERE {ours} AND lead_contract != next_contract
           QUALIFY next_weight > lag(next_weight) OVER (PARTITION BY ticker ORDER BY date)""",
        2,
    ),
    (
        REBALANCE,
        "equity",
        "SELECT date FROM levels WHERE {ours} AND divisor_cause LIKE '%rebalance%'",
        1,
    ),
    (REBALANCE, "basket", _TRADES, 1),
    (REBALANCE, "month_end_futures", _TRADES, 1),
]


def special_days(home: Home, ticker: str, days: pd.DatetimeIndex) -> dict[str, pd.Series]:
    """For each kind, whether each of `days` is at or just after one."""
    definitions = home.catalogue.definitions
    lineage = home.catalogue.lineage([ticker]) if ticker in definitions else []
    found: dict[str, np.ndarray] = {}
    with home.warehouse.connect():
        stored = {t for (t,) in home.warehouse.records("SELECT DISTINCT ticker FROM levels")}
        for kind, type_name, sql, reach in _QUERIES:
            tickers = [
                t for t in lineage if t in stored and type_name in (None, definitions[t].type_name)
            ]
            if tickers:
                dates = home.warehouse.frame(
                    sql.format(ours="list_contains(?, ticker)"), [tickers]
                )["date"]
                found[kind] = found.get(kind, False) | _near(days, dates, 0, reach)
    closed = pd.bdate_range(days[0], days[-1]).difference(days)
    found[HOLIDAY] = _near(days, pd.Series(closed), -1, 1)
    return {kind: pd.Series(flags, index=days) for kind, flags in found.items()}


def _near(days: pd.DatetimeIndex, dates: pd.Series, first: int, last: int) -> np.ndarray:
    positions = days.searchsorted(dates[dates >= days[0]])
    return np.isin(np.arange(len(days)), [positions + step for step in range(first, last + 1)])
