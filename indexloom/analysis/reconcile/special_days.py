"""The days on which something happened to an index, or to one that it reads."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from indexloom.analysis.reconcile.ours import Ours
from indexloom.engine.calendars import as_day
from indexloom.engine.hooks.special_days import DayKind, SpecialDays
from indexloom.engine.hooks.stored import StoredIndex
from indexloom.engine.index_rules import Period

CARRIED = DayKind(
    "a carried price", "on or just after days with a carried price", "load the missing prices"
)
CHANGE = DayKind(
    "a change of rules", "on days of a change of rules", "check `from`, and the parameters or scale"
)
HOLIDAY = DayKind("a holiday", "around holidays", "check the calendar")


def special_days(ours: Ours, days: pd.DatetimeIndex) -> dict[DayKind, pd.Series]:
    """For each kind, whether each of `days` is at or just after one."""
    listed = [SpecialDays(CARRIED, ours.carried, reach=1)]
    for name, stored in ours.lineage.items():
        periods = ours.catalogue.definitions[name].periods
        if changed := [as_day(period.first) for period in periods[1:]]:
            listed.insert(0, SpecialDays(CHANGE, pd.DatetimeIndex(changed), reach=0))
        listed += _of_each_period(periods, stored)
    found: dict[DayKind, np.ndarray] = {}
    for kind, dates, reach in listed:
        found[kind] = found.get(kind, False) | _near(days, dates, 0, reach)
    closed = pd.bdate_range(days[0], days[-1]).difference(days)
    found[HOLIDAY] = _near(days, closed, -1, 1)
    return {kind: pd.Series(flags, index=days) for kind, flags in found.items()}


def _of_each_period(periods: Sequence[Period], stored: StoredIndex) -> Iterator[SpecialDays]:
    """Each set of rules names the special days of the time in which it is in force."""
    ends = [*(as_day(period.first) for period in periods[1:]), pd.Timestamp.max]
    for period, end in zip(periods, ends, strict=True):
        for kind, dates, reach in period.rules.special_days(stored):
            yield SpecialDays(kind, dates[(dates >= as_day(period.first)) & (dates < end)], reach)


def _near(days: pd.DatetimeIndex, dates: pd.Index, first: int, last: int) -> np.ndarray:
    positions = days.searchsorted(dates[dates >= days[0]])
    return np.isin(np.arange(len(days)), [positions + step for step in range(first, last + 1)])
