"""A basket's signals and weights, with the equation numbers of Versa section 3.

Constituents come sorted by name, as the rows of a day are.
"""

import numpy as np
import pandas as pd

from indexloom.engine import percentages
from indexloom.engine.rounding import exceeds
from indexloom.engine.schema import DATE, Column, Schema
from indexloom.engine.span import Span
from indexloom.rules.basket.constituents import Constituent
from indexloom.rules.basket.schedule import Schedule
from indexloom.rules.common.holdings import CONSTITUENT, PER_CONSTITUENT
from indexloom.rules.common.inputs import Inputs

# Equations 15 and 17.
DAYS_WITHOUT_SIGNAL = 252
RETURN_DAYS = 251

SIGNAL_ROWS = Schema(
    DATE,
    CONSTITUENT,
    Column("measure", "float", "The constituent's 1-year return.", nullable=True),
    Column("bound", "float", "The lowest of the fixed-weighted ones' returns.", nullable=True),
    Column("signal", "int", "The Multi-Asset Signal.", among=(0, 1)),
    key=PER_CONSTITUENT,
)
WEIGHT_ROWS = Schema(
    Column("date", "date", "A Rebalance Start Date."),
    CONSTITUENT,
    Column("weight", "float", "W: the fixed weight, times the signal if it has one."),
    Column("determination_date", "date", "The Units Determination Date."),
    Column("weight_date", "date", "The Observation Date of the weight."),
    Column("index_date", "date", "The Observation Date of the index."),
    key=PER_CONSTITUENT,
)


def signals(
    span: Span, prices: pd.DataFrame, *, constituents: tuple[Constituent, ...]
) -> pd.DataFrame:
    """The Multi-Asset Signal of each signal-weighted constituent.

    It is 1 in the first 252 days, and whenever the constituent's 1-year return is at least the
    lowest of the fixed-weighted constituents'. Otherwise it is 0 (15 to 17).
    """
    inputs, count, returns = Inputs(prices), len(span.days), {}
    for constituent in constituents:
        closes, start = inputs.last(count, "price", constituent.name), DAYS_WITHOUT_SIGNAL + 1
        returns[constituent] = np.full(count, np.nan)
        if count > start:
            before = closes[start - RETURN_DAYS : -RETURN_DAYS]
            # One that has stood at zero for a year has no return.
            returns[constituent][start:] = closes[start:] / np.where(before, before, np.nan) - 1
    bound = np.fmin.reduce([returns[c] for c in constituents if c.weighting == "fixed"])
    return pd.concat(
        pd.DataFrame(
            {"date": span.days, "constituent": c.name, "measure": measure, "bound": bound}
        ).assign(signal=~exceeds(bound, measure))
        for c, measure in returns.items()
        if c.weighting == "signal"
    )


def weights(
    span: Span,
    prices: pd.DataFrame,
    signals: pd.DataFrame | None = None,
    *,
    constituents: tuple[Constituent, ...],
    schedule: Schedule,
) -> pd.DataFrame:
    """The weights of each rebalance: fixed (13), or times the signal as observed (14)."""
    gross = sum(abs(c.weight) for c in constituents)
    for message in percentages.MULTIPLE.problems("the sizes of the weights add up to", gross):
        span.flag(span.base_date, percentages.PERCENT_FOR_FRACTION, message)
    rebalances, parts = schedule.rebalances(span), []
    # Before the base date the signal is 1, as it is on the base date.
    observed = (span.days.searchsorted(rebalances["weight_date"], "right") - 1).clip(0)
    for constituent in constituents:
        signal = 1
        if signals is not None and constituent.weighting == "signal":
            signal = signals["signal"][signals["constituent"] == constituent.name].to_numpy()[
                observed
            ]
        parts.append(
            rebalances.assign(constituent=constituent.name, weight=constituent.weight * signal)
        )
    return pd.concat(parts)
