"""Versa sections 1 and 2 and appendix III, worked on paper."""

from math import exp, log, sqrt

import pytest

from indexloom import CalculationError, DefinitionError, calculate
from tests.support import index, series

FRIDAY, MONDAY = "2024-01-05", "2024-01-08"
EWMA = {"type": "ewma", "short_lambda": 0.5, "long_lambda": 1, "initial": 0.2}
HIGH_LOW = {"type": "high_low"}


def target(**changes):
    usual = {"underlying": "U", "target": 0.1, "max_exposure": 2, "volatility": EWMA}
    return index("vol_target", MONDAY, **usual | changes)


def stage(name, definition, *data, **others):
    return calculate("X", data, {"X": definition, **others}).stages[f"X/{name}"]


def ranged(name, first, closes, **columns):
    usual = {"high": [close * 1.01 for close in closes], "low": [close * 0.99 for close in closes]}
    return series(name, first, closes, **usual | columns)


def test_the_exposure_of_yesterday_sizes_todays_units():
    prices = series("U", FRIDAY, [100, 100 * exp(0.1), 100, 110])
    # Monday holds 0.1 / 0.2. Its return of 0.1 makes the short variance 0.5 × (0.04 / 252 + 0.01).
    tuesday = 100 * (1 + 0.5 * (exp(-0.1) - 1))
    exposure = 0.1 / sqrt(0.02 + 1.26)
    expected = [100, tuesday, tuesday * (1 + 0.1 * exposure)]
    assert stage("levels", target(), prices)["level"].tolist() == pytest.approx(expected)


def test_the_first_two_trades_are_free_and_later_costs_arrive_a_day_late():
    fixed = target(min_exposure=2, cost_rate=0.01)
    rows = stage("levels", fixed, series("U", FRIDAY, [100, 100, 125, 100, 100]))
    # Units are 2, then 2 × 150 / 125 = 2.4, then 2 × 90 / 100 = 1.8: 0.6 × 100 × 1%.
    assert rows["level"].tolist() == pytest.approx([100, 150, 90, 89.4])
    assert rows["cost_points"].tolist() == pytest.approx([0, 0, 0, -0.6])


def test_a_level_of_zero_stays_and_its_parts_still_add_up():
    rows = stage("levels", target(min_exposure=2), series("U", FRIDAY, [100, 100, 40, 100]))
    assert rows["level"].tolist() == [100, 0, 0]
    assert rows.loc[1, ["underlying_points", "floor_points"]].tolist() == [-120, 20]


def test_no_volatility_gives_the_largest_exposure():
    still = series("U", "2024-01-04", [100] * 4, high=100, low=100)
    assert set(stage("exposures", target(volatility=HIGH_LOW), still)["actual_exposure"]) == {2}


def test_snaps_count_from_their_switch_date_and_a_missing_one_is_marked():
    prices = ranged("U", "2024-01-04", [100] * 5, high_snap=[100.5] * 4 + [None], low_snap=99.5)
    definition = target(volatility=HIGH_LOW | {"snap_switch_date": "2024-01-09"})
    highs = [101, 101, 100.5, 101]
    expected = [sqrt(252) * log(high / 99) for high in highs]
    assert stage("volatilities", definition, prices)["volatility_1"].tolist() == pytest.approx(
        expected
    )
    snaps = stage("prices", definition, prices).query("role == 'high_snap'")
    assert snaps[["field", "carried"]].tail(2).to_numpy().tolist() == [
        ["high_snap", False],
        ["high", True],
    ]


def test_a_window_into_an_indexs_flat_segment_raises_a_warning():
    inner = index("leveraged", MONDAY, underlying="U", factor=1)
    indices = {"X": target(underlying="L"), "L": inner}
    warnings = calculate("X", series("U", MONDAY, [1, 1.1]), indices).warnings
    assert warnings["check"].tolist() == ["flat_history"]


def test_the_treasury_index_sizes_on_yesterdays_level_and_pays_funding():
    constituents = [{"name": "U", "target": 10, "max_weight": 2, "cost_rate": 0.01}]
    definition = index("dynamic_treasury", MONDAY, constituents=constituents, funding_rate="R")
    # The last day's rate is not read, and so is not waited for.
    data = ranged("U", FRIDAY, [100, 100, 110, 110, 110]), series("R", MONDAY, [3.65, 0, 0])
    # Units stay 2 on Tuesday, and become 2 × 119.98 / 110 on Wednesday.
    expected = [100, 119.98, 119.98, 119.98 - 0.01 * (2 * 119.98 - 220)]
    assert stage("levels", definition, *data)["level"].tolist() == pytest.approx(expected)


def test_synthetic_highs_give_way_to_the_targets_own_on_the_change_date():
    definition = {"type": "synthetic_high_low", "calendar": "weekdays", "base_date": "2024-01-09"}
    definition |= {"target": "T", "base": "B", "window": 2, "change_date": "2024-01-10"}
    # The target moves twice as much as the base, whose data may end at the change.
    base = ranged("B", FRIDAY, [100, 110, 99])
    own = series("T", FRIDAY, [100, 120, 96, 97], high=[None] * 3 + [98], low=[None] * 3 + [95])
    rows = stage("levels", definition, base, own)
    assert rows["level"].tolist() == [96, 97]
    assert rows["high"].tolist() == pytest.approx([96 * 1.02, 98])
    assert rows["low"].tolist() == pytest.approx([96 * 0.98, 95])


MOMENTUM = {"signals": [{"type": "negative_momentum", "days": 10}]}


@pytest.mark.parametrize(
    ("changes", "prices", "message"),
    [
        (
            {"direction": MOMENTUM},
            series("U", FRIDAY, [1, 1]),
            "U needs close values from 2023-12-22",
        ),
        ({"volatility": HIGH_LOW}, series("U", "2024-01-04", [1] * 3), "U has no high values"),
        (
            {"volatility": HIGH_LOW | {"snap_switch_date": MONDAY}},
            ranged("U", "2024-01-04", [1] * 3),
            "U has no high_snap values",
        ),
        ({}, series("U", FRIDAY, [1, 1, -1]), "level of U on 2024-01-09 is -1"),
        (
            {"volatility": HIGH_LOW},
            ranged("U", "2024-01-04", [1] * 3, high=[1, 1, 0.5]),
            "U.* 2024-01-08.* below its low",
        ),
    ],
)
def test_bad_data_is_refused_by_name(changes, prices, message):
    with pytest.raises(CalculationError, match=message):
        stage("levels", target(**changes), prices)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"min_exposure": 3}, "min_exposure 3 is above max_exposure 2"),
        ({"index_type": "II"}, "needs a `cash` index"),
        ({"volatility": EWMA | {"short_lamda": 0.9}}, "volatility.short_lamda: .* 'short_lambda'"),
        ({"volatility": {"type": "ewmaa"}}, "Did you mean 'ewma'"),
    ],
)
def test_a_wrong_definition_is_refused_by_name(changes, message):
    with pytest.raises(DefinitionError, match=message):
        stage("levels", target(**changes))


@pytest.mark.parametrize(("rate", "eve"), [("MY_RATE", "2023-10-06"), ("EFFR", "2024-03-28")])
def test_no_funding_rate_is_due_on_a_sifma_holiday(rate, eve):
    """Columbus Day, and Good Friday, on which the Fed is open."""
    held = [{"name": "U", "target": 1, "max_weight": 1}]
    definition = index("dynamic_treasury", eve, constituents=held, funding_rate=rate)
    data = [ranged("U", "2023-10-02", [100] * 140), series(rate, eve, [3.65])]
    result = calculate("X", data, {"X": definition})
    # Two days' funding, over a weekend. The next day waits for a new rate.
    assert len(result.levels) == 3
    assert result.levels["level"][2] == pytest.approx(100 - 100 * 0.0365 * 4 / 365)
    assert result.warnings.empty


@pytest.mark.parametrize(
    "start", [{"base_value": 0.5}, {"anchor": {"date": "2024-01-04", "level": 0.5}}]
)
def test_a_level_that_rounds_to_zero_stays_there(start):
    """0.5 × (1 - 3 × 0.333) is 0.0005."""
    ewma = {"type": "ewma", "short_lambda": 1, "long_lambda": 1, "initial": 0.1}
    own = {"decimals": 2, "target": 0.3, "max_exposure": 3, "volatility": ewma}
    definition = index("vol_target", "2024-01-03", underlying="U", **own) | start
    data = series("U", "2024-01-01", [100, 100, 100, 100, 66.7, 66, 67])
    result = calculate(data=data, indices={"X": definition})
    assert list(result.levels["level"][-4:]) == [0.5, 0, 0, 0]
    assert list(result.stages["X/units"]["underlying_units"][-3:]) == [0, 0, 0]
    assert list(result.warnings["check"]).count("zero_level") == 1


@pytest.mark.parametrize(
    ("switch", "expected"), [(None, {"unused_snaps"}), ("2024-05-01", {"missing_snap"})]
)
def test_snaps_that_are_ignored_or_missing_on_a_holiday(switch, expected):
    ranges = {"high": 102, "low": 98, "high_snap": 101, "low_snap": 99}
    data = series("U", "2024-05-01", [100, 100.5, 100, 100.5], "XLON", **ranges)
    volatility = {"type": "high_low", "snap_switch_date": switch}
    own = {"underlying": "U", "target": 0.1, "max_exposure": 1, "volatility": volatility}
    definitions = {"X": index("vol_target", "2024-05-03", "nyse", **own)}
    result = calculate(data=data, indices=definitions | {"inputs": {"U": {"calendar": "XLON"}}})
    assert set(result.warnings["check"]) == expected
