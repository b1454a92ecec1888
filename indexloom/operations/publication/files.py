"""A file of levels for each day under `published/`, reissued when any of them changes."""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from indexloom.csv_text import as_text
from indexloom.files import content_of, write_in_folder
from indexloom.operations.home import Home
from indexloom.operations.publication.formats import decimals_on, level_text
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
    ReleasedLevel,
    latest_manifests,
    levels_by_day,
    record_files,
    record_publication,
    released_days,
)
from indexloom.warehouse.published import (
    drop_unwritten,
    first_unwritten_days,
    last_release,
    released_lineages,
)

# These bound the memory.
DAYS_AT_A_TIME = 500
LEVELS_AT_A_TIME = 1_000_000


class DueDays(NamedTuple):
    #: With a level that was released, but whose file was not written.
    unwritten: set[date]
    #: With a suspension made or lifted.
    changed: set[date]
    #: Without their file or its manifest.
    lacking: set[date]
    #: With a file or a manifest that is not the one on record.
    altered: set[date]


def due_days(home: Home) -> DueDays:
    due, manifests = DueDays(set(), set(), set(), set()), latest_manifests(home.warehouse)
    # As text, since making two paths for each day of all history takes longer than reading them.
    folders = {".csv": str(home.published), ".json": str(manifest_path(home, date.min).parent)}
    for day, unwritten, changed in released_days(home.warehouse):
        content, manifest = (
            content_of(f"{folder}/{file_name(day, suffix)}") for suffix, folder in folders.items()
        )
        if unwritten:
            due.unwritten.add(day)
        if changed:
            due.changed.add(day)
        if content is None or manifest is None or day not in manifests:
            due.lacking.add(day)
        elif not unwritten and (_digest(content), manifest) != _as_on_record(manifests[day]):
            due.altered.add(day)
    return due


def failure(what: str, error: OSError) -> str:
    where = f"{Path(error.filename).parent}: " if error.filename else ""
    return f"could not publish {what}: {where}{error.strerror}. The next run tries again."


class FileWriter:
    """Serves one publication."""

    def __init__(self, home: Home) -> None:
        self._home, self._due = home, due_days(home)
        self._label = " [invented data]" if home.demo_marker.exists() else ""
        self._errors: dict[date, OSError] = {}
        self._behind: Mapping[str, date] = {}
        self.written: set[date] = set()
        #: A line for each file that somebody had altered.
        self.restored: list[str] = []
        #: The first day of each dependent that keeps an old level beside a correction.
        self.not_restated: dict[str, date] = {}

    def finish_interrupted(self) -> None:
        """What reached a file before a kill was published. The rest never was, and is dropped.

        A file that is lacking or altered comes back first, so that no version of it is lost.
        """
        home, due = self._home, self._due
        if first_unwritten_days(home.warehouse):
            arrived = {
                day
                for rows in self._batches(due.unwritten)
                for day in rows
                if content_of(_path(home, day)) == self._content(day, rows[day])
            }
            self._write(arrived, arrived)
            if not self._errors:
                drop_unwritten(home.warehouse)
                self._due = due = due_days(home)
        done = (due.lacking | due.altered) - due.changed - due.unwritten
        self._write(done, set())
        for days in (due.lacking, due.altered):
            days.difference_update(done - self._errors.keys())
        self._errors.clear()

    def write_due(self, released: set[date], behind: Mapping[str, date]) -> list[str]:
        """Gives why files could not be written.

        `behind` has the day from which each enabled index cannot follow a correction.
        """
        self._behind, expected = behind, Expected(self._home)
        # They lacked an index which has since been retired, or left out.
        complete = {
            day
            for day, manifest in latest_manifests(self._home.warehouse).items()
            if not all(expected.on(day, ticker) for ticker in manifest.missing)
        }
        days = complete.union(released, *self._due)
        self._write(days, released | self._due.unwritten | self._due.changed)
        if not self._errors:
            if days:
                record_publication(self._home.warehouse, len(self.written))
            return []
        day, error = min(self._errors.items())
        more = f", or {len(self._errors) - 1:,} more days" if len(self._errors) > 1 else ""
        return [failure(f"the file of {day}{more}", error)]

    def _batches(self, days: set[date]) -> Iterator[dict[date, list[ReleasedLevel]]]:
        in_order = sorted(days)
        size = min(DAYS_AT_A_TIME, LEVELS_AT_A_TIME // (len(self._enabled) + 1) + 1)
        for start in range(0, len(days), size):
            some = in_order[start : start + size]
            rows = levels_by_day(self._home.warehouse, some[0], some[-1])
            yield {day: rows[day] for day in some}

    def _write(self, days: set[date], changed: set[date]) -> None:
        """A file that is as on record stays as it is, unless its day has `changed`."""
        if not days:
            return
        warehouse, expected = self._home.warehouse, Expected(self._home)
        former, release_id = latest_manifests(warehouse), last_release(warehouse)
        for batch in self._batches(days):
            issued, done = list[Manifest](), []
            for day, rows in batch.items():
                missing = expected.missing(day, {row.ticker for row in _shown(rows)})
                draft = Manifest(day, 1, now(), "", release_id, missing, [], [])
                try:
                    issued += self._issue(draft, rows, former.get(day), day in changed)
                except OSError as error:
                    self._errors[day] = error
                else:
                    done.append(day)
            record_files(warehouse, issued, done)

    def _issue(
        self, draft: Manifest, rows: list[ReleasedLevel], former: Manifest | None, changed: bool
    ) -> list[Manifest]:
        """Write a day's file and manifest, and give the versions that are new."""
        home, day = self._home, draft.date
        old, content, new = content_of(_path(home, day)), self._content(day, rows), []
        if old is not None and not changed and (not former or _digest(old) == former.sha256):
            content = old
        if former is None and old is not None and old != content:
            # From before there were manifests.
            former = Manifest(day, 1, now(), _digest(old), 0, [], [], [])
            new.append(former)
        if former and old not in (None, content) and _digest(old or b"") != former.sha256:
            self._set_aside(_path(home, day))
        manifest = former
        if not manifest or (manifest.sha256, manifest.missing) != (_digest(content), draft.missing):
            manifest = self._next_version(draft._replace(sha256=_digest(content)), rows, former)
            new.append(manifest)
            self._keep_version(former, old)
        elif content_of(manifest_path(home, day)) not in (None, _as_on_record(manifest)[1]):
            self._set_aside(manifest_path(home, day))
        if content != old:
            write_in_folder(_path(home, day), content)
            self.written.add(day)
        write_in_folder(manifest_path(home, day), manifest_text(manifest).encode())
        return new

    def _next_version(
        self, draft: Manifest, rows: list[ReleasedLevel], former: Manifest | None
    ) -> Manifest:
        if former is None:
            return draft._replace(restated=[row.ticker for row in rows if row.restated_in])
        left_behind = list(self._left_behind(draft.date, rows))
        for ticker in set(left_behind).difference(former.not_restated):
            self.not_restated.setdefault(ticker, draft.date)
        restated = [row.ticker for row in rows if row.restated_in > former.release_id]
        return draft._replace(
            version=former.version + 1, restated=restated, not_restated=left_behind
        )

    def _left_behind(self, day: date, rows: list[ReleasedLevel]) -> Iterator[str]:
        corrected = {row.ticker: row.corrected_in for row in rows if row.corrected_in}
        for row in _shown(rows) if corrected else ():
            follows = row.ticker in self._enabled and day < self._behind.get(row.ticker, date.max)
            read = self._lineages.get(row.ticker, ()) if not follows else ()
            if any(corrected.get(ticker, 0) > row.release_id for ticker in read):
                yield row.ticker

    @cached_property
    def _lineages(self) -> dict[str, dict[str, str]]:
        return released_lineages(self._home.warehouse)

    @cached_property
    def _enabled(self) -> set[str]:
        return set(self._home.enabled)

    def _set_aside(self, path: Path) -> None:
        copy = self._home.altered / f"{path.stem}.{now():%Y%m%dT%H%M%S}{path.suffix}"
        write_in_folder(copy, path.read_bytes())
        self.restored.append(f"{path} had been altered, and is restored. What it held is in {copy}")

    def _keep_version(self, former: Manifest | None, old: bytes | None) -> None:
        """Copy the file that is about to be replaced to `versions/`, if it is as it was written."""
        if former and old is not None and _digest(old) == former.sha256:
            write_in_folder(version_path(self._home, former, ".csv"), old)
            write_in_folder(version_path(self._home, former, ".json"), _as_on_record(former)[1])

    def _content(self, day: date, rows: Sequence[ReleasedLevel]) -> bytes:
        content, definitions = io.StringIO(), self._home.catalogue.definitions
        lines = csv.writer(content)
        lines.writerow(("date", "ticker", "level", "name"))
        for ticker, level, *_, decimals, name in _shown(rows):
            assert level is not None
            if name is None and ticker in definitions:
                index = definitions[ticker]
                decimals, name = decimals_on(index, day, level), index.title
            title = as_text((name or "") + self._label)
            lines.writerow((day, ticker, level_text(level, decimals), title))
        return content.getvalue().encode()


def _shown(rows: Sequence[ReleasedLevel]) -> list[ReleasedLevel]:
    return [row for row in rows if row.level is not None and not row.suspended]


def _path(home: Home, day: date) -> Path:
    return home.published / file_name(day)


def _as_on_record(manifest: Manifest) -> tuple[str, bytes]:
    """The digest of the day's file, and the content of its manifest."""
    return manifest.sha256, manifest_text(manifest).encode()


def _digest(content: bytes) -> str:
    return sha256(content).hexdigest()
