"""Altered files, publications that were cut short, and notices."""

import json

import pandas as pd
import pytest

from indexloom.operations.publication import files, notices
from tests.operations.desk import day, lev

pytestmark = pytest.mark.slow


def read_notices(desk):
    paths = sorted((desk.home.published / "notices").glob("*.json"))
    assert all(path.with_suffix(".md").exists() for path in paths)
    return [json.loads(path.read_text()) for path in paths]


@pytest.mark.parametrize("name", [f"levels-{day(23)}.csv", f"manifests/levels-{day(23)}.json"])
def test_an_altered_file_is_reported_kept_and_restored(desk, webhook, name):
    path = desk.home.published / name
    good = path.read_bytes()
    path.write_bytes(good.replace(b"1", b"9"))
    assert "was altered" in desk.cli("status", "--check", status=1).stdout
    assert f"{path} had been altered, and is restored" in desk.run(24)
    assert (path.read_bytes(), desk.manifest(23)["version"]) == (good, 1)
    assert [kept.read_bytes() for kept in desk.home.altered.iterdir()] == [good.replace(b"1", b"9")]
    assert "had been altered" in webhook.heard[0]["text"]


def test_after_a_kill_an_abandoned_edit_reaches_no_further_file(desk, monkeypatch):
    desk.set("publication: {edits: automatic}")
    before, write = desk.all_files(), files.write_in_folder

    def dying(path, content):
        if day(24) in path.name:
            raise KeyboardInterrupt
        write(path, content)

    desk.define(INV=lev("ER", -1), X2=lev("ER", 3))
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(files, "write_in_folder", dying)
        desk.night(24)
    assert desk.file(23)["X2"] == "1042.86"
    desk.define(INV=lev("ER", -1), X2=lev("ER", 2))
    assert desk.night(24).restored == []
    assert desk.all_files() == before
    assert (desk.manifest(23)["version"], desk.manifest(24)["version"]) == (3, 1)
    assert [row["date"] for row in desk.json("restatements")] == [day(23)] * 2


def test_a_dependent_that_keeps_its_old_level_is_named(desk):
    desk.define(X2=lev("ER", 2))
    desk.home.settings_file.write_text("inbox_quiet_seconds: 0\nindices: [ER, X2]")
    desk.drop({24: 69})
    assert f"INV keeps its old levels from {day(24)}" in desk.run(24)
    assert (desk.manifest(24)["restated"], desk.manifest(24)["not_restated"]) == (
        ["ER", "X2"],
        ["INV"],
    )


def test_a_restatement_writes_one_notice_with_both_levels_and_the_cause(desk):
    desk.drop({24: 71.5}, "fix_[1].csv")
    desk.night(24)
    desk.night(24)
    (notice,) = read_notices(desk)
    assert (notice["kind"], notice["first_day"]) == ("restatement", day(24))
    assert notice["levels"][0] == {
        "date": day(24),
        "ticker": "ER",
        "old_level": "102.8572",
        "new_level": "102.1429",
        "cause": "load 2 (fix_[1].csv)",
    }
    text = (desk.home.published / "notices/000001-restatement.md").read_text()
    assert f"| {day(24)} | ER | 102.8572 | 102.1429 |" in text
    assert r"fix\_\[1\].csv" in text


def test_a_difference_that_no_file_shows_is_no_restatement(desk):
    before = desk.all_files()
    desk.define(INV=lev("ER", -1), X2=lev("ER", 2.000001))
    assert desk.night(24).holds == []
    assert (desk.all_files(), desk.json("restatements"), read_notices(desk)) == (before, [], [])


@pytest.mark.parametrize(("first", "is_short"), [("2024-02-06", True), ("2024-02-07", False)])
def test_a_dated_change_is_announced_once_and_so_is_its_cancellation(
    desk, monkeypatch, first, is_short
):
    monkeypatch.setattr(notices, "today", lambda: pd.Timestamp(day(24)))
    desk.define(INV=lev("ER", -1), X2=lev("ER", 2) | {"changes": [{"from": first, "factor": 3}]})
    warnings = desk.night(24).warnings
    assert ["13 days' notice" in warning for warning in warnings] == [True] * is_short
    assert desk.night(24).warnings == []
    desk.define(INV=lev("ER", -1), X2=lev("ER", 2))
    desk.night(24)
    assert [(each["kind"], each["first_day"], each["cause"]) for each in read_notices(desk)] == [
        (kind, first, "factor is 3 instead of 2") for kind in ("change", "cancellation")
    ]


def test_a_retirement_is_announced_for_each_index_that_ends(desk):
    desk.decide("retire", "ER", 24)
    assert all("asks for 90" in warning for warning in desk.night(24).warnings)
    found = [(n["kind"], *n["tickers"], n["levels"][0]["old_level"]) for n in read_notices(desk)]
    levels = {"ER": "102.8572", "INV": "971.83", "X2": "1057.55"}
    assert found == [("retirement", *pair) for pair in levels.items()]
