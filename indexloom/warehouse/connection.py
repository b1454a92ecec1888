"""Opening the warehouse, which DuckDB lets only one process write at a time."""

import os
import re
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd
from duckdb import DuckDBPyConnection

from indexloom.errors import WarehouseError
from indexloom.warehouse import layout

POLL_SECONDS = 0.05
# A waiting process touches a file as it polls; one that keeps the warehouse open looks there.
KNOCK_SECONDS = 4 * POLL_SECONDS
QUIET_WAIT_SECONDS = 1
# Our own processes always let go, though a large load or a backup takes a while.
OWN_PROCESS_WAIT_SECONDS = 900
# Of new files, which keep it. Notebooks have DuckDB 1.x, which refuses the default of 2.
STORAGE = "v1.0.0"
_STORAGE_ERRORS = (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException)

SqlValues = Sequence[object] | Mapping[str, object]


def now() -> datetime:
    """The time as the warehouse stores it: UTC, without a zone."""
    return datetime.now(UTC).replace(tzinfo=None)


@contextmanager
def incoming(
    connection: DuckDBPyConnection, rows: pd.DataFrame, name: str = "incoming"
) -> Iterator[None]:
    """Lets the SQL within read `rows` as a table of that name."""
    connection.register(name, rows)
    try:
        yield
    finally:
        # After a failure, the transaction refuses every statement.
        with suppress(duckdb.Error):
            connection.unregister(name)


def insert(connection: DuckDBPyConnection, table: str, rows: pd.DataFrame) -> None:
    """Add rows to a table, matching the columns by name."""
    if len(rows):
        with incoming(connection, rows):
            connection.execute(f"INSERT INTO {table} BY NAME FROM incoming")


class Warehouse:
    def __init__(
        self, path: Path, lock_timeout: float = 30, tell: Callable[[str], None] = lambda text: None
    ) -> None:
        self.path = path
        self._lock_timeout = lock_timeout
        self._tell = tell
        self._knock = path.with_name(f".{path.name}.wanted")
        self._holder = path.with_name(f".{path.name}.holder")
        self._connection: DuckDBPyConnection | None = None
        self._writable = self._checked = self._keep_open = self._in_transaction = False
        self._depth = 0

    @contextmanager
    def connect(self, write: bool = False) -> Iterator[DuckDBPyConnection]:
        """A connection, which nested calls share. Other processes wait until it closes."""
        try:
            if self._depth == 0:
                self._prepare(write or self._keep_open)
            assert self._connection is not None
            assert self._writable or not write, "a write inside a read"
            self._depth += 1
            try:
                yield self._connection
            finally:
                self._depth -= 1
                if self._depth == 0 and not self._keep_open:
                    self._close()
        except _STORAGE_ERRORS as error:
            if self._depth == 0:
                with suppress(duckdb.Error):
                    self._close()
            raise WarehouseError(f"{self.path}: {error} Nothing committed is lost.") from None

    @contextmanager
    def transaction(self) -> Iterator[DuckDBPyConnection]:
        """One inside another is part of it."""
        with self.connect(write=True) as connection:
            if self._in_transaction:
                yield connection
                return
            connection.begin()
            self._in_transaction = True
            try:
                yield connection
            except BaseException:
                with suppress(duckdb.Error):
                    connection.rollback()
                raise
            finally:
                self._in_transaction = False
            connection.commit()

    @contextmanager
    def kept_open(self) -> Iterator[None]:
        """Reuse one connection for many short uses, giving way between them to any who waits."""
        is_nested, self._keep_open = self._keep_open, True
        try:
            yield
        finally:
            if not is_nested:
                self._keep_open = False
                with suppress(*_STORAGE_ERRORS):
                    self._close()

    def checkpoint(self) -> None:
        """Move all that is committed from the log into the file."""
        with self.connect(write=True) as connection:
            connection.execute("CHECKPOINT")

    def first_format_version(self) -> int:
        """The format version that the file was made with."""
        return int(self.value("SELECT first_version FROM record.format"))

    def frame(self, sql: str, parameters: SqlValues = ()) -> pd.DataFrame:
        with self.connect() as connection:
            return connection.execute(sql, parameters).df()

    def long_frame(self, sql: str, parameters: SqlValues = ()) -> pd.DataFrame:
        """Through Arrow, which is quicker for many rows with text. The dtypes are to be settled."""
        with self.connect() as connection:
            table: Any = connection.sql(sql, params=parameters).to_arrow_table()
        return table.to_pandas(date_as_object=False, use_threads=False)

    def records(self, sql: str, parameters: SqlValues = ()) -> list[tuple[Any, ...]]:
        with self.connect() as connection:
            return connection.execute(sql, parameters).fetchall()

    def mappings(self, sql: str, parameters: SqlValues = ()) -> list[dict[str, Any]]:
        with self.connect() as connection:
            found = connection.execute(sql, parameters)
            names = [column[0] for column in found.description]
            return [dict(zip(names, row, strict=True)) for row in found.fetchall()]

    def value(self, sql: str, parameters: SqlValues = ()) -> Any:
        return self.records(sql, parameters)[0][0]

    def _prepare(self, write: bool) -> None:
        if self._connection is not None and self._is_wanted():
            self._close()
            time.sleep(KNOCK_SECONDS)
        if not self._checked:
            self._check_format()
        if self._connection is not None and write and not self._writable:
            self._close()
        if self._connection is None:
            self._open(write)

    def _is_wanted(self) -> bool:
        try:
            return abs(time.time() - self._knock.stat().st_mtime) < KNOCK_SECONDS
        except OSError:
            return False

    def _check_format(self) -> None:
        """Look read-only first, so that a newer or foreign file is left untouched."""
        if not self.path.exists():
            self._create()
        connection = self._open(write=False)
        try:
            version = connection.execute("SELECT version FROM record.format").fetchall()[0][0]
        except (duckdb.CatalogException, IndexError):
            self._close()
            raise WarehouseError(f"{self.path} is not an indexloom warehouse") from None
        if version > layout.FORMAT_VERSION:
            self._close()
            raise WarehouseError(
                f"{self.path} has format version {version}, and this indexloom reads up to "
                f"{layout.FORMAT_VERSION}. Upgrade indexloom; the file was not changed."
            )
        self._checked = True
        if version < layout.FORMAT_VERSION:
            with self.transaction() as connection:
                layout.migrate(connection)

    def _create(self) -> None:
        # Built aside and linked into place, so that a crash or a race leaves no half-made file.
        draft = self.path.with_name(f".{self.path.name}.{os.getpid()}.new")
        try:
            draft.unlink(missing_ok=True)
            with duckdb.connect(
                draft, config={"storage_compatibility_version": STORAGE}
            ) as connection:
                layout.create(connection)
                connection.execute("CHECKPOINT")
            try:
                os.link(draft, self.path)
            except OSError:
                # Someone was quicker, or the file system has no links.
                if not self.path.exists():
                    draft.rename(self.path)
        finally:
            draft.unlink(missing_ok=True)

    def _open(self, write: bool) -> DuckDBPyConnection:
        started, told = time.monotonic(), False
        while True:
            try:
                self._connection = duckdb.connect(self.path, read_only=not write)
                break
            except duckdb.ConnectionException:
                holder, ours = "another connection in this process", False
            except duckdb.IOException as error:
                if not re.search("Could not set lock|already open|another process", str(error)):
                    raise
                holder, ours = self._holder_in(str(error))
            waited = time.monotonic() - started
            if waited > (OWN_PROCESS_WAIT_SECONDS if ours else self._lock_timeout):
                raise WarehouseError(
                    f"{self.path} is held open by {holder}. Close that connection and try again."
                )
            if waited > QUIET_WAIT_SECONDS and not told:
                self._tell(f"Waiting for the warehouse, which is held open by {holder}")
                told = True
            with suppress(OSError):
                self._knock.touch()
            time.sleep(POLL_SECONDS)
        self._writable = write
        self._connection.execute("SET enable_progress_bar = false")
        with suppress(OSError):
            self._holder.write_text(str(os.getpid()))
        return self._connection

    def _holder_in(self, message: str) -> tuple[str, bool]:
        """The process that DuckDB names, and whether it is one of ours."""
        match = re.search(r"(?:held|open) in\s+(.*?) ?\(PID (\d+)\)", message)
        if not match:
            return "another process", False
        ours = False
        with suppress(OSError):
            ours = self._holder.read_text() == match[2]
        return f"{'indexloom' if ours else match[1]} (process {match[2]})", ours

    def _close(self) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            with suppress(OSError):
                self._holder.write_text("")
            connection.close()
