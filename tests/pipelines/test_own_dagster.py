"""A home's definitions in a stock instance, among a firm's own."""

import shutil
import socket
import subprocess
import sys
from pathlib import Path

import dagster as dg
import pytest

from assets.bookkeeping import private_names
from dagster_indexloom import IndexloomComponent, indexloom_definitions, load_dataframe
from indexloom import DataError, IndexloomError
from indexloom.operations.home import Home
from pipelines.instance import open_instance
from pipelines.liveness import claimed, fail_dead_runs
from tests.operations.desk import ER, Desk, day
from tests.processes import eventually, graphql, serving
from tests.support import materialised, series, write_csv

pytestmark = pytest.mark.slow

QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
EXAMPLE = Path(__file__).parents[2] / "examples" / "own_dagster"


def stock_instance(folder, storage=""):
    folder.mkdir()
    (folder / "dagster.yaml").write_text(f"telemetry: {{enabled: false}}\n{storage}")
    return dg.DagsterInstance.from_config(str(folder))


class Firm:
    """Its own instance, in which our assets have the prefix `ix`."""

    def __init__(self, desk, instance):
        self.desk, self.instance = desk, instance

    @property
    def defs(self):
        return indexloom_definitions(self.desk.home.path, "ix")

    def key(self, name):
        return dg.AssetKey(["ix", *name.split("/")])

    def night(self):
        job = self.defs.resolve_job_def("indexloom_ix_run_indices")
        assert job.execute_in_process(instance=self.instance, run_config=QUIET).success

    def follow(self):
        sensor = self.defs.resolve_sensor_def("indexloom_ix_follow_the_warehouse")
        sensor(dg.build_sensor_context(instance=self.instance))

    def events(self, name):
        """Each one's day of the month and its metadata, oldest first."""
        found = self.instance.fetch_materializations(self.key(name), 99, ascending=True).records
        return [
            (int(made.partition[-2:]), {k: v.value for k, v in made.metadata.items()})
            for made in (record.asset_materialization for record in found)
        ]

    def days(self, name):
        return [number for number, _ in self.events(name)]

    def execute(self, key, own=(), **how):
        both = dg.Definitions.merge(self.defs, dg.Definitions(assets=list(own)))
        return both.resolve_implicit_global_asset_job_def().execute_in_process(
            instance=self.instance, asset_selection=[key], run_config=QUIET, **how
        )

    def given(self, name, number):
        """What an asset of the firm's gets for one day."""
        key, got = self.key(name), []
        days = self.defs.resolve_asset_graph().get(key).partitions_def

        @dg.asset(ins={"rows": dg.AssetIn(key)}, partitions_def=days)
        def nav(rows):
            got.extend(rows["level"])

        self.execute(nav.key, [nav], partition_key=day(number))
        return got

    def is_held(self):
        check = dg.AssetCheckKey(self.key("ER/levels"), "not_held")
        return not self.instance.get_latest_asset_check_evaluation_record(check).evaluation.passed


@pytest.fixture
def firm(home, cli, tmp_path):
    desk = Desk(home, cli)
    desk.define(ER=ER | {"publish_decimals": 2})
    desk.set("indices: [ER]")
    desk.drop({22: 70, 23: 71, 24: 72})
    with stock_instance(tmp_path / "instance") as instance:
        yield Firm(desk, instance)


def test_the_first_run_works_and_each_day_is_recorded_once(firm):
    firm.night()
    firm.desk.drop({25: 73})
    firm.night()
    firm.follow()
    for name in ("market/futures/QQ", "ER/levels", "published/levels"):
        assert firm.days(name) == [22, 23, 24, 25]
    assert not firm.desk.home.dagster.exists()


def test_a_downstream_asset_gets_its_day_and_never_a_held_level(firm):
    firm.night()
    firm.desk.drop({25: 7300})
    firm.night()
    assert firm.given("ER/levels", 23) == [101.4286]
    assert (firm.given("published/levels", 24), firm.given("published/levels", 25)) == (
        [102.86],
        [],
    )
    assert (firm.days("published/levels"), firm.is_held()) == ([22, 23, 24], True)
    firm.desk.drop({25: 73})
    firm.night()
    assert (firm.given("published/levels", 25), firm.is_held()) == ([104.29], False)


def test_a_correction_from_the_command_line_reaches_the_firms_instance(firm):
    firm.night()
    firm.desk.drop({23: 71.4})
    firm.desk.run(24)
    firm.follow()
    assert firm.days("published/levels") == [22, 23, 24, 23]
    assert dict(firm.events("ER/levels"))[23]["level"] == 102
    firm.desk.cli("decide", "suspend", "ER", day(24), "--reason", "in doubt")
    firm.desk.run(24)
    firm.follow()
    assert firm.events("published/levels")[-1][1]["rows"] == 0
    assert firm.given("published/levels", 24) == []


def test_nothing_is_deleted(firm):
    key = firm.key("market/futures/QQ")
    for number in (19, 25):
        made = dg.AssetMaterialization(key, partition=day(number), metadata={"vendor": "ours"})
        firm.instance.report_runless_asset_event(made)
    firm.night()
    firm.desk.cli("withdraw", "row", "QQH2024", day(24), "--reason", "too early")
    firm.follow()
    firm.follow()
    assert firm.days("market/futures/QQ") == [19, 25, 22, 23, 24, 24, 23]
    assert dict(firm.events("market/futures/QQ"))[24]["no_data"] == "withdrawn"


def test_a_first_contact_records_recent_days_and_says_so(firm, tmp_path):
    firm.desk.set("dagster: {recent_days: 2}")
    firm.follow()
    firm.desk.run(24)
    firm.follow()
    assert firm.days("ER/levels") == firm.days("published/levels") == [23, 24]
    assert firm.events("ER/levels")[-1][1]["record_whole_from"] == day(23)
    assert materialised(firm.desk.home, "ER/levels") == [day(23), day(24)]
    # An older day that changes is recorded all the same.
    firm.desk.drop({22: 69})
    firm.night()
    assert firm.days("ER/levels") == [23, 24, 22, 23, 24]
    with stock_instance(tmp_path / "second") as second:
        Firm(firm.desk, second).follow()
        assert Firm(firm.desk, second).days("ER/levels") == [23, 24]


def test_a_step_says_which_of_its_days_have_no_data(firm):
    firm.night()
    span = {
        "dagster/asset_partition_range_start": day(24),
        "dagster/asset_partition_range_end": day(25),
    }
    assert firm.execute(firm.key("ER/levels"), tags=span).success
    (_, calculated), (_, waiting) = sorted(firm.events("ER/levels")[3:], key=lambda e: e[0])
    assert (calculated["level"], "waiting" in waiting["no_data"]) == (102.8572, True)
    assert not firm.is_held()


def test_two_homes_merge_with_a_firms_executor_and_resources(firm):
    own = dg.Definitions(resources={"warehouse": object()}, executor=dg.multiprocess_executor)
    other = IndexloomComponent(str(firm.desk.home.path), "risk/other")
    built = other.build_defs(dg.ComponentTree.for_test().load_context)
    merged = dg.Definitions.merge(firm.defs, built, own)
    dg.Definitions.validate_loadable(merged)
    assert dg.AssetKey(["risk", "other", "ER", "levels"]) in merged.resolve_all_asset_keys()
    with pytest.raises(IndexloomError, match="is no home"):
        indexloom_definitions("mistyped")


def test_a_retry_of_a_feed_cannot_undo_a_correction(home):
    first = series("U", day(22), [50, 51])
    assert load_dataframe(first, home.path).metadata["new_rows"] == 2
    assert load_dataframe(series("U", day(23), [52]), home.path).metadata["corrected_rows"] == 1
    assert "already loaded" in load_dataframe(first, home.path).metadata["notes"]
    with pytest.raises(DataError, match="feed"):
        load_dataframe(first.assign(close=["50", "fifty"]), home.path, name="feed")


def test_only_a_run_whose_process_is_gone_is_failed(firm, monkeypatch):
    home, instance = firm.desk.home, firm.instance

    def begun(**tags):
        run = dg.DagsterRun("job", status=dg.DagsterRunStatus.STARTED, tags=tags)
        return instance.add_run(run).run_id

    live, killed, elsewhere = begun(), begun(), begun(**{"indexloom/process": "other-host:1:1"})
    script = (
        "import os; from pipelines.liveness import *\n"
        f"with claimed(Home({str(home.path)!r}), {killed!r}): os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
    with claimed(home, live):
        monkeypatch.setattr(socket, "gethostname", lambda: "another-container")
        fail_dead_runs(instance, home)
    finished = [instance.get_run_by_id(each).is_finished for each in (live, killed, elsewhere)]
    assert finished == [False, True, False]
    assert not list((home.path / ".runs").iterdir())


HIDDEN = """
import sys
from assets.bookkeeping import private_names
private_names.{}
for name in ("bulk_recorder", "event_log", "instance", "partition_caches", "repair"):
    sys.modules[f"assets.bookkeeping.{{name}}"] = None
from pipelines.cli import main
main()
"""


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ("RELIED_ON['dagster._core.gone'] = ('name',)", "lacks dagster._core.gone.name"),
        ("dg.__version__ = '1.99.0'", "not among the tested releases"),
    ],
)
def test_a_stored_home_goes_on_without_the_private_names(firm, change, said):
    assert private_names.why_not_in_bulk() is None
    desk = firm.desk
    desk.run(24)
    desk.drop({25: 73})
    for command in (["run"], ["backfill", "--from", day(25), "--to", day(25)]):
        arguments = [sys.executable, "-c", HIDDEN.format(change), *command]
        done = subprocess.run(arguments, capture_output=True, text=True)
        assert (done.returncode, said in done.stderr) == (0, True), done.stderr
    assert desk.file(25) == {"ER": "104.29"}
    desk.run(25)
    with open_instance(desk.home) as instance:
        found = instance.fetch_materializations(dg.AssetKey(["published", "levels"]), 99).records
    assert [record.partition_key for record in found] == [day(n) for n in (25, 24, 23, 22)]


@pytest.mark.parametrize("storage", ["sqlite", "postgres"])
def test_the_example_under_dagster_dev(tmp_path, storage, request, monkeypatch):
    home = Home(shutil.copytree(EXAMPLE / "home", tmp_path / "home"))
    settings = ""
    if storage == "postgres":
        settings = f"storage: {{postgres: {{postgres_url: '{request.getfixturevalue(storage)}'}}}}"
    monkeypatch.setenv("INDEXLOOM_HOME", str(home.path))
    monkeypatch.setenv("DAGSTER_HOME", str(tmp_path / "instance"))
    command = [sys.executable, "-m", "dagster", "dev", "-f", EXAMPLE / "definitions.py"]

    def values():
        found = instance.fetch_materializations(dg.AssetKey("note_value"), 99).records
        return sorted(
            (r.partition_key, r.asset_materialization.metadata["value"].value) for r in found
        )

    def feed():
        graphql(
            address,
            """mutation {launchRun(executionParams: {selector: {jobName: "__ASSET_JOB",
                repositoryLocationName: "definitions.py", repositoryName: "__repository__",
                assetSelection: [{path: ["vendor", "fund_prices"]}]}}) {__typename}}""",
        )

    with (
        stock_instance(tmp_path / "instance", settings) as instance,
        serving(command, tmp_path / "dev.log") as address,
    ):
        feed()
        eventually(lambda: len(values()) >= 2, 300)
        # The price of the 4th is in cents.
        assert values() == [("2024-01-02", 100), ("2024-01-03", 104)]
        write_csv(home.path / "vendor.csv", series("FUND", "2024-01-04", [50.49]))
        feed()
        eventually(lambda: len(values()) >= 3, 300)
        assert values()[2:] == [("2024-01-04", pytest.approx(101.92))]
        asked = '{assetNodeOrError(assetKey: {path: ["indices", "market", "series", "FUND"]})'
        found = graphql(address, asked + "{... on AssetNode {dependencyKeys {path}}}}")
    assert found["assetNodeOrError"]["dependencyKeys"] == [{"path": ["vendor", "fund_prices"]}]
