"""How far each index has got."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pandas as pd

from indexloom.calendars import TIME_ZONE, as_day, iso, today
from indexloom.graph import LEVELS
from indexloom.home import Home
from indexloom.planning import make_plan
from indexloom.warehouse.levels import latest_levels, suspensions

MARKET_CLOSE = time(16)


@dataclass(frozen=True)
class IndexStatus:
    ticker: str
    last_day: date | None
    level: float | None
    state: str
    detail: str


def overdue_tickers(home: Home, due: Mapping[str, pd.Timestamp]) -> set[str]:
    """Those whose level of the given day has missed its nightly run.

    An index that has never had a level is not yet in production, and so is never overdue.
    """
    schedule, started = home.settings.schedule, latest_levels(home.warehouse) if due else {}
    zone = ZoneInfo(schedule.time_zone)

    def deadline(day: pd.Timestamp) -> datetime:
        close = datetime.combine(day.date(), MARKET_CLOSE, ZoneInfo(TIME_ZONE)).astimezone(zone)
        run = datetime.combine(close.date(), schedule.at, zone)
        return run if run >= close else run + timedelta(days=1)

    return {t for t, day in due.items() if t in started and deadline(day) <= datetime.now(UTC)}


def index_statuses(home: Home, tickers: Sequence[str]) -> list[IndexStatus]:
    plan = make_plan(home.catalogue, home.warehouse, tickers, today())
    latest = latest_levels(home.warehouse)
    due = {task.node.ticker: task for task in plan.tasks if task.node.stage.name == LEVELS}
    next_days = {t: stop.day for t, stop in plan.stops.items() if stop and stop.kind == "waiting"}
    for ticker, task in due.items():
        if (
            ticker in latest
            and (day := task.node.calendar.after(as_day(latest[ticker][0]))) <= task.last
        ):
            next_days[ticker] = day
    overdue, suspended = overdue_tickers(home, next_days), suspensions(home.warehouse)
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
        if ticker in overdue:
            details.append(f"the level of {iso(next_days[ticker])} is overdue")
        if days := suspended.get(ticker):
            earlier = f" and {len(days) - 1} earlier days" if len(days) > 1 else ""
            details.append(f"publication of {days[-1]}{earlier} is suspended")
        last_day, level = latest.get(ticker, (None, None))
        statuses.append(IndexStatus(ticker, last_day, level, state, "; ".join(details)))
    return statuses
