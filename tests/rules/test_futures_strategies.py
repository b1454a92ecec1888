"""Rolls before expiry, daily rolls and baskets of commodities, worked on paper."""

import re

import pandas as pd
import pytest

from indexloom import CalculationError, DefinitionError, calculate, sweep
from tests.support import MONTHLY, days, index, table, without, write_csv, write_yaml


def flat(first, last, calendar="weekdays", **settlements):
    dates = days(first, last, calendar)
    return pd.concat(
        [
            pd.DataFrame({"date": dates, "contract": contract, "settle": float(settle)})
            for contract, settle in settlements.items()
        ],
        ignore_index=True,
    )


def moved(rows, day, **settlements):
    """From that day on, the contracts whose names begin so settle at those prices."""
    rows = rows.copy()
    for name, settle in settlements.items():
        rows.loc[rows["contract"].str.startswith(name) & (rows["date"] >= day), "settle"] = settle
    return rows


def run(definition, *data):
    return calculate("X", data, {"X": definition})


def held(result, day):
    rows = result.stages["X/contract_weights"]
    rows = rows[(rows["date"] == day) & (rows["weight"] > 0)]
    return dict(zip(rows["contract"], rows["weight"].round(10), strict=True))


def level(result, day):
    return result.levels.set_index("date")["level"][day]


def quarterly(base_date="2024-03-01", calendar="nyse", **roll):
    own = {"root": "ES", "months": list("HMUZ"), "expiry": "third friday", "roll": roll}
    return index("futures_roll", base_date, calendar, **own)


EQUITY = flat("2024-03-01", "2024-03-22", "nyse", ESH2024=5000, ESM2024=5100)


def test_a_roll_of_three_days_begins_five_days_before_the_expiry():
    """The expiry is Friday the 15th."""
    result = run(quarterly(before_expiry=5, days=3), moved(EQUITY, "2024-03-12", ESM=5202))
    assert held(result, "2024-03-07") == {"ESH2024": 1}
    assert held(result, "2024-03-08") == pytest.approx({"ESH2024": 2 / 3, "ESM2024": 1 / 3})
    assert held(result, "2024-03-12") == {"ESM2024": 1}
    assert level(result, "2024-03-22") == pytest.approx(100 * (5000 + 2 * 5202) / (5000 + 2 * 5100))


def test_an_expiry_on_a_holiday_moves_to_the_day_before():
    """Friday 19 June 2026 is Juneteenth, so the contract expires on the 18th."""
    prices = flat("2026-06-01", "2026-06-23", "nyse", ESM2026=5000, ESU2026=5100)
    result = run(quarterly("2026-06-01", before_expiry=2), prices)
    assert held(result, "2026-06-15") == {"ESM2026": 1}
    assert held(result, "2026-06-16") == {"ESU2026": 1}


def test_a_contract_of_no_weight_is_not_waited_for():
    is_front = EQUITY["contract"] == "ESH2024"
    needed = EQUITY[
        (EQUITY["date"] == "2024-03-08") | (is_front == (EQUITY["date"] < "2024-03-08"))
    ]
    result = run(quarterly(before_expiry=5), needed)
    assert result.levels["date"].iloc[-1] == pd.Timestamp("2024-03-22")
    assert "carried_price" not in set(result.warnings["check"])


def test_a_limit_move_holds_a_roll_before_expiry():
    limits = table("date,instrument,limit\n2024-01-02,ES,100")
    result = run(quarterly(before_expiry=5), moved(EQUITY, "2024-03-08", ESH=4900), limits)
    assert held(result, "2024-03-08") == {"ESH2024": 1}
    assert held(result, "2024-03-11") == {"ESM2024": 1}


def test_a_contract_held_past_its_expiry_halts_the_index_by_name():
    halts = table("date,instrument,reason\n2024-03-14,ES,halt\n2024-03-15,ES,halt")
    with pytest.raises(
        CalculationError, match="ESH2024 would be held past its expiry of 2024-03-15"
    ):
        run(quarterly(before_expiry=1), EQUITY, halts)


VIX = flat("2024-01-17", "2024-02-16", "nyse", VXG2024=15, VXH2024=16, VXJ2024=17, VXK2024=18)


def daily(*contracts, **more):
    roll = {"daily": contracts, **more}
    return index("futures_roll", "2024-01-17", "nyse", root="VX", expiry="vix", roll=roll)


def test_a_daily_roll_holds_the_share_of_the_days_that_are_left():
    """There are 20 business days from the expiry of 17 January up to that of 14 February."""
    result = run(daily(1, 2), moved(VIX, "2024-01-24", VXG=17))
    assert held(result, "2024-01-23") == {"VXG2024": 0.75, "VXH2024": 0.25}
    assert held(result, "2024-02-13") == {"VXH2024": 1}
    assert level(result, "2024-01-24") == pytest.approx(100 * 16.75 / 15.25)


def test_a_daily_roll_holds_one_of_each_contract_between():
    assert held(run(daily(1, 3), VIX), "2024-01-23") == {
        "VXG2024": 0.75,
        "VXH2024": 1,
        "VXJ2024": 0.25,
    }


def test_a_counted_closure_moves_the_weights_and_has_no_level():
    """The 20 days become 21 with a Saturday, of which 16 are left."""
    result = run(daily(1, 2, counted_closures=["2024-02-03"]), VIX)
    assert held(result, "2024-01-23")["VXG2024"] == pytest.approx(16 / 21)
    assert pd.Timestamp("2024-02-03") not in set(result.levels["date"])


def test_a_sweep_varies_the_roll():
    """Only the index that is still in March's contract on the 12th earns its 2%."""
    prices, indices = moved(EQUITY, "2024-03-12", ESH=5100), {"X": quarterly(before_expiry=5)}
    found = sweep("X", {"roll.before_expiry": [2, 5]}, prices, indices, levels=True)
    assert found.levels.iloc[-1].tolist() == pytest.approx([102, 100])


def basket(way, base_date="2023-12-29", **by_root):
    commodities = [{"root": root, "contracts": MONTHLY, way: by} for root, by in by_root.items()]
    return index("futures_basket", base_date, commodities=commodities)


# On weekdays, January's roll is at the closes of the 5th and the 8th to the 11th.
ENERGY = flat("2023-12-29", "2024-01-16", CLG2024=70, CLH2024=72, NGG2024=3, NGH2024=4)
TWO_YEARS = basket("multipliers", CL={2023: 1, 2024: 2}, NG={2023: 10, 2024: 5})


def test_januarys_lead_keeps_last_years_multiplier_and_its_next_has_the_new_one():
    result = run(TWO_YEARS, moved(ENERGY, "2024-01-09", CLH=75))
    assert held(result, "2024-01-04") == {"CLG2024": 1, "NGG2024": 10}
    assert held(result, "2024-01-08") == {
        "CLG2024": 0.6,
        "CLH2024": 0.8,
        "NGG2024": 6,
        "NGH2024": 2,
    }
    assert held(result, "2024-01-11") == {"CLH2024": 2, "NGH2024": 5}
    # 0.6 × 70 + 0.8 × 72 + 6 × 3 + 2 × 4 = 125.6, and CLH2024 gains 3.
    assert level(result, "2024-01-16") == pytest.approx(100 * (125.6 + 0.8 * 3) / 125.6)


def test_a_commodity_enters_by_januarys_roll_and_needs_no_earlier_price():
    is_needed = (ENERGY["contract"] != "NGG2024") & (ENERGY["date"] >= "2024-01-05")
    prices = ENERGY[ENERGY["contract"].str.startswith("CL") | is_needed]
    entering = basket("multipliers", CL={2023: 1}, NG={2024: 5})
    result = run(entering, moved(prices, "2024-01-08", NGH=4.2))
    assert held(result, "2024-01-05") == {"CLG2024": 0.8, "CLH2024": 0.2, "NGH2024": 1}
    assert level(result, "2024-01-08") == pytest.approx(100 * 74.6 / 74.4)


def test_a_commodity_that_has_left_is_not_waited_for():
    prices = ENERGY[ENERGY["contract"].str.startswith("CL") | (ENERGY["date"] <= "2024-01-11")]
    result = run(basket("multipliers", CL={2023: 1}, NG={2023: 10, 2024: 0}), prices)
    assert held(result, "2024-01-16") == {"CLH2024": 1}


@pytest.mark.parametrize(
    "data",
    [
        [ENERGY, table("date,instrument,reason\n2024-01-08,NG,halt")],
        [without(ENERGY, "2024-01-08", "NGH2024")],
    ],
    ids=["recorded", "no settlement"],
)
def test_one_commodity_is_disrupted_while_the_other_rolls(data):
    result = run(TWO_YEARS, *data)
    assert held(result, "2024-01-08") == {
        "CLG2024": 0.6,
        "CLH2024": 0.8,
        "NGG2024": 8,
        "NGH2024": 1,
    }
    assert held(result, "2024-01-09") == {
        "CLG2024": 0.4,
        "CLH2024": 1.2,
        "NGG2024": 4,
        "NGH2024": 3,
    }


def two_januaries():
    """Crude at 50 and gas at 2, until crude doubles in July."""
    prices = {
        f"{root}{month}{year}": settle
        for root, settle in (("CL", 50), ("NG", 2))
        for month in MONTHLY
        for year in (2023, 2024)
    }
    return moved(flat("2023-01-02", "2024-01-31", **prices), "2023-07-03", CL=100)


def test_target_weights_become_multipliers_that_are_worth_the_same():
    targets = basket(
        "weights", "2023-02-01", CL={2023: 0.5, 2024: 0.25}, NG={2023: 0.5, 2024: 0.75}
    )
    result = run(targets, moved(two_januaries(), "2024-01-22", NG=2.2))
    # 500 / 50 and 500 / 2. A year later those are worth 1,500: 375 / 100 and 1,125 / 2.
    assert result.stages["X/multipliers"]["multiplier"].tolist() == [10, 250, 3.75, 562.5]
    assert level(result, "2024-01-19") == pytest.approx(150)
    assert level(result, "2024-01-22") == pytest.approx(150 * (1 + 0.75 * 0.1))


def test_a_weighting_date_of_ones_own_sets_the_multipliers():
    targets = basket("weights", "2023-02-01", CL={2023: 0.5, 2024: 0.5}, NG={2023: 0.5})
    result = run(targets | {"weighting_dates": {2024: "2023-06-30"}}, two_januaries())
    assert result.stages["X/multipliers"]["multiplier"].tolist() == [10, 250, 10, 250]


def test_target_weights_that_do_not_add_up_are_flagged():
    result = run(basket("weights", "2023-02-01", CL={2023: 0.5}, NG={2023: 0.05}), two_januaries())
    (message,) = result.warnings.query("check == 'weights_not_whole'")["message"]
    assert "2023 add up to 0.55" in message


@pytest.mark.parametrize(
    ("definition", "problem"),
    [
        (quarterly(), "either `before_expiry` or `daily`"),
        (quarterly(before_expiry=1, days=5), "would end after the expiry"),
        (quarterly(before_expiry=5) | {"contracts": MONTHLY}, "give either `contracts`"),
        (quarterly(before_expiry=5) | {"roll_days": 3}, "use `roll` instead"),
        (quarterly(before_expiry=5) | {"expiry": "thrid friday"}, "write a day such as"),
        (daily(2, 1), "a nearer and a further contract"),
        (TWO_YEARS | {"commodities": TWO_YEARS["commodities"] * 2}, "CL is listed twice"),
        (basket("weights", CL={2024: 1}) | {"roll_start": 2}, "before its weights are set"),
        (
            TWO_YEARS | {"decimals": 2, "significant_digits": 7},
            "`decimals` or `significant_digits`",
        ),
    ],
)
def test_a_definition_that_cannot_be_meant_is_refused(definition, problem):
    with pytest.raises(DefinitionError, match=re.escape(problem)):
        run(definition, ENERGY)


def test_significant_digits_keep_fewer_decimals_as_the_level_grows():
    prices = moved(moved(EQUITY, "2024-03-04", ESH=4999.3), "2024-03-05", ESH=5061.7)
    result = run(quarterly(before_expiry=5) | {"significant_digits": 4}, prices)
    # 99.986, and then 99.99 × 5061.7 / 4999.3 = 101.238.
    assert result.levels["level"].tolist()[:3] == [100, 99.99, 101.2]


@pytest.mark.slow
def test_significant_digits_hold_through_an_anchor_and_in_the_published_files(home, cli):
    anchored = {"significant_digits": 4, "anchor": {"date": "2024-03-04", "level": 9.99}}
    write_yaml(home.make().indices / "x.yaml", {"X": quarterly(before_expiry=5) | anchored})
    prices = moved(EQUITY, "2024-03-05", ESH=5061.7).query("date <= '2024-03-05'")
    cli("load", write_csv(home.path / "prices.csv", prices))
    cli("run", "X")
    published = [
        pd.read_csv(next(home.published.rglob(f"*{day}*.csv")), dtype=str)["level"].item()
        for day in ("2024-03-04", "2024-03-05")
    ]
    assert published == ["9.990", "10.11"]
    assert "ESH2024 at a weight of 1" in cli("explain", "X", "2024-03-05").stdout
