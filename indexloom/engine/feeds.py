"""An input with its rows, and its latest value as of a day."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from indexloom.engine.calendars import Calendar, iso
from indexloom.engine.graph import Source, StageKey, Stop
from indexloom.engine.statistics import scales_on
from indexloom.engine.tables import CLOSE
from indexloom.errors import CalculationError

Kind = Literal["price", "rate", "auction", "factor"]


START_LATER = (
    "Load earlier data, or continue the index from a published level with "
    "`indexloom start TICKER DATE LEVEL`, which gives it a later base_date."
)


class TooLittleHistoryError(CalculationError):
    """An input begins after a day on which it is needed."""

    name: str
    needed: pd.Timestamp


@dataclass(frozen=True)
class Feed:
    """A source with its rows, and the disruptions and decisions that are on record."""

    source: Source
    rows: pd.DataFrame
    stop: Stop | None
    disruptions: pd.DataFrame
    decisions: pd.DataFrame
    #: What other sources give, if `inputs:` names any.
    second_sources: pd.DataFrame | None = None
    #: If given, rows of other days than this calendar's are passed over.
    only_on: Calendar | None = None

    @property
    def name(self) -> str:
        return self.source.name

    @property
    def is_index(self) -> bool:
        return isinstance(self.source.key, StageKey)

    def disrupted(self, *instruments: str) -> pd.DatetimeIndex:
        """The days with a recorded disruption of this input or of one of `instruments`."""
        return _days_of(self.disruptions, "instrument", self.name, *instruments)

    def accepted(self, *instruments: str) -> pd.DatetimeIndex:
        """The days on which the administrator accepts a carried value beyond the limit."""
        rows = self.decisions
        if not rows.empty:
            rows = rows[rows["decision"] == "accept_carry"]
        return _days_of(rows, "subject", self.name, *instruments)

    def values(self, column: str = "close", fixing: str = CLOSE) -> pd.Series:
        """`given`, without the days that are passed over: those that its own calendar lacks."""
        if (column, fixing) not in self._values:
            values = self.given(column, fixing)
            own = self.source.calendar if self.source.settings.calendar else None
            for calendar in filter(None, (own, self.only_on)):
                values = values[calendar.has_each(values.index)]
            self._values[column, fixing] = values
        return self._values[column, fixing].copy(deep=False)

    @cached_property
    def _values(self) -> dict[tuple[str, str], pd.Series]:
        return {}

    def given(self, column: str = "close", fixing: str = CLOSE) -> pd.Series:
        """One column by date, with any rescaling undone. Empty if there is no such column."""
        rows = self.rows
        if self.is_index and column == "close":
            column = "level"
        if column not in rows or (fixing != CLOSE and "fixing" not in rows):
            return pd.Series([], index=pd.DatetimeIndex(rows["date"][:0]), dtype=float)
        dates, values = rows["date"].to_numpy(), rows[column].to_numpy()
        wanted = ~np.isnan(values)
        if "fixing" in rows:
            wanted &= np.asarray(rows["fixing"].array == fixing)
        dates, values = dates[wanted], values[wanted]
        if self.source.rescalings:
            values = values / scales_on(dates, self.source.rescalings)
        return pd.Series(values, index=pd.DatetimeIndex(dates, name="date"))


def _days_of(rows: pd.DataFrame, column: str, *names: str) -> pd.DatetimeIndex:
    days = rows["date"] if rows.empty else rows["date"][rows[column].isin(names)]
    return pd.DatetimeIndex(days).unique()


@dataclass(frozen=True)
class Observed:
    """An input on each of `days`. The arrays are as long as `days`."""

    days: pd.DatetimeIndex
    value: np.ndarray
    # The date of the row that gave the value.
    value_date: np.ndarray
    carried: np.ndarray
    # Whether it is an index's base value, standing in before its base date.
    flat: np.ndarray


def as_of(
    feed: Feed, read: pd.DatetimeIndex, nominal: pd.DatetimeIndex, column: str = "close"
) -> Observed:
    """The latest value on or before each of `read`: carried, if older than its `nominal` date."""
    known = feed.values(column)
    stand_in = feed.source.base_value if column == "close" else None
    if feed.rows.empty and feed.source.base_date is not None:
        # An index whose base date is still to come.
        known = pd.Series([stand_in or np.nan], index=[feed.source.base_date])
    elif known.empty:
        raise CalculationError(f"{feed.name} has no {column} values")
    elif stand_in and feed.source.anchored:
        stand_in = known.iloc[0]
    dates = known.index.to_numpy()
    position = np.searchsorted(dates, read.values, "right") - 1
    flat = position < 0
    if flat.any() and stand_in is None:
        raise too_little_history(feed.name, column, min(nominal[0], read[0]), known.index[0])
    value = np.where(flat, stand_in or np.nan, known.to_numpy()[position])
    value_date = np.where(flat, read.values, dates[position])
    return Observed(read, value, value_date, value_date < nominal.values, flat)


def too_little_history(
    name: str, column: str, needed: pd.Timestamp, begins: pd.Timestamp
) -> CalculationError:
    error = TooLittleHistoryError(
        f"{name} needs {column} values from {iso(needed)}, but they begin on {iso(begins)}. "
        + START_LATER
    )
    error.name, error.needed = name, needed
    return error
