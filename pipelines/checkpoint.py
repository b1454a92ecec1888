"""How far Dagster's record was last brought in line with the warehouse.

It can be checked without importing Dagster, so a run with nothing to do stays quick. A checkpoint
that is lost or wrong costs only a full comparison.
"""

import json
import sqlite3
from collections.abc import Callable, Collection, Sequence
from contextlib import closing
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from indexloom.engine.calendars import iso
from indexloom.engine.digests import digest_of
from indexloom.files import write_atomically
from indexloom.operations.home import Home
from indexloom.operations.publication.holds import Hold, hold_lines
from indexloom.warehouse.days import market_inputs, priced_period
from indexloom.warehouse.journal import last_write
from indexloom.warehouse.loads import market_version

Query = Callable[[str], Sequence[Sequence[Any]]]


@dataclass(frozen=True)
class Checkpoint:
    write: int = 0
    load: int = 0
    #: The last day with any price.
    priced: str = ""
    #: For each stage and market input, what sets its partitions.
    assets: dict[str, str] = field(default_factory=dict)
    #: About what has been published, as the `publication` asset shows it.
    published: dict[str, Any] = field(default_factory=dict)
    holds: str = ""
    #: A digest of `dagster.yaml`, which may come to name another storage.
    settings: str = ""
    #: The stages whose checks show a failure that left no trace in the warehouse.
    failing: list[str] = field(default_factory=list)
    #: The id of the last event, and what tells that no earlier one has been lost.
    event: int = 0
    seal: str = ""

    @classmethod
    def read(cls, home: Home) -> "Checkpoint":
        try:
            return cls(**json.loads(_path(home).read_text("utf-8")))
        except (OSError, ValueError, TypeError):
            return cls()

    @classmethod
    def of_warehouse(cls, home: Home, holds: Sequence[Hold]) -> "Checkpoint":
        """What a record that is in line would have, but for its seal."""
        warehouse, nodes = home.warehouse, home.catalogue.nodes
        with warehouse.connect():
            reached = last_write(warehouse), market_version(warehouse)
            priced, published = priced_period(warehouse), _published(home)
        start = iso(priced.first) if priced else ""
        assets = {str(key): iso(node.base_date) for key, node in nodes.items()} | {
            str(key): f"{iso(each.first)} {each.calendar.digest} {start * each.lists_events}"
            for key, each in market_inputs(home.catalogue.nodes_for(home.enabled)).items()
        }
        settings = home.dagster / "dagster.yaml"
        return cls(
            *reached,
            iso(priced.last) if priced else "",
            assets,
            published,
            digest_of(hold_lines(holds)),
            digest_of(settings.read_bytes().hex()) if settings.exists() else "",
        )

    def sealed(self, query: Query) -> "Checkpoint":
        event = query("SELECT max(id) FROM event_logs")[0][0] or 0
        return replace(self, event=event, seal=_seal(query, event))

    def is_intact(self, query: Query) -> bool:
        return self.seal == _seal(query, self.event)

    def write_to(self, home: Home) -> None:
        write_atomically(_path(home), json.dumps(asdict(self)))


def may_be_behind(home: Home, holds: Sequence[Hold], compared: Collection[str] = ()) -> bool:
    """A record that is not in SQLite always may."""
    checkpoint, now = Checkpoint.read(home), Checkpoint.of_warehouse(home, holds)
    if not now.write and not now.load:
        return False
    if replace(checkpoint, failing=[], event=0, seal="") != now:
        return True
    if any(key.split("/")[0] in compared for key in checkpoint.failing):
        return True
    index = home.dagster / "history" / "runs" / "index.db"
    try:
        with closing(sqlite3.connect(f"{index.as_uri()}?mode=rw", uri=True)) as connection:
            return not checkpoint.is_intact(lambda sql: connection.execute(sql).fetchall())
    except sqlite3.Error:
        return True


def _path(home: Home) -> Path:
    return home.dagster / "in-line-with.json"


def _seal(query: Query, event: int) -> str:
    """SQLite gives a lost event's id to the next, so the id alone would not do."""
    count = query(
        "SELECT count(*) FROM event_logs "
        f"WHERE dagster_event_type = 'ASSET_MATERIALIZATION' AND id <= {int(event)}"
    )
    times = query(f"SELECT timestamp FROM event_logs WHERE id = {int(event)}")
    return " ".join(str(row[0]) for row in [*count, *times])


def _published(home: Home) -> dict[str, Any]:
    day, days, versions = home.warehouse.records(
        "SELECT max(date)::VARCHAR, count(DISTINCT date), count(*) FROM record.files"
    )[0]
    release = home.warehouse.value(
        "SELECT max(release_id) FROM record.published WHERE published_at NOTNULL"
    )
    facts = {"last_day": day, "daily_files": days, "file_versions": versions, "release": release}
    return {name: value for name, value in facts.items() if value}
