"""One fault stops only what it concerns."""

from datetime import UTC, datetime
from pathlib import Path

import pytest

from indexloom.catalogue import Catalogue
from indexloom.operations import status
from tests.operations.desk import ER, lev
from tests.support import index, series, write_csv, write_yaml


def test_a_broken_draft_stops_nothing_else(desk):
    desk.define("draft.yaml", XDRAFT=lev("ER", 2) | {"factr": 2})
    (desk.home.indices / ".ipynb_checkpoints").mkdir()
    desk.define(".ipynb_checkpoints/er.yaml", ER=ER)
    desk.drop({25: 73})
    assert "factr: unknown key" in desk.run(25, status=1)
    assert desk.file(25).keys() == {"ER", "INV", "X2"}
    desk.decide("suspend", "ER", 23)
    assert desk.file(23) == {}
    assert [(row["ticker"], row["state"]) for row in desk.json("status")][-1] == (
        "XDRAFT",
        "failed",
    )


def test_the_dependents_of_a_broken_index_stop_with_it_and_their_levels_stay(desk):
    desk.set("publication: {hold: none}")
    before = desk.all_files()
    (desk.home.indices / "er.yaml").write_text("ER: {type: futures_roll\n")
    desk.drop({25: 73})
    assert "er.yaml, line 2" in desk.run(25, status=1)
    assert desk.all_files() == before
    assert {(row["state"], row["last_day"]) for row in desk.json("status")} == {
        ("failed", "2024-01-24")
    }
    desk.decide("suspend", "ER", 23)
    assert desk.file(23) == {}


@pytest.mark.parametrize(
    ("text", "stopped", "going"),
    [
        ("BCLSE: {roll_start: 5", "BCLS2LT", "BNGSE"),
        ("BCLSE {roll_start: 5}", "BCLS2LT", "BNGSE"),
        ("BCLSEE: {roll_start: 5}", "BCLS2LT", "BNGSE"),
        ("BCLSE: {roll_start: five}", "BCLS2LT", "BNGSE"),
        ("calendars: {bcom: {closures: [soon]}}", "BNGSE", "FEDFUNDS_TR"),
        ("calendars: {bcomm: {closures: [2024-01-23]}}", "BNGSE", "FEDFUNDS_TR"),
        ("calendar: {bcom: {closures: [2024-01-23]}}", "BNGSE", "FEDFUNDS_TR"),
        ("inputs: {EFFR: {calendar: XFEDD}}", "FEDFUNDS_TR", "BNGSE"),
        ("inputs:\n\tEFFR: {calendar: XFED}", "FEDFUNDS_TR", "BNGSE"),
        ("BCLS2LE: {underlying: BCLS2LT}", "BCLS2LT", "BCLSE"),
    ],
)
def test_an_index_never_runs_without_the_change_that_was_meant_for_it(text, stopped, going):
    Path("typo.yaml").write_text(text)
    catalogue = Catalogue.load([Path("typo.yaml")], tolerant=True)
    assert "typo.yaml" in catalogue.stopped[stopped]
    assert stopped not in catalogue.definitions
    assert catalogue.stages(going)[-1].key in catalogue.nodes


def test_a_typo_in_the_choice_of_indices_is_a_fault(desk):
    desk.home.settings_file.write_text("indices: [ER, INVV]")
    assert "no ticker matches 'INVV'. Did you mean 'INV'?" in desk.run(24, status=1)


@pytest.mark.parametrize(
    "command",
    [
        *("status", "levels", "holds", "loads", "decisions", "restatements", "report"),
        *("explain BCLSE 2024-01-02", "constituents B100QAI", "run --dry-run"),
        "decide suspend all 2024-01-02 --reason x",
    ],
)
def test_a_mistyped_home_is_not_made(cli, tmp_path, command):
    assert "there is no home at" in cli(*command.split(), "--home", "hmoe", status=1).stderr
    assert "BCLSE" in cli("list", "BCLSE", "--home", "hmoe").stdout
    assert list(tmp_path.iterdir()) == []


def test_a_disruption_may_be_declared_before_there_is_a_home(cli, tmp_path):
    given = "--reason", "closed", "--home", tmp_path / "new"
    assert "this begins one" in cli("decide", "disruption", "CL", "2024-01-25", *given).stderr
    assert "closed" in cli("decisions", "--home", tmp_path / "new").stdout


def test_a_rate_is_not_overdue_before_its_publishers_next_business_day(home, cli, monkeypatch):
    def state_on(number):
        class Evening(datetime):
            @classmethod
            def now(cls, zone=None):
                return datetime(2024, 1, number + 1, 2, tzinfo=UTC)

        monkeypatch.setattr(status, "datetime", Evening)
        return cli("status", "CASH").stdout

    write_yaml(home.indices / "cash.yaml", {"CASH": index("cash", "2024-01-09", rate="EFFR")})
    write_csv(home.inbox / "effr.csv", series("EFFR", "2024-01-09", [5.33] * 3))
    cli("run", "CASH")
    # Monday the 15th needs Friday's rate, which the Fed publishes after its holiday.
    assert "overdue" not in state_on(15)
    assert "the level of 2024-01-15 is overdue" in state_on(16)
