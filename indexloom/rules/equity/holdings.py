"""The stored holdings: who is held on a day, what a rebalance trades, and the days of events."""

from datetime import date

import numpy as np
import pandas as pd

from indexloom.engine.calendars import iso
from indexloom.engine.graph import LEVELS
from indexloom.engine.hooks.factsheet import Panel
from indexloom.engine.hooks.special_days import REBALANCE, DayKind, SpecialDays
from indexloom.engine.hooks.stored import Stages, StoredIndex
from indexloom.rules.common.turnover import by_day
from indexloom.rules.equity.actions import EXITS
from indexloom.rules.equity.units import NEW_LIST, REBALANCE_AT_CLOSE, has_cause

EX_DATE = DayKind(
    "an ex-date", "on ex-dates", "check the dividends, the withholding rate and the return variant"
)


def holdings(stored: StoredIndex, day: date, pro_forma: bool = False) -> pd.DataFrame:
    stage, extra = ("pro_forma", ["effective_date"]) if pro_forma else ("units", [])
    columns = ["security", "units", "price", "weight", "price_date", *extra]
    rows = stored.rows(stage, *columns, "currency", "exchange_rate", "actions", day=day)
    rows = with_rates(rows[rows["units"] > 0]).rename(columns={"units": "shares"}).reset_index()
    return rows.sort_values("weight", ascending=False, kind="stable", ignore_index=True)


def with_rates(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows that an earlier release stored have no exchange rates, and converted nothing."""
    rates = [name for name in rows if name.endswith("exchange_rate")]
    return rows.astype(dict.fromkeys(rates, float)).fillna(dict.fromkeys(rates, 1.0))


def weight_held(stored: StoredIndex, instrument: str, day: date) -> float:
    """Of a stock, or of the stocks that a series converts: the larger of the day's two shares."""
    columns = "security", "rate_series", "opening_units", "price", "exchange_rate", "weight"
    rows = with_rates(stored.rows("units", *columns, day=day))
    own = (rows["security"] == instrument) | rows["rate_series"].isin([instrument])
    if not own.any():
        # It converts a review's candidates, and so may decide any weight.
        return 1.0
    if _has_left(stored, instrument, day):
        return 0.0
    value = rows["opening_units"] * rows["price"] * rows["exchange_rate"]
    return float(max(value[own].sum() / (value.sum() or 1), rows["weight"][own].sum()))


def _has_left(stored: StoredIndex, name: str, day: date) -> bool:
    """By the last calculated day. Then no later price will show that a gap is real."""
    actions = stored.market("actions", day)
    ends = actions[(actions["security"] == name) & actions["action"].isin(EXITS)]
    calculated = stored.rows(LEVELS, "level", day=day, last=date.max).index
    return bool(ends["date"].between(calculated[0], calculated[-1], "right").any())


def constituents_panel(stored: StoredIndex, day: pd.Timestamp) -> Panel:
    bars = holdings(stored, day.date())[["security", "weight"]].itertuples(index=False)
    return Panel(f"Constituents on {iso(day)}", bars=list(bars))


def traded(stages: Stages) -> np.ndarray:
    units = stages["units"]
    lists = has_cause(units["divisor_cause"], NEW_LIST)
    rows = units[has_cause(units["divisor_cause"], REBALANCE_AT_CLOSE) & ~lists]
    before = _shares_of_day(rows, rows["opening_units"] * rows["price"] * rows["exchange_rate"])
    at_close = (rows["weight"] - before).abs() * rows["index_value"]
    return by_day(at_close, rows["date"], stages) + _traded_for_lists(stages, units[lists])


def _shares_of_day(rows: pd.DataFrame, value: pd.Series) -> pd.Series:
    return (value / value.groupby(rows["date"]).transform("sum")).fillna(0)


def _traded_for_lists(stages: Stages, rows: pd.DataFrame) -> np.ndarray:
    """A list is bought at the close before its date."""
    units, levels = stages["units"], stages[LEVELS]
    value = rows["opening_units"] * rows["previous_close"] * rows["previous_exchange_rate"]
    rows = rows.assign(bought=_shares_of_day(rows, value))
    traded = np.zeros(len(levels))
    for day, new in rows.groupby("date"):
        eve = levels["date"].searchsorted(day) - 1
        old = units[units["date"] == levels["date"].iloc[eve]].set_index("security")["weight"]
        change = new.set_index("security")["bought"].sub(old, fill_value=0)
        traded[eve] = change.abs().sum() * levels["level"].iloc[eve]
    return traded


def special_days(stored: StoredIndex) -> list[SpecialDays]:
    units = stored.rows("units", "actions", "opening_units")
    ex_dates = units.index[units["actions"].notna() & (units["opening_units"] > 0)]
    causes = stored.rows(LEVELS, "divisor_cause")["divisor_cause"].dropna()
    rebalanced = has_cause(causes, REBALANCE_AT_CLOSE) | has_cause(causes, NEW_LIST)
    return [
        SpecialDays(EX_DATE, ex_dates, reach=0),
        SpecialDays(REBALANCE, causes.index[rebalanced], reach=1),
    ]
