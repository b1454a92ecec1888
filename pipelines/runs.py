"""`run` and `backfill`. The command line, the schedule and the sensor all come through here."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import pandas as pd

from indexloom.alerts import alert_of_error, send_alerts
from indexloom.calendars import today
from indexloom.engine import Node
from indexloom.graph import LEVELS, Stop
from indexloom.home import Home
from indexloom.inbox import load_inbox
from indexloom.planning import Plan, Task, make_plan, record_verified
from indexloom.publication import publish
from indexloom.run_report import RunReport
from indexloom.status import overdue_tickers
from indexloom.warehouse.journal import last_write, read_restatements

# Called with the number of stages stored so far, and of all.
Progress = Callable[[int, int], None]


def run(
    home: Home,
    tickers: Sequence[str] = (),
    to: pd.Timestamp | None = None,
    progress: Progress = lambda done, total: None,
    unattended: bool = False,
    nightly: bool = False,
) -> RunReport:
    """Load the inbox, then bring the indices and what they read up to date."""
    with _reporting(home) as report:
        selected = home.catalogue.select(tickers)
        if nightly and home.settings.fetch.nightly:
            from indexloom.fetch import fetch_into

            fetched = fetch_into(home)
            report.fetched = [
                *(("info", t) for t in fetched.done),
                *(("error", t) for t in fetched.failed),
            ]
        report.inbox = load_inbox(home, unattended)
        last = min(to or today(), today())
        plan = make_plan(home.catalogue, home.warehouse, selected, last, home.run_marker.exists())
        report.stops = {ticker: stop for ticker, stop in plan.stops.items() if stop}
        _materialise(home, plan.tasks, plan, report, progress)
        failed = {ticker for ticker, stop in report.stops.items() if stop.kind == "failed"}
        if verified := plan.fingerprints.keys() - failed:
            record_verified(home.catalogue, home.warehouse, plan, verified)
        due = {t: stop.day for t, stop in report.stops.items() if stop.kind == "waiting"}
        report.overdue = overdue_tickers(home, {t: day for t, day in due.items() if day <= last})
    return report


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
        for node in home.catalogue.nodes_for(home.catalogue.select(tickers)):
            start = max(first or node.base_date, node.base_date)
            days = node.calendar.between(start, min(last or today(), today()))
            if len(days):
                tasks.append(Task(node, days[0], days[-1]))
        _materialise(home, tasks, None, report, progress)
    return report


@contextmanager
def _reporting(home: Home) -> Iterator[RunReport]:
    """Hold the run lock; afterwards publish, and tell the webhook."""
    with home.run_lock():
        try:
            report, before = RunReport(), last_write(home.warehouse)
            yield report
            report.published = publish(home)
            if report.materialised or report.published:
                report.restatements = read_restatements(home.warehouse, after_write=before)
        except Exception as error:
            alert_of_error(home, error)
            raise
        send_alerts(home, report.failures(), report.overdue_lines())


def _materialise(
    home: Home, tasks: list[Task], plan: Plan | None, report: RunReport, progress: Progress
) -> None:
    if not tasks and not home.run_marker.exists():
        return
    progress(0, len(tasks))
    # Imported only now: a run with nothing to do does not wait for Dagster.
    from pipelines.materialise import materialise

    done: list[Node] = []

    def on_stored(node: Node) -> None:
        done.append(node)
        progress(len(done), len(tasks))

    home.run_marker.touch()
    outcome = materialise(home, tasks, plan, on_stored)
    home.run_marker.unlink()

    for key, output in outcome.stored.items():
        report.notices += [(key.ticker, notice) for notice in output.notices]
        if key.stage == LEVELS:
            stop, last = output.result.stop, output.last
            if stop and stop.day <= last:
                report.stops[key.ticker] = stop
                last = output.node.calendar.before(stop.day)
            if output.first <= last:
                report.materialised[key.ticker] = output.first, last
    errors = {key.ticker: message for key, message in reversed(outcome.errors.items())}
    for task in tasks if errors else ():
        ticker = task.node.ticker
        origin = next((t for t in home.catalogue.lineage([ticker]) if t in errors), None)
        if origin and task.node.key not in outcome.stored:
            report.stops[ticker] = Stop("failed", task.first, errors[origin], origin)
