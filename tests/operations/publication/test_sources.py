"""A second source, declared or not. ER is 100 × price / 70, rounded each day."""

import pytest

from tests.operations.desk import day
from tests.operations.publication.test_settling import load
from tests.support import index, series, write_csv

pytestmark = pytest.mark.slow


def declare(desk, *sources):
    desk.define("inputs.yaml", inputs={"QQ": {"sources": sources, "tolerance": 0.001}})


@pytest.fixture
def two(desk):
    declare(desk, "exchange", "vendor")
    desk.set('files: {"exchange*": {source: exchange}, "vendor*": {source: vendor}}')
    desk.drop({24: 72}, "vendor-24.csv")
    assert desk.night(24).holds == []
    return desk


def reasons(desk):
    return [hold["reason"] for hold in desk.json("holds", "ER")]


def test_a_value_waits_for_the_second_source_and_is_held_while_they_differ(two):
    two.drop({25: 78.31}, "exchange-25.csv")
    two.night(25)
    assert "vendor has not given it yet" in reasons(two)[0]
    two.drop({25: 73.82}, "vendor-25.csv")
    two.night(25)
    assert ("but vendor has 73.82" in reasons(two)[0], two.file(25)) == (True, {})
    assert "73.82" in two.cli("holds", "--format", "html").stdout
    load(two, {25: 73.82}, "--source", "exchange")
    two.night(25)
    assert (two.file(25)["ER"], two.json("restatements")) == ("105.4572", [])


@pytest.mark.parametrize(("second", "agrees"), [(73.073, True), (73.074, False)])
def test_the_first_source_is_used_whichever_comes_last(two, second, agrees):
    two.drop({25: 73}, "exchange-25.csv")
    two.drop({25: second}, "vendor-25.csv")
    two.night(25)
    if not agrees:
        assert two.file(25) == {}
        two.decide("approve", "ER", 25)
    assert two.file(25)["ER"] == "104.2858"


def test_a_day_can_be_taken_from_another_source_until_that_is_withdrawn(two):
    two.drop({25: 73}, "vendor-25.csv")
    two.night(25)
    use = "decide", "use-source", "QQH2024", day(25), "--reason", "it is down", "--source"
    assert "Did you mean 'vendor'" in two.cli(*use, "vendr", status=1).stderr
    assert "has given no value" in two.cli(*use, "exchange", status=1).stderr
    assert two.file(25) == {}
    two.cli(*use, "vendor")
    two.night(25)
    two.drop({25: 73.05}, "exchange-25.csv")
    two.night(25)
    (decision,) = two.json("decisions")
    assert (two.file(25)["ER"], decision["decision"]) == ("104.2858", "use_source")
    two.cli("withdraw", "load", decision["load"], "--reason", "it is back")
    two.night(25)
    assert two.file(25)["ER"] == "104.3572"


def test_the_inbox_refuses_a_file_of_no_source_and_load_one_that_is_not_listed(two):
    two.drop({25: 73}, "exhange-25.csv")
    assert "no pattern under `files:`" in two.run(25, status=1)
    assert "'other' is not among" in load(two, {25: 73}, "--source", "other", status=1)
    load(two, {25: 73})
    load(two, {25: 73}, "--source", "vendor")
    two.night(25)
    assert two.file(25)["ER"] == "104.2858"


def test_a_row_is_withdrawn_from_the_source_that_is_named(two):
    for name, price in (("exchange-25", 73), ("vendor-25", 73), ("vendor-wrong", 37)):
        two.drop({25: price}, f"{name}.csv")
    two.night(25)
    assert two.file(25) == {}
    two.cli("withdraw", "row", "QQH2024", day(25), "--source", "vendor", "--reason", "swapped")
    two.night(25)
    assert two.file(25)["ER"] == "104.2858"


def test_without_its_sources_an_input_still_does_not_use_what_the_second_gave(two):
    two.drop({25: 73}, "exchange-25.csv")
    two.drop({25: 75}, "vendor-25.csv")
    two.night(25)
    (two.home.indices / "inputs.yaml").unlink()
    two.night(25)
    assert two.file(25)["ER"] == "104.2858"
    assert two.json("flags", "ER")[-1]["event"] == "closed"


def test_a_change_of_the_first_source_is_an_edit(two):
    two.drop({25: 73}, "exchange-25.csv")
    two.drop({25: 73.05}, "vendor-25.csv")
    two.night(25)
    declare(two, "vendor", "exchange")
    assert {hold.kind for hold in two.night(25).holds} == {"edit"}
    two.decide("approve", "ER", 25)
    assert two.file(25)["ER"] == "104.3572"


def test_a_second_source_that_disputes_its_own_published_value_holds_the_next_level(two):
    two.drop({25: 73}, "exchange-25.csv")
    two.drop({24: 77, 25: 73}, "vendor-25.csv")
    two.night(25)
    assert ("but vendor has 77" in reasons(two)[0], two.file(25)) == (True, {})


def test_two_files_of_one_inbox_that_disagree_are_flagged_until_one_is_chosen(desk):
    desk.drop({25: 73}, "exchange.csv")
    desk.drop({25: 74.46}, "vendor.csv")
    desk.night(25)
    desk.drop({25: 74.46, 26: 75})
    desk.night(26)
    (reason,) = reasons(desk)
    assert ("exchange.csv has 73, and vendor.csv has 74.46" in reason, desk.file(25)) == (True, {})
    load(desk, {25: 73})
    desk.night(26)
    assert (desk.file(25)["ER"], reasons(desk)) == ("104.2858", [])


def test_so_are_two_that_give_a_rate_a_day_late(desk):
    desk.define("cash.yaml", XC=index("cash", day(22), rate="R"))
    write_csv(desk.home.inbox / "first.csv", series("R", day(22), [5, 5]))
    desk.night(24)
    for name, rate in (("one", 5.1), ("other", 5.2)):
        write_csv(desk.home.inbox / f"{name}.csv", series("R", day(24), [rate]))
    (hold,) = desk.night(25).holds
    assert (hold.ticker, hold.first_day.day, "disagree" in hold.reason) == ("XC", 25, True)


def test_a_source_that_no_input_lists_is_warned_of(desk):
    assert "none of its inputs has `sources`" in load(desk, {25: 73}, "--source", "vendor")
