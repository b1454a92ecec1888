"""`indexloom.sweep`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import partial
from os import PathLike

import numpy as np
import pandas as pd

from indexloom.analysis.sweeps.grid import Values
from indexloom.analysis.sweeps.runner import Tally, outcomes, prepare
from indexloom.api import Data, Indices, read_market, warning_table
from indexloom.errors import CalculationError, IndexloomError


@dataclass(frozen=True)
class Sweep:
    """What `sweep` gives."""

    #: `variant`, the parameters, `return, volatility, drawdown, turnover, last_day, note`.
    variants: pd.DataFrame
    #: If asked for: a row for each date, and a column for each variant's number.
    levels: pd.DataFrame | None
    #: `date, ticker, check, message`, of any variant.
    warnings: pd.DataFrame
    #: What was understood, assumed and skipped in data that is not simply one of our tables.
    notes: list[str]


def sweep(
    ticker: str,
    vary: Mapping[str, Values],
    data: Data | Iterable[Data] | None = None,
    indices: Indices | None = None,
    to: date | str | None = None,
    *,
    home: str | PathLike[str] | None = None,
    levels: bool = False,
    cluster: str | None = None,
) -> Sweep:
    """Calculate an index for every combination of the values in `vary`.

    `vary` maps a parameter, such as "volatility.short_lambda", to numbers or to text like
    "0.9:0.99:0.01". `data`, `indices` and `to` are as for `calculate`; without `data`, the market
    and definitions are those of `home`. A variant that fails has the reason in its `note`.
    Raises `IndexloomError` if all do.
    """
    if data is not None and home is not None:
        raise IndexloomError("give data or a home, not both")
    notes: list[str] = []
    read = None if data is None else partial(read_market, data, tell=notes.append)
    study = prepare(ticker, vary, read, indices, home, to, levels)
    tally, count = Tally(study), len(study.grid.points)
    kept = np.full((count, len(study.days) if levels else 0), np.nan)
    longest = 0
    for outcome in outcomes(study, cluster):
        tally.add(outcome)
        kept[outcome.number - 1, : len(outcome.levels)] = outcome.levels
        longest = max(longest, len(outcome.levels))
    variants = tally.table()
    if sum(stop.is_fault for stop in tally.stops.values()) == count:
        raise CalculationError("\n".join(variants["note"].unique()[:5]))
    axes = study.days[:longest].rename("date"), pd.Index(variants["variant"])
    wide = pd.DataFrame(kept[:, :longest].T, *axes, copy=False) if levels else None
    return Sweep(variants, wide, warning_table(tally.flags()), notes)
