"""How far Dagster's record was last brought in line with the warehouse.

It can be checked without importing Dagster, so a run with nothing to do stays quick. A checkpoint
that is lost or wrong costs only a full comparison.
"""

import json
from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from assets.bookkeeping.seal import Query, last_event, seal_in_sqlite, seal_through
from indexloom.engine.calendars import iso
from indexloom.engine.digests import digest_of
from indexloom.files import write_atomically
from indexloom.operations.home import Home
from indexloom.operations.publication.holds import Hold, hold_lines
from indexloom.warehouse.daily_files import publication_facts
from indexloom.warehouse.days import market_inputs, priced_period
from indexloom.warehouse.loads import market_version
from indexloom.warehouse.writes import last_write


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
            priced, published = priced_period(warehouse), publication_facts(warehouse)
        start = iso(priced.first) if priced else ""
        assets = {str(key): iso(node.base_date) for key, node in nodes.items()} | {
            str(
                key
            ): f"{iso(each.first)} {each.calendar.digest} {start if each.lists_events else ''}"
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
        event = last_event(query)
        return replace(self, event=event, seal=seal_through(query, event))

    def is_intact(self, query: Query) -> bool:
        return self.seal == seal_through(query, self.event)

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
    return checkpoint.seal != seal_in_sqlite(home.dagster, checkpoint.event)


def _path(home: Home) -> Path:
    return home.dagster / "in-line-with.json"
