"""How far each index has got, and what in a home needs attention."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pandas as pd

from indexloom.catalogue import find_ticker
from indexloom.engine.calendars import TIME_ZONE, as_day, iso, today
from indexloom.engine.graph import LEVELS, Stop
from indexloom.operations.alerts import outbox
from indexloom.operations.home import Home
from indexloom.operations.inbox import refused_files
from indexloom.operations.planning import Plan, make_plan
from indexloom.operations.publication.assessment import assess
from indexloom.operations.publication.files import due_days
from indexloom.operations.publication.holds import holds_of
from indexloom.operations.run_report import NOT_ENABLED
from indexloom.warehouse.connection import now
from indexloom.warehouse.flags import waived_since
from indexloom.warehouse.levels import latest_levels, latest_published, suspensions
from indexloom.warehouse.published import first_unwritten_days

MARKET_CLOSE = time(16)
# For how long a level that went out although flagged is pointed out: over a long weekend.
WAIVED_SHOWN = timedelta(days=4)


@dataclass(frozen=True)
class IndexStatus:
    #: Empty for what concerns the whole home.
    ticker: str
    #: Of what clients have.
    last_day: date | None
    level: float | None
    state: str
    detail: str
    #: Whether it makes `status --check` fail.
    attention: bool = False


def due_day(stop: Stop) -> pd.Timestamp:
    """The day by whose nightly run the data that is waited for should be there."""
    return max(stop.day, as_day(stop.due)) if stop.due else stop.day


def overdue_tickers(home: Home, due: Mapping[str, pd.Timestamp]) -> set[str]:
    """Those that have missed the nightly run of the given day.

    An index that has never had a level is not yet in production, and so is never overdue.
    """
    schedule, started = home.settings.schedule, latest_levels(home.warehouse) if due else {}
    zone = ZoneInfo(schedule.time_zone)

    def deadline(day: pd.Timestamp) -> datetime:
        close = datetime.combine(day.date(), MARKET_CLOSE, ZoneInfo(TIME_ZONE)).astimezone(zone)
        run = datetime.combine(close.date(), schedule.at, zone)
        return run if run >= close else run + timedelta(days=1)

    live = started.keys() & home.enabled
    return {t for t, day in due.items() if t in live and deadline(day) <= datetime.now(UTC)}


def index_statuses(home: Home, tickers: Sequence[str]) -> list[IndexStatus]:
    with home.warehouse.connect():
        plan = make_plan(home.catalogue, home.warehouse, tickers, today())
        latest, late = latest_published(home.warehouse), _overdue_days(home, plan)
        withheld, remarks = _withheld(home), _remarks(home)
    due = {task.node.ticker: task for task in plan.tasks if task.node.stage.name == LEVELS}
    statuses, enabled = [], set(home.enabled)
    for ticker in tickers:
        stop, details = plan.stops[ticker], []
        state: str = stop.kind if stop else "up to date"
        if ticker in plan.out_of_date:
            state = "out of date"
            details.append(f"levels from {iso(plan.out_of_date[ticker])} on need a run")
        elif ticker in withheld and state != "failed":
            state, detail = withheld[ticker]
            details.append(detail)
        elif ticker in due and state != "failed":
            state = "ready"
            run = "a run" if ticker in enabled else f"`indexloom run {ticker}`"
            details.append(f"{run} will materialise it from {iso(due[ticker].first)}")
        if stop:
            origin = f"{stop.origin}: " if stop.is_fault and stop.origin != ticker else ""
            details.append(origin + stop.message)
        if ticker in late:
            details.append(f"the level of {iso(late[ticker])} is overdue")
        if ticker not in enabled:
            details.append(NOT_ENABLED)
        faulty = state == "out of date" or bool(stop and stop.is_fault)
        attention = faulty or ticker in withheld or ticker in late
        last_day, level = latest.get(ticker, (None, None))
        detail = "; ".join([*details, *remarks[ticker]])
        statuses.append(IndexStatus(ticker, last_day, level, state, detail, attention))
    return statuses


def statuses_of(home: Home, names: Sequence[str]) -> list[IndexStatus]:
    """Of the indices named or enabled, broken ones too, and then of the home."""
    known = [*home.catalogue.definitions, *home.catalogue.stopped]
    named = [find_ticker(name, known) for name in names] or [*home.enabled, *home.stopped]
    stopped = home.catalogue.stopped
    found = index_statuses(home, [ticker for ticker in named if ticker not in stopped])
    latest = latest_published(home.warehouse) if stopped else {}
    for ticker in (ticker for ticker in named if ticker in stopped):
        last_day, level = latest.get(ticker, (None, None))
        found.append(IndexStatus(ticker, last_day, level, "failed", stopped[ticker], True))
    said = {status.detail for status in found}
    return [*found, *(status for status in home_statuses(home) if status.detail not in said)]


def home_statuses(home: Home) -> Iterator[IndexStatus]:
    status = IndexStatus("", None, None, "failed", "", attention=True)
    for fault in home.faults:
        yield replace(status, detail=fault)
    for path, reason in refused_files(home).items():
        detail = f"{reason} (delete {path} once it is dealt with)"
        yield replace(status, state="refused", detail=detail)
    due = due_days(home)
    for day in sorted(due.altered):
        detail = f"the published file of {day}, or its manifest, was altered: `indexloom run`"
        yield replace(status, state="altered", detail=detail)
    if days := sorted(due.unwritten | due.changed | due.lacking):
        more = f" and {len(days) - 1:,} earlier days" if len(days) > 1 else ""
        detail = f"the published file of {days[-1]}{more} is still to be written: `indexloom run`"
        yield replace(status, state="unpublished", detail=detail)
    if home.settings.webhook and (alerts := outbox.waiting(home)):
        detail = f"the webhook has not taken {len(alerts)} of the alerts in {home.outbox}"
        yield replace(status, state="undelivered", detail=detail)


def _overdue_days(home: Home, plan: Plan) -> dict[str, pd.Timestamp]:
    """The first day that each overdue index lacks."""
    waits = {t: stop for t, stop in plan.stops.items() if stop and stop.kind == "waiting"}
    lacking = {ticker: stop.day for ticker, stop in waits.items()}
    due = {ticker: due_day(stop) for ticker, stop in waits.items()}
    latest = latest_levels(home.warehouse)
    for task in plan.tasks:
        if task.node.stage.name == LEVELS and (ticker := task.node.ticker) in latest:
            day, stop = task.node.calendar.after(as_day(latest[ticker][0])), plan.stops[ticker]
            if day <= task.last and not (stop and stop.day <= day):
                lacking[ticker] = due[ticker] = day
    return {ticker: lacking[ticker] for ticker in overdue_tickers(home, due)}


def _withheld(home: Home) -> dict[str, tuple[str, str]]:
    """The state and the detail of each index with levels that clients do not have."""
    found, states = assess(home), dict[str, tuple[str, str]]()
    for hold in holds_of(home, found):
        states.setdefault(hold.ticker, ("held", str(hold)))
    going = found.changes[~found.is_held() & found.changes["shows"]].groupby("ticker")["date"].min()
    for ticker, day in [*first_unwritten_days(home.warehouse).items(), *going.items()]:
        detail = f"its publication from {iso(day)} on has failed, or waits for a run"
        states.setdefault(ticker, ("unpublished", detail))
    return states


def _remarks(home: Home) -> dict[str, list[str]]:
    remarks = defaultdict(list)
    for ticker, days in suspensions(home.warehouse).items():
        earlier = f" and {len(days) - 1} earlier days" if len(days) > 1 else ""
        remarks[ticker].append(f"publication of {days[-1]}{earlier} is suspended")
    latest = {flag.origin: flag for flag in waived_since(home.warehouse, now() - WAIVED_SHOWN)}
    for ticker, flag in latest.items():
        remark = f"the level of {flag.first_day} was published although flagged: {flag.message}"
        remarks[ticker].append(remark)
    return remarks
