"""Timing whole commands, and the rows that the benchmarks print."""

import json
import subprocess
import sys
import timeit
from collections.abc import Callable
from dataclasses import dataclass
from statistics import median
from typing import TypeVar

Made = TypeVar("Made")

INDEXLOOM = [sys.executable, "-m", "pipelines"]
# A child's peak memory starts at its parent's, so a small process in between does the measuring.
_STOPWATCH = """
import json, os, subprocess, sys, time
started = time.perf_counter()
process = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
_, status, usage = os.wait4(process.pid, 0)
peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(json.dumps([time.perf_counter() - started, peak / 1e6]))
sys.exit(bool(status))
"""


@dataclass(frozen=True)
class Timing:
    seconds: float
    megabytes: float
    messages: str


@dataclass(frozen=True)
class Figure:
    work: str
    measured: str
    baseline: str
    aim: str
    reached: bool

    def __str__(self) -> str:
        """A row of docs/performance.md."""
        return f"| {self.work} | {self.measured} | {self.baseline} |"


def timed(*command: object) -> Timing:
    done = subprocess.run(
        [sys.executable, "-c", _STOPWATCH, *map(str, command)], capture_output=True, text=True
    )
    if done.returncode:
        raise RuntimeError(f"{command} failed:\n{done.stderr}")
    return Timing(*json.loads(done.stdout), done.stderr)


def indexloom(*arguments: object, repeats: int = 1) -> Timing:
    """The median time and the largest memory."""
    runs = [timed(*INDEXLOOM, *arguments) for _ in range(repeats)]
    seconds = median(run.seconds for run in runs)
    return Timing(seconds, max(run.megabytes for run in runs), runs[-1].messages)


def in_process(work: Callable[[], Made], repeats: int = 3) -> tuple[float, Made]:
    """The median seconds, after one call that warms up, and what that call gave."""
    made = work()
    return median(timeit.repeat(work, number=1, repeat=repeats)), made


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.5 else f"{1000 * seconds:.3g} ms"


def within(work: str, timing: Timing, seconds: float, megabytes: int | None = None) -> Figure:
    measured, aim, reached = duration(timing.seconds), f"{seconds:g} s", timing.seconds <= seconds
    if megabytes:
        measured += f", {timing.megabytes:,.0f} MB"
        aim += f", {megabytes:,} MB"
        reached &= timing.megabytes <= megabytes
    return Figure(work, measured, "", aim, reached)


def time_and_memory(timing: Timing) -> str:
    return f"{duration(timing.seconds)}, {timing.megabytes:,.0f} MB"


def beside_last(work: str, ours: Timing, last: Timing, at_most: float | None = None) -> Figure:
    ratio = ours.seconds / last.seconds
    measured = f"{time_and_memory(ours)}, {ratio:.2f} of the last release's time"
    aim, reached = (f"{at_most:.2f}", ratio <= at_most) if at_most else ("", True)
    return Figure(work, measured, f"last release: {time_and_memory(last)}", aim, reached)


def faster(work: str, ours: float, peer: str, theirs: float, times: float) -> Figure:
    measured = f"{duration(ours)}, {theirs / ours:.1f}× faster"
    return Figure(
        work, measured, f"{peer}: {duration(theirs)}", f"{times}×", theirs >= times * ours
    )
