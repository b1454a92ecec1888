"""The disk and a night of the whole catalogue with its full history, beside the last release.

That release comes from the git history, and has its own home on the same invented market.
"""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.homes import Desk, invented_market, last_release, nights_in_turn
from benchmarks.timing import Figure, beside_last

NIGHTS = 5


def measure(folder: Path) -> Iterator[Figure]:
    source = last_release(folder)
    market = invented_market(source, NIGHTS)
    desks = Desk(folder / "today", market, 1), Desk(folder / "last", market, 1, source)
    yield beside_last("the first run: all history", *(desk.run_next() for desk in desks))
    size, former = (desk.gigabytes() for desk in desks)
    yield Figure(
        "that home on disk",
        f"{size:.2f} GB, {size / former:.2f} of the last release's",
        f"last release: {former:.2f} GB",
        "1.1",
        size <= 1.1 * former,
    )
    night, former_night = nights_in_turn(desks, NIGHTS)
    yield beside_last("a night: one new day for the whole catalogue", night, former_night, 0.8)
