"""Prices and parameters that look wrong beside their own past, or beside each other."""

import numpy as np
import pandas as pd
import pytest

from indexloom import calculate
from tests.support import days, index, series

DAYS = days("2024-01-02", "2024-04-30", "nyse")
LAST = DAYS[-1]


def closes(**starts):
    """Each rises and falls by half a percent in turn."""
    wiggle = 1 + 0.005 * (np.arange(len(DAYS)) % 2)
    return pd.DataFrame({name: start * wiggle for name, start in starts.items()}, DAYS)


def raised(prices, lists=(), **inputs):
    rows = prices.stack().rename_axis(["date", "security"]).rename("close").reset_index()
    first = pd.DataFrame({"date": DAYS[0], "security": prices.columns, "shares": 1000})
    universe = pd.concat([first, *(first.assign(**each) for each in lists)]).assign(free_float=1)
    definitions = {"X": index("equity", "2024-01-02", "nyse", reviews="lists"), "inputs": inputs}
    warnings = calculate("X", [rows, universe], definitions).warnings
    return {(row.check, row.message.split()[0]) for row in warnings.itertuples()}


def test_two_calm_stocks_with_each_others_price():
    prices = closes(A=100, B=130, C=50)
    assert raised(prices) == set()
    prices.loc[LAST, ["A", "B"]] = 130, 100
    assert raised(prices) == {("implausible_move", "A"), ("implausible_move", "B")}
    assert raised(prices, A={"max_move": 0.4}) == {("implausible_move", "B")}


def test_the_stocks_of_the_day_before():
    prices = closes(**{f"S{n}": 50 + n for n in range(10)})
    prices.iloc[-1] = prices.iloc[-2]
    assert raised(prices) == {("stale_prices", "10")}


def test_one_stock_that_stays_frozen():
    prices = closes(A=100, B=130)
    prices.loc[DAYS[-6] :, "A"] = 100.2
    assert raised(prices) == {("frozen_price", "A")}


@pytest.mark.parametrize(("shares", "is_flagged"), [(100_000, True), (1_500, False)])
def test_shares_that_leap_with_no_split(shares, is_flagged):
    later = {"date": pd.Timestamp("2024-03-01"), "shares": [shares, 1000]}
    kinds = {kind for kind, _ in raised(closes(A=100, B=130), [later])}
    assert ("doubtful_review" in kinds) == is_flagged


@pytest.mark.parametrize(("close", "kinds"), [(108, ["close_outside_range"]), (101.2, [])])
def test_a_close_outside_its_high_and_low(close, kinds):
    rows = series("A", "2024-01-02", [100, close], high=101, low=99)
    definition = index("leveraged", "2024-01-02", underlying="A", factor=1)
    assert calculate("X", rows, {"X": definition}).warnings["check"].tolist() == kinds


@pytest.mark.parametrize(("spread", "kinds"), [(0.085, ["percent_for_fraction"]), (0.00085, [])])
def test_a_spread_in_percent(spread, kinds):
    definition = index("cash", "2024-01-02", rate="R", spread=spread)
    result = calculate("X", series("R", "2024-01-02", [3, 3, 3]), {"X": definition})
    assert result.warnings["check"].tolist() == kinds


def test_a_contract_that_is_held_while_its_last_settlement_is_repeated():
    held = closes(QQZ2024=70, QQH2025=71)
    held.loc[DAYS[-6] :, "QQZ2024"] = 70.1
    rows = held.stack().rename_axis(["date", "contract"]).rename("settle").reset_index()
    definition = index("futures_roll", "2024-01-02", "nyse", root="QQ", contracts=["Z"] * 12)
    warnings = calculate("X", rows, {"X": definition}).warnings
    assert set(warnings["check"]) == {"frozen_price"}
    assert warnings["message"].str.startswith("QQZ2024 is still 70.1").all()
