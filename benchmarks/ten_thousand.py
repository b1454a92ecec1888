"""A night of 10,000 indices, each with its full history, and a short record in Dagster.

Making the history takes most of an hour, and up to 20 GB of disk.
"""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.homes import Desk, invented_market, last_release
from benchmarks.timing import Figure, time_and_memory, within


def measure(folder: Path, times: int = 129) -> Iterator[Figure]:
    market = invented_market(last_release(folder), nights=1)
    desk = Desk(folder / "home", market, times, short_record=True)
    history = time_and_memory(desk.run_next())
    yield Figure(
        f"the first run of {desk.indices:,} indices",
        history,
        f"{desk.gigabytes():.1f} GB",
        "",
        True,
    )
    yield within(
        f"a night of {desk.indices:,} indices with all history", desk.run_next(), 600, 8000
    )
