"""Telling whether Dagster's event log has lost any event. This needs no import of Dagster."""

import sqlite3
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

# Runs SQL on the event log.
Query = Callable[[str], Sequence[Sequence[Any]]]


def last_event(query: Query) -> int:
    return int(query("SELECT max(id) FROM event_logs")[0][0] or 0)


def seal_through(query: Query, event: int) -> str:
    """A text that changes if an event up to that one is lost.

    SQLite gives a lost event's id to the next, so the id alone would not do.
    """
    count = query(
        "SELECT count(*) FROM event_logs "
        f"WHERE dagster_event_type = 'ASSET_MATERIALIZATION' AND id <= {int(event)}"
    )
    times = query(f"SELECT timestamp FROM event_logs WHERE id = {int(event)}")
    return " ".join(str(row[0]) for row in [*count, *times])


def seal_in_sqlite(instance_folder: Path, event: int) -> str | None:
    """`seal_through`, or None if the instance has no event log in SQLite."""
    index = instance_folder / "history" / "runs" / "index.db"
    try:
        with closing(sqlite3.connect(f"{index.as_uri()}?mode=rw", uri=True)) as connection:
            return seal_through(lambda sql: connection.execute(sql).fetchall(), event)
    except sqlite3.Error:
        return None
