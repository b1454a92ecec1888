"""The demos, and the commands and UI pages on the home that `demo --full` leaves."""

import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.timing import Figure, Timing, indexloom, within
from indexloom.operations.home import Home
from tests.browser import chromium_page
from tests.processes import running_ui

# The address of each page, and a text that only the loaded page has.
PAGES = {
    "the UI's lineage page of BCLS2LT": (
        "assets/BCLS2LT/levels?view=lineage&lineageScope=upstream&lineageDepth=9",
        "roll_weights",
    ),
    "the UI's partitions page of BCLS2LT": (
        "assets/BCLS2LT/levels?view=partitions",
        "Materialized (4",
    ),
    # Last, since it leaves the server busy with every asset's status.
    "the UI's lineage page of the whole catalogue": ("asset-groups", "precious_metals"),
}


def measure(folder: Path) -> Iterator[Figure]:
    yield within("`demo`", indexloom("demo", "--home", folder / "short"), 90, 1000)
    home = "--home", folder / "full"
    yield within("`demo --full`", indexloom("demo", "--full", *home), 300, 1500)
    yield within("`run` with nothing to do", indexloom("run", *home, repeats=3), 4)
    yield within("`list`", indexloom("list", *home, repeats=3), 1.5)
    yield within("`levels BCLS2LT`", indexloom("levels", "BCLS2LT", *home, repeats=3), 1.5)
    explained = indexloom("explain", "VERSA_10", "2024-06-03", *home, repeats=3)
    yield within("`explain` of VERSA_10 and the six indices that it reads", explained, 2)
    audited = indexloom("audit", "VERSA_10", "--output", folder / "audit.xlsx", *home, repeats=3)
    yield within("`audit` of a year of those seven", audited, 15)
    yield within("`report` of the whole catalogue", indexloom("report", *home), 30)

    with running_ui(Home(folder / "full")) as address:
        for work, (path, text) in PAGES.items():
            # A new browser each time, with nothing cached.
            with chromium_page(address) as page:
                started = time.perf_counter()
                page.goto(f"{address}/{path}", wait_until="commit")
                page.get_by_text(text).first.wait_for(timeout=120_000)
                yield within(work, Timing(time.perf_counter() - started, 0, ""), 5)
