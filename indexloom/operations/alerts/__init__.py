"""The optional webhook, which hears of all that needs attention, and the heartbeat."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from typing import Any

from filelock import FileLock

from indexloom.engine.calendars import iso, today
from indexloom.errors import IndexloomError
from indexloom.files import write_atomically
from indexloom.operations.alerts import outbox
from indexloom.operations.home import Home
from indexloom.operations.publication import Publication, waived_line
from indexloom.operations.publication.holds import hold_lines
from indexloom.operations.summaries import day_range, restatement_line, some_of
from indexloom.warehouse.connection import now
from indexloom.warehouse.decisions import suspensions_since
from indexloom.warehouse.flags import waived_since
from indexloom.warehouse.journal import read_restatements
from indexloom.warehouse.published import last_release_written

RESTATEMENTS_LISTED = 100
# How far back a webhook that is new hears of suspensions and waived flags.
RECENTLY = timedelta(days=1)


def send_alerts(
    home: Home,
    failures: Sequence[str] = (),
    overdue: Sequence[str] = (),
    restated: bool = True,
    publication: Publication | None = None,
) -> None:
    """Queue what the webhook has not heard today, and deliver all that waits.

    With `restated`, that takes in what the warehouse has recorded since the last time.
    """
    if home.settings.webhook is None:
        return
    held = hold_lines(publication.holds) if publication else []
    if publication:
        failures = list(dict.fromkeys([*failures, *publication.failures, *publication.restored]))
    try:
        with _state(home) as state:
            for event, lines in (("failure", failures), ("held", held), ("overdue", overdue)):
                if new := [line for line in lines if line not in state["heard"]]:
                    outbox.put(home, event, "\n".join(new), messages=new)
                    state["heard"] += new
            if restated:
                with home.warehouse.connect():
                    _queue_recorded(home, state)
                    _queue_restatements(home, state)
    except OSError as error:
        # A full disk is just what somebody should hear of.
        home.tell(f"Warning: cannot keep alerts in {home.outbox}: {error.strerror}")
        text = "\n".join([f"indexloom: {home.outbox}: {error.strerror}", *failures, *held])
        outbox.post(home, {"event": "failure", "text": text, "home": str(home.path)})
    deliver_alerts(home)


def deliver_alerts(home: Home) -> None:
    if home.settings.webhook is not None and outbox.waiting(home):
        with suppress(OSError), FileLock(home.path / ".alerts.lock"):
            outbox.deliver(home)


def alert_of_error(home: Home, error: Exception) -> None:
    """Report what ended a run, unless that is a fault in the settings which name the webhook."""
    with suppress(IndexloomError):
        send_alerts(home, [str(error) or repr(error)], restated=False)


def send_heartbeat(home: Home) -> None:
    import requests

    try:
        reply = requests.get(str(home.settings.heartbeat), timeout=outbox.TIMEOUT_SECONDS)
        problem = "" if reply.ok else f"status {reply.status_code}"
    except requests.RequestException as error:
        problem = type(error).__name__
    if problem:
        home.tell(f"Warning: the heartbeat was not taken ({problem})")


@contextmanager
def _state(home: Home) -> Iterator[dict[str, Any]]:
    """What has been queued. If it is lost, the webhook only hears the same again."""
    path = home.path / "webhook-state.json"
    with FileLock(home.path / ".alerts.lock"):
        try:
            state = json.loads(path.read_text("utf-8"))
        except (OSError, ValueError):
            state = {}
        if state.get("day") != iso(today()):
            state |= {"day": iso(today()), "heard": []}
        yield state
        write_atomically(path, json.dumps(state))


def _queue_recorded(home: Home, state: dict[str, Any]) -> None:
    since = datetime.fromisoformat(state.get("recorded_through", str(now() - RECENTLY)))
    state["recorded_through"] = str(now())
    suspensions = [
        f"suspended: {some_of(tickers)}, {day_range(first, last)}: {why}"
        for tickers, first, last, why in suspensions_since(home.warehouse, since)
    ]
    flags = [waived_line(flag) for flag in waived_since(home.warehouse, since)]
    for event, lines in (("doubtful", flags), ("suspension", suspensions)):
        if lines:
            outbox.put(home, event, "\n".join(lines), messages=lines)


def _queue_restatements(home: Home, state: dict[str, Any]) -> None:
    reported = state.get("restatements_through", 0)
    # Those whose files could not be written are reported when they are.
    state["restatements_through"] = last_release_written(home.warehouse)
    rows = read_restatements(home.warehouse, after=reported)
    if state["restatements_through"] <= reported or rows.empty:
        return
    listed = rows.sort_values("review", ascending=False, kind="stable").head(RESTATEMENTS_LISTED)
    listed = listed.assign(
        date=listed["date"].map(iso), time=listed["time"].map(lambda t: f"{t.isoformat()}Z")
    )
    details = json.loads(listed.to_json(orient="records", double_precision=15))
    outbox.put(home, "restatement", restatement_line(rows), count=len(rows), restatements=details)
