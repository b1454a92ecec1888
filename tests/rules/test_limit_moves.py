"""Section 4(b) of the single-commodity methodology, and other ways in which a roll goes astray."""

import pandas as pd
import pytest

from indexloom import calculate
from tests.support import crude, index, roll, table

BOTH = ("CLH2010", "CLJ2010")


def moved(by, contracts=BOTH, day="2010-02-08"):
    """`crude`, in which those contracts move by exactly that much on the day."""
    prices = crude()
    for contract in contracts:
        own = prices["contract"] == contract
        usual = prices.loc[own, "settle"].diff().iloc[1]
        prices.loc[own & (prices["date"] >= day), "settle"] += by - usual
    return prices.round({"settle": 2})


def limits(*rows):
    return pd.DataFrame(rows, columns=["date", "limit"]).assign(instrument="CL")


def run(*data, **changes):
    return calculate("X", data, {"X": roll(**changes)})


def weights(result):
    rows = result.stages["X/roll_weights"].set_index("date")
    return rows.loc["2010-02-05":"2010-02-09", "next_weight"].tolist()


@pytest.mark.parametrize("by", [-6.3, 6.3])
@pytest.mark.parametrize("contracts", [BOTH, BOTH[:1], BOTH[1:]])
def test_a_limit_move_of_either_contract_holds_the_roll(by, contracts):
    result = run(moved(by, contracts), limits(("2009-01-02", 4), ("2010-02-08", 6.3)))
    assert weights(result) == [0.2, 0.2, 0.6]
    assert result.stages["X/roll_weights"]["disruption"].dropna().tolist() == [
        f"{contracts[0]}: limit move"
    ]
    assert result.warnings.empty


def test_the_day_after_earns_at_the_weights_that_were_held():
    levels = run(moved(-6), limits(("2010-01-04", 6))).levels.set_index("date")["level"]
    # On the 8th the contracts settle at 71 - 6 and 74 - 6, and then gain 0.25 and 0.5.
    growth = (0.8 * 65.25 + 0.2 * 68.5) / (0.8 * 65 + 0.2 * 68)
    assert levels["2010-02-09"] / levels["2010-02-08"] == pytest.approx(growth, rel=1e-12)


def test_a_limit_move_of_the_contract_to_be_bought_holds_the_first_step():
    prices = moved(6, BOTH[1:], "2010-02-05")
    assert weights(run(prices, limits(("2010-01-04", 6)))) == [0, 0.4, 0.6]


@pytest.mark.parametrize(
    ("prices", "record", "warned"),
    [
        (moved(-6), None, "CLH2010 and CLJ2010 each moved by -6 on 2010-02-08"),
        (moved(-6), limits(("2010-02-09", 6)), "each moved by -6"),
        (moved(-6), limits(("2010-01-04", 6)).assign(instrument="NG"), "each moved by -6"),
        (moved(-6), limits(("2010-01-04", 4)), "beyond its limit of 4"),
        (moved(-6), limits(("2010-01-04", 6.01)), None),
        (moved(-6), limits(("2010-01-04", 6), ("2010-02-01", 0)), None),
        (moved(0), limits(("2010-01-04", 0)), None),
        (moved(-6, ["CLK2010"]), limits(("2010-01-04", 6)), None),
        (moved(-6.13), None, None),
        (moved(-0.5), None, None),
        (moved(-6, BOTH[:1]), None, None),
        (moved(-6, day="2010-02-17"), None, None),
    ],
)
def test_otherwise_the_roll_goes_on_and_a_likely_limit_move_is_warned_of(prices, record, warned):
    result = run(prices, *([] if record is None else [record]))
    assert weights(result) == [0.2, 0.4, 0.6]
    assert result.warnings["check"].tolist() == ["possible_limit_move"] * bool(warned)
    assert all(warned in message for message in result.warnings["message"])


def test_a_move_over_two_days_is_no_limit_move():
    prices = moved(5.75, BOTH[:1])
    gap = (prices["date"] == "2010-02-05") & (prices["contract"] == "CLH2010")
    assert weights(run(prices[~gap], limits(("2010-01-04", 6)))) == [0, 0.4, 0.6]


@pytest.mark.parametrize(
    ("start", "length", "day", "left"),
    [(16, 10, "2010-03-01", "50%"), (22, 2, "2010-03-01", "100%"), (1, 20, "2010-02-26", "5%")],
)
def test_a_roll_that_does_not_fit_into_its_month_is_warned_of(start, length, day, left):
    # February 2010 has 19 business days.
    warning = run(crude(last="2010-03-05"), roll_start=start, roll_days=length).warnings.iloc[0]
    assert (warning["date"], warning["check"]) == (pd.Timestamp(day), "roll_overrun")
    assert f"the last {left} moves at once" in warning["message"]


def test_a_roll_that_ends_on_the_last_day_fits():
    assert run(crude(), roll_start=16, roll_days=5).warnings.empty


# In 2021, 24 December was a day of the LME alone, and the 27th and 28th of BCOM alone.
COPPER = table(
    """date,contract,settle
    2021-12-23,LPG2022,8000
    2021-12-24,LPG2022,8400
    2021-12-25,LPG2022,1
    2021-12-29,LPG2022,8800"""
)
COPPER_INDEX = {"X": index("futures_roll", "2021-12-23", "bcom", root="LP", contracts=["G"] * 12)}


def test_a_settlement_on_a_holiday_of_the_index_alone_is_the_last_available():
    result = calculate("X", COPPER, COPPER_INDEX)
    assert result.levels["level"].tolist() == pytest.approx([100, 105, 105, 110])
    # Of the Saturday.
    assert result.warnings["check"].tolist() == ["row_passed_over"]


def test_that_settlement_is_waited_for_and_missed():
    assert "LP of 2021-12-24" in calculate("X", COPPER[:1], COPPER_INDEX).waiting["X"]
    assert len(calculate("X", COPPER[:2], COPPER_INDEX).levels) == 3
    warnings = calculate("X", COPPER.drop(1), COPPER_INDEX).warnings
    assert "LPG2022 has no value for 2021-12-24" in warnings["message"][0]


def test_a_contract_that_settles_on_none_of_its_days_is_flagged_as_carried():
    prices = crude()
    gone = (prices["contract"] == "CLH2010") & (prices["date"] > "2010-02-01")
    result = calculate("X", prices[~gone], {"X": roll("2010-02-02")}, to="2010-02-03")
    assert result.warnings["check"].tolist() == ["carried_price"] * 2


def test_a_large_move_is_no_matter_where_the_month_has_no_roll():
    record = limits(("2009-01-02", 4))
    assert run(moved(6.3, ["CLM2010"]), record, contracts=[*"MMMMMUUUZZZM"]).warnings.empty
