"""The home folder, where everything of one installation is kept."""

import os
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path

from filelock import FileLock, Timeout

from indexloom.catalogue import Catalogue
from indexloom.engine.calendars import as_day
from indexloom.errors import IndexloomError, suggest
from indexloom.operations.settings import Settings
from indexloom.warehouse import Warehouse

HOME_VARIABLE = "INDEXLOOM_HOME"
DEFAULT_HOME = "indexloom-home"


class Home:
    """`tell` is given messages for whoever is waiting."""

    def __init__(
        self, path: Path | None = None, tell: Callable[[str], None] = lambda text: None
    ) -> None:
        self.path = (
            Path(path or os.environ.get(HOME_VARIABLE) or DEFAULT_HOME).expanduser().absolute()
        )
        self.tell = tell
        self.inbox = self.path / "inbox"
        self.indices = self.path / "indices"
        self.published = self.path / "published"
        # Published files that somebody had altered, as they were found.
        self.altered = self.path / "altered"
        self.outbox = self.path / "outbox"
        self.dagster = self.path / "dagster"
        # How far each other instance of Dagster has been told what the warehouse holds.
        self.checkpoints = self.path / "checkpoints"
        self.warehouse_file = self.path / "warehouse.duckdb"
        self.settings_file = self.path / "settings.yaml"
        # Present only in a home of invented data.
        self.demo_marker = self.path / "INVENTED-DATA.txt"
        # Present while a run is under way, and so after one was killed.
        self.run_marker = self.path / ".running"

    def exists(self) -> bool:
        parts = self.warehouse_file, self.settings_file, self.inbox, self.indices
        return any(part.exists() for part in parts)

    def make(self) -> "Home":
        is_new = not self.exists()
        try:
            for folder in (self.inbox, self.indices, self.published):
                folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise IndexloomError(f"cannot use {self.path} as a home: {error.strerror}") from None
        if is_new:
            # Or a correction that is loaded in the wrong folder would seem to have arrived.
            self.tell(f"There was no home at {self.path}; this begins one.")
        return self

    @cached_property
    def settings(self) -> Settings:
        return Settings.read(self.settings_file)

    @cached_property
    def catalogue(self) -> Catalogue:
        return Catalogue.load([self.indices] if self.indices.is_dir() else [], tolerant=True)

    @cached_property
    def enabled(self) -> list[str]:
        """The tickers that this home runs and publishes."""
        return self._enabled_of(self.catalogue.definitions)

    @cached_property
    def stopped(self) -> list[str]:
        """Those that it would, but for a fault in a definition file."""
        return self._enabled_of(self.catalogue.stopped)

    @cached_property
    def faults(self) -> list[str]:
        """The faults in the definition files and in `indices:`. Each stops only some indices."""
        known = [*self.catalogue.definitions, *self.catalogue.stopped]
        return self.catalogue.faults.messages + [
            f"{self.settings_file}: indices: no ticker matches {pattern!r}."
            + suggest(pattern, known)
            for pattern in self.settings.indices or ()
            if not any(_matches(ticker, pattern) for ticker in known)
        ]

    def select(self, names: Sequence[str] | None) -> list[str]:
        """The tickers named, or else the enabled ones."""
        return self.catalogue.select(names) if names else self.enabled

    def dependents(self, tickers: Collection[str]) -> list[str]:
        """The indices that rest on any of these, each after those that it reads."""
        if not tickers:
            return []
        catalogue, found = self.catalogue, dict[str, None]()
        for ticker in catalogue.lineage(catalogue.definitions):
            if any(read in tickers or read in found for read in catalogue.reads(ticker)):
                found[ticker] = None
        return list(found)

    def ending_with(self, ticker: str, day: date) -> list[str]:
        """The enabled indices that would read it after that day, directly or not."""
        ending = [ticker]
        for dependent in self.dependents([ticker]):
            first = self.catalogue.stages(dependent)[0].calendar.after(as_day(day)).date()
            if not self.catalogue.reads_between(dependent, first, date.max).isdisjoint(ending):
                ending.append(dependent)
        return [dependent for dependent in ending[1:] if dependent in self.enabled]

    def _enabled_of(self, tickers: Iterable[str]) -> list[str]:
        patterns = self.settings.indices
        return [t for t in tickers if patterns is None or any(_matches(t, p) for p in patterns)]

    @cached_property
    def warehouse(self) -> Warehouse:
        self.make()
        return Warehouse(self.warehouse_file, self.settings.lock_timeout_seconds, self.tell)

    @contextmanager
    def run_lock(self) -> Iterator[None]:
        """Admit one run at a time. The system frees the lock when its process dies."""
        lock = FileLock(self.make().path / ".run.lock")
        try:
            lock.acquire(timeout=0)
        except Timeout:
            self.tell("Waiting for another run to finish")
            lock.acquire()
        try:
            yield
        finally:
            lock.release()


def _matches(ticker: str, pattern: str) -> bool:
    return fnmatchcase(ticker.casefold(), pattern.casefold())
