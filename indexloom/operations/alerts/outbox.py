"""Alerts wait as files under `outbox/` until the webhook takes them."""

import json
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import parse_qsl, urlencode, urlsplit

from indexloom.engine.digests import digest_of
from indexloom.files import content_of, names_in, write_in_folder
from indexloom.operations.alerts.forms import body_of, format_of, query_of, status_of
from indexloom.operations.home import Home
from indexloom.operations.retry_after import seconds_asked

if TYPE_CHECKING:
    from requests import Response

# The most urgent goes first.
EVENTS = ("failure", "held", "doubtful", "overdue", "suspension", "restatement")
TIMEOUT_SECONDS = 10
ATTEMPTS = 3
# A receiver that asks for a longer pause is left alone until then, and the run goes on.
LONGEST_PAUSE_SECONDS = 15
NOT_FOUND, TOO_MANY_REQUESTS = 404, 429
_NOT_BEFORE = ".not-before"
# Has a digest of a Discord address that answered 404. Discord bans those who go on trying one.
_GONE = ".gone"


def put(home: Home, event: str, text: str, **details: Any) -> None:
    alert = {"event": event, "text": f"indexloom: {text}", "home": str(home.path), **details}
    path = home.outbox / f"{time.time_ns()}-{event}.json"
    write_in_folder(path, json.dumps(alert, default=str).encode())


def waiting(home: Home) -> list[Path]:
    names = sorted(names_in(home.outbox))
    return [home.outbox / n for event in EVENTS for n in names if n.endswith(f"-{event}.json")]


def deliver(home: Home) -> None:
    with suppress(OSError, ValueError):
        if time.time() < float((home.outbox / _NOT_BEFORE).read_text()):
            return
    for path in waiting(home):
        try:
            alert = json.loads(path.read_bytes())
        except ValueError:
            alert = {"event": "failure", "text": f"indexloom: {path} was damaged"}
        status = post(home, alert)
        if isinstance(status, int) and status < 300:
            path.unlink()
            continue
        problem = f"status {status}" if isinstance(status, int) else status
        # Only a message that is refused for itself leaves hope for the next.
        alone = status in (400, 413, 422)
        events = (p.stem.partition("-")[2] for p in ([path] if alone else waiting(home)))
        for event in dict.fromkeys(events):
            home.tell(
                f"Warning: the webhook did not take the {event} message ({problem}); "
                "it waits in outbox/"
            )
        if not alone:
            return


def post(home: Home, alert: Mapping[str, Any]) -> int | str:
    """The last status, or the kind of error."""
    import requests

    url = str(home.settings.webhook)
    form, address = format_of(url, home.settings.webhook_format), digest_of(url).encode()
    if content_of(home.outbox / _GONE) == address:
        return "Discord has deleted it, so give the settings a new one"
    for attempt in range(1, ATTEMPTS + 1):
        try:
            reply = _send(url, body_of(alert, form), query_of(form))
        except requests.RequestException as error:
            # Not the error's text, which has the address: that is often the secret.
            return type(error).__name__
        status, pause = status_of(reply.status_code, reply.text, form), _pause_asked(reply)
        if status == NOT_FOUND and form.startswith("discord"):
            write_in_folder(home.outbox / _GONE, address)
        if status < 500 and status != TOO_MANY_REQUESTS:
            break
        if pause is None:
            pause = 1 if status == TOO_MANY_REQUESTS else 0
        if pause > LONGEST_PAUSE_SECONDS or (pause and attempt == ATTEMPTS):
            write_in_folder(home.outbox / _NOT_BEFORE, str(time.time() + pause).encode())
            break
        time.sleep(pause)
    return status


def _send(url: str, body: Mapping[str, Any], query: Mapping[str, str]) -> "Response":
    """urllib3 tries a broken connection again. A pause that is asked for may outlast the run."""
    import requests
    from requests.adapters import HTTPAdapter, Retry

    parts = urlsplit(url)
    if query:
        url = parts._replace(query=urlencode({**dict(parse_qsl(parts.query)), **query})).geturl()
    retries = Retry(ATTEMPTS - 1, allowed_methods=None, respect_retry_after_header=False)
    with requests.Session() as session:
        session.mount(f"{parts.scheme}://", HTTPAdapter(max_retries=retries))
        return session.post(url, json=body, timeout=TIMEOUT_SECONDS, allow_redirects=False)


def _pause_asked(reply: "Response") -> float | None:
    """In the header, or in Discord's body. At most a day."""
    pause = seconds_asked(reply)
    if pause is None:
        with suppress(ValueError, KeyError, TypeError):
            pause = float(reply.json()["retry_after"])
    return pause and min(max(0.0, pause), 86_400)
