"""Glitches and typos, as an operator meets them. ER is 100 × price / 70, rounded each day."""

import shlex
import shutil
from datetime import date

import pytest

from indexloom import catalogue
from indexloom.engine import calendars
from indexloom.operations import publication, spool
from indexloom.operations.home import Home
from tests.operations.desk import ER, Desk, day, lev
from tests.support import index, series, write_csv

ALL = ("ER", "INV", "X2")


def settle(desk, hold):
    desk.cli(*shlex.split(hold["command"].split(", or ")[0])[1:])


def test_a_price_in_cents_is_held_with_its_dependents_until_it_is_corrected(desk, webhook):
    desk.drop({25: 7300}, "day.csv")
    assert "held: ER 2024-01-25: implausible move" in desk.run(25)
    assert desk.file(25) == {}
    assert "2024-01-25" not in desk.cli("levels").stdout
    (calculated,) = desk.json("levels", "ER", "--from", day(25), "--calculated")
    assert calculated["level"] == pytest.approx(102.8572 * 7300 / 72, abs=1e-4)

    (hold,) = desk.json("holds", "ER")
    assert (hold["input"], hold["line"], hold["published"]) == ("QQH2024", 2, 102.8572)
    assert hold["file"] == str(desk.home.inbox / "loaded/2/day.csv")
    on_the_price, on_the_zero = desk.json("holds", "INV")
    assert (on_the_price["flag"], on_the_zero["origin"]) == (hold["flag"], "INV")
    assert hold["effect_bp"] == pytest.approx((7300 / 72 - 1) * 1e4, abs=0.01)
    assert hold["command"].startswith("indexloom decide approve ER 2024-01-25")
    assert [body["event"] for body in webhook.heard] == ["held"]
    assert {row["state"] for row in desk.json("status")} == {"held"}
    desk.cli("status", "X2", "--check", status=1)
    assert "7300" in desk.cli("explain", "ER", day(25)).stdout

    desk.drop({26: 7400})
    desk.define("later.yaml", XLATE=lev("ER", 3))
    desk.run(26)
    assert (desk.file(25), desk.file(26), "XLATE" in desk.file(24)) == ({}, {}, True)

    desk.drop({25: 73, 26: 74})
    desk.run(26)
    assert desk.file(25)["ER"] == "104.2858"
    assert desk.file(26).keys() == {*ALL, "XLATE"}
    assert (desk.json("holds"), desk.json("restatements")) == ([], [])


def test_a_real_crash_goes_out_once_approved_but_not_a_dependent_that_falls_to_zero(desk):
    desk.drop({25: 35})
    desk.run(25)
    assert "only from 2024-01-25" in desk.decide("approve", "ER", 24, status=1)
    desk.decide("approve", "ER", 25)
    assert desk.file(25) == {"ER": "50.0000", "INV": "1471.24"}
    assert desk.held() == {("X2", "doubt", day(25))}
    assert desk.manifest(25)["missing"] == ["X2"]
    assert "no level of ER is held" in desk.decide("approve", "ER", 25, status=1)

    desk.drop({26: 36})
    desk.run(26)
    assert desk.file(26).keys() == {"ER", "INV"}
    desk.decide("approve", "all", 26)
    assert (desk.file(25)["X2"], desk.manifest(25)["complete"]) == ("0.00", True)

    # An approval is of those levels, and not of what comes for that day later.
    desk.drop({25: 3500})
    desk.run(26)
    assert desk.file(25)["ER"] == "50.0000"


def test_an_approval_is_refused_once_the_data_has_changed(desk):
    desk.drop({25: 7300})
    desk.run(25)
    desk.drop({25: 73}, "fix.csv")
    desk.cli("load", desk.home.inbox / "fix.csv")
    assert "`indexloom run` first" in desk.decide("approve", "ER", 25, status=1)
    assert desk.file(25) == {}


@pytest.mark.parametrize("how", ["disruption", "accept-carry", "approve"])
@pytest.mark.slow
def test_a_file_without_the_contract_held_publishes_nothing(desk, how):
    desk.drop({25: 60}, contract="QQZ2024")
    desk.run(25)
    assert desk.held() == {(ticker, "late price", day(25)) for ticker in ALL}
    assert "QQH2024 has no price for 2024-01-25" in desk.cli("status", "ER").stdout
    desk.decide(how, "ER" if how == "approve" else "QQH2024", 25)
    desk.run(26)
    assert desk.file(25)["ER"] == "102.8572"


def test_a_mistyped_date_publishes_nothing(desk):
    (desk.home.inbox / "day.csv").write_text("date,contract,settle\n2024-03-25,QQH2024,73\n")
    desk.run(31)
    assert desk.file(25) == {}


@pytest.mark.slow
def test_a_series_with_a_mistyped_date_or_a_zero_publishes_nothing(desk):
    desk.define("more.yaml", XA=lev("A", 1), XB=lev("B", 1))
    for name in "AB":
        write_csv(desk.home.inbox / f"{name}.csv", series(name, day(22), [50, 51, 52]))
    desk.run(24)
    write_csv(desk.home.inbox / "a.csv", series("A", "2024-03-25", [53]))
    write_csv(desk.home.inbox / "b.csv", series("B", day(25), [0]))
    desk.drop({25: 73})
    desk.run(25)
    assert desk.file(25).keys() == set(ALL)
    assert desk.held() == {("XA", "late price", day(25)), ("XB", "doubt", day(25))}


@pytest.mark.parametrize("typo", [lev("RE", 2), lev("ER", 2, "2025-01-22"), lev("ER", 2, day(24))])
def test_a_typo_in_a_definition_withdraws_nothing(desk, typo):
    before = desk.all_files()
    desk.define(INV=lev("ER", -1), X2=typo)
    desk.run(24)
    assert desk.all_files() == before
    assert desk.held() == {("X2", "withdrawal", day(22))}
    desk.define(INV=lev("ER", -1), X2=lev("ER", 2))
    desk.run(24)
    assert (desk.json("holds"), desk.json("restatements"), desk.all_files()) == ([], [], before)


@pytest.mark.slow
def test_a_withdrawal_that_is_meant_is_settled_by_the_command_given(desk):
    desk.define(INV=lev("ER", -1), X2=lev("ER", 2, day(24)))
    desk.run(24)
    settle(desk, desk.json("holds")[0])
    assert ("X2" in desk.file(23), desk.file(24)["X2"]) == (False, "1000.00")
    assert {row["cause"] for row in desk.json("restatements")} == {"definition of X2"}


@pytest.mark.parametrize("withdrawn", [False, True])
def test_a_file_that_brings_back_a_corrected_value_is_held(desk, withdrawn):
    history = {22: 70, 23: 71, 24: 72, 25: 83}
    desk.drop(history, "history.csv")
    desk.run(25)
    if withdrawn:
        desk.cli("withdraw", "row", "QQH2024", day(25), "--reason", "the vendor is wrong")
    desk.drop({25: 73})
    desk.run(25)
    desk.drop(history | {26: 74}, "history.csv")
    desk.run(26)
    assert (desk.file(25)["ER"], desk.file(26)) == ("104.2858", {})
    (hold,) = desk.json("holds", "ER")
    assert "(history.csv) brings back a value of QQH2024 on 2024-01-25" in hold["reason"]
    assert hold["line"] == 5

    if withdrawn:
        settle(desk, hold)
        assert desk.file(25)["ER"] == "118.5715"
        assert "brings back" in desk.json("restatements", "X2")[-1]["cause"]
    else:
        desk.cli("withdraw", "row", "QQH2024", day(25), "--reason", "still wrong")
        desk.run(26)
        assert (desk.file(25)["ER"], desk.file(26)["ER"]) == ("104.2858", "105.7144")


@pytest.mark.slow
def test_putting_back_the_published_value_holds_no_other_correction(desk):
    desk.drop({23: 7100})
    desk.run(24)
    desk.drop({23: 71, 24: 73})
    desk.run(24)
    assert desk.file(24)["ER"] == "104.2857"
    assert {row["date"] for row in desk.json("restatements")} == {day(24)}


@pytest.mark.slow
def test_a_restatement_after_a_new_release_is_held_and_says_so(desk, monkeypatch):
    from indexloom.operations import planning
    from indexloom.rules.leveraged import stages

    for module in (catalogue, planning):
        monkeypatch.setattr(module, "code_digest", lambda: "a later release")
    stock = stages.daily_return
    monkeypatch.setattr(stages, "daily_return", lambda values: stock(values) / 2)
    desk.drop({25: 73})
    desk.run(25)
    assert desk.file(25).keys() == {"ER"}
    hold = desk.json("holds", "X2")[0]
    assert "after a new release of indexloom" in hold["reason"]
    assert "definition" not in hold["reason"]
    settle(desk, hold)
    assert desk.file(25).keys() == set(ALL)


@pytest.mark.slow
def test_a_restatement_after_a_new_calendar_library_is_held_but_not_a_users_closure(
    desk, monkeypatch
):
    from indexloom.catalogue import calendars as users_calendars

    stock = calendars.standard_calendar

    def newer(name):
        return calendars.Calendar(name, stock(name).amended([date(2024, 1, 23)], []).days)

    with monkeypatch.context() as patch:
        patch.setattr(users_calendars, "standard_calendar", newer)
        desk.run(24)
        reasons = [hold["reason"] for hold in desk.json("holds")]
    assert reasons
    assert all("calendar bcom in the calendar library" in reason for reason in reasons)
    assert not any("definition" in reason for reason in reasons)
    assert desk.file(23).keys() == set(ALL)

    desk.run(24)
    desk.define("closures.yaml", calendars={"bcom": {"closures": [day(23)]}})
    desk.run(24)
    assert "after definition of ER" in desk.json("holds", "ER")[0]["reason"]


def test_under_review_only_an_old_restatement_above_3_bp_waits(desk):
    desk.set("publication: {restatements: review}")
    desk.drop(dict.fromkeys([25, 26, 29, 30], 72))
    desk.run(30)
    # The 26th is two business days before the 30th. 0.007 is 1 bp of ER, and 2 bp of X2.
    desk.drop({23: 71.007, 26: 75})
    desk.run(30)
    assert (desk.json("holds"), desk.file(23)["ER"]) == ([], "101.4386")

    # Here X2 alone is above the threshold, and ER must not go out beside its old level.
    before = desk.all_files()
    desk.drop({25: 72.014})
    desk.run(30)
    assert desk.all_files() == before
    assert {("X2", "review", day(25)), ("ER", "reader", day(25))} <= desk.held()
    settle(desk, next(hold for hold in desk.json("holds", "X2") if hold["kind"] == "review"))
    assert desk.json("holds") == []
    assert {
        row["ticker"] for row in desk.json("restatements", "--from", day(25), "--to", day(25))
    } == set(ALL)


@pytest.mark.slow
def test_under_hold_all_every_level_waits_for_approval(desk):
    desk.set("publication: {hold: all}")
    desk.drop({25: 73, 26: 74})
    desk.run(26)
    desk.decide("approve", "ER", 25)
    assert (desk.file(25).keys(), desk.file(26)) == (set(ALL), {})
    settle(desk, desk.json("holds")[0])
    assert desk.file(26).keys() == set(ALL)


def test_under_hold_none_a_flagged_level_goes_out_with_an_alert(desk, webhook):
    desk.set("publication: {hold: none}")
    desk.drop({25: 120})
    assert "published although flagged" in desk.run(25)
    assert desk.file(25)["ER"] == "171.4287"
    assert "published although flagged" in desk.cli("status", "ER").stdout
    desk.run(25)
    assert [body["event"] for body in webhook.heard] == ["doubtful"]


@pytest.mark.slow
def test_a_first_publication_goes_out_with_its_old_flags_which_hold_nothing_later(desk):
    desk.define("more.yaml", XA=lev("A", 1, day(8)))
    # The 9th is the eleventh business day back from the 24th.
    write_csv(desk.home.inbox / "a.csv", series("A", day(8), [50, *range(100, 111)], "bcom"))
    assert "implausible_move" in desk.run(24)
    write_csv(desk.home.inbox / "b.csv", series("A", day(25), [102]))
    desk.run(25)
    assert desk.file(25) == {"XA": "2040.00"}
    assert [(row["event"], row["first_day"]) for row in desk.json("flags")] == [("waived", day(9))]
    assert desk.json("decisions") == []


def test_a_correction_goes_out_with_its_dependents_also_from_a_run_of_one_ticker(desk):
    desk.drop({24: 65})
    desk.run(24, "ER")
    assert desk.file(24) == {"ER": "92.8572", "INV": "1069.01", "X2": "854.73"}

    desk.drop({24: 66}, "fix.csv")
    desk.cli("load", desk.home.inbox / "fix.csv")
    assert "waits for that of" in desk.cli("backfill", "ER", "--to", day(24)).stderr
    assert desk.file(24)["ER"] == "92.8572"


@pytest.mark.slow
def test_an_index_that_is_not_enabled_is_not_published_but_its_flags_hold_its_dependents(desk):
    desk.home.settings_file.write_text("inbox_quiet_seconds: 0\nindices: [inv]")
    desk.drop({25: 73})
    desk.run(25)
    assert (desk.file(24).keys(), desk.file(25).keys()) == (set(ALL), {"INV"})
    assert [row["ticker"] for row in desk.json("status")] == ["INV"]
    desk.drop({26: 35})
    desk.run(26)
    assert desk.held() == {("INV", "doubt", day(26))}
    settle(desk, desk.json("holds")[0])
    desk.drop({29: 36})
    desk.run(29)
    assert desk.file(26).keys() == desk.file(29).keys() == {"INV"}


def test_a_dry_run_tells_all_and_stores_nothing(desk, webhook):
    def everything():
        files = (path for path in desk.home.path.rglob("[!.]*") if path.is_file())
        return {path: path.read_bytes() for path in files}

    desk.drop({24: 73, 25: 74, 26: 7500})
    before = everything()
    said = desk.run(26, "--dry-run")
    assert "would be held: ER 2024-01-26: implausible move" in said
    assert "would restate 3 levels of ER, INV, X2 from 2024-01-24" in said
    assert "would publish 3 indices, 2024-01-24 to 2024-01-25" in said
    assert (everything(), webhook.heard) == (before, [])


@pytest.mark.slow
def test_a_held_close_holds_its_fixings(desk):
    basket = index("basket", day(22), rebalance="daily", constituents=[{"name": "A", "weight": 1}])
    desk.define("more.yaml", XB=basket, XER=ER)
    for first, closes in ((22, [50, 51, 52]), (25, [5300])):
        for fixing in ("close", "noon"):
            rows = series("A", day(first), closes, fixing=fixing)
            write_csv(desk.home.inbox / f"{fixing}.csv", rows)
        desk.run(25)
    shown = [
        desk.json("levels", "XB", "--fixing", "noon", *more) for more in ([], ["--calculated"])
    ]
    assert [rows[-1]["date"] for rows in shown] == [day(24), day(25)]


def test_new_indices_that_go_out_in_portions_give_the_same_files_and_holds(desk, monkeypatch):
    desk.drop({25: 7300})
    desk.define("later.yaml", XA=lev("ER", 3), XB=lev("XA", -1), XC=lev("X2", 0.5))

    shutil.copytree(desk.home.path, desk.home.path.with_name("twin"))
    twin = Desk(Home(desk.home.path.with_name("twin")), desk.cli)
    at_once = desk.night(25)
    monkeypatch.setattr(publication, "NEW_INDICES_AT_A_TIME", 1)
    monkeypatch.setattr(spool, "ROWS_IN_MEMORY", 5)
    in_portions = twin.night(25)
    assert desk.file(24).keys() == {*ALL, "XA", "XB", "XC"}
    assert twin.all_files() == desk.all_files()
    assert in_portions.released == at_once.released
    held = [{(h.ticker, h.flag, h.first_day) for h in p.holds} for p in (at_once, in_portions)]
    assert held[0] == held[1] != set()
