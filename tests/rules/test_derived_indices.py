"""Leveraged, total return and cash indices, and how any index reads its inputs."""

import pandas as pd
import pytest

from indexloom import CalculationError, calculate
from indexloom.engine.rounding import round_half_up
from tests.support import index, series, table

MONDAY = "2024-01-08"


def levels_of(definition, *data, **others):
    return calculate("X", data, {"X": definition, **others}).levels["level"].tolist()


def leveraged(factor=1, base_date=MONDAY, **parameters):
    return index("leveraged", base_date, **{"underlying": "U", "factor": factor} | parameters)


@pytest.mark.parametrize(
    ("value", "decimals", "expected"),
    [(2.5, 0, 3), (1.005, 2, 1.01), (1.0049, 2, 1), (123456.123456785, 8, 123456.12345679)],
)
def test_rounding_is_half_up(value, decimals, expected):
    assert round_half_up(value, decimals) == expected


def test_leverage_resets_daily():
    prices = series("U", MONDAY, [100, 110, 99])
    assert levels_of(leveraged(2), prices) == pytest.approx([100, 120, 96])
    assert levels_of(leveraged(-1), prices) == pytest.approx([100, 90, 99])


def test_a_rounded_level_is_chained_on():
    assert levels_of(leveraged(decimals=0), series("U", MONDAY, [1000, 1004, 1008])) == [100] * 3


def test_funding_is_lagged():
    funding = series("F", "2024-01-05", [100, 101, 103.02])
    definition = leveraged(2, funding="F", funding_share=0.5, funding_lag=1)
    # 1 + 2 × 10% - 0.5 × 1%, then 1 - 0.5 × 2%. The last day needs no funding level of its own.
    expected = [100, 119.5, 119.5 * 0.99]
    assert levels_of(definition, series("U", MONDAY, [100, 110, 110]), funding) == pytest.approx(
        expected
    )


def test_those_that_read_an_index_end_with_it():
    prices, rate = series("U", MONDAY, [100, 70, 80]), series("R", MONDAY, [5.0])
    wiped = {"W": leveraged(4)}
    assert levels_of(leveraged(-1, underlying="W"), prices, **wiped) == [100, 200]
    total = index("bill_total_return", MONDAY, underlying="W", rate="R")
    assert levels_of(total, prices, rate, **wiped) == [100, 0]


def test_bill_return_uses_the_auction_known_on_the_previous_day():
    rate = table("date,series,close\n2024-01-02,R,3.6\n2024-01-08,R,7.2")
    total = index("bill_total_return", "2024-01-05", underlying="U", rate="R")
    first = 100 * (1.01 + (1 / (1 - 0.0091)) ** (3 / 91) - 1)
    second = first * (1 / (1 - 0.0182)) ** (1 / 91)
    prices = series("U", "2024-01-05", [100, 101, 101])
    assert levels_of(total, prices, rate) == pytest.approx([100, first, second], rel=1e-13)


def test_an_auction_is_not_waited_for_but_is_overdue_and_then_too_old():
    data = [series("U", MONDAY, [100] * 15), series("R", MONDAY, [5.0])]
    indices = {"X": index("bill_total_return", MONDAY, underlying="U", rate="R")}
    result = calculate(data=data, indices=indices, to="2024-01-23")
    # Monday the 15th is a holiday, so Tuesday's auction is first missed on Wednesday.
    assert result.warnings["date"].min() == pd.Timestamp("2024-01-17")
    assert result.levels["date"].max() == pd.Timestamp("2024-01-23")
    with pytest.raises(CalculationError, match=r"R has no value for 2024-01-23.*14 calendar days"):
        calculate(data=data, indices=indices, to="2024-01-24")


def test_cash_earns_the_previous_days_rate_and_does_not_wait_on_a_rate_holiday():
    rate = series("EFFR", "2024-01-11", [3.6, 7.2])
    # Thursday, Friday, the Monday holiday, and Tuesday, which reads Monday.
    expected = [100, 100.01, 100.01 * 1.0006, 100.01 * 1.0006 * 1.0002]
    assert levels_of(index("cash", "2024-01-11", rate="EFFR"), rate) == pytest.approx(expected)


def test_an_input_can_be_given_a_calendar():
    prices = series("U", "2024-04-29", [100, 110])
    assert len(levels_of(leveraged(base_date="2024-04-29"), prices)) == 2
    german = {"inputs": {"U": {"calendar": "XETR"}}}
    assert len(levels_of(leveraged(base_date="2024-04-29"), prices, **german)) == 3


def test_before_its_base_date_an_index_is_at_its_base_value_and_each_reading_warns():
    late = leveraged(base_date="2024-01-10", base_value=50)
    indices = {"X": leveraged(factor=0, funding="L"), "L": late}
    result = calculate("X", series("U", MONDAY, [1, 1.2, 1, 1.1]), indices)
    assert result.levels["level"].tolist() == pytest.approx([100, 100, 100, 90])
    assert result.warnings["check"].tolist() == ["flat_history"] * 2
    assert result.warnings["date"].dt.day.tolist() == [8, 9]


@pytest.mark.parametrize(
    "dependent",
    [leveraged(underlying="L"), index("bill_total_return", MONDAY, underlying="L", rate="U")],
)
def test_an_index_that_begins_before_its_underlying_waits_and_says_for_what(dependent):
    indices = {
        "X": dependent,
        "Y": leveraged(underlying="X"),
        "L": leveraged(base_date="2024-01-10"),
    }
    result = calculate(["X", "Y"], series("U", MONDAY, [1, 1.2, 1, 1.1]), indices)
    assert result.levels.empty
    assert "Give X a base_date from 2024-01-10 on" in result.waiting["X"]
    assert "indexloom start X" in result.waiting["Y"]


def test_max_carry_is_a_parameter():
    prices = series("U", MONDAY, [100, None, None, 110])
    assert levels_of(leveraged(max_carry=2), prices) == pytest.approx([100, 100, 100, 110])
    with pytest.raises(CalculationError, match="U has no value for 2024-01-10"):
        levels_of(leveraged(max_carry=1), prices)


@pytest.mark.parametrize(
    ("definition", "values", "check"),
    [
        (leveraged(), [71.2, 7130], "implausible_move"),
        (leveraged(), [71.2, 0], "zero_value"),
        (index("cash", MONDAY, rate="U"), [1.5, 0.015], "implausible_move"),
        (index("cash", MONDAY, rate="U"), [1.5, 0], "zero_value"),
    ],
)
def test_flagged_values_raise_a_warning(definition, values, check):
    warnings = calculate(data=series("U", MONDAY, values), indices={"X": definition}).warnings
    assert "2024-01-09" in warnings.set_index("check").loc[check, "message"]


def test_ordinary_moves_raise_no_warning():
    indices = {"X": leveraged(), "C": index("cash", MONDAY, rate="R")}
    data = [series("U", MONDAY, [100, 80, 104]), series("R", MONDAY, [1.1, 0.09, 0])]
    assert calculate(data=data, indices=indices).warnings.empty


def test_cash_by_act_act_over_a_new_year():
    """29 December to 2 January is three days of 2023 and one of 2024."""
    definition = index("cash", "2023-12-29", "nyse", rate="R", day_count="ACT/ACT")
    levels = calculate(data=series("R", "2023-12-29", [5]), indices={"X": definition}).levels
    assert levels["level"][1] == pytest.approx(100 * (1 + 0.05 * (3 / 365 + 1 / 366)), rel=1e-14)


@pytest.mark.parametrize(("rate", "checks"), [(0.036, []), (3.6, ["percent_for_fraction"])])
def test_cash_at_a_constant_rate(rate, checks):
    result = calculate(indices={"X": index("cash", "2024-01-05", rate=rate)}, to="2024-01-08")
    assert list(result.levels["level"]) == pytest.approx([100, 100 * (1 + rate * 3 / 360)])
    assert list(result.warnings["check"]) == checks


def test_a_series_with_a_tickers_name_is_warned_of():
    definitions = {
        "X1": index("leveraged", "2024-01-02", underlying="U", factor=1),
        "X2": index("leveraged", "2024-01-02", underlying="X1", factor=2),
    }
    data = [series("U", "2024-01-02", [100, 101]), series("X1", "2024-01-02", [100, 103])]
    result = calculate("X2", data, definitions)
    assert result.levels["level"][1] == pytest.approx(102)
    (message,) = result.warnings["message"]
    assert "--series X1_OFFICIAL" in message
