"""Writing a file so that a reader sees the old one or the new one, never a part."""

import os
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

# On Windows, a file cannot be renamed or replaced while a client or a virus scanner has it open.
_PAUSES_SECONDS = (0.05, 0.1, 0.2, 0.4)


def rename(source: Path, target: Path, synced: bool = True) -> None:
    """Replace `target`. If `synced`, the new name outlasts a power cut."""
    for pause in (*_PAUSES_SECONDS, None):
        try:
            source.replace(target)
            break
        except PermissionError:
            if pause is None:
                raise
            time.sleep(pause)
    if synced:
        sync_folder(target.parent)


def sync_folder(folder: Path) -> None:
    """Windows and some file servers cannot, and write their folders through."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def sync_all(paths: Iterable[Path]) -> None:
    """Flush many files that were written unsynced. One call does it, where the system has that."""
    if hasattr(os, "sync"):
        os.sync()
        return
    for path in filter(Path.is_file, paths):
        with suppress(PermissionError), path.open("rb+") as file:
            os.fsync(file.fileno())


@contextmanager
def replacing(path: Path, synced: bool = True) -> Iterator[BinaryIO]:
    draft = path.with_name(f".{path.name}.new")
    try:
        with draft.open("wb") as file:
            yield file
            if synced:
                file.flush()
                os.fsync(file.fileno())
        rename(draft, path, synced)
    except BaseException:
        draft.unlink(missing_ok=True)
        raise


def write_atomically(path: Path, text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode())


def write_in_folder(path: Path, content: bytes, synced: bool = True) -> None:
    """Atomically, making its folder if that has gone."""
    path.parent.mkdir(exist_ok=True)
    with replacing(path, synced) as file:
        file.write(content)


def content_of(path: Path | str) -> bytes | None:
    try:
        with open(path, "rb", buffering=0) as file:
            return file.read()
    except FileNotFoundError:
        return None


def names_in(folder: Path) -> list[str]:
    with suppress(OSError):
        return os.listdir(folder)
    return []
