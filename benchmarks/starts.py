"""How far a year of levels after `indexloom start` is from the whole history's, on real prices.

The figures are those of docs/lifecycle.md. INDEXLOOM_REFERENCE_DATA names the folder with the data.
"""

import os
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks.timing import Figure, indexloom
from indexloom import calculate

STARTS = {
    "VERSA_10": "2023-03-15",
    "BCLS2LT": "2023-03-08",
    "BUA3N2X": "2023-02-15",
    "BEOML1EV": "2011-03-29",
}


def measure(folder: Path) -> Iterator[Figure]:
    market = Path(os.environ["INDEXLOOM_REFERENCE_DATA"]) / "market"
    for ticker, day in STARTS.items():
        home, last = folder / ticker, (pd.Timestamp(day) + pd.DateOffset(years=1)).date()
        whole = calculate(ticker, market, to=last).levels.set_index("date")["level"]
        indexloom("load", market, "--home", home)
        indexloom("start", ticker, day, repr(float(whole[day])), "--home", home)
        started = calculate(ticker, market, home / "indices", last).levels.set_index("date")[
            "level"
        ]
        largest = (started / whole[day:] - 1).abs().max(skipna=False)
        yield Figure(f"{ticker}, started on {day}", f"{largest:.1e}", "", "", True)
