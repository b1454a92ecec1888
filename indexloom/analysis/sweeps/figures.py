"""What a sweep reports of each variant."""

from dataclasses import dataclass, field

import numpy as np

from indexloom.engine import statistics
from indexloom.engine.flags import Flag
from indexloom.engine.graph import Stop

FIGURES = ("return", "volatility", "drawdown", "turnover")


@dataclass(frozen=True)
class Outcome:
    #: The variant's number, from 1.
    number: int
    stop: Stop | None = None
    flags: tuple[tuple[str, Flag], ...] = ()
    #: How many levels it has, from the first that is published.
    days: int = 0
    figures: tuple[float, ...] = (np.nan,) * len(FIGURES)
    levels: np.ndarray = field(default_factory=lambda: np.zeros(0))


def shares_traded(traded: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Each day's trades as a share of its level, if that is positive."""
    return statistics.ratios(traded, levels, otherwise=0)


def figures_of(
    years: float, days_a_year: float, levels: np.ndarray, shares: np.ndarray
) -> tuple[float, ...]:
    """`shares` are those traded after the base date."""
    return (
        statistics.annual_return(levels, years),
        statistics.annual_volatility(levels, days_a_year),
        float(statistics.drawdowns(levels).min()),
        float(shares.sum() / years) if years else np.nan,
    )
