"""A basket's exchange rates, fixings and schedule, worked on paper."""

import pandas as pd
import pytest

from indexloom import calculate
from indexloom.engine.calendars import iso
from tests.support import index, series

MONDAY = "2024-01-08"


def stage(name, constituent, *data, rebalance="monthly"):
    held = [{"name": "A", "weight": 1} | constituent]
    definition = index("basket", MONDAY, rebalance=rebalance, constituents=held)
    return calculate("X", data, {"X": definition}).stages[f"X/{name}"]


@pytest.mark.parametrize(
    ("funded", "earned"), [(True, 0.5 * (110 * 2.1 - 100 * 2)), (False, 0.5 * 10 * 2.1)]
)
def test_an_unfunded_constituent_converts_only_its_gain_at_todays_rate(funded, earned):
    data = series("A", MONDAY, [100, 110]), series("FX", MONDAY, [2, 2.1])
    levels = stage("levels", {"fx": "FX", "funded": funded}, *data)["level"]
    assert levels.tolist() == pytest.approx([100, 100 + earned])


def test_at_a_fixing_a_constituent_from_an_earlier_time_zone_has_the_price_of_its_close():
    closes = series("A", "2024-01-05", [100, 104, 108, 120])
    noon = series("A", "2024-01-09", [107, 119], fixing="noon")
    data = pd.concat([closes.assign(fixing="close"), noon])
    assert stage("fixings", {"timezone_lagged": True}, data)["level"].tolist() == [104, 108]


def test_a_quarterly_basket_rebalances_on_the_first_day_of_each_quarter():
    rows = stage("weights", {}, series("A", MONDAY, [100] * 140), rebalance="quarterly")
    assert list(map(iso, rows["date"])) == [MONDAY, "2024-04-01", "2024-07-01"]
