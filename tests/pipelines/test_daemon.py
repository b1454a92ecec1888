"""The real daemon, web server and browser, and a real PostgreSQL server."""

import os
import re
import signal
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import dagster as dg
import psutil
import pytest
from playwright.sync_api import expect

from indexloom.engine.calendars import iso, today
from indexloom.operations.demo import prepare_demo
from indexloom.operations.home import Home
from indexloom.warehouse.levels import latest_levels
from pipelines.instance import configuration_file, open_instance
from tests.browser import Traffic, chromium_page
from tests.processes import eventually, graphql, running_ui
from tests.support import crude, days, materialised, stock, stored_rows, write_csv

pytestmark = pytest.mark.slow
FAMILIES = ["BCLS2LT", "BEOML1EV", "VERSA_GOLD", "B100QAIT"]


def backfill_from_the_ui(address, nodes, first, last):
    """Launch it as the UI does, and give its final status."""
    days = {"range": {"start": iso(first), "end": iso(last)}}
    ranges = [{"assetKey": {"path": list(node.key)}, "partitions": days} for node in nodes]
    selection = {"partitionsByAssets": ranges}
    launched = graphql(
        address,
        """mutation($selection: LaunchBackfillParams!) {
            launchPartitionBackfill(backfillParams: $selection) {
                ... on LaunchBackfillSuccess {backfillId} ... on PythonError {message}}}""",
        selection=selection,
    )["launchPartitionBackfill"]
    assert "backfillId" in launched, launched

    def has_ended():
        query = """query($id: String!) {
            partitionBackfillOrError(backfillId: $id) {... on PartitionBackfill {status}}}"""
        status = graphql(address, query, id=launched["backfillId"])["partitionBackfillOrError"][
            "status"
        ]
        return status != "REQUESTED" and status

    return eventually(has_ended, 400)


@pytest.fixture(scope="module")
def demo(tmp_path_factory, cli):
    """A home with the invented market and a few families calculated, and its UI's address."""
    home = Home(tmp_path_factory.mktemp("demo"))
    prepare_demo(home, full=False)
    cli("run", *FAMILIES, "--home", home.path)
    with running_ui(home) as address:
        yield home, address


def test_chromium_finds_a_ticker_and_sees_its_lineage(demo):
    _, address = demo
    with chromium_page(address) as page:
        page.set_default_timeout(90_000)
        page.goto(address)
        page.get_by_text("Search", exact=True).click()
        page.keyboard.type("BCLS2LT levels")
        page.get_by_text("BCLS2LT / levels").first.click()
        page.get_by_role("tab", name="Lineage").click()
        page.get_by_role("button", name="Upstream").click()
        page.get_by_role("button", name="All", exact=True).click()
        for name in ("BCLSE", "BCLS2LE", "roll_weights", "USB3MTA"):
            expect(page.get_by_text(name).first).to_be_visible(timeout=90_000)


@pytest.mark.parametrize("key", ["market/futures/CL", "BCLSE/roll_weights", "BCLSE/levels"])
def test_chromium_opens_every_tab_without_a_failed_query(demo, key):
    home, address = demo
    day = iso(home.catalogue.stages("BCLSE")[0].span(today()).days[5])
    with chromium_page(address) as page:
        page.set_default_timeout(90_000)
        traffic = Traffic(page)
        page.goto(f"{address}/assets/{key}")
        expect(page.get_by_text("follow_the_warehouse").first).to_be_visible(timeout=90_000)
        tabs = page.get_by_role("tab")
        names = [name.strip() for name in tabs.all_inner_texts()]
        assert {"Overview", "Partitions", "Events", "Checks", "Lineage"} <= set(names)
        for number in range(len(names)):
            if tabs.nth(number).is_enabled():
                tabs.nth(number).click()
                traffic.settle()
        # A day that was written in bulk.
        page.goto(f"{address}/assets/{key}?view=partitions&partition={day}")
        fact = "level" if key.endswith("levels") else "rows"
        expect(page.get_by_text(fact, exact=True).first).to_be_visible(timeout=90_000)
        traffic.settle()
        assert traffic.answered > 15
        assert traffic.failures == []
    assert graphql(address, "{shouldShowNux}") == {"shouldShowNux": False}


def test_chromium_sees_many_events_and_no_internal_tag(demo):
    _, address = demo
    with chromium_page(address) as page:
        page.set_default_timeout(90_000)
        page.goto(f"{address}/assets/BCLSE/levels?view=events")
        days_shown = page.get_by_text(re.compile(r"^\d{4}-\d\d-\d\d$"))
        expect(days_shown.nth(8)).to_be_visible(timeout=90_000)
        assert len(set(days_shown.all_inner_texts())) > 5
        page.goto(f"{address}/runs")
        expect(page.get_by_text("indexloom run").first).to_be_visible(timeout=90_000)
        assert "indexloom/" not in page.inner_text("body")


def test_chromium_sees_the_log_of_a_re_executed_run_grow(demo):
    home, address = demo
    with open_instance(home) as instance:
        first = instance.get_runs(dg.RunsFilter(job_name="run_indices"))[-1]
    with chromium_page(address) as page:
        page.set_default_timeout(90_000)
        # The new run has to wait, so that its page is open before it does its work.
        with home.run_lock():
            page.goto(f"{address}/runs/{first.run_id}")
            page.get_by_text("Re-execute all").first.click()
            expect(page.get_by_text("Waiting for another run")).to_be_visible(timeout=180_000)
            assert first.run_id not in page.url
            expect(page.get_by_text("No level to materialise")).to_have_count(0)
        expect(page.get_by_text("No level to materialise")).to_be_visible(timeout=90_000)
        expect(page.get_by_text("RUN_SUCCESS")).to_be_visible(timeout=90_000)


def test_a_run_of_backfill_can_be_re_executed(demo, cli):
    home, address = demo
    last = home.catalogue.stages("BCLSE")[0].span(today()).days[5]
    cli("backfill", "BCLSE", "--to", iso(last), "--home", home.path)
    with open_instance(home) as instance:
        launched = graphql(
            address,
            """mutation($id: String!) {
                launchRunReexecution(reexecutionParams: {parentRunId: $id, strategy: ALL_STEPS}) {
                    ... on LaunchRunSuccess {run {runId}} ... on PythonError {message}}}""",
            id=instance.get_runs(limit=1)[0].run_id,
        )["launchRunReexecution"]
        run_id = launched["run"]["runId"]
        eventually(lambda: instance.get_run_by_id(run_id).is_finished)
        assert instance.get_run_by_id(run_id).is_success
    sql = "SELECT ticker, last_date FROM record.writes WHERE run_id = ?"
    assert home.warehouse.records(sql, [run_id]) == [("BCLSE", last.date())] * 3


def test_a_backfill_over_several_families_succeeds_and_stores_the_same(demo):
    home, address = demo
    before = stored_rows(home)
    nodes = home.catalogue.nodes_for(FAMILIES)
    every = days(max(node.base_date for node in nodes), "2070-01-01", "nyse")
    shared = [day for day in every[:40] if all(day in node.calendar for node in nodes)]
    assert backfill_from_the_ui(address, nodes, shared[0], shared[-1]) == "COMPLETED_SUCCESS"
    assert stored_rows(home) == before
    rewritten = home.warehouse.records(
        "SELECT DISTINCT ticker, stage FROM record.writes WHERE last_date = ?", [shared[-1]]
    )
    assert set(rewritten) == {node.key for node in nodes}


def test_the_sensor_and_the_schedule_make_levels_unattended(published, cli):
    def has_reached(day):
        return lambda: (published.published / f"levels-{day}.csv").exists()

    def runs_of(name):
        with open_instance(published) as instance:
            wanted = dg.RunsFilter(
                tags={"dagster/schedule_name": name}, statuses=[dg.DagsterRunStatus.SUCCESS]
            )
            return instance.get_runs(wanted)

    soon = datetime.now(UTC) + timedelta(seconds=110)
    with published.settings_file.open("a") as settings:
        settings.write(f"schedule: {{at: '{soon:%H:%M}', time_zone: UTC}}\n")
    with running_ui(published):
        write_csv(published.inbox / "a.csv", crude().query("'2010-02-26' < date < '2010-03-10'"))
        eventually(has_reached("2010-03-09"))
        # Only the schedule looks for what was loaded by hand.
        cli("load", write_csv(published.path / "b.csv", crude()))
        eventually(lambda: runs_of("nightly"))
        cli("run", "TR")
    assert iso(latest_levels(published.warehouse)["TR"][0]) == "2010-03-31"


def test_a_killed_run_is_reported_and_tried_again_and_so_is_a_killed_daemon(published, webhook):
    with published.settings_file.open("a") as settings:
        settings.write("indices: [ER, X2, TR]\n")
    (published.indices / "typo.yaml").write_text("BNGSE: {roll_stat: 5}")

    def ours(is_wanted):
        found = []
        for process in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                is_here = process.environ().get("INDEXLOOM_HOME") == str(published.path)
                found += [process] if is_here and is_wanted(process) else []
        return found

    def daemons():
        return ours(lambda process: "dagster._daemon" in process.cmdline())

    with running_ui(published):
        first = daemons()[0]
        first.kill()
        eventually(lambda: [each for each in daemons() if each.pid != first.pid])

        write_csv(published.inbox / "march.csv", crude().query("date > '2010-02-26'"))
        with open_instance(published) as instance:
            eventually(published.run_marker.exists, pause=0.005)
            run = instance.get_runs(limit=1)[0]
            owner = (published.path / ".runs" / f"{run.run_id}.running").read_text()
            os.kill(int(owner.rpartition(":")[2]), signal.SIGKILL)
            eventually(lambda: instance.get_runs(limit=1)[0].run_id != run.run_id, 60)
            eventually(lambda: instance.get_runs(limit=1)[0].is_finished)
            assert instance.get_runs(limit=1)[0].tags["dagster/sensor_name"] == "inbox"
    assert (published.published / "levels-2010-03-31.csv").exists()
    assert materialised(published, "TR/levels")[-1] == "2010-03-31"
    told = [body for body in webhook.heard if f"{run.run_id} was killed" in body["text"]]
    assert [body["event"] for body in told] == ["failure"]
    assert daemons() == []


def test_the_instance_runs_on_postgres(home, cli, postgres, monkeypatch):
    monkeypatch.setenv("DAGSTER_POSTGRES_URL", postgres)
    home.dagster.mkdir()
    storage = "storage:\n  postgres:\n    postgres_url: {env: DAGSTER_POSTGRES_URL}\n"
    (home.dagster / "dagster.yaml").write_text(
        configuration_file("dagster.yaml").read_text() + storage
    )
    stock(home, cli)
    cli("run", "TR")
    with running_ui(home) as address:
        nodes, february = home.catalogue.nodes_for(["TR"]), days("2010-02-01", "2010-02-26")
        assert (
            backfill_from_the_ui(address, nodes, february[0], february[-1]) == "COMPLETED_SUCCESS"
        )
    assert materialised(home, "TR/levels") == list(map(iso, days("2010-02-01", "2010-03-31")))
    assert materialised(home, "market/futures/CL") == materialised(home, "TR/levels")
    for contract in crude()["contract"].unique():
        cli("withdraw", "row", contract, "2010-03-31", "--reason", "too early")
    cli("run", "TR")
    for key in ("market/futures/CL", "TR/levels"):
        assert materialised(home, key)[-1] == "2010-03-30"
    assert not list(home.dagster.rglob("*.db"))
