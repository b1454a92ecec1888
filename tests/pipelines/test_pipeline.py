"""From files through Dagster into the warehouse."""

import json
import os
import subprocess
import sys

import dagster as dg
import numpy as np
import pytest

from indexloom.catalogue import Catalogue
from indexloom.engine.calendars import iso
from indexloom.engine.schema import Schema
from indexloom.errors import DataError, IndexloomError
from indexloom.operations import cores
from indexloom.operations.home import Home
from indexloom.rules.leveraged import stages as leveraged
from pipelines.definitions import build_definitions
from pipelines.instance import open_instance
from tests.support import calc, days, materialised, stock, stored_rows

pytestmark = pytest.mark.slow


def test_daily_runs_and_backfills_store_identical_rows(tmp_path, cli):
    nightly, at_once = stock(Home(tmp_path / "a"), cli), stock(Home(tmp_path / "b"), cli)
    for day in days("2010-02-03", "2010-02-09"):
        cli("run", "TR", "--to", iso(day), "--home", nightly.path)
    for _ in range(2):
        cli("backfill", "TR", "--to", "2010-02-09", "--home", at_once.path)
        assert stored_rows(at_once) == stored_rows(nightly)
    assert at_once.warehouse.value("SELECT count(*) FROM record.level_versions") == 3 * 7


def test_a_run_goes_as_far_as_the_data_and_equals_calc(home, cli):
    stock(home, cli, last="2010-02-19")
    report = cli("run", "TR", "BSIST").stderr
    assert "waiting for CL of 2010-02-22" in report
    assert "BSISE, BSIST: waiting for SI" in report
    assert cli("levels", "--format", "csv").stdout == calc(home, cli)
    assert materialised(home, "TR/levels") == list(map(iso, days("2010-02-01", "2010-02-19")))
    assert "No level to materialise" in cli("run", "TR").stderr

    shown = json.loads(cli("levels", "er", "--to", "2010-02-01", "--format", "json").stdout)
    assert shown == [{"date": "2010-02-01", "ticker": "ER", "level": 100}]


def test_days_without_data_stay_unmaterialised_in_a_backfill(home, cli):
    stock(home, cli, last="2010-02-03")
    cli("backfill", "X2", "BSISE", "--to", "2010-02-10")
    assert materialised(home, "X2/levels") == ["2010-02-01", "2010-02-02", "2010-02-03"]
    assert materialised(home, "BSISE/levels") == []


def test_a_backfill_over_a_hole_says_so(home, cli):
    stock(home, cli)
    message = cli("backfill", "ER", "--from", "2010-03-01", "--to", "2010-03-31", status=1).stderr
    assert "ER/prices has not been materialised for 2010-02-01" in message
    assert home.warehouse.value("SELECT count(*) FROM levels") == 0


def test_a_failing_check_writes_nothing_and_stops_only_those_that_read_it(home, cli, monkeypatch):
    def broken(span, base_value, growth, decimals):
        return np.where(span.days == "2010-02-04", np.nan, 1.0)

    monkeypatch.setattr(leveraged, "chain", broken)
    stock(home, cli)
    message = cli("run", "TR", status=1).stderr
    assert "X2/levels fails its schema: 2010-02-04: level is missing" in message
    assert "also stops TR" in message
    assert home.warehouse.records("SELECT DISTINCT ticker FROM levels") == [("ER",)]
    with open_instance(home) as instance:
        key = dg.AssetCheckKey(dg.AssetKey(["X2", "levels"]), "schema")
        evaluation = instance.get_latest_asset_check_evaluation_record(key).evaluation
    assert not evaluation.passed
    assert "2010-02-04" in evaluation.metadata["rows"].value


def test_every_stage_is_a_described_asset_and_a_ticker_selects_all_it_reads(home):
    graph = build_definitions(home).resolve_asset_graph()
    assert len(graph.materializable_asset_keys) == len(Catalogue.load().nodes)
    for key in graph.materializable_asset_keys:
        asset = graph.get(key)
        assert asset.description
        assert asset.code_version
        assert asset.metadata["dagster/column_schema"].columns
        assert graph.get(dg.AssetCheckKey(key, "schema")).blocking
    selected = dg.AssetSelection.from_string('+tag:"ticker"="BCLS2LT"').resolve(graph)
    assert {key.to_user_string() for key in selected & graph.materializable_asset_keys} == {
        "BCLSE/prices",
        "BCLSE/roll_weights",
        "BCLSE/levels",
        "BCLS2LE/levels",
        "BCLS2LT/levels",
    }
    partitions = graph.get(dg.AssetKey(["BCLSE", "levels"])).partitions_def.get_partition_keys()
    assert partitions[:300] == list(map(iso, days("2010-01-04", "2012-01-01")[:300]))


def test_a_broken_definition_leaves_the_other_assets_and_the_schedule(home):
    (home.indices / "typo.yaml").write_text("BCLSE: {roll_stat: 5}")
    built = build_definitions(home)
    keys = {key.to_user_string() for key in built.resolve_all_asset_keys()}
    assert {"BNGSE/levels", "publication"} <= keys
    assert not {"BCLSE/levels", "BCLS2LT/levels"} & keys
    assert built.resolve_schedule_def("nightly")


def test_a_new_warehouse_keeps_the_storage_version_that_duckdb_1_opens(published):
    sql = "SELECT tags['storage_version'] FROM duckdb_databases() WHERE path NOTNULL"
    assert published.warehouse.value(sql) == "v1.0.0+"


def test_a_calculating_process_that_dies_is_an_error(monkeypatch):
    monkeypatch.setattr(cores, "available", lambda: 2)
    assert sorted(cores.spread(pow, 2, range(9))) == [2**n for n in range(9)]
    with pytest.raises(IndexloomError, match="ended before it finished"):
        list(cores.spread(lambda _, part: part or os._exit(9), None, [1, 0, 2]))


def test_an_error_of_a_calculating_process_keeps_its_class(monkeypatch):
    def fail(_, part):
        raise DataError("no such price")

    monkeypatch.setattr(cores, "available", lambda: 2)
    with pytest.raises(DataError, match="no such price"):
        list(cores.spread(fail, None, [1]))


def test_commands_that_only_read_do_not_import_dagster(home):
    script = (
        "import sys; from pipelines.cli import app\n"
        "for command in ('list', 'levels', 'status'): app([command], standalone_mode=False)\n"
        "assert 'dagster' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)


@pytest.mark.parametrize("command", ["run", "backfill", "levels", "status"])
def test_an_unknown_ticker_is_a_fault(home, cli, command):
    assert "Did you mean 'BCLSE'" in cli(command, "BCLSEE", status=1).stderr


def test_wrong_usage_exits_with_2(cli):
    cli("levels", "--from", "yesterday", status=2)
    cli("backfill", "--from", "2020-02-01", "--to", "2020-01-01", status=2)


def test_the_demo_refuses_a_home_with_real_data(home, cli):
    stock(home, cli)
    assert "holds your own data" in cli("demo", "--home", home.path, status=1).stderr
    assert not list(home.inbox.iterdir())


def test_the_demo_runs_the_whole_catalogue(tmp_path, cli):
    assert "indexloom ui --home indexloom-demo" in cli("demo").stderr
    demo = Home(tmp_path / "indexloom-demo")
    stored = {ticker for (ticker,) in demo.warehouse.records("SELECT DISTINCT ticker FROM levels")}
    assert stored == set(Catalogue.load().definitions)


def test_the_real_market_through_dagster_equals_calc(reference, home, cli):
    cli("load", reference / "market")
    report = cli("run").stderr
    assert all(f"waiting for {root}, which has no" in report for root in ("SI", "HG", "LP"))
    calculated = cli("calc", "--data", reference / "market").stdout
    assert cli("levels", "--format", "csv").stdout.splitlines() == calculated.splitlines()


def test_pandera_stands_behind_the_quick_rules_of_a_run(home, cli, monkeypatch):
    monkeypatch.setattr(Schema, "admits", lambda self, rows: True)
    monkeypatch.setattr(leveraged, "chain", lambda span, *_: np.full(len(span.days), -1.0))
    stock(home, cli)
    assert (
        "X2/levels fails its schema: 2010-02-01: level must be" in cli("run", "X2", status=1).stderr
    )
    assert home.warehouse.value("SELECT count(*) FROM levels") == 0
