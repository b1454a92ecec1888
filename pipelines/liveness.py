"""Telling a run that is under way from one whose process was killed.

While it works, a run holds a locked file in the home. The system frees the lock when the process
dies, and that shows in every container and on every host that shares the home.
"""

import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import dagster as dg
import psutil
from filelock import FileLock, Timeout

from indexloom.files import names_in
from indexloom.operations.home import Home

UNFINISHED = [
    dg.DagsterRunStatus.NOT_STARTED,
    dg.DagsterRunStatus.STARTING,
    dg.DagsterRunStatus.STARTED,
    dg.DagsterRunStatus.CANCELING,
]
_MARKER = ".running"
# Runs of the first two releases have these tags instead of a file.
_FORMER_PROCESS_TAG, _FORMER_CLAIM_TAG = "indexloom/process", "indexloom/claimed_run"


@contextmanager
def claimed(home: Home, run_id: str) -> Iterator[None]:
    """This process carries that run out. Within another claim of it, this does nothing."""
    marker = _folder(home) / f"{run_id}{_MARKER}"
    marker.parent.mkdir(exist_ok=True)
    lock = FileLock(marker.with_suffix(".lock"), is_singleton=True)
    with lock:
        marker.write_text(f"{socket.gethostname()}:{psutil.Process().pid}")
        try:
            yield
        finally:
            if lock.lock_counter == 1:
                marker.unlink(missing_ok=True)
    if not lock.is_locked:
        _remove(marker)


def fail_dead_runs(instance: dg.DagsterInstance, home: Home) -> None:
    """Close our runs whose process is gone, which would otherwise hold the pool for ever."""
    dead = [name.removesuffix(_MARKER) for name in names_in(_folder(home)) if _is_dead(home, name)]
    unfinished = instance.get_run_records(dg.RunsFilter(statuses=UNFINISHED))
    for run in (record.dagster_run for record in unfinished):
        if run.run_id in dead or _is_dead_by_its_tags(run):
            instance.report_run_failed(run, "Its process ended before it finished.")
    # The others may be of another instance, which has yet to hear.
    for run_id in filter(instance.get_run_by_id, dead):
        _remove(_folder(home) / f"{run_id}{_MARKER}")


def _folder(home: Home) -> Path:
    return home.make().path / ".runs"


def _is_dead(home: Home, name: str) -> bool:
    marker = _folder(home) / name
    if marker.suffix == _MARKER:
        with suppress(Timeout), FileLock(marker.with_suffix(".lock"), timeout=0):
            # A run that has just ended has taken it away.
            return marker.exists()
    return False


def _remove(marker: Path) -> None:
    for path in (marker, marker.with_suffix(".lock")):
        with suppress(OSError):
            path.unlink()


def _is_dead_by_its_tags(run: dg.DagsterRun) -> bool:
    """Nothing is known of a process on another host. A re-execution inherits its parent's tags."""
    owner = run.tags.get(_FORMER_PROCESS_TAG)
    if not owner or run.tags.get(_FORMER_CLAIM_TAG, run.run_id) != run.run_id:
        return False
    host, pid, seconds_from_boot = owner.rsplit(":", 2)
    if host != socket.gethostname():
        return False
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(int(pid))
        is_same = abs(process.create_time() - psutil.boot_time() - float(seconds_from_boot)) < 2
        return not is_same or process.status() == psutil.STATUS_ZOMBIE
    return True
