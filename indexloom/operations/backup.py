"""A consistent copy of a home, made while it is in use, and its restoration."""

import hashlib
import json
import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from indexloom.errors import IndexloomError
from indexloom.files import rename, sync_all
from indexloom.operations.home import Home

MANIFEST = "backup.json"
# Locks, drafts, and the side files of SQLite, whose own backup takes them in.
_PASSED_OVER = ("warehouse.duckdb*", ".*", "*.db-wal", "*.db-shm", MANIFEST)


def back_up(home: Home, target: Path) -> int:
    """Copy the home to a new folder, and count its files."""
    if not home.warehouse_file.exists():
        raise IndexloomError(f"{home.path} has no warehouse to back up")
    if target.resolve().is_relative_to(home.path.resolve()):
        raise IndexloomError(f"{target} is inside the home; put the backup elsewhere")
    with _new_folder(target) as draft:
        with home.run_lock():
            home.warehouse.checkpoint()
            copy_warehouse(home, draft)
            ignore = shutil.ignore_patterns(*_PASSED_OVER)
            shutil.copytree(
                home.path, draft, ignore=ignore, copy_function=_copy, dirs_exist_ok=True
            )
        digests = _digests(draft)
        (draft / MANIFEST).write_text(json.dumps({"sha256": digests}, indent=1))
    return len(digests)


def copy_warehouse(home: Home, folder: Path) -> None:
    # An open connection keeps writers out. Closing the file itself gives up that lock, so the log
    # of a load that crashed just now is copied first.
    with home.warehouse.connect():
        for name in (f"{home.warehouse_file.name}.wal", home.warehouse_file.name):
            if (home.path / name).exists():
                shutil.copy2(home.path / name, folder / name)


def restore(backup: Path, target: Path) -> int:
    """Make a new home from a backup, which must be exactly as it was written."""
    try:
        expected = dict(json.loads((backup / MANIFEST).read_text())["sha256"])
    except (OSError, ValueError, KeyError, TypeError):
        raise IndexloomError(f"{backup} is not a backup: it has no readable {MANIFEST}") from None
    if target.resolve().is_relative_to(backup.resolve()):
        raise IndexloomError(f"{target} is inside the backup; name another home")
    with _new_folder(target) as draft:
        shutil.copytree(
            backup, draft, ignore=shutil.ignore_patterns(MANIFEST, ".*"), dirs_exist_ok=True
        )
        found = _digests(draft)
        if damaged := [name for name in expected if found.get(name) != expected[name]]:
            raise IndexloomError(
                f"{backup / damaged[0]} is missing or was changed after the backup"
            )
    return len(expected)


@contextmanager
def _new_folder(target: Path) -> Iterator[Path]:
    """A draft that becomes `target` only once it is complete and on disk."""
    if target.exists() and (not target.is_dir() or any(p.is_file() for p in target.rglob("*"))):
        raise IndexloomError(f"{target} exists and is not empty; name a new folder")
    target = target.resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}.partial")
    draft.mkdir(parents=True)
    try:
        yield draft
        sync_all(draft.rglob("*"))
        if target.exists():
            shutil.rmtree(target)
        rename(draft, target)
    except sqlite3.Error as error:
        raise IndexloomError(f"cannot copy Dagster's databases to {target}: {error}") from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _copy(source: str, target: str) -> None:
    if source.endswith(".db") and "dagster" in Path(source).parts:
        with closing(sqlite3.connect(source)) as live, closing(sqlite3.connect(target)) as copy:
            live.backup(copy)
    else:
        # A file may leave the inbox while we copy.
        with suppress(FileNotFoundError):
            shutil.copy2(source, target)


def _digests(folder: Path) -> dict[str, str]:
    digests = {}
    for path in sorted(p for p in folder.rglob("*") if p.is_file()):
        with path.open("rb") as file:
            digests[path.relative_to(folder).as_posix()] = hashlib.file_digest(
                file, "sha256"
            ).hexdigest()
    return digests
