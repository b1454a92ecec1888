"""Typos in definitions and dates, and what is held with them or not."""

import shlex

import pytest

from indexloom.engine import plausibility
from tests.operations.desk import day, lev
from tests.support import index, series, write_csv


def test_a_typo_that_ends_an_index_restates_none_of_its_earlier_days(desk):
    desk.drop({25: 63, 26: 64})
    desk.night(26)
    before = desk.all_files()
    # At a factor of 20, the fall of an eighth on the 25th ends it.
    desk.define(INV=lev("ER", -1), X2=lev("ER", 20))
    desk.night(26)
    assert desk.all_files() == before
    assert ("X2", "edit", day(23)) in desk.held()


@pytest.mark.parametrize(
    ("edit", "first", "level"),
    [
        ({"factor": 15}, 23, "1735.59"),
        ({"changes": [{"from": day(25), "factor": 15}]}, 25, "1247.91"),
    ],
)
def test_a_parameter_in_percent_waits_for_approval(desk, edit, first, level):
    before = desk.all_files()
    desk.define(INV=lev("ER", -1), X2=lev("ER", 2) | edit)
    desk.drop({25: 72.864})
    for _ in range(2):
        holds = desk.night(25).holds
        assert {(h.ticker, h.kind, h.first_day.day) for h in holds} == {("X2", "edit", first)}
    assert any("percent" in hold.reason for hold in holds)
    assert before.items() < desk.all_files().items()
    for hold in holds:
        assert list(desk.file(25)) == ["ER", "INV"]
        desk.cli(*shlex.split(hold.command)[1:])
    assert desk.file(25)["X2"] == level


@pytest.mark.slow
@pytest.mark.parametrize(
    "typo",
    [{"factr": 2}, {"underlying": "RE"}, {"underlying": "LATE"}],
    ids=["broken", "waiting", "failed"],
)
def test_a_correction_waits_for_a_dependent_with_a_typo(desk, typo):
    desk.define(INV=lev("ER", -1))
    desk.define("x.yaml", X2=lev("ER", 2) | typo)
    write_csv(desk.home.inbox / "late.csv", series("LATE", day(24), [1]))
    before = desk.all_files()
    desk.drop({24: 65})
    assert any("X2" in hold.reason for hold in desk.night(25).holds if hold.ticker == "ER")
    assert desk.all_files() == before
    desk.define("x.yaml", X2=lev("ER", 2))
    desk.night(25)
    assert desk.file(24) == {"ER": "92.8572", "INV": "1069.01", "X2": "854.73"}


@pytest.mark.slow
def test_but_not_on_a_day_for_which_that_dependent_has_no_level(desk):
    desk.define(INV=lev("ER", -1), X2=lev("RE", 2))
    for price in (73, 74):
        desk.drop({25: price})
        desk.night(25)
    assert desk.file(25) == {"ER": "105.7143", "INV": "944.84"}


@pytest.mark.slow
def test_a_correction_beside_an_approved_crash_goes_out(desk):
    desk.drop({25: 45})
    desk.night(25)
    desk.decide("approve", "ER", 25)
    desk.drop({24: 72.8, 25: 45, 26: 46})
    desk.night(26)
    assert (desk.file(24)["ER"], desk.json("holds")) == ("104.0000", [])


@pytest.mark.slow
def test_a_new_check_holds_nothing_for_days_that_clients_have(desk, monkeypatch):
    desk.drop({25: 90, 26: 90})
    desk.night(26)
    monkeypatch.setattr(plausibility.far_apart, "__defaults__", (1.2,))
    desk.drop({29: 91})
    assert "moved from 72 to 90" in desk.run(29)
    assert desk.file(29)["ER"] == "130.0001"


@pytest.mark.slow
def test_small_holdings_that_are_late_together_hold_the_level(desk):
    weights = {"A": 0.986, "B": 0.007, "C": 0.007}
    parts = [{"name": name, "weight": weight} for name, weight in weights.items()]
    desk.define("more.yaml", XB=index("basket", day(22), rebalance="daily", constituents=parts))

    def deliver(name, first, closes):
        write_csv(desk.home.inbox / f"{name}-{first}.csv", series(name, first, closes))

    for name, count in zip(weights, (5, 4, 3), strict=True):
        deliver(name, day(22), [50] * count)
    desk.night(24)
    for name in "BC":
        deliver(name, "2024-03-25", [50])
    desk.night(26)
    assert ("XB" in desk.file(25), "XB" in desk.file(26)) == (True, False)
    assert {hold["input"] for hold in desk.json("holds", "XB")} == {"B", "C"}


@pytest.mark.slow
def test_two_mistyped_dates_are_no_later_prices(desk):
    rows = "date,contract,settle\n2025-01-27,QQH2024,73\n2025-01-28,QQH2024,74\n"
    (desk.home.inbox / "days.csv").write_text(rows)
    desk.night(26)
    assert desk.file(25) == {}


@pytest.mark.slow
def test_the_command_for_approvals_takes_in_no_other_indexs_flag(desk):
    desk.define("more.yaml", XA=lev("A", 1))
    write_csv(desk.home.inbox / "a.csv", series("A", day(22), [50, 51, 52]))
    desk.night(24)
    desk.set("publication: {hold: all}")
    write_csv(desk.home.inbox / "b.csv", series("A", day(25), [5300]))
    desk.drop({25: 73})
    desk.night(25)
    assert desk.json("holds", "ER")[0]["command"].startswith("indexloom decide approve ER ")


@pytest.mark.slow
def test_a_suspension_covers_a_dependent_that_is_added_afterwards(desk):
    desk.decide("suspend", "ER", 23)
    desk.define("later.yaml", XLATE=lev("INV", 1))
    desk.night(24)
    assert (desk.file(23), desk.file(24)["XLATE"]) == ({}, "971.83")
    assert ("XLATE", "suspended", day(23)) in desk.held()
    desk.cli("withdraw", "load", 2, "--reason", "it is right")
    desk.night(24)
    assert desk.file(23)["XLATE"] == "985.71"


@pytest.mark.slow
def test_one_command_settles_a_price_that_is_late_for_days(desk):
    desk.drop({25: 60, 26: 61}, contract="QQZ2024")
    (hold, *_) = desk.night(26).holds
    desk.cli(*shlex.split(hold.command)[1:])
    desk.night(26)
    assert desk.file(26)["ER"] == "102.8572"
