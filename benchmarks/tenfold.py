"""A nightly run of the catalogue, and of ten copies of it, each with its full history."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.homes import nightly
from benchmarks.timing import Figure, duration, within


def measure(folder: Path) -> Iterator[Figure]:
    once = nightly(folder / "once")
    yield within("a nightly run: one new day for the whole catalogue", once, 20, 1000)
    tenfold = nightly(folder / "tenfold", 10)
    ratio = tenfold.seconds / once.seconds
    measured = f"{duration(tenfold.seconds)}, {tenfold.megabytes:,.0f} MB, {ratio:.1f}× the time"
    baseline = f"the catalogue once: {duration(once.seconds)}"
    yield Figure("a nightly run of ten times the catalogue", measured, baseline, "11×", ratio <= 11)
