"""Performance figures of daily levels."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from indexloom.engine.calendars import Calendar
from indexloom.engine.graph import Rescaling

TRADING_DAYS = 252
DAYS_A_YEAR = 365.25


def years_spanned(days: pd.DatetimeIndex) -> float:
    return float((days[-1] - days[0]).days / DAYS_A_YEAR)


def business_days_a_year(calendar: Calendar, days: pd.DatetimeIndex) -> float:
    """What annualises the daily returns of an index with levels on `days`.

    It is the customary 252 for a calendar that comes within 2% of that, as most exchanges' do.
    """
    days = calendar.between(days[0], days[-1])
    # A whole year evens the holidays out. But weekends are opened by a list, which may end sooner.
    if years_spanned(days) < 1 and not (days.day_of_week >= 5).any():
        days = calendar.between(days[0], days[0] + pd.DateOffset(years=1))
    count = (len(days) - 1) / years_spanned(days) if len(days) > 1 else TRADING_DAYS
    return TRADING_DAYS if abs(count / TRADING_DAYS - 1) <= 0.02 else round(count)


def scales_on(days: np.ndarray, rescalings: Iterable[Rescaling]) -> np.ndarray:
    """What rescalings have multiplied each day's level by."""
    scales = np.ones(len(days))
    for first, scale in rescalings:
        scales[days >= first.to_datetime64()] *= scale
    return scales


def without_jumps(levels: pd.Series, rescalings: Iterable[Rescaling]) -> pd.Series:
    """Levels by date, all in the scale of the last."""
    scales = scales_on(levels.index.to_numpy(), rescalings)
    return levels * (scales[-1:] / scales) if len(levels) else levels


def ratios(values: np.ndarray, levels: np.ndarray, otherwise: float) -> np.ndarray:
    """`otherwise` stands where the level is at or below zero."""
    if levels.min(initial=1) > 0:
        return np.asarray(values / levels)
    return np.divide(values, levels, out=np.full(len(levels), float(otherwise)), where=levels > 0)


def daily_returns(levels: np.ndarray) -> np.ndarray:
    return ratios(levels[1:], levels[:-1], otherwise=1) - 1


def annual_return(levels: np.ndarray, years: float) -> float:
    """Compounded, over calendar time."""
    return float(np.maximum(levels[-1] / levels[0], 0) ** (1 / years) - 1) if years else np.nan


def annual_volatility(levels: np.ndarray, days_a_year: float) -> float:
    """The sample standard deviation of daily returns, times the root of `days_a_year`."""
    if len(levels) < 3:
        return np.nan
    return float(daily_returns(levels).std(ddof=1) * np.sqrt(days_a_year))


def drawdowns(levels: np.ndarray) -> np.ndarray:
    """Each level's fall from the highest before it, as a negative fraction."""
    return np.asarray(levels / np.maximum.accumulate(levels) - 1)
