"""The checkpoint of a home's own instance, sealed so that the loss of any event shows.

This needs no import of Dagster, so a run with nothing to do stays quick.
"""

import json
import sqlite3
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from indexloom.engine.digests import digest_of
from indexloom.files import content_of, write_atomically

# Runs SQL on the event log.
Query = Callable[[str], Sequence[Sequence[Any]]]
_FILE = "in-line-with.json"


def write_sealed(folder: Path, query: Query, content: Mapping[str, Any]) -> None:
    event = int(query("SELECT max(id) FROM event_logs")[0][0] or 0)
    write_atomically(folder / _FILE, json.dumps({**content, **_seal(folder, query, event)}))


def read_sealed(folder: Path, query: Query) -> dict[str, Any]:
    """Empty if the seal is broken."""
    try:
        content = dict(json.loads((folder / _FILE).read_bytes()))
        seal = _seal(folder, query, int(content["event"]))
    except (OSError, ValueError, TypeError, KeyError):
        return {}
    found = {name: content.pop(name, None) for name in seal}
    return content if found == seal else {}


def read_sealed_in_sqlite(folder: Path) -> dict[str, Any]:
    """Also empty if the instance has no event log in SQLite."""
    index = folder / "history" / "runs" / "index.db"
    try:
        with closing(sqlite3.connect(f"{index.as_uri()}?mode=rw", uri=True)) as connection:
            return read_sealed(folder, lambda sql: connection.execute(sql).fetchall())
    except sqlite3.Error:
        return {}


def _seal(folder: Path, query: Query, event: int) -> dict[str, Any]:
    """It changes if an event up to that one is lost, or if the settings may name another storage.

    SQLite gives a lost event's id to the next, so the id alone would not do.
    """
    count = query(
        "SELECT count(*) FROM event_logs "
        f"WHERE dagster_event_type = 'ASSET_MATERIALIZATION' AND id <= {event}"
    )
    times = query(f"SELECT timestamp FROM event_logs WHERE id = {event}")
    return {
        "event": event,
        "seal": " ".join(str(row[0]) for row in [*count, *times]),
        "settings": digest_of((content_of(folder / "dagster.yaml") or b"").hex()),
    }
