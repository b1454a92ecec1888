"""Rows that look right, but that came back after a correction, or came before their day."""

import pytest

from indexloom.operations.inbox import load_inbox
from tests.operations.desk import day

HISTORY = {22: 70, 23: 71, 24: 72}


def load(desk, prices, contract="QQH2024"):
    desk.drop(prices, contract=contract)
    load_inbox(desk.fresh())


def withdraw(desk, *what):
    desk.cli("withdraw", *what, "--reason", "the vendor is wrong")


def held(desk):
    return [(hold["kind"], hold["first_day"]) for hold in desk.json("holds", "ER")]


def test_a_value_that_came_back_stays_held_when_an_earlier_correction_goes_out(desk):
    for prices in ({25: 83}, {25: 73}, {23: 71.5, 25: 83}):
        desk.drop(prices)
        desk.night(25)
    desk.night(25)
    assert (desk.file(23)["ER"], desk.file(25)["ER"]) == ("102.1429", "104.2858")
    assert held(desk) == [("revived value", day(25))]


@pytest.mark.slow
def test_a_value_comes_back_after_a_correction_that_left_the_last_level_alone(desk):
    for prices in ({23: 70}, {23: 70.7}, {23: 70}):
        desk.drop(prices)
        desk.night(24)
    assert (held(desk), desk.file(23)["ER"]) == ([("revived value", day(23))], "101.0000")


@pytest.mark.slow
def test_a_withdrawn_value_of_a_new_day_stays_held_when_the_day_before_goes_out(desk):
    load(desk, {26: 83})
    withdraw(desk, "row", "QQH2024", day(26))
    desk.drop({25: 73, 26: 83})
    desk.night(26)
    desk.night(26)
    assert (desk.file(25)["ER"], desk.file(26)) == ("104.2858", {})
    desk.decide("approve", "ER", 26)
    desk.drop({25: 73, 26: 83, 29: 84})
    desk.night(29)
    assert (held(desk), desk.file(29)["ER"]) == ([], "120.0001")


@pytest.mark.slow
@pytest.mark.parametrize("published", [False, True])
def test_a_correction_that_is_undone_before_any_run_is_noticed(desk, published):
    load(desk, {25: 83})
    if published:
        desk.night(25)
    load(desk, {25: 73})
    for repeat in ({26: 74}, {26: 74, 29: 75}):
        desk.drop(HISTORY | {25: 83} | repeat)
        desk.night(29)
        assert held(desk) == [("revived value", day(26 if published else 25))]
    withdraw(desk, "row", "QQH2024", day(25))
    desk.night(29)
    assert (held(desk), desk.file(25)["ER"]) == ([], "104.2858")


@pytest.mark.slow
def test_a_correction_comes_back_after_its_whole_file_was_withdrawn(desk):
    desk.drop({24: 83})
    desk.night(24)
    withdraw(desk, "load", 2)
    desk.night(24)
    desk.drop({24: 83, 25: 73})
    desk.night(25)
    assert (held(desk), desk.file(24)["ER"]) == ([("revived value", day(24))], "102.8572")


@pytest.mark.slow
def test_neither_a_mended_glitch_nor_a_contract_that_is_not_held_holds_anything(desk):
    for prices in ({25: 73}, {24: 7200, 25: 7300}, {24: 72, 25: 73}):
        load(desk, prices)
    load(desk, {24: 60, 25: 61}, "QQZ2024")
    withdraw(desk, "row", "QQZ2024", day(25))
    load(desk, {25: 61}, "QQZ2024")
    desk.night(25)
    assert desk.file(25)["ER"] == "104.2858"


@pytest.mark.slow
def test_a_price_that_was_loaded_before_its_day_is_held_when_that_comes(desk):
    load(desk, {25: 75})
    with desk.fresh().warehouse.transaction() as connection:
        connection.execute(
            "UPDATE record.loads SET loaded_at = '2024-01-24 23:00' WHERE load_id = 2"
        )
    assert "QQH2024 of 2024-01-25 was loaded on 2024-01-24" in desk.run(25)
    assert desk.file(25) == {}
    desk.drop({25: 73})
    desk.night(25)
    assert desk.file(25)["ER"] == "104.2858"
