"""A factsheet's figures."""

from dataclasses import dataclass

import pandas as pd

from indexloom.engine import statistics
from indexloom.engine.calendars import Calendar

_PERIODS = {
    "1 month": 1,
    "3 months": 3,
    "1 year": 12,
    "3 years": 36,
    "5 years": 60,
    "10 years": 120,
}


@dataclass(frozen=True)
class Period:
    name: str
    first: pd.Timestamp
    #: Over the whole period, or a year's worth if `annualised`.
    change: float
    annualised: bool
    volatility: float
    drawdown: float
    back_tested: bool


def _period(
    name: str, levels: pd.Series, live_from: pd.Timestamp | None, long: bool, days_a_year: float
) -> Period:
    values, first = levels.to_numpy(), levels.index[0]
    change = statistics.annual_return(values, statistics.years_spanned(levels.index) if long else 1)
    return Period(
        name,
        first,
        change,
        long,
        statistics.annual_volatility(values, days_a_year),
        float(statistics.drawdowns(values).min()),
        live_from is None or first < live_from,
    )


def periods(levels: pd.Series, live_from: pd.Timestamp | None, calendar: Calendar) -> list[Period]:
    """Each from the last level on or before its start. Those over a year are annualised.

    Periods that end on a month's last business day start at the end of a month.
    """
    last = levels.index[-1]
    starts = {name: last - pd.DateOffset(months=months) for name, months in _PERIODS.items()}
    if calendar.after(last).month != last.month:
        starts = {name: start + pd.offsets.MonthEnd(0) for name, start in starts.items()}
    starts["Year to date"] = last - pd.offsets.YearEnd()
    if live_from is not None and levels.index[0] < live_from < last:
        starts["Since going live"] = live_from
    found = [(name, start) for name, start in starts.items() if start >= levels.index[0]]
    found = [
        *sorted(found, key=lambda item: item[1], reverse=True),
        ("Since base date", levels.index[0]),
    ]
    days_a_year = statistics.business_days_a_year(calendar, levels.index)
    return [
        _period(name, part, live_from, (last - start).days > 366, days_a_year)
        for name, start in found
        if (part := levels[levels[:start].index[-1] :]).iloc[0] > 0
    ]


def years(levels: pd.Series, live_from: pd.Timestamp | None, calendar: Calendar) -> list[Period]:
    """Latest first. The first and the last may be parts of a year."""
    found, days_a_year = [], statistics.business_days_a_year(calendar, levels.index)
    for year in sorted(set(levels.index.year), reverse=True):
        start = (
            levels[: str(year - 1)].index[-1] if year > levels.index[0].year else levels.index[0]
        )
        part = levels[start : pd.Timestamp(year, 12, 31)]
        whole = start.year < year and (
            year < levels.index[-1].year or calendar.after(part.index[-1]).year > year
        )
        if len(part) > 1 and part.iloc[0] > 0:
            name = str(year) if whole else f"{year} (part)"
            found.append(_period(name, part, live_from, False, days_a_year))
    return found
