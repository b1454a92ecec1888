"""How far Dagster's record was last brought in line with the warehouse.

Each instance has its own. One that is lost or wrong costs only a comparison.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from assets.bookkeeping.seal import read_sealed_in_sqlite
from indexloom.engine.calendars import iso
from indexloom.engine.digests import digest_of
from indexloom.operations.home import Home
from indexloom.operations.publication.client_levels import published_days
from indexloom.operations.publication.holds import Hold, by_ticker, hold_lines
from indexloom.warehouse.daily_files import publication_facts
from indexloom.warehouse.days import market_inputs, priced_period
from indexloom.warehouse.loads import market_version
from indexloom.warehouse.published import last_release_written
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
    #: The last release whose files are written, and what sets the days of `published/levels`.
    release: int = 0
    published_days: str = ""
    #: For each index that is held, a digest of why.
    held: dict[str, str] = field(default_factory=dict)
    #: The setting of that name.
    recent_days: int | None = None
    #: The stages whose checks show a failure that left no trace in the warehouse.
    failing: list[str] = field(default_factory=list, compare=False)
    #: For each asset with a short record, its first day.
    whole_from: dict[str, str] = field(default_factory=dict, compare=False)

    @classmethod
    def of(cls, content: Mapping[str, Any]) -> "Checkpoint":
        try:
            return cls(**content)
        except TypeError:
            return cls()

    @classmethod
    def of_warehouse(cls, home: Home, holds: Sequence[Hold]) -> "Checkpoint":
        """What a record that is in line would have."""
        warehouse, nodes = home.warehouse, home.catalogue.nodes
        with warehouse.connect():
            reached = last_write(warehouse), market_version(warehouse)
            priced, published = priced_period(warehouse), publication_facts(warehouse)
            release = last_release_written(warehouse)
        start = iso(priced.first) if priced else ""
        assets = {str(key): iso(node.base_date) for key, node in nodes.items()} | {
            str(
                key
            ): f"{iso(each.first)} {each.calendar.digest} {start if each.lists_events else ''}"
            for key, each in market_inputs(home.catalogue.nodes_for(home.enabled)).items()
        }
        days = published_days(home.catalogue, home.enabled)
        return cls(
            *reached,
            iso(priced.last) if priced else "",
            assets,
            published,
            digest_of(hold_lines(holds)),
            release,
            f"{iso(days[1])} {days[0].digest}" if days else "",
            {ticker: digest_of(hold_lines(own)) for ticker, own in by_ticker(holds).items()},
            home.settings.dagster.recent_days,
        )


def may_be_behind(
    home: Home,
    holds: Sequence[Hold],
    compared: Collection[str] = (),
    content: Mapping[str, Any] | None = None,
) -> bool:
    """`content` is an instance's checkpoint. By default it is that of the home's own in SQLite."""
    now = Checkpoint.of_warehouse(home, holds)
    if not now.write and not now.load:
        return False
    checkpoint = Checkpoint.of(read_sealed_in_sqlite(home.dagster) if content is None else content)
    return checkpoint != now or any(key.split("/")[0] in compared for key in checkpoint.failing)
