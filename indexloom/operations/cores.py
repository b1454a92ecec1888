"""Spreading work over this machine's cores."""

import multiprocessing
import os
import sys
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar

from indexloom.errors import IndexloomError

Shared = TypeVar("Shared")
Part = TypeVar("Part")
Done = TypeVar("Done")
# Beyond this, reading the warehouse for them takes longer than their work.
MOST_CORES = 8


def available() -> int:
    """Elsewhere than on Linux a fork is unsafe, and a new process spends the gain on imports."""
    return min(len(os.sched_getaffinity(0)), MOST_CORES) if sys.platform == "linux" else 1


def can_fork() -> bool:
    return available() > 1 and not multiprocessing.current_process().daemon


def fork(function: Callable[..., None], *arguments: Any) -> BaseProcess:
    child = multiprocessing.get_context("fork").Process(target=function, args=arguments)
    with warnings.catch_warnings():
        # The other threads are those of DuckDB's open connections, which a child does not use.
        warnings.filterwarnings("ignore", ".*multi-threaded.*fork")
        child.start()
    return child


def portable(error: Exception) -> Exception:
    """The error in a form that can be sent to another process."""
    if isinstance(error, IndexloomError):
        return type(error)(str(error))
    return RuntimeError("".join(traceback.format_exception(error)))


def spread(
    function: Callable[[Shared, Part], Done], shared: Shared, parts: Iterable[Part]
) -> Iterator[Done]:
    """`function(shared, part)` for each part in a forked process, as they finish.

    A child inherits its inputs, so nothing is sent to it; and unlike a pool's, it ends by itself
    if we are killed, and so cannot keep the run lock.
    """
    if not can_fork():
        yield from (function(shared, part) for part in parts)
        return
    running: dict[Connection, BaseProcess] = {}

    def finished(leaving: int) -> Iterator[Done]:
        while len(running) > leaving:
            for ready in wait(list(running)):
                assert isinstance(ready, Connection)
                yield _result(ready, running.pop(ready))

    try:
        for part in parts:
            receiver, sender = multiprocessing.Pipe(duplex=False)
            with sender:
                child = fork(_work, [*running, receiver], sender, function, shared, part)
            running[receiver] = child
            yield from finished(leaving=2 * available() - 1)
        yield from finished(leaving=0)
    finally:
        for receiver, process in running.items():
            process.kill()
            process.join()
            receiver.close()


def _work(
    receivers: list[Connection], sender: Connection, function: Callable[..., Any], *inputs: Any
) -> None:
    try:
        for receiver in receivers:
            receiver.close()
        try:
            sender.send((function(*inputs), None))
        except Exception as error:
            sender.send((None, portable(error)))
    finally:
        # Without the parent's exit handlers, and silently if it has gone or we were interrupted.
        os._exit(0)


def _result(receiver: Connection, child: BaseProcess) -> Any:
    try:
        with receiver:
            result, error = receiver.recv()
    except (EOFError, OSError):
        raise IndexloomError(
            "a process that was calculating ended before it finished, perhaps for lack of memory. "
            "Nothing was stored, and the next run starts again."
        ) from None
    finally:
        child.join()
    if error:
        raise error
    return result
