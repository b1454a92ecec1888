"""A file of levels for each day under `published/`, reissued when any of them changes."""

import csv
import io
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from indexloom.csv_text import as_text
from indexloom.engine.rounding import as_decimal, shortest_digits
from indexloom.files import content_of, names_in, write_in_folder
from indexloom.operations.home import Home
from indexloom.operations.publication.manifests import (
    Expected,
    Manifest,
    file_name,
    latest_manifests,
    manifest_path,
    version_path,
)
from indexloom.warehouse.connection import now
from indexloom.warehouse.levels import not_suspended
from indexloom.warehouse.loads import market_version
from indexloom.warehouse.published import last_release

DAYS_AT_A_TIME = 500


class OutputFormat(NamedTuple):
    """How a ticker is written into the files."""

    decimals: int | None
    name: str


class Row(NamedTuple):
    ticker: str
    #: None if it was withdrawn.
    level: float | None
    suspended: bool
    release_id: int
    restates: bool


class DueDays(NamedTuple):
    #: With a level that was released, but whose file was not written.
    unwritten: set[date]
    #: With another precision, or a suspension made or lifted.
    changed: set[date]
    #: Without their file or its manifest.
    lacking: set[date]


def due_days(home: Home) -> DueDays:
    warehouse = home.warehouse
    latest = warehouse.records(
        "SELECT write_id, market_version FROM record.publications ORDER BY rowid DESC LIMIT 1"
    )
    reached, version = latest[0] if latest else (0, 0)
    former, formats = _former_formats(home), _formats(home)
    respelt = [t for t, old in former.items() if formats.get(t, old).decimals != old.decimals]
    names = {*names_in(home.published), *names_in(home.published / "manifests")}
    due = DueDays(set(), set(), set())
    for day, unwritten, changed in warehouse.records(
        f"""SELECT date, bool_or(release_id > ? OR published_at ISNULL),
                bool_or(list_contains(?::VARCHAR[], ticker)
                    OR ({not_suspended(version)}) != ({not_suspended()}))
            FROM record.published GROUP BY date""",
        [reached, respelt],
    ):
        lacking = file_name(day) not in names or file_name(day, ".json") not in names
        for days, holds in zip(due, (unwritten, changed, lacking), strict=True):
            if holds:
                days.add(day)
    return due


def write_left_over_files(home: Home) -> list[date]:
    """As the record has them before the next release, so that no version of a file is lost."""
    due = due_days(home)
    if not (days := (due.unwritten | due.lacking) - due.changed):
        return []
    writer = _Writer(home)
    writer.write(days, due.unwritten)
    return writer.written


def write_due_files(home: Home) -> tuple[list[date], list[str]]:
    """Gives the days whose file was written, and why others could not be."""
    due, writer = due_days(home), _Writer(home)
    days = writer.no_longer_incomplete().union(*due)
    writer.write(days, due.unwritten | due.changed)
    if days and not writer.errors:
        _record_reached(home, writer.formats, len(writer.written))
    return writer.written, writer.failures()


def failure(what: str, error: OSError) -> str:
    where = f"{Path(error.filename).parent}: " if error.filename else ""
    return f"could not publish {what}: {where}{error.strerror}. The next run tries again."


class _Writer:
    def __init__(self, home: Home) -> None:
        self._home, self._expected = home, Expected(home)
        self._label = " [invented data]" if home.demo_marker.exists() else ""
        self.formats = _former_formats(home) | _formats(home)
        self.written: list[date] = []
        self.errors: dict[date, OSError] = {}

    def no_longer_incomplete(self) -> set[date]:
        """Days that lacked an index which has since been retired, or left out."""
        rows = self._home.warehouse.records(
            """SELECT date, missing FROM record.files
               QUALIFY version = max(version) OVER (PARTITION BY date) AND len(missing) > 0"""
        )
        return {day for day, missing in rows if not all(self._expected.on(day, t) for t in missing)}

    def write(self, days: set[date], changed: set[date]) -> None:
        """A file that is there stays as it is, unless its day has `changed`."""
        in_order, release_id = sorted(days), last_release(self._home.warehouse)
        for start in range(0, len(days), DAYS_AT_A_TIME):
            self._write_some(in_order[start : start + DAYS_AT_A_TIME], changed, release_id)

    def _write_some(self, days: Sequence[date], changed: set[date], release_id: int) -> None:
        warehouse, rows = self._home.warehouse, defaultdict(list)
        for day, *row in warehouse.records(
            f"""SELECT date, ticker, arg_max_null(level, release_id), NOT {not_suspended()},
                       max(release_id), count(*) > 1
                FROM record.published WHERE date BETWEEN ? AND ?
                GROUP BY date, ticker ORDER BY ticker""",
            [days[0], days[-1]],
        ):
            rows[day].append(Row(*row))
        former, issued, done = latest_manifests(self._home, days), list[Manifest](), []
        for day in days:
            try:
                self._issue(day, rows[day], former.get(day), day in changed, release_id, issued)
            except OSError as error:
                self.errors[day] = error
            else:
                done.append(day)
        with warehouse.transaction() as connection:
            if issued:
                connection.register("incoming", pd.DataFrame(issued))
                connection.execute("INSERT INTO record.files FROM incoming")
                connection.unregister("incoming")
            connection.execute(
                """UPDATE record.published SET published_at = ?
                   WHERE published_at ISNULL AND date IN (SELECT unnest(?::DATE[]))""",
                [now(), done],
            )

    def failures(self) -> list[str]:
        if not self.errors:
            return []
        day, error = min(self.errors.items())
        more = f", or {len(self.errors) - 1:,} more days" * (len(self.errors) > 1)
        return [failure(f"the file of {day}{more}", error)]

    def _issue(
        self,
        day: date,
        rows: list[Row],
        former: Manifest | None,
        changed: bool,
        release_id: int,
        issued: list[Manifest],
    ) -> None:
        """Adds each new version to `issued`, once its files are written."""
        home, path = self._home, self._home.published / file_name(day)
        shown = [row for row in rows if row.level is not None and not row.suspended]
        missing = self._expected.missing(day, {row.ticker for row in shown})
        old = content_of(path)
        content = self._content(day, shown)
        if old is not None and not changed and (not former or _digest(old) == former.sha256):
            content = old
        digest, new = _digest(content), []
        if former is None and old is not None and old != content:
            # From before there were manifests.
            former = Manifest(day, 1, now(), _digest(old), 0, [], [])
            new.append(former)

        manifest = former
        if manifest is None or (manifest.sha256, manifest.missing) != (digest, missing):
            seen = former.release_id if former else 0
            restated = [row.ticker for row in rows if row.restates and row.release_id > seen]
            version = former.version + 1 if former else 1
            manifest = Manifest(day, version, now(), digest, release_id, missing, restated)
            new.append(manifest)
            if former and old is not None and _digest(old) == former.sha256:
                write_in_folder(version_path(home, former, ".csv"), old)
                write_in_folder(version_path(home, former, ".json"), former.text().encode())
        if content != old:
            write_in_folder(path, content)
            self.written.append(day)
        write_in_folder(manifest_path(home, day), manifest.text().encode())
        issued += new

    def _content(self, day: date, rows: list[Row]) -> bytes:
        content = io.StringIO()
        lines = csv.writer(content)
        lines.writerow(("date", "ticker", "level", "name"))
        for ticker, level, *_ in rows:
            assert level is not None
            places, name = self.formats.get(ticker, (None, ""))
            text = shortest_digits(level) if places is None else f"{as_decimal(level, places):f}"
            lines.writerow((day, ticker, text, as_text(name + self._label)))
        return content.getvalue().encode()


def _digest(content: bytes) -> str:
    return sha256(content).hexdigest()


def _formats(home: Home) -> dict[str, OutputFormat]:
    found = {}
    for ticker in home.enabled:
        index = home.catalogue.definitions[ticker]
        decimals = index.decimals if index.publish_decimals is None else index.publish_decimals
        found[ticker] = OutputFormat(decimals, index.title)
    return found


def _former_formats(home: Home) -> dict[str, OutputFormat]:
    """As last published. A ticker that has gone keeps its own."""
    rows = home.warehouse.records("FROM record.spellings")
    return {ticker: OutputFormat(*spelling) for ticker, *spelling in rows}


def _record_reached(home: Home, formats: Mapping[str, OutputFormat], files: int) -> None:
    reached = last_release(home.warehouse), market_version(home.warehouse)
    unchanged = formats == _former_formats(home)
    with home.warehouse.transaction() as connection:
        connection.execute(
            "INSERT INTO record.publications VALUES (?, ?, ?, '{}', ?)", [now(), *reached, files]
        )
        if not unchanged:
            connection.execute("DELETE FROM record.spellings")
            connection.execute(
                "INSERT INTO record.spellings SELECT unnest(?::VARCHAR[]), unnest(?::INT[]), "
                "unnest(?::VARCHAR[])",
                [list(formats), *([own[i] for own in formats.values()] for i in (0, 1))],
            )
