"""A price in cents and its kin: each is warned of, naming the instrument and the row's date."""

from dataclasses import dataclass

import pandas as pd
import pytest

from indexloom import calculate
from indexloom.api import read_market
from indexloom.catalogue import Catalogue
from indexloom.engine.calendars import as_day, iso
from indexloom.engine.walk import calculate_nodes
from tests.rules.test_month_end import RISING, month_end, notes
from tests.rules.test_versa import EWMA, FRIDAY, MONDAY, ranged, target
from tests.support import crude, index, roll, series, table


def flags(definition, *data, to="2030-01-01"):
    nodes = Catalogue.load([{"X": definition}]).nodes_for(["X"])
    results = calculate_nodes(nodes, read_market(data), as_day(to)).values()
    flags = sorted(flag for result in results for flag in result.flags)
    return [f"{iso(n.date)} {n.check} {n.instrument} {n.dated}".strip() for n in flags]


def basket(*constituents, **changes):
    usual = {"rebalance": "monthly", "constituents": list(constituents)}
    return index("basket", MONDAY, **usual | changes)


@pytest.mark.parametrize(
    ("settle", "kind"), [(7400, "implausible_move"), (37, "implausible_move"), (0, "zero_value")]
)
def test_the_first_price_of_a_contract_to_be_bought(settle, kind):
    wrong = table(f"date,contract,settle\n2010-02-05,CLJ2010,{settle}")
    found = flags(roll(), crude(), wrong, to="2010-02-05")
    assert found == [f"2010-02-05 {kind} CLJ2010 2010-02-05"]


@pytest.mark.parametrize(("times", "count"), [(100, 1), (0.01, 1), (2, 0)])
def test_a_contract_that_is_always_in_other_units(times, count):
    prices = crude(last="2010-02-26")
    prices.loc[prices["contract"] == "CLJ2010", "settle"] *= times
    assert flags(roll(), prices) == ["2010-02-05 implausible_move CLJ2010 2010-02-05"] * count


def test_the_first_price_of_the_next_month_end_contract():
    assert flags(month_end(), notes({"2024-01-22": 100}, june=10_100)) == [
        "2024-01-31 implausible_move FVM2024 2024-01-31"
    ]


@pytest.mark.parametrize(("rate", "count"), [(0.8, 1), (125, 1), (1.2, 0)])
def test_an_exchange_rate_that_is_inverted_or_in_cents(rate, count):
    data = series("A", MONDAY, [50] * 3), series("FX", MONDAY, [1.25, 1.25, rate])
    found = flags(basket({"name": "A", "weight": 1, "fx": "FX"}), *data)
    assert found == ["2024-01-10 implausible_move FX 2024-01-10"] * count


@pytest.mark.parametrize(("name", "value"), [("A", 5000), ("FX", 0.8)])
def test_a_fixing(name, value):
    data = series("A", MONDAY, [50] * 3), series("FX", MONDAY, [1.25] * 3)
    noon = series(name, "2024-01-09", [value], fixing="noon")
    found = flags(basket({"name": "A", "weight": 1, "fx": "FX"}), *data, noon)
    assert found == [f"2024-01-09 implausible_move {name} 2024-01-09"]


def test_a_price_that_is_observed_on_a_holiday_of_the_index():
    definition = basket(
        {"name": "A", "weight": 1},
        calendar="nyse",
        rebalance=["2024-01-16"],
        observation_lag={"price": 1},
        calendars={"observation": "weekdays"},
    )
    prices = series("A", FRIDAY, [50] * 6 + [5000, 50])
    assert flags(definition, prices) == ["2024-01-16 implausible_move A 2024-01-15"]


def test_a_snap():
    prices = ranged("U", "2024-01-04", [100] * 4, high_snap=[100.5] * 3 + [10_050], low_snap=99.5)
    definition = target(volatility={"type": "high_low", "snap_switch_date": MONDAY})
    assert flags(definition, prices) == ["2024-01-09 implausible_move U 2024-01-09"]


@pytest.mark.parametrize(
    ("values", "count"),
    [([1, 0.9, 90], 1), ([1, 0, 90], 1), ([1, 1, 0.01], 1), ([1, 0, 1], 0), ([0.2, 1.5, -1], 0)],
)
def test_a_risk_scalar(values, count):
    data = series("U", FRIDAY, [100] * 3), series("R", FRIDAY, values)
    found = flags(target(risk_scalar="R"), *data)
    assert found == ["2024-01-09 implausible_move R 2024-01-09"] * count


def test_an_adjustment_factor_is_flagged_on_the_day_that_reads_it():
    data = series("U", FRIDAY, [100] * 3), series("F", "2024-01-04", [1.1, 1.1, 110])
    found = flags(target(volatility=EWMA | {"adjustment": "F"}), *data)
    assert found == ["2024-01-09 implausible_move F 2024-01-08"]


def test_a_yield_in_basis_points():
    signals = [{"type": "yield_momentum", "lookback": 1, "days": 1, "sigma_window": 2}]
    definition = index(
        "dynamic_treasury",
        MONDAY,
        constituents=[{"name": "U", "target": 0.1, "max_weight": 1}],
        direction={"long_yield": "Y", "signals": signals},
    )
    data = ranged("U", FRIDAY, [100] * 3), series("Y", "2024-01-01", [4] * 5 + [400])
    assert flags(definition, *data) == ["2024-01-09 implausible_move Y 2024-01-08"]


@pytest.mark.parametrize(
    ("definition", "count"),
    [
        (basket({"name": "U", "weight": 70}, {"name": "V", "weight": 30}), 1),
        (basket({"name": "U", "weight": 100}, {"name": "V", "weight": -100}), 1),
        (basket({"name": "U", "weight": 3}, {"name": "V", "weight": -2}), 0),
        (basket({"name": "U", "weight": 1, "cost_rate": 0.02}), 1),
        (target(target=10), 1),
        (target(max_exposure=150, deduction=0.5), 2),
        (target(volatility=EWMA | {"initial": 15}, threshold={"type": "absolute", "value": 5}), 2),
        (target(max_exposure=3, deduction=0.05, cost_rate=0.001), 0),
        (index("leveraged", MONDAY, underlying="U", factor=-200), 1),
        (index("cash", MONDAY, rate="U", spread=0.25), 1),
    ],
)
def test_parameters_in_percent(definition, count):
    data = series("U", FRIDAY, [100] * 3), series("V", FRIDAY, [100] * 3)
    assert flags(definition, *data) == ["2024-01-08 percent_for_fraction"] * count


def test_a_percentage_in_a_change_is_warned_of_on_its_first_day_alone():
    changes = [{"from": "2024-01-10", "factor": 150}, {"from": "2024-01-11", "scale": 10}]
    definition = index("leveraged", MONDAY, underlying="U", factor=2, changes=changes)
    data = series("U", FRIDAY, [100] * 6)
    assert flags(definition, data) == ["2024-01-10 percent_for_fraction"]
    assert "factor is 150" in calculate("X", data, {"X": definition}).warnings["message"][0]


@dataclass
class Calculated:
    """As hooks read an index."""

    stages: dict

    def rows(self, stage, *columns, day):
        rows = self.stages[f"X/{stage}"].set_index("date")
        return rows.loc[rows.index == pd.Timestamp(day), list(columns)]


def weight_held(definition, data, instrument, day):
    stored = Calculated(calculate("X", data, {"X": definition}).stages)
    return (
        Catalogue.load([{"X": definition}])
        .definitions["X"]
        .only_rules.weight_held(stored, instrument, day)
    )


@pytest.mark.parametrize(
    ("contract", "day", "weight"),
    [
        ("FVH2024", "2024-01-25", 0),
        ("FVH2024", "2024-01-26", 0),
        ("FVH2024", "2024-01-29", 0.5),
        ("FVH2024", "2024-01-31", 103 / 102),
        ("FVM2024", "2024-01-31", 0),
    ],
)
def test_a_month_end_contract_has_weight_while_it_is_held_or_traded(contract, day, weight):
    assert weight_held(month_end(cost_points=0), RISING, contract, day) == pytest.approx(weight)


@pytest.mark.parametrize(("instrument", "weight"), [("A", 0.005), ("B", 0.3), ("FX", 0.305)])
def test_a_baskets_input_has_the_weight_of_what_it_prices(instrument, weight):
    held = {"name": "A", "weight": 0.005, "fx": "FX"}, {"name": "B", "weight": -0.3, "fx": "FX"}
    data = [series(name, MONDAY, [value] * 2) for name, value in {"A": 5, "B": 7, "FX": 2}.items()]
    assert weight_held(basket(*held), data, instrument, "2024-01-09") == pytest.approx(weight)
