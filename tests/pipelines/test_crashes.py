"""Kills, a full disk and rivals, with real processes."""

import random
import resource
import shutil
import subprocess
import sys
import time

import dagster as dg
import pandas as pd
import psutil
import pytest

from indexloom.engine.calendars import iso
from indexloom.operations import cores
from indexloom.operations.home import Home
from indexloom.warehouse.stages import StageStore
from pipelines.instance import open_instance
from pipelines.liveness import UNFINISHED
from tests.processes import eventually, finish, start
from tests.support import calc, crude, days, materialised, stock, write_csv

pytestmark = pytest.mark.slow
FILLER_ROWS = 60_000


def correction(home, number):
    """New prices for every day, which restate all but the first level."""
    rows = crude()
    rows["settle"] += (rows.index % 7) * (number + 1) / 100
    return write_csv(home.path / f"data/fix-{number:02}.csv", rows)


def filler(home, number):
    dates = pd.date_range("1990-01-01", periods=FILLER_ROWS // 20).repeat(20)
    names = [f"F{number}_{slot}" for slot in range(20)] * (FILLER_ROWS // 20)
    rows = pd.DataFrame({"date": dates, "series": names, "close": random.Random(number).random()})
    return write_csv(
        home.path / f"filler-{number}.csv", rows.assign(close=rows["close"] + rows.index)
    )


def assert_whole(home, versions_before):
    """No load or range is there in part, and no version of a level has gone."""
    records = home.warehouse.records
    assert records(
        """SELECT load_id, count(*) FROM (SELECT load_id FROM market.series_history
           UNION ALL SELECT load_id FROM market.futures_history) GROUP BY 1 ORDER BY 1"""
    ) == records("SELECT load_id, row_count FROM record.loads ORDER BY 1")
    assert records("SELECT ticker, date, level FROM levels ORDER BY ALL") == records(
        "SELECT ticker, date, arg_max(level, write_id) FROM record.level_versions "
        "GROUP BY ALL ORDER BY ALL"
    )
    store = StageStore(home.warehouse)
    for node in home.catalogue.nodes_for(["TR"]):
        expected = node.calendar.between(
            node.base_date, node.calendar.before(store.state(node).first_gap(node))
        )
        assert store.rows(node)["date"].unique().tolist() == expected.tolist()
    for path in home.published.glob("levels-*"):
        assert path.read_text().endswith("\n")
    versions = set(records("SELECT * EXCLUDE (cause_kinds) FROM record.level_versions"))
    assert versions >= versions_before
    return versions


def assert_finished(home, cli):
    cli("run", "TR", "--home", home.path)
    stored = cli("levels", "--format", "csv", "--home", home.path).stdout
    assert stored == calc(home, cli)
    day, _, level = stored.splitlines()[-1].split(",")
    assert f",X2,{level}," in (home.published / f"levels-{day}.csv").read_text()
    assert materialised(home, "TR/levels") == list(map(iso, days("2010-02-01", "2010-03-31")))
    with open_instance(home) as instance:
        assert instance.get_runs(dg.RunsFilter(statuses=UNFINISHED)) == []


def kill_during(process, began, seconds):
    """Kill it `seconds` after `began()` holds. True if it was still at work."""
    while process.poll() is None and not began():
        time.sleep(0.002)
    time.sleep(seconds)
    alive = process.poll() is None
    process.kill()
    process.communicate()
    return alive


def time_of(process, began):
    while process.poll() is None and not began():
        time.sleep(0.002)
    started = time.monotonic()
    finish(process)
    return time.monotonic() - started


def test_twenty_kills_lose_nothing_and_leave_nothing_in_the_way(home, cli):
    stock(home, cli)
    chance, versions, killed = random.Random(20), set(), 0
    holder = home.path / ".warehouse.duckdb.holder"

    def has_the_warehouse():
        return holder.exists() and bool(holder.read_text())

    # Moments are drawn from when the work begins, since a kill during imports proves little.
    twin = stock(Home(home.path.with_name("twin")), cli)
    run_time = time_of(start("run", "TR", "--home", twin.path), twin.run_marker.exists)
    load_time = time_of(start("load", filler(home, 99)), has_the_warehouse)

    for number in range(60):
        if number % 4 == 3:
            process, moment = (
                start("load", filler(home, number)),
                chance.uniform(0, 0.6 * load_time),
            )
            killed += kill_during(process, has_the_warehouse, moment)
        else:
            shutil.copy(correction(home, number), home.inbox)
            moment = chance.uniform(0.15, 0.9) * run_time
            killed += kill_during(start("run", "TR"), home.run_marker.exists, moment)
        versions = assert_whole(home, versions)
        assert_finished(home, cli)
        if killed == 20:
            break
    assert killed == 20


@pytest.mark.parametrize("limit", [0, 3_000, 9_000, 40_000, 300_000])
def test_a_full_disk_loses_nothing(published, cli, limit):
    def fill_disk():
        # Any write that takes a file beyond this size fails, as it would with no space left.
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    versions = assert_whole(published, set())
    _, message = finish(start("load", filler(published, 0), preexec_fn=fill_disk), status=1)
    assert "Error:" in message
    cli("load", correction(published, 0))
    _, message = finish(start("run", "TR", preexec_fn=fill_disk), status=1)
    assert "Error:" in message
    assert_whole(published, versions)
    assert_finished(published, cli)


def test_two_runs_a_load_and_levels_started_together_all_succeed(home, cli):
    stock(home, cli)
    rivals = [
        start("run", "TR"),
        start("run", "TR"),
        start("load", filler(home, 0)),
        start("levels"),
    ]
    while any(run.poll() is None for run in rivals[:2]):
        finish(start("levels"))
    for process in rivals:
        finish(process)
    assert_whole(home, set())
    assert cli("levels", "--format", "csv").stdout == calc(home, cli)


def test_commands_started_together_make_one_new_home(tmp_path):
    path = write_csv(tmp_path / "crude.csv", crude())
    # Commands that only read refuse a folder that is no home, but may make its warehouse.
    (tmp_path / "indexloom-home/inbox").mkdir(parents=True)
    for process in [
        start("run", "BSISE"),
        start("load", path),
        start("levels"),
        start("status", "BSISE"),
    ]:
        finish(process)


def test_a_notebook_that_holds_the_warehouse_is_named(published):
    published.settings_file.write_text("lock_timeout_seconds: 1.5")
    held = f"held = duckdb.connect({str(published.warehouse_file)!r})"
    script = f"import duckdb; {held}; print(flush=True); input()"
    with subprocess.Popen(
        [sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as notebook:
        notebook.stdout.readline()
        _, message = finish(start("run", "TR"), status=1)
        notebook.communicate(b"\n")
    assert "Waiting for the warehouse" in message
    assert f"(process {notebook.pid}). Close that connection" in message
    finish(start("run", "TR"))


def test_a_commands_run_is_recorded_by_its_second_process(published, cli):
    shutil.copy(correction(published, 0), published.inbox)
    finish(start("run", "TR"))
    run_id = published.warehouse.value("SELECT arg_max(run_id, write_id) FROM record.writes")
    with open_instance(published) as instance:
        assert instance.get_run_by_id(run_id).is_success
    assert materialised(published, "TR/levels") == list(map(iso, days("2010-02-01", "2010-03-31")))


@pytest.mark.skipif(not cores.can_fork(), reason="there is only one process")
def test_clients_get_their_levels_although_the_second_process_is_killed(published, cli):
    shutil.copy(correction(published, 0), published.inbox)
    process = start("run", "TR")
    eventually(psutil.Process(process.pid).children, pause=0.002)[0].kill()
    _, message = finish(process, status=1)
    assert "the next run finishes the job" in message
    assert (published.published / "levels-2010-03-31.csv").exists()
    assert_finished(published, cli)


def test_a_load_goes_on_when_nobody_reads_its_messages(home):
    process = start("load", correction(home, 0), filler(home, 0))
    process.stderr.close()
    assert process.wait(120) == 0
    process.stdout.close()
    assert home.warehouse.value("SELECT count(*) FROM record.loads") == 2
