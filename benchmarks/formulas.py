"""Formulas in process: VEQTOR, and how time and memory grow with days and with a list's items."""

import tracemalloc
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

import indexloom
from benchmarks.evidence import EXAMPLES
from benchmarks.timing import Figure, duration, in_process
from indexloom.engine.calendars import as_day, standard_calendar

DAYS = standard_calendar("nyse").between(as_day("2004-01-01"), as_day("2025-12-31"))
VEQTOR_DAYS, A_YEAR = 3737, 252
# How much more than in proportion still counts as linear.
SLACK = 1.3


def measure(folder: Path) -> Iterator[Figure]:
    last = DAYS[DAYS.get_loc("2005-12-20") + VEQTOR_DAYS - 1]
    data = _prices(["SPX", "SPXT", "SPVXSTR", "VIX", "LIBOR_ON"], last)
    path = EXAMPLES / "formulas/veqtor.yaml"
    seconds, result = in_process(lambda: indexloom.calculate("SPVQDTR", data, path), 9)
    if len(result.levels) != VEQTOR_DAYS:
        raise RuntimeError("VEQTOR stops early")
    yield Figure("VEQTOR's 3,737 days, in process", duration(seconds), "", "100 ms", seconds <= 0.1)

    whole = _inverse_volatility(500, 20)
    measured = f"{duration(whole[0])}, {whole[1]:,.0f} MB"
    yield Figure("a formula on 500 constituents over 20 years", measured, "", "", True)
    for what, size in (("constituents", (125, 20)), ("days", (500, 5))):
        quarter = _inverse_volatility(*size)
        time, memory = np.divide(whole, quarter)
        yield Figure(
            f"four times the {what}",
            f"{time:.1f}× the time, {memory:.1f}× the memory",
            f"a quarter of them: {duration(quarter[0])}, {quarter[1]:,.0f} MB",
            "4×",
            max(time, memory) <= 4 * SLACK,
        )


def _prices(names: Sequence[str], last: pd.Timestamp) -> pd.DataFrame:
    days = DAYS[last >= DAYS]
    steps = np.random.default_rng(1).normal(0, 0.008, (len(names), len(days)))
    closes = (3 * np.exp(steps.cumsum(axis=1))).ravel()
    dates = np.tile(days, len(names))
    return pd.DataFrame({"date": dates, "series": np.repeat(names, len(days)), "close": closes})


def _inverse_volatility(count: int, years: int) -> tuple[float, float]:
    """Seconds, and the megabytes that Python and NumPy allocate at the peak."""
    names = [f"S{number}" for number in range(count)]
    data = _prices(names, DAYS[63 + years * A_YEAR])
    index = {"type": "formula", "calendar": "nyse", "base_date": DAYS[63], "base_value": 100}
    index |= {"prices": {"P": names}, "schedules": {"reset": "last business day"}}
    index["variables"] = {
        "inverse": "1 / std(ret(P), 63)",
        "units": "at(cap(inverse / total(inverse), 0.02) * level / P, reset)",
    }
    indices = {"X": index | {"level": "total(units * P)"}}
    seconds, _ = in_process(lambda: indexloom.calculate("X", data, indices), 1)
    tracemalloc.start()
    indexloom.calculate("X", data, indices)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6
