"""Which values are taken for mistakes."""

import pytest

from indexloom import calculate
from tests.support import index, series

CALM = [100, 101] * 40


def warnings(definition, values):
    found = calculate(data=series("A", "2023-01-03", values), indices={"X": definition}).warnings
    return list(found["check"])


@pytest.mark.parametrize(
    ("closes", "kinds"),
    [
        ([*CALM, 113], ["implausible_move"]),
        ([*CALM, 90], ["implausible_move"]),
        # Too small for any price, usual for this one, and too short a past to tell.
        ([*CALM, 110], []),
        ([*[100, 104] * 40, 120], []),
        ([*CALM[:20], 130], []),
    ],
)
def test_a_move_is_judged_by_how_calm_the_price_has_been(closes, kinds):
    follower = index("leveraged", "2023-01-03", "weekdays", underlying="A", factor=1)
    assert warnings(follower, closes) == kinds


@pytest.mark.parametrize(
    ("rates", "kinds"),
    [
        ([1.1, -1.1], ["implausible_move"]),
        ([0.05, 0, 5], ["implausible_move"]),
        ([1.1, 0.25, -0.1, 0.05], []),
        ([5, 0, 0, 5], ["zero_value"]),
    ],
)
def test_a_mistyped_rate(rates, kinds):
    cash = index("cash", "2023-01-03", "weekdays", rate="A")
    assert warnings(cash, rates) == kinds
