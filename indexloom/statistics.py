"""Performance figures of daily levels. Time is the first axis, and any second one is kept."""

import numpy as np
import pandas as pd

TRADING_DAYS = 252
DAYS_A_YEAR = 365.25


def years_spanned(days: pd.DatetimeIndex) -> float:
    return float((days[-1] - days[0]).days / DAYS_A_YEAR)


def daily_returns(levels: np.ndarray) -> np.ndarray:
    """After a level at or below zero, returns count as 0."""
    return (
        np.divide(levels[1:], levels[:-1], out=np.ones_like(levels[1:]), where=levels[:-1] > 0) - 1
    )


def annual_return(levels: np.ndarray, years: float) -> np.ndarray:
    """Compounded, over calendar time."""
    growth = np.maximum(levels[-1] / levels[0], 0)
    return np.asarray(growth ** (1 / years) - 1 if years else growth * np.nan)


def annual_volatility(levels: np.ndarray) -> np.ndarray:
    """The sample standard deviation of daily returns, times sqrt(252)."""
    if len(levels) < 3:
        return np.asarray(levels[0] * np.nan)
    return np.asarray(daily_returns(levels).std(axis=0, ddof=1) * np.sqrt(TRADING_DAYS))


def drawdowns(levels: np.ndarray) -> np.ndarray:
    """Each level's fall from the highest before it, as a negative fraction."""
    return np.asarray(levels / np.maximum.accumulate(levels) - 1)
