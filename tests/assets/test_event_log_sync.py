"""Dagster's record says what the warehouse holds, from raw prices to publication."""

import shutil
import subprocess
import sys

import dagster as dg
import numpy as np
import pytest

from indexloom.engine.calendars import iso
from indexloom.rules.leveraged import stages as leveraged
from pipelines.automation import build_sync_sensor
from pipelines.instance import open_instance
from tests.assets.pages import facts, pages_of
from tests.support import crude, days, materialised, stock, table, without, write_csv

pytestmark = pytest.mark.slow

FEBRUARY = list(map(iso, days("2010-02-01", "2010-02-26")))
MARCH = crude().query("date > '2010-02-26'")


@pytest.fixture
def small(home, cli):
    """`published`, but with only its own indices in the graph."""
    home.settings_file.write_text("inbox_quiet_seconds: 0\nindices: [ER, X2, TR]\n")
    cli("run", "--home", stock(home, cli, last="2010-02-26").path)
    return home


def latest(home, key, day):
    wanted = dg.AssetRecordsFilter(dg.AssetKey(key.split("/")), asset_partitions=[day])
    with open_instance(home) as instance:
        made = instance.fetch_materializations(wanted, limit=1).records[0].asset_materialization
    return {label: entry.value for label, entry in made.metadata.items()}


def events(home):
    with open_instance(home) as instance:
        return instance.event_log_storage.get_maximum_record_id()


def test_raw_prices_show_their_rows_their_file_and_a_missing_day(small, cli):
    write_csv(
        small.inbox / "march.csv", without(without(MARCH, "2010-03-03"), "2010-03-04", "CLM2010")
    )
    cli("run")
    assert latest(small, "market/futures/CL", "2010-02-17") == {
        "rows": 4,
        "file": "crude.csv",
        "load": 2,
    }
    assert latest(small, "market/futures/CL", "2010-03-04") == {
        "rows": 3,
        "file": "march.csv",
        "load": 3,
    }
    with pages_of(small) as pages:
        assert pages.ranges("market/futures/CL") == [
            ("MATERIALIZED", "2010-02-01", "2010-03-02"),
            ("MATERIALIZED", "2010-03-04", "2010-03-31"),
        ]
        assert pages.checks("market/futures/CL")["schema"]["status"] == "SUCCEEDED"
        assert pages.ranges("market/disruptions") == [("MATERIALIZED", "2010-02-01", "2010-03-31")]
        for key in pages.keys():  # noqa: SIM118
            assert pages.of_asset(key, "asset")["targetingInstigators"], key


def test_the_sensor_shows_a_load_and_a_withdrawal_without_a_run(small, cli):
    with open_instance(small) as instance:
        context = dg.build_sensor_context(instance=instance)
        cli("load", write_csv(small.path / "one.csv", MARCH.head(4)))
        build_sync_sensor(small.path)(context)
        assert materialised(small, "market/futures/CL") == [*FEBRUARY, "2010-03-01"]
        assert "not changed" in build_sync_sensor(small.path)(context).skip_message
        cli("withdraw", "load", 3, "--reason", "too early")
        build_sync_sensor(small.path)(context)
    assert materialised(small, "market/futures/CL") == FEBRUARY


def test_withdrawn_days_are_missing_and_come_back(small, cli):
    march = write_csv(small.path / "march.csv", MARCH)
    cli("load", march)
    cli("run")
    with pages_of(small) as pages:
        # This fills Dagster's cache of statuses.
        assert pages.ranges("TR/levels") == [("MATERIALIZED", "2010-02-01", "2010-03-31")]
        cli("withdraw", "load", 3, "--reason", "the wrong file")
        cli("run")
        for key in ("market/futures/CL", "ER/prices", "TR/levels"):
            assert pages.ranges(key) == [("MATERIALIZED", "2010-02-01", "2010-02-26")]
            shown = pages.of_asset(key, "asset")["assetMaterializations"]
            assert shown[0]["partition"] == "2010-02-26"
        cli("load", "--again", march)
        cli("run")
        assert pages.ranges("TR/levels") == [("MATERIALIZED", "2010-02-01", "2010-03-31")]
        for load in (2, 5):
            cli("withdraw", "load", load, "--reason", "all wrong")
        cli("run")
        assert pages.ranges("TR/levels") == pages.ranges("market/futures/CL") == []


def test_publication_fails_its_check_while_a_level_is_held(small, cli):
    night = MARCH.head(4)
    write_csv(small.inbox / "cents.csv", night.assign(settle=100 * night["settle"]))
    with pages_of(small) as pages:
        node = pages.of_asset("publication", "asset")
        assert sorted(key["path"][0] for key in node["dependencyKeys"]) == ["ER", "TR", "X2"]
        assert facts(node["assetMaterializations"][0])["last_day"] == "2010-02-26"
        assert pages.checks("publication")["nothing_held"]["status"] == "SUCCEEDED"
        cli("run")
        check = pages.checks("publication")["nothing_held"]
        assert (check["status"], facts(check["evaluation"])["indices_held"]) == ("FAILED", 3)
        assert "cents.csv" in check["evaluation"]["description"]
        write_csv(small.inbox / "dollars.csv", night)
        cli("run")
        assert pages.checks("publication")["nothing_held"]["status"] == "SUCCEEDED"


def test_a_correction_leaves_stale_only_what_was_not_run(small, cli):
    small.settings_file.write_text("indices: [ER]")
    cli(
        "load",
        write_csv(small.path / "fix.csv", table("date,contract,settle\n2010-02-25,CLJ2010,81")),
    )
    cli("run")
    small.settings_file.write_text("indices: [TR]")
    with pages_of(small) as pages:
        # The weights did not change, but were compared.
        assert pages.staleness("ER/roll_weights", FEBRUARY[-3:]) == ["FRESH"] * 3
        assert pages.staleness("X2/levels", FEBRUARY[-3:-1]) == ["FRESH", "STALE"]
        cli("run")
        assert pages.staleness("X2/levels", FEBRUARY[-3:]) == ["FRESH"] * 3


def test_a_failure_shows_until_it_is_mended(small, cli, monkeypatch):
    def other_data(number):
        rows = table(f"date,contract,settle\n2010-02-01,CLZ2012,{number}")
        cli("load", write_csv(small.path / f"{number}.csv", rows))

    with pages_of(small) as pages:
        with monkeypatch.context() as patch:
            patch.setattr(leveraged, "chain", lambda span, *_: np.full(len(span.days), np.nan))
            other_data(80)
            cli("run", "--to", "2010-02-26", status=1)
        assert pages.ranges("X2/levels")[-1] == ("FAILED", "2010-02-26", "2010-02-26")
        assert pages.checks("X2/levels")["schema"]["status"] == "FAILED"
        cli("run", "--to", "2010-02-26")
        assert pages.ranges("X2/levels") == [("MATERIALIZED", "2010-02-01", "2010-02-26")]
        assert pages.checks("X2/levels")["schema"]["status"] == "SUCCEEDED"


@pytest.mark.parametrize("loss", ["the tail", "the folder", "a run"])
def test_a_lost_record_is_brought_back(small, cli, tmp_path, loss):
    shutil.copytree(small.dagster / "history/runs", tmp_path / "synced")
    write_csv(small.inbox / "fix.csv", table("date,contract,settle\n2010-02-25,CLJ2010,81"))
    write_csv(small.inbox / "march.csv", MARCH)
    cli("run")
    asked = [("TR/levels", "2010-02-25"), ("market/futures/CL", "2010-02-25")]
    before = [latest(small, *each) for each in asked]
    if loss == "a run":
        with open_instance(small) as instance:
            instance.delete_run(instance.get_runs(limit=1)[0].run_id)
    else:
        shutil.rmtree(small.dagster / "history/runs" if loss == "the tail" else small.dagster)
    if loss == "the tail":
        shutil.copytree(tmp_path / "synced", small.dagster / "history/runs")

    assert "No level to materialise" in cli("run").stderr
    for key in ("market/futures/CL", "ER/roll_weights", "TR/levels"):
        assert materialised(small, key) == list(map(iso, days("2010-02-01", "2010-03-31")))
    assert [latest(small, *each) for each in asked] == before
    count = events(small)
    (small.dagster / "in-line-with.json").write_text("{")
    cli("run")
    # Only publication, its check, and whether each of the three indices is held, are said again.
    assert events(small) == count + 2 + 3


def test_a_run_with_nothing_to_do_does_not_import_dagster(small):
    script = (
        "import sys; from pipelines.cli import app\n"
        "app(['run'], standalone_mode=False); assert 'dagster' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
