"""The record of the clients' daily files: their versions, their format, and which are due."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import date, datetime
from typing import Any, NamedTuple

import pandas as pd

from indexloom.warehouse.connection import Warehouse, insert, now
from indexloom.warehouse.levels import not_suspended
from indexloom.warehouse.loads import market_version
from indexloom.warehouse.published import last_release


class Manifest(NamedTuple):
    """One version of a day's file."""

    date: date
    version: int
    written_at: datetime
    sha256: str
    #: The last release that the file takes in.
    release_id: int
    missing: list[str]
    restated: list[str]


class OutputFormat(NamedTuple):
    """How an index is written into the files."""

    name: str
    #: The decimals from each day on, in order, beginning with `date.min`. None means all digits.
    decimals: tuple[tuple[date, int | None], ...] = ((date.min, None),)

    def decimals_on(self, day: date) -> int | None:
        return next(places for first, places in reversed(self.decimals) if first <= day)


class ReleasedLevel(NamedTuple):
    """An index's latest release of one day."""

    ticker: str
    #: None if it was withdrawn.
    level: float | None
    suspended: bool
    release_id: int
    restates: bool


class ReleasedDay(NamedTuple):
    date: date
    #: Whether it has a level that was released, but whose file was not written.
    unwritten: bool
    #: Whether a level of it has other decimals, or a suspension was made or lifted.
    changed: bool


def released_days(warehouse: Warehouse, other_decimals: Mapping[str, date]) -> list[ReleasedDay]:
    """Every day with a release. `other_decimals` has the day from which an index has those."""
    latest = warehouse.records(
        "SELECT write_id, market_version FROM record.publications ORDER BY rowid DESC LIMIT 1"
    )
    reached, version = latest[0] if latest else (0, 0)
    rows = warehouse.records(
        f"""SELECT date, bool_or(release_id > ? OR published_at ISNULL),
                bool_or(coalesce(date >= first_date, false)
                    OR ({not_suspended(version)}) != ({not_suspended()}))
            FROM record.published LEFT JOIN (
                SELECT unnest(?::VARCHAR[]) AS ticker, unnest(?::DATE[]) AS first_date
            ) USING (ticker) GROUP BY date""",
        [reached, list(other_decimals), list(other_decimals.values())],
    )
    return list(map(ReleasedDay._make, rows))


def levels_by_day(warehouse: Warehouse, first: date, last: date) -> dict[date, list[ReleasedLevel]]:
    """Each day's are sorted by ticker."""
    found = defaultdict(list)
    for day, *row in warehouse.records(
        f"""SELECT date, ticker, arg_max_null(level, release_id), NOT {not_suspended()},
                   max(release_id), count(*) > 1
            FROM record.published WHERE date BETWEEN ? AND ?
            GROUP BY date, ticker ORDER BY ticker""",
        [first, last],
    ):
        found[day].append(ReleasedLevel(*row))
    return found


def latest_manifests(warehouse: Warehouse, days: Collection[date]) -> dict[date, Manifest]:
    rows = warehouse.records(
        """FROM record.files WHERE date IN (SELECT unnest(?::DATE[]))
           QUALIFY version = max(version) OVER (PARTITION BY date)""",
        [list(days)],
    )
    return {row[0]: Manifest(*row) for row in rows}


def incomplete_days(warehouse: Warehouse) -> dict[date, list[str]]:
    """The tickers that each day's latest file lacks, if any."""
    sql = """SELECT date, missing FROM record.files
        QUALIFY version = max(version) OVER (PARTITION BY date) AND len(missing) > 0"""
    return dict(warehouse.records(sql))


def record_files(warehouse: Warehouse, issued: Sequence[Manifest], days: Sequence[date]) -> None:
    """Add the new versions, and count the levels of `days` as published from now on."""
    with warehouse.transaction() as connection:
        insert(connection, "record.files", pd.DataFrame(issued))
        connection.execute(
            """UPDATE record.published SET published_at = ?
               WHERE published_at ISNULL AND date IN (SELECT unnest(?::DATE[]))""",
            [now(), days],
        )


def read_formats(warehouse: Warehouse) -> dict[str, OutputFormat]:
    """As last published, also of the indices that have gone since."""
    rows = warehouse.records(
        """SELECT ticker, any_value(name), list((first_date, decimals) ORDER BY first_date)
           FROM record.spellings GROUP BY ticker"""
    )
    return {ticker: OutputFormat(name, tuple(decimals)) for ticker, name, decimals in rows}


def record_publication(
    warehouse: Warehouse, formats: Mapping[str, OutputFormat], files: int
) -> None:
    """Note that every file is written as the record now has it."""
    reached = last_release(warehouse), market_version(warehouse)
    with warehouse.transaction() as connection:
        connection.execute(
            "INSERT INTO record.publications VALUES (?, ?, ?, '{}', ?)", [now(), *reached, files]
        )
        if formats != read_formats(warehouse):
            rows = [
                (ticker, places, name, first)
                for ticker, (name, decimals) in formats.items()
                for first, places in decimals
            ]
            connection.execute("DELETE FROM record.spellings")
            connection.execute(
                """INSERT INTO record.spellings SELECT unnest(?::VARCHAR[]), unnest(?::INT[]),
                   unnest(?::VARCHAR[]), unnest(?::DATE[])""",
                [list(column) for column in zip(*rows, strict=True)],
            )


def publication_facts(warehouse: Warehouse) -> dict[str, Any]:
    """How much has gone out. What is zero or unknown is left out."""
    day, days, versions = warehouse.records(
        "SELECT max(date)::VARCHAR, count(DISTINCT date), count(*) FROM record.files"
    )[0]
    release = warehouse.value(
        "SELECT max(release_id) FROM record.published WHERE published_at NOTNULL"
    )
    facts = {"last_day": day, "daily_files": days, "file_versions": versions, "release": release}
    return {name: value for name, value in facts.items() if value}
