"""What holds of links for every type, against the plain calculations of the old and new rules."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from indexloom.api import read_market
from indexloom.catalogue import Catalogue
from indexloom.engine.walk import calculate_nodes
from indexloom.rules import index_types
from tests.strategies import BASE, CHANGES, DAYS, EVERY_TYPE, PRICE_INDEX, seeds, whole_market
from tests.support import assert_backfill_gives_the_same, index

LINK_DAYS = st.sampled_from(list(DAYS[DAYS > BASE][2:-12]))
LAST = DAYS[-6]
READER = index("leveraged", BASE, "nyse", underlying="X", factor=2)


# Finding a smaller failing case takes minutes.
quickly = partial(settings, phases=[Phase.generate])


def stages_of(definition, market, to=LAST, ticker="X"):
    nodes = Catalogue.load([{"X": definition, "READER": READER, **PRICE_INDEX}]).nodes_for([ticker])
    results = calculate_nodes(nodes, market, to)
    assert not any(result.stop for result in results.values())
    return {str(key): result.rows for key, result in results.items()}


def levels_in(stages, ticker="X"):
    return stages[f"{ticker}/levels"].set_index("date")["level"]


def assert_same_before(day, stages, others):
    for key in stages.keys() & others.keys():
        rows, other = (each[key][each[key]["date"] < day] for each in (stages, others))
        pd.testing.assert_frame_equal(rows, other, check_exact=True, obj=key)


def test_every_type_is_tried():
    assert EVERY_TYPE.keys() == CHANGES.keys() >= index_types().keys()


@pytest.mark.slow
@pytest.mark.parametrize("name", EVERY_TYPE)
@quickly(max_examples=3)
@given(data=st.data(), seed=seeds, day=LINK_DAYS, decimals=st.sampled_from([None, 4]))
def test_a_change_alters_no_row_before_it_and_then_follows_the_new_rules(
    name, data, seed, day, decimals
):
    old, market = (
        data.draw(EVERY_TYPE[name]) | {"decimals": decimals},
        read_market(whole_market(seed)),
    )
    changed = old | {"changes": [{"from": day, **CHANGES[name]}]}
    plain, linked = stages_of(old, market), stages_of(changed, market)
    assert_same_before(day, plain, linked)

    levels, before = levels_in(linked), DAYS[day > DAYS][-1]
    new = levels_in(stages_of(old | CHANGES[name] | {"decimals": None}, market))
    assert levels.index[-1] == LAST
    if decimals is None:
        np.testing.assert_allclose(levels[day:], levels[before] * new[day:] / new[before], 1e-13)
    else:
        exact = (levels.shift() * new / new.shift())[day:]
        np.testing.assert_allclose(levels[day:], exact, rtol=0, atol=0.50001e-4)
        np.testing.assert_allclose(levels, levels.round(4), rtol=1e-15)

    # Runs that end on the days around the link, and stages that are calculated one at a time.
    for last in (before, day):
        assert_same_before(last + pd.Timedelta(days=1), stages_of(changed, market, last), linked)
    assert_backfill_gives_the_same(linked, whole_market(seed), {"X": changed, **PRICE_INDEX}, day)


@pytest.mark.slow
@pytest.mark.parametrize("name", EVERY_TYPE)
@quickly(max_examples=2)
@given(data=st.data(), seed=seeds, day=LINK_DAYS)
def test_the_same_rules_or_the_same_levels_change_nothing(name, data, seed, day):
    old, market = data.draw(EVERY_TYPE[name]), read_market(whole_market(seed))
    rounded = old | {"decimals": 4}
    same = rounded | {"changes": [{"from": day, **old}]}
    plain = stages_of(rounded, market)
    assert_same_before(DAYS[-1], plain, stages_of(same, market))
    kept = plain["X/levels"].query("date <= @day")[["date", "level"]]
    kept = kept.assign(subject="X", decision="keep", reason="as published")
    assert_same_before(
        DAYS[-1], plain, stages_of(rounded, read_market([*whole_market(seed), kept]))
    )

    # This one is linked in earnest, but bears on no level.
    idle = stages_of(old | {"changes": [{"from": day, "max_carry": 50}]}, market)
    pd.testing.assert_series_equal(
        levels_in(idle), levels_in(stages_of(old, market)), check_exact=True
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", EVERY_TYPE)
@quickly(max_examples=2)
@given(data=st.data(), seed=seeds, day=LINK_DAYS, scale=st.floats(0.001, 1000))
def test_a_rescaling_or_an_anchor_moves_the_level_but_no_dependent(name, data, seed, day, scale):
    old, market = data.draw(EVERY_TYPE[name]), read_market(whole_market(seed))
    plain = stages_of(old, market, ticker="READER")
    levels = levels_in(plain)
    for link, expected in (
        ({"changes": [{"from": day, "scale": scale}]}, levels[day:] * scale),
        ({"anchor": {"date": day, "level": scale}}, levels[day:] * scale / levels[day]),
    ):
        linked = stages_of(old | link, market, ticker="READER")
        np.testing.assert_allclose(levels_in(linked)[day:], expected, 1e-13)
        np.testing.assert_allclose(levels_in(linked, "READER"), levels_in(plain, "READER"), 1e-12)
