"""A file of levels for each day under `published/`, reissued when any of them changes."""

import csv
import io
from collections.abc import Sequence
from datetime import date
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from indexloom.csv_text import as_text
from indexloom.engine.definition import Definition
from indexloom.engine.rounding import as_decimal, shortest_digits
from indexloom.files import content_of, names_in, write_in_folder
from indexloom.operations.home import Home
from indexloom.operations.publication.manifests import (
    Expected,
    file_name,
    manifest_path,
    manifest_text,
    version_path,
)
from indexloom.warehouse.connection import now
from indexloom.warehouse.daily_files import (
    Manifest,
    OutputFormat,
    ReleasedLevel,
    incomplete_days,
    latest_manifests,
    levels_by_day,
    read_formats,
    record_files,
    record_publication,
    released_days,
)
from indexloom.warehouse.published import last_release

DAYS_AT_A_TIME = 500


class DueDays(NamedTuple):
    #: With a level that was released, but whose file was not written.
    unwritten: set[date]
    #: With other decimals, or a suspension made or lifted.
    changed: set[date]
    #: Without their file or its manifest.
    lacking: set[date]


def due_days(home: Home) -> DueDays:
    former, formats = read_formats(home.warehouse), _formats(home)
    other_decimals = {
        ticker: first
        for ticker in former.keys() & formats
        if (first := _first_with_other_decimals(former[ticker], formats[ticker]))
    }
    names = {*names_in(home.published), *names_in(home.published / "manifests")}
    days = released_days(home.warehouse, other_decimals)
    return DueDays(
        {day.date for day in days if day.unwritten},
        {day.date for day in days if day.changed},
        {day for day, *_ in days if not {file_name(day), file_name(day, ".json")} <= names},
    )


def write_left_over_files(home: Home, due: DueDays) -> list[date]:
    """As the record has them before the next release, so that no version of a file is lost.

    The days that then have their files are taken out of `due.lacking`.
    """
    if not (days := (due.unwritten | due.lacking) - due.changed):
        return []
    writer = _Writer(home)
    writer.write(days, due.unwritten)
    due.lacking.difference_update(days - writer.errors.keys())
    return writer.written


def write_due_files(home: Home, due: DueDays) -> tuple[list[date], list[str]]:
    """Gives the days whose file was written, and why others could not be."""
    writer = _Writer(home)
    days = writer.no_longer_incomplete().union(*due)
    writer.write(days, due.unwritten | due.changed)
    if days and not writer.errors:
        record_publication(home.warehouse, writer.formats, len(writer.written))
    return writer.written, writer.failures()


def failure(what: str, error: OSError) -> str:
    where = f"{Path(error.filename).parent}: " if error.filename else ""
    return f"could not publish {what}: {where}{error.strerror}. The next run tries again."


class _Writer:
    def __init__(self, home: Home) -> None:
        self._home, self._expected = home, Expected(home)
        self._label = " [invented data]" if home.demo_marker.exists() else ""
        self.formats = read_formats(home.warehouse) | _formats(home)
        self.written: list[date] = []
        self.errors: dict[date, OSError] = {}

    def no_longer_incomplete(self) -> set[date]:
        """Days that lacked an index which has since been retired, or left out."""
        return {
            day
            for day, missing in incomplete_days(self._home.warehouse).items()
            if not all(self._expected.on(day, ticker) for ticker in missing)
        }

    def write(self, days: set[date], changed: set[date]) -> None:
        """A file that is there stays as it is, unless its day has `changed`."""
        in_order, release_id = sorted(days), last_release(self._home.warehouse)
        for start in range(0, len(days), DAYS_AT_A_TIME):
            self._write_some(in_order[start : start + DAYS_AT_A_TIME], changed, release_id)

    def _write_some(self, days: Sequence[date], changed: set[date], release_id: int) -> None:
        warehouse = self._home.warehouse
        rows, former = (
            levels_by_day(warehouse, days[0], days[-1]),
            latest_manifests(warehouse, days),
        )
        issued, done = list[Manifest](), []
        for day in days:
            try:
                issued += self._issue(day, rows[day], former.get(day), day in changed, release_id)
            except OSError as error:
                self.errors[day] = error
            else:
                done.append(day)
        record_files(warehouse, issued, done)

    def failures(self) -> list[str]:
        if not self.errors:
            return []
        day, error = min(self.errors.items())
        more = f", or {len(self.errors) - 1:,} more days" if len(self.errors) > 1 else ""
        return [failure(f"the file of {day}{more}", error)]

    def _issue(
        self,
        day: date,
        rows: list[ReleasedLevel],
        former: Manifest | None,
        changed: bool,
        release_id: int,
    ) -> list[Manifest]:
        """Write a day's file and manifest, and give the versions that are new."""
        home, path = self._home, self._home.published / file_name(day)
        shown = [row for row in rows if row.level is not None and not row.suspended]
        missing = self._expected.missing(day, {row.ticker for row in shown})
        old, content, new = content_of(path), self._content(day, shown), []
        if old is not None and not changed and (not former or _digest(old) == former.sha256):
            content = old
        if former is None and old is not None and old != content:
            # From before there were manifests.
            former = Manifest(day, 1, now(), _digest(old), 0, [], [])
            new.append(former)
        manifest = former
        if manifest is None or (manifest.sha256, manifest.missing) != (_digest(content), missing):
            version = former.version + 1 if former else 1
            restated = _restated_since(former, rows)
            manifest = Manifest(
                day, version, now(), _digest(content), release_id, missing, restated
            )
            new.append(manifest)
            self._keep_version(former, old)
        if content != old:
            write_in_folder(path, content)
            self.written.append(day)
        write_in_folder(manifest_path(home, day), manifest_text(manifest).encode())
        return new

    def _keep_version(self, former: Manifest | None, old: bytes | None) -> None:
        """Copy the file that is about to be replaced to `versions/`, if it is as it was written."""
        if former and old is not None and _digest(old) == former.sha256:
            write_in_folder(version_path(self._home, former, ".csv"), old)
            write_in_folder(
                version_path(self._home, former, ".json"), manifest_text(former).encode()
            )

    def _content(self, day: date, rows: list[ReleasedLevel]) -> bytes:
        content = io.StringIO()
        lines = csv.writer(content)
        lines.writerow(("date", "ticker", "level", "name"))
        for ticker, level, *_ in rows:
            assert level is not None
            output = self.formats.get(ticker, OutputFormat(""))
            places = output.decimals_on(day)
            text = shortest_digits(level) if places is None else f"{as_decimal(level, places):f}"
            lines.writerow((day, ticker, text, as_text(output.name + self._label)))
        return content.getvalue().encode()


def _digest(content: bytes) -> str:
    return sha256(content).hexdigest()


def _restated_since(former: Manifest | None, rows: list[ReleasedLevel]) -> list[str]:
    seen = former.release_id if former else 0
    return [row.ticker for row in rows if row.restates and row.release_id > seen]


def _formats(home: Home) -> dict[str, OutputFormat]:
    return {ticker: _format_of(home.catalogue.definitions[ticker]) for ticker in home.enabled}


def _format_of(index: Definition) -> OutputFormat:
    """`publish_decimals` holds for all days, and `decimals` can change from a day on."""
    if index.publish_decimals is not None:
        return OutputFormat(index.title, ((date.min, index.publish_decimals),))
    first, *later = index.periods
    changes = ((period.first, period.rules.decimals) for period in later)
    return OutputFormat(index.title, ((date.min, first.rules.decimals), *changes))


def _first_with_other_decimals(one: OutputFormat, other: OutputFormat) -> date | None:
    days = sorted(first for first, _ in (*one.decimals, *other.decimals))
    return next((day for day in days if one.decimals_on(day) != other.decimals_on(day)), None)
