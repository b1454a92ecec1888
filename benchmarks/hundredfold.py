"""A night of 100 copies of the catalogue on one year of history."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.homes import Desk, invented_market, last_release
from benchmarks.timing import Figure, Timing, time_and_memory


def measure(folder: Path, times: int = 100) -> Iterator[Figure]:
    yield figure(times, "", night(folder, times))


def night(folder: Path, times: int, *options: str) -> Timing:
    source = last_release(folder)
    market = invented_market(source, nights=1, years=1)
    desk = Desk(folder / "home", market, times, short_record=True)
    desk.run_next()
    return desk.run_next(*options)


def figure(times: int, how: str, timing: Timing) -> Figure:
    work = f"a night of {times} times the catalogue, on one year{how}"
    return Figure(work, time_and_memory(timing), "", "", True)
