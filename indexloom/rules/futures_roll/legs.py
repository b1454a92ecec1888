"""The stored weights by contract: what is held, what is traded, and when."""

from datetime import date

import numpy as np
import pandas as pd

from indexloom.engine.graph import LEVELS
from indexloom.engine.hooks.factsheet import Factsheet, Panel, lines_by
from indexloom.engine.hooks.special_days import DayKind, SpecialDays
from indexloom.engine.hooks.stored import Stages, StoredIndex
from indexloom.rules.common.contracts import price_lookup
from indexloom.rules.common.turnover import by_day

#: The stage with the weights: of the monthly table, and of any other rule.
ROLL_WEIGHTS, CONTRACT_WEIGHTS = "roll_weights", "contract_weights"
LEGS = ("lead", "next")
ROLL = DayKind(
    "a roll", "on roll days", "check roll_start, roll_days, the contracts and disruptions"
)
ROLL_BY_EXPIRY = ROLL._replace(advice="check the expiry, the roll, the months and disruptions")
_LEG_COLUMNS = ("lead_contract", "lead_weight", "next_contract", "next_weight")


def by_contract(weights: pd.DataFrame) -> pd.DataFrame:
    """`date, contract, weight` from the rows of either stage. The monthly table's have a `leg`."""
    if "contract" in weights:
        return weights
    return pd.concat(
        (
            weights[["date", f"{leg}_contract", f"{leg}_weight"]]
            .set_axis(["date", "contract", "weight"], axis=1)
            .assign(leg=leg)
            for leg in LEGS
        ),
        ignore_index=True,
    )


def weights_panel(sheet: Factsheet, stage: str) -> Panel:
    columns = _LEG_COLUMNS if stage == ROLL_WEIGHTS else ("contract", "weight")
    recent = sheet.recent(sheet.rows(stage, *columns), pd.DateOffset(months=4))
    held = by_contract(recent.reset_index()).query("weight > 0").sort_values("date", kind="stable")
    lines = lines_by(held, "contract", "weight")
    return Panel("Roll weights, last four months", {c: lines[c] for c in held["contract"].unique()})


def weight_traded(roll_weights: pd.DataFrame) -> np.ndarray:
    """Of the monthly table, whose weights add up to 1."""
    weights = by_contract(roll_weights).groupby(["date", "contract"])["weight"].sum()
    return np.asarray(weights.unstack(fill_value=0).diff().abs().sum(axis=1))


def trades(weights: pd.DataFrame) -> pd.Series:
    """For each row of `contract_weights`, its change since the close before. None on the first."""
    change = weights["weight"] - weights.groupby("contract")["weight"].shift(fill_value=0)
    return change.where((weights["date"] > weights["date"].min()) & (change.abs() > 1e-12), 0)


def value_traded(stages: Stages) -> np.ndarray:
    """In index points, from `contract_weights`."""
    weights, dates = stages[CONTRACT_WEIGHTS], stages[CONTRACT_WEIGHTS]["date"]
    price = np.abs(price_lookup(stages["prices"], dates.to_numpy(), weights["contract"]))
    traded, held = (
        by_day(each * price, dates, stages) for each in (trades(weights).abs(), weights["weight"])
    )
    return np.asarray(traded / held * stages[LEVELS]["level"])


def roll_days(stored: StoredIndex, stage: str, kind: DayKind = ROLL) -> SpecialDays:
    if stage == ROLL_WEIGHTS:
        rows = stored.rows(stage, *_LEG_COLUMNS)
        moved = rows["next_weight"][rows["lead_contract"] != rows["next_contract"]].diff() > 0
        return SpecialDays(kind, moved.index[moved], reach=2)
    rows = stored.rows(stage, "contract", "weight").reset_index()
    return SpecialDays(kind, pd.DatetimeIndex(rows["date"][trades(rows) != 0].unique()), reach=2)


def values_held(stored: StoredIndex, day: date) -> pd.Series:
    """Each contract's weight at that close, times its settlement. From `contract_weights`."""
    weights = stored.rows(CONTRACT_WEIGHTS, "contract", "weight", day=day).set_index("contract")
    prices = stored.rows("prices", "contract", "settle", day=day).set_index("contract")
    return weights["weight"] * prices["settle"].reindex(weights.index).abs()


def weight_held(stored: StoredIndex, contract: str, day: date) -> float:
    """A carried price holds its root's weights, so those of the close are those of the open."""
    values = values_held(stored, day)
    # A price that is not held sets the multipliers.
    return float(values[contract] / values.sum()) if contract in values and values.sum() else 1.0
