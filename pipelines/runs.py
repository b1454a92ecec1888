"""`run` and `backfill`. The command line, the schedule and the sensor all come through here."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import pandas as pd

from indexloom.calendars import iso, today
from indexloom.engine import Node
from indexloom.graph import LEVELS, Notice, Stop
from indexloom.home import Home
from indexloom.inbox import InboxReport, load_inbox
from indexloom.planning import Plan, Task, make_plan, record_verified

# Called with the number of stages stored so far, and of all.
Progress = Callable[[int, int], None]


@dataclass
class RunReport:
    inbox: InboxReport = field(default_factory=InboxReport)
    #: The first and last day materialised of each index's levels.
    materialised: dict[str, tuple[pd.Timestamp, pd.Timestamp]] = field(default_factory=dict)
    #: Each index that does not reach the last day, and why.
    stops: dict[str, Stop] = field(default_factory=dict)
    #: Warnings about the days materialised.
    notices: list[tuple[str, Notice]] = field(default_factory=list)

    @property
    def failed(self) -> bool:
        return bool(self.inbox.refused) or any(stop.is_fault for stop in self.stops.values())

    def summary(self) -> str:
        if not self.materialised:
            return "No level to materialise."
        firsts, lasts = zip(*self.materialised.values(), strict=True)
        count = "1 index" if len(firsts) == 1 else f"{len(firsts)} indices"
        return f"Materialised {count}, {iso(min(firsts))} to {iso(max(lasts))}."


def run(
    home: Home,
    tickers: Sequence[str] = (),
    to: pd.Timestamp | None = None,
    progress: Progress = lambda done, total: None,
) -> RunReport:
    """Load the inbox, then bring the indices and what they read up to date."""
    selected = home.catalogue.select(tickers)
    with home.run_lock():
        report = RunReport(load_inbox(home))
        plan = make_plan(home.catalogue, home.warehouse, selected, min(to or today(), today()))
        report.stops = {ticker: stop for ticker, stop in plan.stops.items() if stop}
        _materialise(home, plan.tasks, plan, report, progress)
        failed = {ticker for ticker, stop in report.stops.items() if stop.kind == "failed"}
        if plan.fingerprints:
            record_verified(home.warehouse, plan, plan.fingerprints.keys() - failed)
    return report


def backfill(
    home: Home,
    tickers: Sequence[str] = (),
    first: pd.Timestamp | None = None,
    last: pd.Timestamp | None = None,
    progress: Progress = lambda done, total: None,
) -> RunReport:
    """Materialise a range again, of the indices and what they read, from what is stored."""
    tasks = []
    for node in home.catalogue.nodes_for(home.catalogue.select(tickers)):
        start = max(first or node.base_date, node.base_date)
        days = node.calendar.between(start, min(last or today(), today()))
        if len(days):
            tasks.append(Task(node, days[0], days[-1]))
    report = RunReport()
    with home.run_lock():
        _materialise(home, tasks, None, report, progress)
    return report


def _materialise(
    home: Home, tasks: list[Task], plan: Plan | None, report: RunReport, progress: Progress
) -> None:
    if not tasks and not home.run_marker.exists():
        return
    # Imported only now: a run with nothing to do does not wait for Dagster.
    from pipelines.materialise import materialise

    done: list[Node] = []

    def on_stored(node: Node) -> None:
        done.append(node)
        progress(len(done), len(tasks))

    progress(0, len(tasks))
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
