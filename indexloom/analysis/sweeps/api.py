"""`indexloom.sweep`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import partial
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from indexloom.analysis.sweeps.grid import Values
from indexloom.analysis.sweeps.runner import Tally, outcomes, prepare
from indexloom.api import Data, Indices, read_market, warning_table
from indexloom.errors import CalculationError, IndexloomError
from indexloom.intake import ReadOptions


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
    **options: Any,
) -> Sweep:
    """Calculate an index for every combination of the values in `vary`.

    Args:
        ticker: The index.
        vary: For each parameter, such as "volatility.short_lambda", some numbers, or a text such
            as "0.9:0.99:0.01" for the first, the last and the step.
        data: Market data, as for `calculate`. Without it, the market and the definitions are
            those of `home`.
        indices: Definitions, as for `calculate`. They go on top of a home's.
        to: The last day. Default: today.
        home: A home folder. Default: INDEXLOOM_HOME, or ./indexloom-home.
        levels: Whether to keep every variant's levels, beside its figures.
        cluster: The address of a Dask scheduler to spread the work over.
        options: For reading `data`, as for `calculate`. `mapping` is one of them.

    Returns:
        A row of figures for each variant. One that fails has the reason in its `note`.

    Raises:
        DefinitionError: If a parameter is unknown, or its values are no numbers.
        CalculationError: If every variant fails.

    Example:
        A fund gains 10% and then loses 5%. At three times its daily return, it falls by 15%:

        >>> import indexloom, pandas as pd
        >>> days = ["2024-01-02", "2024-01-03", "2024-01-04"]
        >>> fund = pd.DataFrame({"date": days, "series": "FUND", "close": [100, 110, 104.5]})
        >>> index = {"type": "leveraged", "underlying": "FUND", "factor": 1, "calendar": "nyse"}
        >>> index |= {"base_date": "2024-01-02", "base_value": 1000}
        >>> result = indexloom.sweep("X", {"factor": "1:3:1"}, fund, {"X": index})
        >>> result.variants[["factor", "drawdown"]]
           factor  drawdown
        0     1.0     -0.05
        1     2.0     -0.10
        2     3.0     -0.15
    """
    if data is not None and home is not None:
        raise IndexloomError("give data or a home, not both")
    notes: list[str] = []
    read = (
        None
        if data is None
        else partial(read_market, data, ReadOptions.read(options), notes.append)
    )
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
