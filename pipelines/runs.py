"""`run` and `backfill`. The command line, the schedule and the sensor all come through here."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from indexloom.engine.graph import LEVELS, Stop
from indexloom.engine.tables import SERIES
from indexloom.engine.walk import Node
from indexloom.operations.alerts import alert_of_error, send_alerts, send_heartbeat
from indexloom.operations.home import Home
from indexloom.operations.inbox import load_inbox
from indexloom.operations.planning import Outcome, Plan, Task, store_plan
from indexloom.operations.publication import publish
from indexloom.operations.publication.holds import Hold
from indexloom.operations.run_report import RunReport
from indexloom.operations.scope import last_day_to_run, plan_run
from indexloom.operations.status import due_day, home_statuses, overdue_tickers
from indexloom.warehouse.levels import latest_levels
from indexloom.warehouse.market_rows import instruments_in
from indexloom.warehouse.outputs import StageOutput
from pipelines.checkpoint import may_be_behind
from pipelines.dagster_process import dagster_runner

# Dagster is imported only when it is needed: a run with nothing to do does not wait for it.
if TYPE_CHECKING:
    from assets.recorder import Recorder

# Called with the number of stages stored so far, and of all: 0 while that is not known.
Progress = Callable[[int, int], None]


def run(
    home: Home,
    tickers: Sequence[str] = (),
    to: pd.Timestamp | None = None,
    progress: Progress = lambda done, total: None,
    unattended: bool = False,
    nightly: bool = False,
    cluster: str | None = None,
    recorder: "Recorder | None" = None,
) -> RunReport:
    """Load the inbox, then bring the indices and what they read up to date.

    `recorder` is that of the Dagster run which this is the work of, if there is one already.
    """
    with _reporting(home) as report:
        selected = home.select(tickers)
        report.not_enabled = sorted(set(selected).difference(home.enabled))
        with dagster_runner(home, tickers) as as_dagster_run:
            progress(0, 0)
            if nightly and home.settings.fetch.nightly:
                report.fetched = _fetch(home)
            report.inbox = load_inbox(home, unattended)
            cluster = cluster or (home.settings.schedule.cluster if unattended else None)
            plan = plan_run(home, selected, to, cluster)
            report.stops = {ticker: stop for ticker, stop in plan.stops.items() if stop}
            # Until Dagster has closed its run, too, so that the next one knows to do that.
            with _under_way(home) as after_crash:
                carry_out = partial(_carry_out, home, plan, report, progress)
                if plan.tasks and recorder is None:
                    as_dagster_run(plan.to if to else None, carry_out)
                else:
                    carry_out(recorder.step.run_id if recorder else None)
                    holds = report.publication.holds
                    if recorder or after_crash or may_be_behind(home, holds, plan.verified):
                        _record(home, holds, recorder, plan.outcome)
    if home.settings.heartbeat and (nightly or not unattended) and _is_all_well(home, report, plan):
        send_heartbeat(home)
    return report


def _fetch(home: Home) -> list[tuple[str, str]]:
    from indexloom.operations.fetch import fetch_into

    fetched = fetch_into(home)
    return [*(("info", t) for t in fetched.done), *(("error", t) for t in fetched.failed)]


def _carry_out(
    home: Home, plan: Plan, report: RunReport, progress: Progress, run_id: str | None
) -> tuple[RunReport, Outcome]:
    """Clients come first: Dagster hears of the levels when they have been published."""
    with home.warehouse.kept_open():
        done = 0
        if plan.tasks:
            progress(done, len(plan.tasks))
        for outputs in store_plan(home.catalogue, home.warehouse, plan, run_id):
            _note_stored(report, outputs)
            done += len(outputs)
            progress(done, len(plan.tasks))
        report.also_series = sorted(instruments_in(home.warehouse, SERIES.name) & plan.stops.keys())
        due = {t: due_day(stop) for t, stop in report.stops.items() if stop.kind == "waiting"}
        report.overdue = overdue_tickers(home, {t: day for t, day in due.items() if day <= plan.to})
        report.publication = publish(home)
        return report, plan.outcome


def _is_all_well(home: Home, report: RunReport, plan: Plan) -> bool:
    """Whether the run took in every index in production, and left nothing to attend to."""
    left_out = (latest_levels(home.warehouse).keys() & home.enabled) - plan.stops.keys()
    troubles = report.failures(), report.overdue, report.publication.holds, left_out
    return not any(troubles) and not any(home_statuses(home))


def backfill(
    home: Home,
    tickers: Sequence[str] = (),
    first: pd.Timestamp | None = None,
    last: pd.Timestamp | None = None,
    progress: Progress = lambda done, total: None,
) -> RunReport:
    """Materialise a range again, of the indices and what they read, from what is stored."""
    with _reporting(home) as report:
        tasks = []
        for node in home.catalogue.nodes_for(home.select(tickers)):
            start = max(first or node.base_date, node.base_date)
            days = node.calendar.between(start, last_day_to_run(last))
            if len(days):
                tasks.append(Task(node, days[0], days[-1]))
        with _under_way(home):
            if tasks:
                _materialise(home, tasks, report, progress)
            report.publication = publish(home)
            _record(home, report.publication.holds)
    return report


@contextmanager
def _reporting(home: Home) -> Iterator[RunReport]:
    """Hold the run lock; afterwards tell the webhook."""
    with home.run_lock():
        try:
            report = RunReport(faults=home.faults)
            yield report
        except Exception as error:
            alert_of_error(home, error)
            raise
        send_alerts(home, report.failures(), report.overdue_lines(), publication=report.publication)


@contextmanager
def _under_way(home: Home) -> Iterator[bool]:
    """Gives whether the last run was cut short."""
    after_crash = home.run_marker.exists()
    home.run_marker.touch()
    yield after_crash
    home.run_marker.unlink()


def _record(
    home: Home,
    holds: Sequence[Hold],
    recorder: "Recorder | None" = None,
    outcome: Outcome | None = None,
) -> None:
    from pipelines.event_log_sync import record_run

    record_run(home, holds, recorder, outcome)


def _note_stored(report: RunReport, outputs: Iterable[StageOutput]) -> None:
    for output in outputs:
        ticker = output.node.ticker
        report.flags += [(ticker, flag) for flag in output.flags]
        if output.node.stage.name == LEVELS:
            stop, last = output.result.stop, output.last
            if stop and stop.day <= last:
                report.stops[ticker] = stop
                last = output.node.calendar.before(stop.day)
            if output.first <= last:
                report.materialised[ticker] = output.first, last


def _materialise(home: Home, tasks: list[Task], report: RunReport, progress: Progress) -> None:
    progress(0, len(tasks))
    from pipelines.materialise import materialise

    done: list[Node] = []

    def on_stored(node: Node) -> None:
        done.append(node)
        progress(len(done), len(tasks))

    outcome = materialise(home, tasks, on_stored)
    _note_stored(report, outcome.stored.values())
    if not outcome.errors:
        return
    errors = {key.ticker: message for key, message in reversed(outcome.errors.items())}
    for task in tasks:
        ticker = task.node.ticker
        origin = next((t for t in home.catalogue.lineage([ticker]) if t in errors), None)
        if origin and task.node.key not in outcome.stored:
            report.stops[ticker] = Stop("failed", task.first, errors[origin], origin)
