"""How far each index has got."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from indexloom.calendars import iso, today
from indexloom.graph import LEVELS
from indexloom.home import Home
from indexloom.planning import make_plan
from indexloom.warehouse.levels import latest_levels


@dataclass(frozen=True)
class IndexStatus:
    ticker: str
    last_day: date | None
    level: float | None
    state: str
    detail: str


def index_statuses(home: Home, tickers: Sequence[str]) -> list[IndexStatus]:
    plan = make_plan(home.catalogue, home.warehouse, tickers, today())
    latest = latest_levels(home.warehouse)
    due = {task.node.ticker: task for task in plan.tasks if task.node.stage.name == LEVELS}
    statuses = []
    for ticker in tickers:
        stop, details = plan.stops[ticker], []
        state: str = stop.kind if stop else "up to date"
        if ticker in plan.out_of_date:
            state = "out of date"
            details.append(f"levels from {iso(plan.out_of_date[ticker])} on need a run")
        elif ticker in due and state != "failed":
            state = "ready"
            details.append(f"a run will materialise it from {iso(due[ticker].first)}")
        if stop:
            origin = f"{stop.origin}: " if stop.is_fault and stop.origin != ticker else ""
            details.append(origin + stop.message)
        last_day, level = latest.get(ticker, (None, None))
        statuses.append(IndexStatus(ticker, last_day, level, state, "; ".join(details)))
    return statuses
