"""The home folder, where everything of one installation is kept."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

from filelock import FileLock, Timeout

from indexloom.catalogue import Catalogue
from indexloom.errors import IndexloomError
from indexloom.settings import Settings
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
        self.dagster = self.path / "dagster"
        self.warehouse_file = self.path / "warehouse.duckdb"
        self.settings_file = self.path / "settings.yaml"
        # Present only in a home of invented data.
        self.demo_marker = self.path / "INVENTED-DATA.txt"
        # Present while a run is under way, and so after one was killed.
        self.run_marker = self.path / ".running"

    def make(self) -> "Home":
        try:
            for folder in (self.inbox, self.indices, self.published):
                folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise IndexloomError(f"cannot use {self.path} as a home: {error.strerror}") from None
        return self

    @cached_property
    def settings(self) -> Settings:
        return Settings.read(self.settings_file)

    @cached_property
    def catalogue(self) -> Catalogue:
        return Catalogue.load([self.indices] if self.indices.is_dir() else [])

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
