"""The inbox: complete files are loaded and put away, and a bad one holds up no other."""

import os
import re
import sys
import time
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import psutil

from indexloom.errors import DataError, IndexloomError
from indexloom.files import rename
from indexloom.intake import KnownSplits, MarketFile
from indexloom.operations.home import Home
from indexloom.operations.loading import Loaded, load_file, read_for, splits_among
from indexloom.operations.sources import follow_definitions
from indexloom.warehouse.loads import Delivery, is_loaded_since, market_version

LOADED = "loaded"
REFUSED = "refused"
REASON = ".reason.txt"
# Names under which programs keep a file until it is complete.
_UNFINISHED_PREFIXES = (".", "~$")
_UNFINISHED_SUFFIXES = (".tmp", ".temp", ".part", ".partial", ".filepart", ".crdownload", "~")
# Someone who types `run` waits for this; the sensor can afford to be more careful.
QUIET_SECONDS = 2
QUIET_SECONDS_UNATTENDED = 15

Stamp = tuple[int, int]


@dataclass
class InboxReport:
    loaded: list[Loaded] = field(default_factory=list)
    #: The reason for each file that was set aside.
    refused: list[str] = field(default_factory=list)
    #: Why each file that was loaded could not be put away, and each folder not be read.
    stuck: list[str] = field(default_factory=list)
    #: Files that are still being written.
    unfinished: list[Path] = field(default_factory=list)


def waiting_files(home: Home) -> dict[Path, Stamp]:
    """The inbox's files with their modification times and sizes, oldest first."""
    stamps = {path: stamp for path in _files(home.inbox, home) if (stamp := _stamp(path))}
    return dict(sorted(stamps.items(), key=lambda item: (item[1][0], item[0])))


def complete_files(home: Home, unattended: bool) -> dict[Path, Stamp]:
    """Those that have stayed unchanged for a while, and that no program has open for writing."""
    files = waiting_files(home)
    if not files:
        return {}
    quiet = home.settings.inbox_quiet_seconds
    if quiet is None:
        quiet = QUIET_SECONDS_UNATTENDED if unattended else QUIET_SECONDS
    if not unattended:
        time.sleep(max(0, min(quiet - min(map(_age, files)), QUIET_SECONDS)))
    being_written = _open_for_writing()
    return {
        path: stamp
        for path, stamp in files.items()
        if _stamp(path) == stamp
        and _age(path) >= quiet
        and str(path.resolve()) not in being_written
    }


def load_inbox(home: Home, unattended: bool = False) -> InboxReport:
    """Call it with the run lock held."""
    files = complete_files(home, unattended)
    with home.warehouse.kept_open():
        follow_definitions(home)
        return _load(home, files)


def load_inbox_into_copy(home: Home, copy: Home) -> InboxReport:
    """Load it into a copy of the home, and leave its files where they are."""
    report, files = InboxReport(), complete_files(home, unattended=False)
    follow_definitions(copy)
    beside, delivery = splits_among(copy, files), _delivery(copy)
    for path in files:
        try:
            report.loaded.append(load_file(copy, _read(copy, path, beside), delivery=delivery))
        except DataError as error:
            report.refused.append(str(error))
    return report


def refused_files(home: Home) -> dict[Path, str]:
    """Those set aside, with their reasons, unless a file of that name has been loaded since."""
    found = {}
    for note in sorted((home.inbox / REFUSED).glob(f"*{REASON}")):
        path = note.with_name(note.name.removesuffix(REASON))
        if path.exists():
            name = re.sub(r"\.\d+(?=\.[^.]*$)", "", path.name)
            refused_at = datetime.fromtimestamp(note.stat().st_mtime, UTC).replace(tzinfo=None)
            if not is_loaded_since(home.warehouse, [name, path.name], refused_at):
                found[path] = note.read_text("utf-8", "replace").strip()
    return found


def where_now(home: Home, load_id: int, path: Path) -> Path:
    """A loaded file, if it was put away. Its place in the inbox may have the next day's."""
    moved = home.inbox / LOADED / str(load_id) / path.name
    return moved if moved.exists() else path


def _load(home: Home, files: dict[Path, Stamp]) -> InboxReport:
    report, stuck, beside = InboxReport(), set(), splits_among(home, files)
    delivery = _delivery(home)
    for path, stamp in files.items():
        refusal = None
        try:
            file = _read(home, path, beside)
            if _stamp(path) != stamp:
                continue
            report.loaded.append(load_file(home, file, delivery=delivery))
        except DataError as error:
            if _stamp(path) != stamp:
                continue
            refusal = str(error)
        try:
            if refusal is not None:
                aside = _put_away(home, path, REFUSED)
                aside.with_name(aside.name + REASON).write_text(f"{refusal}\n", "utf-8")
                report.refused.append(f"{refusal} (set aside as {aside})")
            elif _stamp(path) == stamp:
                _put_away(home, path, LOADED, str(report.loaded[-1].load.load_id))
        except OSError as error:
            stuck.add(path)
            problem = f"cannot be moved out of the inbox ({error.strerror}), so each run reads it"
            if refusal is None:
                report.stuck.append(f"{path} is loaded, but {problem}")
            else:
                report.refused.append(f"{refusal} (it {problem})")
    report.unfinished = [p for p in _files(home.inbox, home, report.stuck) if p not in stuck]
    return report


def _delivery(home: Home) -> Delivery:
    """Each pass over the inbox has the number of the load before it."""
    return Delivery(inbox=market_version(home.warehouse))


def _read(home: Home, path: Path, beside: KnownSplits) -> MarketFile:
    """Whatever is wrong with one file must not end each run before the others are loaded."""
    if _legible(path) != str(path):
        raise DataError(f"{_legible(path)}: its name is not in UTF-8; rename it")
    try:
        return read_for(home, path, beside=beside)
    except IndexloomError:
        raise
    except Exception as error:
        raise DataError(f"{path} could not be read: {error!r}") from error


def _legible(name: Path | str) -> str:
    return os.fsencode(name).decode("utf-8", "replace")


def _files(folder: Path, home: Home, closed: list[str] | None = None) -> list[Path]:
    """What may not be looked at is added to `closed`."""
    found = []
    try:
        for path in folder.iterdir():
            name = path.name.lower()
            if name.startswith(_UNFINISHED_PREFIXES) or name.endswith(_UNFINISHED_SUFFIXES):
                continue
            if os.path.isfile(path):
                found.append(path)
            elif not path.is_symlink() and path not in (home.inbox / LOADED, home.inbox / REFUSED):
                found += _files(path, home, closed)
    except PermissionError as error:
        if closed is not None:
            closed.append(f"{folder} cannot be looked into ({error.strerror})")
    except OSError:
        # It has gone, or is no folder.
        pass
    return found


def _stamp(path: Path) -> Stamp | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


def _age(path: Path) -> float:
    """Copying can keep a file's old modification time, but not its old change time."""
    with suppress(OSError):
        # A file server's clock may be ahead of ours.
        return abs(time.time() - path.stat().st_ctime)
    return 0


def _open_for_writing() -> set[str]:
    """Only Linux tells, for the processes that we may look at. Elsewhere asking is slow."""
    if sys.platform != "linux":
        return set()
    return {
        file.path
        for process in psutil.process_iter(["open_files"])
        for file in process.info["open_files"] or ()
        if getattr(file, "mode", "r") != "r"
    }


def _put_away(home: Home, path: Path, *folders: str) -> Path:
    """Move a file without overwriting one of the same name."""
    folder = home.inbox.joinpath(*folders)
    folder.mkdir(parents=True, exist_ok=True)
    name = Path(_legible(path.name))
    target, copies = folder / name, 1
    while target.exists():
        copies += 1
        target = folder / f"{name.stem}.{copies}{name.suffix}"
    rename(path, target)
    return target
