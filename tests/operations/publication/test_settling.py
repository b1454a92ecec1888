"""A flag holds until it is settled, whatever else the operator does. ER is 100 × price / 70."""

import json
import os
import pwd
import shlex
from datetime import UTC, datetime

import pytest

from tests.operations.desk import ER, day, lev
from tests.support import index, series, write_csv

pytestmark = pytest.mark.slow
ME = pwd.getpwuid(os.getuid()).pw_name


def enable(desk, tickers, more=""):
    desk.home.settings_file.write_text(f"inbox_quiet_seconds: 0\nindices: [{tickers}]\n{more}\n")


def events(desk, ticker="ER"):
    return [(row["event"], row["reason"]) for row in desk.json("flags", ticker)]


def load(desk, prices, *options, name="by-hand.csv", status=0):
    desk.drop(prices, name)
    path = (desk.home.inbox / name).rename(desk.home.path / name)
    return desk.cli("load", path, *options, status=status).stderr


def test_an_approval_settles_and_prints_the_flags_through_its_day_and_no_later_one(desk):
    desk.drop({25: 45, 26: 4600})
    desk.night(26)
    fall, cents = desk.json("holds", "ER")
    assert (fall["effect_bp"], cents["effect_bp"]) == pytest.approx((-3750, 1012222.2), abs=0.1)
    assert desk.cli("holds").stdout.count("moved from") == 2
    said = desk.decide("approve", "ER", 25)
    assert (f"Approved {fall['flag']}" in said, f"Approved {cents['flag']}" in said) == (
        True,
        False,
    )
    assert (desk.file(25)["ER"], desk.file(26)) == ("64.2858", {})
    explained = desk.cli("explain", "X2", day(25), "--depth", 0).stdout
    assert f"flag approved: by {ME} at" in explained
    assert "checked" in explained


def test_one_flag_can_be_approved_alone_and_none_before_it_is_raised(desk):
    desk.drop({25: 45, 26: 72})
    desk.night(26)
    first, second = desk.json("holds", "ER")
    approve = "decide", "approve", "ER", day(31), "--reason", "real", "--flag"
    assert "no open flag 12ab" in desk.cli(*approve, "12ab", status=1).stderr
    desk.cli(*approve, second["flag"])
    assert (desk.file(25), desk.json("holds", "ER")[0]["flag"]) == ({}, first["flag"])
    desk.decide("approve", "ER", 31)
    desk.drop({29: 7300})
    desk.night(29)
    assert ("ER" in desk.file(26), desk.file(29)) == (True, {})


@pytest.mark.parametrize("tickers", ["X2, XNEW", "XNEW"], ids=["beside", "instead"])
def test_no_new_index_gets_around_a_flag_however_old_it_is(desk, tickers):
    enable(desk, "X2")
    rows = series("QQH2024", day(25), [7300 + n for n in range(12)])
    write_csv(desk.home.inbox / "cents.csv", rows.set_axis(["date", "contract", "settle"], axis=1))
    desk.define("er.yaml", ER=ER | {"contracts": ["H"] * 3 + ["Z"] * 9})
    desk.cli("run", "--to", "2024-02-09")
    desk.define("new.yaml", XNEW=ER | {"contracts": ["H"] * 3 + ["Z"] * 9})
    enable(desk, tickers)
    desk.cli("run", "--to", "2024-02-09")
    assert ("XNEW" in desk.file(24), desk.file(25)) == (True, {})


def test_a_first_publication_is_held_by_tonights_price_in_cents(desk):
    desk.define("more.yaml", XA=lev("A", 1))
    write_csv(desk.home.inbox / "a.csv", series("A", day(22), [50, 51, 52, 5300]))
    desk.night(25)
    assert (desk.file(24)["XA"], desk.file(25)) == ("1040.00", {})


@pytest.mark.parametrize("nights", [[25, 26], [26]], ids=["two nights", "a catch-up"])
def test_a_missing_price_stays_flagged_when_a_later_one_comes(desk, nights):
    desk.drop({25: 60, 26: 60.5}, contract="QQZ2024")
    for night in nights:
        if night == 26:
            desk.drop({26: 73})
        desk.night(night)
    assert (desk.file(25), desk.file(26)) == ({}, {})
    assert [hold["kind"] for hold in desk.json("holds", "ER")] == ["late price"]


@pytest.mark.parametrize("has_calendar", [False, True])
def test_a_whole_day_that_is_skipped_holds_only_if_the_input_has_a_calendar(desk, has_calendar):
    if has_calendar:
        desk.define("inputs.yaml", inputs={"QQ": {"calendar": "bcom"}})
    desk.drop({26: 73})
    said = desk.run(26)
    assert ("Give QQ a calendar" in said, "ER" in desk.file(26)) == (not has_calendar,) * 2


def test_the_file_of_the_day_before_is_held(desk):
    for contract, price in (("QQM2024", 73), ("QQU2024", 74)):
        desk.drop({23: price - 1, 24: price, 25: price}, contract=contract)
    desk.drop({25: 72})
    desk.night(25)
    assert desk.file(25) == {}
    assert "3 of 3 contracts of QQ" in desk.json("holds", "ER")[0]["reason"]


def test_the_record_says_that_the_gate_was_off(desk, monkeypatch):
    for variable in ("USER", "LOGNAME", "USERNAME", "LNAME"):
        monkeypatch.setenv(variable, "somebody-else")
    desk.drop({25: 120})
    desk.night(25)
    desk.set("publication: {hold: none}")
    desk.night(25)
    assert events(desk) == [("held", ""), ("waived", "the gate was off (hold: none)")]
    assert f"in a run by {ME}" in desk.cli("explain", "ER", day(25)).stdout
    assert desk.json("loads")[-1]["by"] == ME


def test_the_record_says_that_a_limit_closed_a_flag(desk):
    desk.drop({25: 120})
    desk.night(25)
    desk.define("inputs.yaml", inputs={"QQ": {"max_move": 0.7}})
    (warning,) = desk.night(25).warnings
    assert "moved from 72 to 120" in warning
    assert desk.file(25)["ER"] == "171.4287"
    assert events(desk)[-1][0] == "closed"
    assert "limits of its inputs, changed" in events(desk)[-1][1]


def test_an_edit_waits_shows_its_difference_and_needs_approval_each_time(desk):
    # X2 on the 23rd is 1000 × (1 + factor × 0.014286).
    for factor, old, new in ((2.4, "1028.57", "1034.29"), (2, "1034.29", "1028.57")) * 2:
        desk.define(INV=lev("ER", -1), X2=lev("ER", factor))
        (hold,) = desk.night(24).holds
        assert (f"factor is {factor} instead of" in hold.reason, desk.file(23)["X2"]) == (True, old)
        desk.cli(*shlex.split(hold.command)[1:])
        assert desk.file(23)["X2"] == new


@pytest.mark.parametrize("setting", ["{}", "{hold: all, edits: automatic}"])
def test_other_decimals_wait_and_another_name_changes_no_file(desk, setting):
    before = desk.all_files()
    desk.set(f"publication: {setting}")
    renamed = lev("ER", -1) | {"name": "Another"}
    desk.define(INV=renamed, X2=lev("ER", 2) | {"publish_decimals": 0})
    assert "with 0 decimals instead of 2" in desk.run(24)
    assert desk.all_files() == before
    desk.decide("approve", "X2", 24)
    assert (desk.file(23)["X2"], desk.manifest(23)["restated"]) == ("1029", ["X2"])
    assert b"Another" not in b"".join(desk.all_files().values())


def test_a_history_that_comes_again_in_another_size_waits_also_for_a_new_index(desk):
    before = desk.all_files()
    desk.drop({22: 7.0, 23: 7.2, 24: 7.2, 25: 7.3})
    desk.night(25)
    assert desk.all_files() == before
    (hold,) = desk.json("holds", "ER")
    assert "from 70 to 7, which is quite another size, as are 2 more" in hold["reason"]
    desk.define("new.yaml", XNEW=ER)
    desk.night(25)
    assert "XNEW" not in desk.file(23)


def test_a_repeat_does_not_undo_a_correction_that_is_held(desk):
    desk.set("publication: {restatements: review}")
    history = {22: 70, 23: 71, 24: 72, 25: 73, 26: 74, 29: 75}
    for prices in (history, {23: 71.5}, history | {30: 76}):
        desk.drop(prices)
        desk.night(30)
    assert (desk.held() >= {("ER", "revived value", day(30))}, desk.file(30)) == (True, {})


def test_a_scale_cannot_be_deleted_under_kept_levels_that_a_dependent_reads(desk):
    desk.set("publication: {edits: automatic}")
    desk.define("er.yaml", ER=ER | {"changes": [{"from": day(25), "scale": 1.25}]})
    desk.drop({25: 73})
    desk.night(25)
    before = desk.all_files()
    desk.decide("keep", "ER", 25)
    desk.define("er.yaml", ER=ER)
    desk.drop({26: 74})
    desk.night(26)
    assert before.items() < desk.all_files().items()
    assert list(desk.file(26)) == ["ER"]
    assert "rescaled by 1.25" in desk.cli("holds", "X2").stdout
    desk.cli("decide", "approve", "all", day(26), "--reason", "in haste", status=(0, 1))
    assert before.items() < desk.all_files().items()


def test_under_four_eyes_nobody_approves_what_they_loaded_by_hand(desk, monkeypatch):
    desk.set("publication: {four_eyes: true}")
    desk.drop({25: 45})
    desk.night(25)
    desk.decide("approve", "ER", 25)
    load(desk, {26: 72})
    desk.night(26)
    monkeypatch.setenv("USER", "nobody")
    assert f"{ME} made load 4 by hand" in desk.decide("approve", "ER", 26, status=1)
    other = next(account for account in pwd.getpwall() if account.pw_name != ME)
    monkeypatch.setattr(pwd, "getpwuid", lambda uid: other)
    desk.decide("approve", "ER", 26)
    assert desk.json("decisions")[-1]["by"] == other.pw_name


def test_a_former_level_is_explained_with_the_definition_and_the_loads_of_then(desk):
    then = datetime.now(UTC).isoformat()
    desk.drop({24: 71.5}, "fix.csv")
    desk.define(INV=lev("ER", -1), X2=lev("ER", 3))
    desk.night(24)
    desk.decide("approve", "all", 24)
    old = json.loads(desk.cli("explain", "X2", day(24), "--as-of", then, "--format", "json").stdout)
    assert old["level"] == pytest.approx(1028.572 * (1 + 2 * (102.8572 / 101.4286 - 1)))
    assert ("first.csv" in str(old), "fix.csv" in str(old)) == (True, False)
    early = "explain", "X2", day(24), "--as-of", "2024-01-01"
    assert "clients had no level" in desk.cli(*early, status=1).stderr


def test_the_page_of_holds_has_a_chart_and_a_command_for_each_flag_and_names_stay_text(desk):
    desk.define("more.yaml", XB=index("leveraged", day(22), underlying="A", factor=1))
    write_csv(desk.home.inbox / "<img src=x>.csv", series("A", day(22), [50, 51, 5200]))
    desk.define(INV=lev("ER", -1), X2=lev("ER", 3))
    desk.night(24)
    page = desk.cli("holds", "--format", "html").stdout
    assert (page.count("<svg"), page.count("<code>indexloom decide approve")) == (2, 2)
    assert ("&lt;img src=x&gt;.csv" in page, "<img" in page, "<script" in page) == (
        True,
        False,
        False,
    )
