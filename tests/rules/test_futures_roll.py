import pandas as pd
import pytest

from indexloom import CalculationError, calculate
from tests.support import crude, days, roll, table, without


def next_weights(*data, **changes):
    result = calculate(data=data, indices={"X": roll(**changes)})
    return result.stages["X/roll_weights"].set_index("date")["next_weight"]


def disruptions(*rows):
    return pd.DataFrame(rows, columns=["date", "instrument"]).assign(reason="limit move")


def test_table_4():
    weights = calculate(data=crude(), indices={"X": roll()}).stages["X/roll_weights"]
    rows = weights[weights["date"].between("2010-02-05", "2010-02-12")]
    assert rows["day_count"].tolist() == [5, 6, 7, 8, 9, 10]
    assert set(rows["lead_contract"]) == {"CLH2010"}
    assert set(rows["next_contract"]) == {"CLJ2010"}
    assert rows["lead_weight"].tolist() == [0.8, 0.6, 0.4, 0.2, 0, 0]
    assert rows["next_weight"].tolist() == [0.2, 0.4, 0.6, 0.8, 1, 1]


def test_a_roll_day_earns_at_yesterdays_weights():
    prices = table(
        """date,contract,settle
        2010-02-05,CLH2010,50
        2010-02-05,CLJ2010,100
        2010-02-08,CLH2010,55
        2010-02-08,CLJ2010,95"""
    )
    levels = calculate(data=prices, indices={"X": roll("2010-02-05")}).levels
    # (0.8 × 55 + 0.2 × 95) / (0.8 × 50 + 0.2 × 100) = 63 / 60
    assert levels["level"].tolist() == pytest.approx([100, 105])


@pytest.mark.parametrize("instrument", ["CL", "CLH2010", "CLJ2010"])
def test_a_disruption_holds_the_weights_and_the_next_close_catches_up(instrument):
    weights = next_weights(crude(), disruptions(("2010-02-08", instrument)))
    assert weights["2010-02-05":"2010-02-09"].tolist() == [0.2, 0.2, 0.6]


def test_a_disruption_of_another_contract_changes_nothing():
    assert next_weights(crude(), disruptions(("2010-02-08", "CLK2010")))["2010-02-08"] == 0.4


def test_a_contract_to_be_bought_without_a_settlement_holds_the_roll():
    weights = next_weights(without(crude(), "2010-02-05", "CLJ2010"))
    assert weights["2010-02-05":"2010-02-08"].tolist() == [0, 0.4]


def test_a_roll_held_into_the_next_month_keeps_its_contracts():
    held = disruptions(*[(day, "CL") for day in days("2010-02-09", "2010-03-01")])
    result = calculate(data=[crude(), held], indices={"X": roll()})
    weights = result.stages["X/roll_weights"].set_index("date")
    columns = ["lead_contract", "lead_weight"]
    assert weights.loc["2010-03-01", columns].tolist() == ["CLH2010", 0.6]
    assert weights.loc["2010-03-02", columns].tolist() == ["CLJ2010", 1]
    long = result.warnings.query("check == 'long_disruption'")
    assert long["date"].min() == pd.Timestamp("2010-02-16")


def test_a_roll_from_day_1_moves_at_the_close_of_the_month_before():
    weights = next_weights(crude(), roll_start=1, roll_days=2)
    assert weights["2010-02-26":"2010-03-01"].tolist() == [0.5, 1]


def test_a_missing_settlement_is_carried_and_marked():
    result = calculate(data=without(crude(), "2010-02-02", "CLH2010"), indices={"X": roll()})
    assert result.levels["level"][:3].tolist() == pytest.approx([100, 100, 100 * 70.5 / 70])
    assert result.stages["X/prices"]["carried"][:3].tolist() == [False, True, False]
    assert "CLH2010 has no value for 2010-02-02" in result.warnings["message"][0]


def test_a_sixth_missing_settlement_stops_the_index_until_it_is_accepted():
    prices = crude()
    gap = prices["date"].between("2010-02-16", "2010-02-23") & (prices["contract"] == "CLJ2010")
    with pytest.raises(CalculationError, match="CLJ2010 has no value for 2010-02-23"):
        calculate(data=prices[~gap], indices={"X": roll()})
    decision = table(
        "date,subject,decision,reason\n2010-02-23,CLJ2010,accept_carry,exchange outage"
    )
    levels = calculate(data=[prices[~gap], decision], indices={"X": roll()}).levels
    assert levels["date"].max() == pd.Timestamp("2010-03-31")


def test_late_data_is_waited_for_unless_a_disruption_is_on_record():
    prices = crude(last="2010-02-02")
    result = calculate(data=prices, indices={"X": roll()}, to="2010-02-04")
    assert len(result.levels) == 2
    assert "CL of 2010-02-03" in result.waiting["X"]
    for instrument in ("CL", "CLH2010"):
        data = [prices, disruptions(("2010-02-03", instrument))]
        assert len(calculate(data=data, indices={"X": roll()}, to="2010-02-04").levels) == 3


def test_a_row_on_a_holiday_is_ignored():
    holiday = table("date,contract,settle\n2010-02-15,CLJ2010,1")
    prices = without(crude(), "2010-02-16", "CLJ2010")
    assert calculate(data=[prices, holiday], indices={"X": roll()}).levels.equals(
        calculate(data=prices, indices={"X": roll()}).levels
    )


def test_a_date_mistyped_into_the_future_does_not_end_the_wait():
    typo = table("date,contract,settle\n2070-02-03,CLH2010,71")
    result = calculate(data=[crude(last="2010-02-02"), typo], indices={"X": roll()})
    assert len(result.levels) == 2


def test_a_negative_settlement_ends_the_index_at_zero():
    crash = table("date,contract,settle\n2010-02-03,CLH2010,-5")
    result = calculate(data=[crude(), crash], indices={"X": roll()})
    assert result.levels["level"].tolist() == pytest.approx([100, 100 * 70.25 / 70, 0])
    assert result.waiting == {}


def test_data_that_begins_after_the_base_date_is_named():
    with pytest.raises(CalculationError, match=r"CL needs .* from 2010-02-01, .* on 2010-02-03"):
        calculate(data=crude(first="2010-02-03"), indices={"X": roll()})


def test_a_root_that_is_stored_under_another_name_says_so():
    with pytest.raises(CalculationError, match="contracts of ZC are stored as C"):
        calculate("X", crude(), {"X": roll(root="ZC")})
