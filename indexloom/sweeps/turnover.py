"""The value that an index buys and sells at each close, in index points."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from indexloom.graph import LEVELS
from indexloom.rules.inputs import PRICES, Inputs
from indexloom.rules.settlements import price_lookup

# An index's rows by stage.
Stages = Mapping[str, pd.DataFrame]


def value_of_trades(units: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """From the units held at each close."""
    return np.asarray(np.abs(units - np.concatenate([units[:1], units[:-1]])) * prices)


def _by_day(values: Any, dates: pd.Series, stages: Stages) -> np.ndarray:
    totals = pd.Series(np.asarray(values)).groupby(dates.to_numpy()).sum()
    return np.asarray(totals.reindex(stages[LEVELS]["date"], fill_value=0))


def _basket(index: Any, stages: Stages) -> np.ndarray:
    inputs, units, total = Inputs(stages[PRICES]), stages["units"], np.zeros(len(stages[LEVELS]))
    for c in index.constituents:
        traded = units["incremental_units"][units["constituent"] == c.name].abs().to_numpy()
        fx = inputs.last(len(total), "fx", c.fx) if c.fx else 1
        total += traded * inputs.last(len(total), "price", c.name) * fx
    return total


def _dynamic_treasury(index: Any, stages: Stages) -> np.ndarray:
    inputs, total = Inputs(stages[PRICES]), np.zeros(len(stages[LEVELS]))
    for name, rows in stages["units"].groupby("constituent"):
        total += value_of_trades(rows["units"].to_numpy(), inputs.last(len(rows), "price", name))
    return total


def _equity(index: Any, stages: Stages) -> np.ndarray:
    rows = stages["units"]
    rows = rows[rows["divisor_cause"].str.contains("rebalance")]
    held = rows["opening_units"] * rows["price"]
    before = (held / held.groupby(rows["date"]).transform("sum")).fillna(0)
    return _by_day((rows["weight"] - before).abs() * rows["index_value"], rows["date"], stages)


def _futures_roll(index: Any, stages: Stages) -> np.ndarray:
    rows = stages["roll_weights"]
    legs = [
        rows[["date", f"{leg}_contract", f"{leg}_weight"]].set_axis(["date", "of", "w"], axis=1)
        for leg in ("lead", "next")
    ]
    weights = pd.concat(legs).groupby(["date", "of"])["w"].sum().unstack(fill_value=0)
    return np.asarray(weights.diff().abs().sum(axis=1).to_numpy() * stages[LEVELS]["level"])


def _leveraged(index: Any, stages: Stages) -> np.ndarray:
    level, underlying = (stages[LEVELS][name].to_numpy() for name in ("level", "underlying"))
    return value_of_trades(index.factor * level / underlying, underlying)


def _month_end_futures(index: Any, stages: Stages) -> np.ndarray:
    rows = stages["units"][stages["units"]["incremental_units"] != 0]
    prices = price_lookup(stages[PRICES], rows["date"].to_numpy(), rows["contract"].to_numpy())
    return _by_day(np.abs(rows["incremental_units"].to_numpy() * prices), rows["date"], stages)


def _vol_target(index: Any, stages: Stages) -> np.ndarray:
    units = stages["units"]["underlying_units"].to_numpy()
    return value_of_trades(units, Inputs(stages[PRICES]).last(len(units), "price"))


def _nothing(index: Any, stages: Stages) -> np.ndarray:
    return np.zeros(len(stages[LEVELS]))


# These hold their underlying, and have its turnover.
TOTAL_RETURNS = {"bill_total_return", "equity_return"}
TRADED: dict[str, Callable[[Any, Stages], np.ndarray]] = {
    "basket": _basket,
    "cash": _nothing,
    "dynamic_treasury": _dynamic_treasury,
    "equity": _equity,
    "futures_roll": _futures_roll,
    "leveraged": _leveraged,
    "month_end_futures": _month_end_futures,
    "synthetic_high_low": _nothing,
    "vol_target": _vol_target,
}
