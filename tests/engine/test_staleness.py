"""Repeated prices, judged by their own past."""

import numpy as np
import pytest

from indexloom import calculate
from indexloom.engine.staleness import stale_days
from tests.support import index, series


def stale(repeating, of=4):
    return np.flatnonzero(stale_days(np.array(repeating), np.full(len(repeating), of))).tolist()


def test_without_a_history_three_that_repeat_together_are_enough():
    assert (stale([0, 3]), stale([0, 2])) == ([1], [])


def test_a_day_on_which_all_repeat_is_flagged_only_where_that_is_rare():
    assert stale([0] * 100 + [4]) == [100]
    often = ([0] * 9 + [2]) * 10
    assert 100 not in stale([*often, 2], of=2)


def test_some_of_many_are_flagged_if_they_are_far_more_than_usual():
    assert (stale([1] * 100 + [40], of=500), stale([1] * 100 + [4], of=500)) == ([100], [])


def flags(values, **inputs):
    definitions = {
        "X": index("leveraged", "2024-01-02", underlying="A", factor=1),
        "inputs": inputs,
    }
    return calculate("X", series("A", "2024-01-02", values), definitions).warnings["check"].tolist()


@pytest.mark.parametrize(("repeats", "count"), [(2, 0), (3, 1)])
def test_a_price_that_always_moved_is_frozen_on_its_third_repeat(repeats, count):
    # With no repeat in 200 moves, one has a chance of 1 in 202, and three of under 1 in a million.
    moving = [100 + n % 2 for n in range(201)]
    assert flags(moving + moving[-1:] * repeats) == ["frozen_price"] * count


def test_a_peg_is_never_frozen():
    assert flags([7.8] * 200) == []


@pytest.mark.parametrize(
    ("limit", "price", "count"), [(0.15, 115, 0), (0.15, 115.1, 1), (0.15, 84.9, 1), (2, 250, 0)]
)
def test_max_move_stands_for_the_built_in_limits(limit, price, count):
    assert flags([100, price], A={"max_move": limit}) == ["implausible_move"] * count
