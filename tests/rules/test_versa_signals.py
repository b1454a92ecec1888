"""Versa's directions, thresholds and cash legs, worked on paper."""

from math import sqrt

import pytest

from indexloom.engine.calendars import iso
from tests.rules.test_versa import FRIDAY, MONDAY, ranged, stage, target
from tests.support import index, series

WEDNESDAY = "2024-01-03"
# Each day's change, and the deviation of the last two changes, which is their distance over √2.
MOMENTUM = {"lookback": 1, "days": 1, "sigma_window": 2}
LONG = series("LONG", WEDNESDAY, [4.0, 4.1, 4.2, 4.1, 4.0])
# The curve is 1.0, 0.9, 0.8, 1.0 and 1.2.
SHORT = series("SHORT", WEDNESDAY, [3.0, 3.2, 3.4, 3.1, 2.8])
NOTE = ranged("U", FRIDAY, [100] * 4)


def treasury(*types, **bounds):
    signals = [MOMENTUM | {"type": kind} for kind in types]
    direction = {"long_yield": "LONG", "short_yield": "SHORT", "signals": signals}
    held = [{"name": "U", "target": 1, "max_weight": 2, **bounds}]
    return index("dynamic_treasury", MONDAY, constituents=held, direction=direction)


def test_yield_momentum_is_short_after_a_rise_beyond_its_deviation():
    rows = stage("signals", treasury("yield_momentum"), NOTE, LONG, SHORT)
    assert list(map(iso, rows["signal_date"])) == [FRIDAY, MONDAY, "2024-01-09"]
    assert rows["measure"].tolist() == pytest.approx([0.1, -0.1, -0.1])
    assert rows["bound"].tolist() == pytest.approx([0, 0.2 / sqrt(2), 0], abs=1e-12)
    assert rows["signal"].tolist() == [-1, 1, 1]


def test_curve_momentum_is_short_after_a_fall_beyond_its_deviation():
    rows = stage("signals", treasury("curve_momentum"), NOTE, LONG, SHORT)
    assert rows["measure"].tolist() == pytest.approx([-0.1, 0.2, 0.2])
    assert rows["bound"].tolist() == pytest.approx([0, -0.3 / sqrt(2), 0], abs=1e-12)
    assert rows["signal"].tolist() == [-1, 1, 1]


@pytest.mark.parametrize(
    ("bounds", "weights"),
    [({}, [-2, 2, 2]), ({"floor": 0}, [0, 2, 2]), ({"ceiling": 0}, [-2, 0, 0])],
)
def test_a_floor_admits_only_long_and_a_ceiling_only_short(bounds, weights):
    definition = treasury("yield_momentum", "curve_momentum", **bounds)
    assert stage("weights", definition, NOTE, LONG, SHORT)["weight"].tolist() == weights


def fixed_at(exposure, **changes):
    return target(min_exposure=exposure, max_exposure=exposure, **changes)


def test_negative_momentum_turns_a_volatility_target_short():
    direction = {"sign": -1, "signals": [{"type": "negative_momentum", "days": 1}]}
    prices = series("U", "2024-01-04", [101, 102, 100, 110, 99])
    # Monday's fall makes Tuesday's close short, and so Wednesday's fall of 10% earns.
    levels = stage("levels", fixed_at(1, direction=direction), prices)["level"]
    assert levels.tolist() == pytest.approx([100, 110, 121])


@pytest.mark.parametrize(
    ("kind", "expected"), [("relative", [2, 2, 1.5]), ("absolute", [2, 1.7, 1.5])]
)
def test_an_exposure_moves_only_by_its_threshold(kind, expected):
    # The target exposure is 2, 1.7 and 1.5. A fifth of 2 is 0.4.
    scalars = series("S", FRIDAY, [1, 0.85, 0.75])
    definition = fixed_at(2, risk_scalar="S", threshold={"type": kind, "value": 0.2})
    rows = stage("exposures", definition, series("U", FRIDAY, [100] * 3), scalars)
    assert rows["actual_exposure"].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("index_type", "cash_points"), [("I", 0), ("II", 1), ("III", -0.75), ("IV", 0.25)]
)
def test_the_index_type_sets_what_cash_earns(index_type, cash_points):
    data = series("U", FRIDAY, [100, 100, 104]), series("CASH", FRIDAY, [200, 200, 202])
    levels = stage("levels", fixed_at(0.75, index_type=index_type, cash="CASH"), *data)["level"]
    assert levels.tolist() == pytest.approx([100, 103 + cash_points])


def test_the_base_value_is_rounded_too():
    definition = fixed_at(1, decimals=1) | {"base_value": 100.26}
    levels = stage("levels", definition, series("U", FRIDAY, [100, 100, 110]))["level"]
    assert levels.tolist() == [100.3, 110.3]
