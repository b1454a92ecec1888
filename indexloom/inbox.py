"""The inbox: complete files are loaded and put away, and a bad one holds up no other."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import psutil

from indexloom.errors import DataError
from indexloom.home import Home
from indexloom.loading import Loaded, load_file, read_for

LOADED = "loaded"
REFUSED = "refused"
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
        return _load(home, files)


def _load(home: Home, files: dict[Path, Stamp]) -> InboxReport:
    report = InboxReport()
    for path, stamp in files.items():
        try:
            file = read_for(home, path)
        except DataError as error:
            if _stamp(path) == stamp:
                aside = _put_away(home, path, REFUSED)
                aside.with_name(f"{aside.name}.reason.txt").write_text(f"{error}\n", "utf-8")
                report.refused.append(f"{error} (set aside as {aside})")
            continue
        if _stamp(path) == stamp:
            loaded = load_file(home, file)
            report.loaded.append(loaded)
            if _stamp(path) == stamp:
                _put_away(home, path, LOADED, str(loaded.load.load_id))
    report.unfinished = list(waiting_files(home))
    return report


def _files(folder: Path, home: Home) -> Iterator[Path]:
    for path in folder.glob("*"):
        name = path.name.lower()
        if name.startswith(_UNFINISHED_PREFIXES) or name.endswith(_UNFINISHED_SUFFIXES):
            continue
        if path.is_file():
            yield path
        elif not path.is_symlink() and path not in (home.inbox / LOADED, home.inbox / REFUSED):
            yield from _files(path, home)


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
    """As far as the system tells: Linux does, for the processes that we may look at."""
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
    target, copies = folder / path.name, 1
    while target.exists():
        copies += 1
        target = folder / f"{path.stem}.{copies}{path.suffix}"
    return path.rename(target)
