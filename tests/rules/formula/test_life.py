"""A formula index through anchors, changes, kept levels, `start`, `explain` and its factsheet."""

import json
from datetime import date

import pandas as pd
import pytest

from indexloom import calculate
from indexloom.catalogue import Catalogue
from tests.support import index, series, table, write_csv, write_yaml

FLAT = series("FUND", "2024-01-01", [50.0] * 60)


def decrement(**keys):
    """One point for each business day."""
    level = "level[t-1] * U / U[t-1] - points"
    return (
        index("formula", "2024-01-01", prices={"U": "FUND"}, parameters={"points": 1}, level=level)
        | keys
    )


def levels_from(day, definition, *data):
    levels = calculate("F", [FLAT, *data], {"F": definition}).levels.set_index("date")["level"]
    return levels[day:].tolist()[:4]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"anchor": {"date": "2024-01-15", "level": 1000}}, [1000, 999, 998, 997]),
        ({"anchor": {"date": "2024-01-15", "level": 5}, "decimals": 2}, [5, 4, 3, 2]),
        (
            {"anchor": {"date": "2024-01-15", "level": 70}, "base_date": "2024-01-15"},
            [70, 69, 68, 67],
        ),
        ({"anchor": {"date": "2024-01-15", "level": 70}, "base_value": 3}, [70, 69, 68, 67]),
        ({"changes": [{"from": "2024-01-16", "scale": 10}]}, [90, 899, 898, 897]),
        ({"changes": [{"from": "2024-01-16", "parameters": {"points": 20}}]}, [90, 70, 50, 30]),
        # These rules have no base value that gives 90 after ten days, and so begin later.
        ({"changes": [{"from": "2024-01-16", "parameters": {"points": -20}}]}, [90, 110, 130, 150]),
    ],
)
def test_a_decrement_in_points_keeps_its_size_through_a_chain_link(keys, expected):
    assert levels_from("2024-01-15", decrement(**keys)) == pytest.approx(expected, rel=1e-12)


def test_it_keeps_its_size_after_each_kept_level():
    kept = table("date,level\n2024-01-15,500\n2024-01-17,200").assign(
        subject="F", decision="keep", reason="sent"
    )
    assert levels_from("2024-01-15", decrement(), kept) == pytest.approx(
        [500, 499, 200, 199], rel=1e-12
    )


def test_a_level_that_ignores_its_base_value_is_linked_by_a_ratio():
    anchored = decrement(level="day(today)", anchor={"date": "2024-01-15", "level": 150})
    assert levels_from("2024-01-15", anchored) == pytest.approx([150, 160, 170, 180])


@pytest.mark.filterwarnings("error")
def test_a_change_can_take_names_away_and_a_date_is_a_parameter():
    until = {
        "parameters": {"points": None, "end": "2024-01-17"},
        "level": "level[t-1] - (today < end)",
    }
    changed = decrement(changes=[{"from": "2024-01-16", **until}])
    assert levels_from("2024-01-15", changed) == pytest.approx([90, 89, 89, 89])
    assert Catalogue.load([{"F": decrement(**until)}]).lineage_digests("F")


@pytest.mark.parametrize(
    ("keys", "days", "spare"),
    [
        ({"level": "level[t-1] * U / mean(U, 200)"}, 0, 0),
        # From 29 February to 13 March.
        ({"level": "at(level / U, s) * U"}, 9, 0),
        (
            {"level": "level[t-1] * x", "variables": {"x": "x[t-1] / 2 + U"}, "initial": {"x": 1}},
            52,
            52,
        ),
        ({"level": "level[t-1] * U / highest(level[t-1], 5)"}, 52, 52),
    ],
)
def test_the_warm_up_follows_from_the_formulas(keys, days, spare):
    catalogue = Catalogue.load([{"F": decrement(schedules={"s": "last business day"}, **keys)}])
    warm_up = catalogue.definitions["F"].only_rules.warm_up(
        catalogue.resolver("F"), date(2024, 3, 13)
    )
    assert (warm_up.days, warm_up.spare) == (days, spare)


SWITCH = index(
    "formula",
    "2024-01-08",
    prices={"P": ["A", "B"]},
    rates={"rate": "R"},
    schedules={"weekly": "every friday"},
    variables={
        "weights": "[0.75, 0.25] if rising else [0.25, 0.75]",
        "rising": "item(P > mean(P, 3), 1)",
        "units": "at(weights * level / P, weekly)",
    },
    level="level[t-1] + total(units * (P - P[t-1])) - rate[t-1] * days",
)
MARKET = pd.concat(
    [
        series("A", "2024-01-01", [50.0 + day for day in range(20)]),
        series("B", "2024-01-01", [25 + day % 2 / 4 for day in range(20)]),
        series("R", "2024-01-01", [2.0] * 20),
    ]
)


@pytest.fixture
def switch(home, cli):
    write_yaml(home.make().indices / "f.yaml", {"F": SWITCH})
    cli("load", write_csv(home.path / "market.csv", MARKET))
    return home


@pytest.mark.slow
def test_explain_prints_each_formula_with_its_numbers_and_only_the_branch_taken(switch, cli):
    cli("run", "F")
    found = json.loads(cli("explain", "F", "2024-01-09", "--format", "json").stdout)
    level, *others = (equation.split(" = ") for equation in found["equations"])
    assert level[1] == SWITCH["level"]
    assert level[2].startswith("100 + total([1.36363636364, ")
    by_name = {name: steps for name, *steps in others}
    assert by_name["weights on 2024-01-08"][0] == "[0.75, 0.25] if rising else …"
    assert by_name["rising on 2024-01-08"][1:] == [
        "item([55, 25.25] > [54, 25.1666666667], 1)",
        "1",
    ]
    assert [part["points"] for part in found["parts"]] == pytest.approx(
        [75 / 55 - 6.25 / 25.25, -0.02]
    )
    assert {item["name"] for item in found["inputs"] if item["origin"]} == set("ABR")

    cli("report", "F", "--output", switch.path / "report")
    page = (switch.path / "report/F.html").read_text("utf-8")
    assert "weights" in page


@pytest.mark.slow
def test_start_asks_for_the_windows_and_continues_the_index(switch, cli):
    whole = calculate("F", MARKET, {"F": SWITCH}).levels.set_index("date")["level"]
    said = cli("start", "F", "2024-01-23", repr(float(whole["2024-01-23"]))).stdout
    assert "F is calculated from 2024-01-19" in said
    assert "A (series) from 2024-01-17" in said
    cli("run")
    found = json.loads(cli("explain", "F", "2024-01-26", "--format", "json").stdout)
    assert found["level"] == pytest.approx(whole["2024-01-26"], rel=1e-12)
    assert sum(part["points"] for part in found["parts"]) == pytest.approx(found["change"])
