"""The optional webhook, which hears of failures, overdue levels and restatements."""

import json
from collections.abc import Sequence
from typing import Any

from indexloom.calendars import iso, today
from indexloom.errors import IndexloomError
from indexloom.files import write_atomically
from indexloom.home import Home
from indexloom.summaries import restatement_line
from indexloom.warehouse.journal import last_write, read_restatements

TIMEOUT_SECONDS = 10
ATTEMPTS = 2
RESTATEMENTS_LISTED = 100


def send_alerts(
    home: Home, failures: Sequence[str] = (), overdue: Sequence[str] = (), restated: bool = True
) -> None:
    """Post what the webhook has not heard today. What it does not take is tried next time."""
    if home.settings.webhook is None:
        return
    path = home.path / "webhook-state.json"
    try:
        state = json.loads(path.read_text("utf-8"))
    except (OSError, ValueError):
        state = {}
    heard = state.get("heard", []) if state.get("day") == iso(today()) else []
    reported = state.get("restatements_through", 0)

    for event, lines in (("failure", failures), ("overdue", overdue)):
        new = [line for line in lines if line not in heard]
        if new and _post(home, event, "\n".join(new), messages=new):
            heard += new
    if restated:
        reported = _send_restatements(home, reported)
    state = {"day": iso(today()), "heard": heard, "restatements_through": reported}
    try:
        write_atomically(path, json.dumps(state))
    except OSError as error:
        home.tell(f"Warning: {path}: {error.strerror}; the webhook may hear the same again")


def alert_of_error(home: Home, error: Exception) -> None:
    """Report what ended a run, unless that is a fault in the settings which name the webhook."""
    try:
        send_alerts(home, [str(error) or repr(error)], restated=False)
    except IndexloomError:
        return


def _send_restatements(home: Home, reported: int) -> int:
    with home.warehouse.connect():
        reached = last_write(home.warehouse)
        rows = read_restatements(home.warehouse, after_write=reported)
    if rows.empty:
        return reached
    listed = rows.sort_values("review", ascending=False, kind="stable").head(RESTATEMENTS_LISTED)
    listed = listed.assign(
        date=listed["date"].map(iso), time=listed["time"].map(lambda t: f"{t.isoformat()}Z")
    )
    details = json.loads(listed.to_json(orient="records", double_precision=15))
    posted = _post(
        home, "restatement", restatement_line(rows), count=len(rows), restatements=details
    )
    return reached if posted else reported


def _post(home: Home, event: str, text: str, **details: Any) -> bool:
    import requests

    message = {"event": event, "text": f"indexloom: {text}", "home": str(home.path), **details}
    for _ in range(ATTEMPTS):
        try:
            reply = requests.post(
                str(home.settings.webhook),
                json=message,
                timeout=TIMEOUT_SECONDS,
                allow_redirects=False,
            )
        except requests.RequestException as error:
            # Not the error's text, which has the address: that is often the secret.
            problem = type(error).__name__
        else:
            if reply.status_code < 300:
                return True
            problem = f"status {reply.status_code}"
    home.tell(f"Warning: the webhook did not take the {event} message ({problem})")
    return False
