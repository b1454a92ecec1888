"""A night of ten copies of the catalogue, each with its full history, beside the last release."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.homes import Desk, invented_market, last_release, nights_in_turn
from benchmarks.timing import Figure, beside_last
from tests.promises.releases import CHECKOUT


def measure(folder: Path, times: int = 10) -> Iterator[Figure]:
    source = last_release(folder)
    market = invented_market(source, nights=1)
    desks = [
        Desk(folder / name, market, times, code, short_record=True)
        for name, code in (("today", CHECKOUT), ("last", source))
    ]
    # The histories are not timed, so they are made side by side.
    with ThreadPoolExecutor() as threads:
        list(threads.map(Desk.run_next, desks))
    yield beside_last(f"a night of {times} times the catalogue", *nights_in_turn(desks, 1))
