"""The record of the clients' daily files: their versions, their format, and which are due."""

from collections import defaultdict
from collections.abc import Sequence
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
    #: Dependents that keep their old level beside a correction.
    not_restated: list[str]


class ReleasedLevel(NamedTuple):
    """An index's latest release of one day."""

    ticker: str
    #: None if it was withdrawn.
    level: float | None
    suspended: bool
    release_id: int
    #: The last releases that restated it, and that did so with another level. 0 for none.
    restated_in: int
    corrected_in: int
    decimals: int | None
    #: None where an earlier release of indexloom left no record of the format.
    name: str | None


class ReleasedDay(NamedTuple):
    date: date
    #: Whether it has a level that was released, but whose file was not written.
    unwritten: bool
    #: Whether a suspension was made or lifted.
    changed: bool


def released_days(warehouse: Warehouse) -> list[ReleasedDay]:
    """Every day with a release."""
    latest = warehouse.records(
        "SELECT write_id, market_version FROM record.publications ORDER BY rowid DESC LIMIT 1"
    )
    reached, version = latest[0] if latest else (0, 0)
    rows = warehouse.records(
        f"""SELECT date, bool_or(release_id > ? OR published_at ISNULL),
                bool_or(({not_suspended(version)}) != ({not_suspended()}))
            FROM record.published GROUP BY date""",
        [reached],
    )
    return list(map(ReleasedDay._make, rows))


def levels_by_day(warehouse: Warehouse, first: date, last: date) -> dict[date, list[ReleasedLevel]]:
    """Each day's are sorted by ticker."""
    found = defaultdict(list)
    for day, *row in warehouse.records(
        f"""SELECT date, ticker, arg_max_null(level, release_id), NOT {not_suspended()},
                   max(release_id), coalesce(max(release_id) FILTER (cause NOTNULL), 0),
                   coalesce(max(release_id) FILTER (cause NOTNULL AND is_other), 0),
                   arg_max_null(decimals, release_id), arg_max_null(name, release_id)
            FROM (SELECT *, level IS DISTINCT FROM
                      lag(level) OVER (PARTITION BY ticker, date ORDER BY release_id) AS is_other
                  FROM record.published WHERE date BETWEEN ? AND ?)
            GROUP BY date, ticker ORDER BY ticker""",
        [first, last],
    ):
        found[day].append(ReleasedLevel(*row))
    return found


def written_rows() -> str:
    """SQL for each ticker's latest row of each day from `$first` to `$last` that is in a file.

    Its level is null if it was withdrawn, or is suspended.
    """
    return f"""SELECT date, ticker, arg_max_null(decimals, release_id) AS decimals,
            CASE WHEN {not_suspended()} THEN arg_max_null(level, release_id) END AS level
        FROM record.published WHERE published_at NOTNULL AND date BETWEEN $first AND $last
        GROUP BY date, ticker"""


def written_levels(
    warehouse: Warehouse, first: date, last: date
) -> list[tuple[date, str, float, int | None]]:
    """What clients have: each day, ticker, level and its published decimals."""
    sql = f"SELECT date, ticker, level, decimals FROM ({written_rows()}) WHERE level NOTNULL"
    return warehouse.records(sql, {"first": first, "last": last})


def first_day_released(warehouse: Warehouse, after: int) -> date | None:
    return warehouse.value("SELECT min(date) FROM record.published WHERE release_id > ?", [after])


def latest_manifests(warehouse: Warehouse) -> dict[date, Manifest]:
    sql = "FROM record.files QUALIFY version = max(version) OVER (PARTITION BY date)"
    return {row[0]: Manifest(*row) for row in warehouse.records(sql)}


def record_files(warehouse: Warehouse, issued: Sequence[Manifest], days: Sequence[date]) -> None:
    """Add the new versions, and count the levels of `days` as published from now on."""
    with warehouse.transaction() as connection:
        insert(connection, "record.files", pd.DataFrame(issued))
        connection.execute(
            """UPDATE record.published SET published_at = ?
               WHERE published_at ISNULL AND date IN (SELECT unnest(?::DATE[]))""",
            [now(), days],
        )


def record_publication(warehouse: Warehouse, files: int) -> None:
    """Note that every file is written as the record now has it."""
    reached = last_release(warehouse), market_version(warehouse)
    with warehouse.transaction() as connection:
        connection.execute(
            "INSERT INTO record.publications VALUES (?, ?, ?, '{}', ?)", [now(), *reached, files]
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
