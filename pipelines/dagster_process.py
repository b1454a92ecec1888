"""A second process for Dagster's part of a command's run.

Importing Dagster and starting its run take a quarter of a night. This process does that while
the first loads, calculates and publishes, and then it records the days.
"""

import multiprocessing
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from multiprocessing.connection import Connection
from threading import Thread
from typing import TYPE_CHECKING, Any
from uuid import uuid4

import pandas as pd

from indexloom.engine.tables import SERIES
from indexloom.errors import IndexloomError
from indexloom.operations import cores
from indexloom.operations.home import Home
from indexloom.operations.planning import Outcome
from indexloom.operations.publication.client_levels import published_days
from indexloom.operations.run_report import RunReport

if TYPE_CHECKING:
    from assets.recorder import Recorder

# Stores and publishes, under the id of a Dagster run.
Work = Callable[[str], tuple[RunReport, Outcome]]
# Does some work as a run up to a day, and records its days.
Runner = Callable[[pd.Timestamp | None, Work], None]


@contextmanager
def dagster_runner(home: Home, tickers: Sequence[str]) -> Iterator[Runner]:
    """Call it with the run lock held, and the warehouse closed."""
    if "dagster" in sys.modules or not cores.can_fork():
        yield lambda to, work: _run(home, tickers, to, str(uuid4()), work)
        return
    ours, theirs = multiprocessing.Pipe()
    with theirs:
        process = cores.fork(_serve, theirs, ours, home, tickers)
    has_begun = False

    def run(to: pd.Timestamp | None, work: Work) -> None:
        nonlocal has_begun
        has_begun = True
        _send(ours, (to, run_id := str(uuid4())))
        try:
            done = work(run_id)
        except Exception as error:
            _send(ours, cores.portable(error))
            raise
        _send(ours, done)
        _receive(ours)

    try:
        yield run
    finally:
        ours.close()
        if not has_begun:
            process.kill()
        process.join()


def _run(
    home: Home, tickers: Sequence[str], to: pd.Timestamp | None, run_id: str, work: Work
) -> None:
    from pipelines.event_log_sync import record_run
    from pipelines.job import run_here

    def work_and_record(recorder: "Recorder") -> RunReport:
        with home.warehouse.kept_open():
            report, outcome = work(run_id)
            record_run(home, report.publication.holds, recorder, outcome)
        return report

    run_here(home, tickers, to, run_id, work_and_record)


def _serve(pipe: Connection, other_end: Connection, home: Home, tickers: Sequence[str]) -> None:
    def wait_for_work(run_id: str) -> Any:
        _prepare(home)
        return _receive(pipe)

    other_end.close()
    Thread(target=_end_with_parent, daemon=True).start()
    try:
        import_module("pipelines.job")
        to, run_id = _receive(pipe)
        _run(home, tickers, to, run_id, wait_for_work)
        _send(pipe, None)
    except Exception as error:
        _send(pipe, cores.portable(error))
    finally:
        # Without the parent's exit handlers, and silently if we were interrupted.
        os._exit(0)


def _prepare(home: Home) -> None:
    """Fill the caches that recording needs, as far as that takes no warehouse."""
    published_days(home.catalogue, home.enabled)
    home.catalogue.nodes_for(home.enabled)
    # Pandera imports most of itself on first use.
    SERIES.schema.violations(SERIES.schema.empty())


def _end_with_parent() -> None:
    """Or this process would keep the run lock of a command that was killed."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def _send(pipe: Connection, message: object) -> None:
    # If the other process has ended, its last message says why.
    with suppress(OSError):
        pipe.send(message)


def _receive(pipe: Connection) -> Any:
    try:
        message = pipe.recv()
    except (EOFError, OSError):
        raise IndexloomError(
            "one of the run's two processes ended early. "
            "Nothing committed is lost, and the next run finishes the job."
        ) from None
    if isinstance(message, Exception):
        raise message
    return message
