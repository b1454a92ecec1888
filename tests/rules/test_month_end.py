"""The end-of-month index, worked on paper. January 2024 ends on Wednesday the 31st."""

from math import exp, sqrt

import pandas as pd
import pytest

from indexloom import DefinitionError, calculate
from tests.support import days, index


def month_end(base_date="2024-01-24", **changes):
    usual = {"root": "FV", "months": ["H", "M"], "entry_days": 2, "target": 0.05, "windows": [1]}
    usual |= {"min_factor": 1, "max_factor": 1, "cost_points": 0.25}
    return index("month_end_futures", base_date, "cbot_rates", **usual | changes)


def notes(march, june=50):
    """March's settlements: `march` from each day named on."""
    dates = days("2024-01-22", "2024-02-05", "cbot_rates")
    path = (
        pd.Series({pd.Timestamp(day): price for day, price in march.items()}).reindex(dates).ffill()
    )
    rows = pd.DataFrame({"date": dates, "FVH2024": path.to_numpy(), "FVM2024": june})
    return rows.melt("date", var_name="contract", value_name="settle")


RISING = notes({"2024-01-22": 100, "2024-01-30": 102, "2024-01-31": 103, "2024-02-01": 107})


def changes_of(definition, *disrupted):
    halts = [
        pd.DataFrame({"date": [day], "instrument": "FV", "reason": "halt"}) for day in disrupted
    ]
    levels = calculate("X", [RISING, *halts], {"X": definition}).levels.set_index("date")["level"]
    change = levels.diff().dropna()
    return {day.day: value for day, value in change[change != 0].items()}


def test_one_unit_is_bought_in_halves_and_sold_at_the_last_close():
    assert changes_of(month_end()) == {29: -0.125, 30: 0.5 * 2 - 0.125, 31: 1 - 0.25}


def test_a_disruption_postpones_an_entry():
    assert changes_of(month_end(), "2024-01-29") == {30: -0.25, 31: 1 - 0.25}


def test_the_units_go_with_the_exposure():
    assert changes_of(month_end(leverage=2)) == {29: -0.25, 30: 2 - 0.25, 31: 2 - 0.5}


def test_a_postponed_exit_keeps_its_contract_into_the_next_month():
    expected = {29: -0.125, 30: 0.875, 31: 1, 1: 4 - 0.25}
    assert changes_of(month_end(), "2024-01-31") == expected


def test_a_base_date_after_the_determination_holds_nothing_that_month():
    assert changes_of(month_end("2024-01-29")) == {}


@pytest.mark.parametrize(
    ("selection", "volatility"), [("highest", 0.02 * sqrt(252)), ("average", 0.015 * sqrt(252))]
)
def test_the_windows_volatilities_set_the_factor(selection, volatility):
    # One move of 2% on the determination date: root mean squares of 2% over 1 day, 1% over 4.
    prices = notes({"2024-01-22": 100, "2024-01-26": 100 * exp(0.02)})
    definition = month_end(windows=[1, 4], selection=selection, min_factor=0, leverage=3)
    exposures = calculate("X", prices, {"X": definition}).stages["X/exposures"]
    assert exposures["target_exposure"].tolist() == pytest.approx([3 * 0.05 / volatility])


def test_a_floor_above_the_cap_is_refused():
    with pytest.raises(DefinitionError, match="min_factor 2 is above max_factor 1"):
        changes_of(month_end(min_factor=2))
