"""The day that each stamp of a column stands for: --time-zone, --next-day, and the need of them."""

from collections.abc import Sequence
from datetime import datetime, time

import numpy as np
import pandas as pd

from indexloom.intake.cells import times
from indexloom.intake.containers.grid import Origin, Reading
from indexloom.intake.layouts.layout import Layout

_NOON = 12


def trading_days(
    cells: Sequence[str], days: np.ndarray, layout: Layout, reading: Reading, bars: bool
) -> np.ndarray:
    """`days` are the distinct `cells` as written. `bars` says that the rows are prices."""
    column = _Stamps(cells, days, layout, reading, bars)
    if reading.options.time_zone:
        column.move_into_zone(reading.options.time_zone)
    column.look_for_early_days()
    if reading.options.next_day:
        column.move_to_next_day()
    if reading.options.next_day is not False and (column.timed or not reading.from_program):
        column.refuse_shifted_days()
        column.remark_on_evenings()
    return column.days


class _Stamps:
    def __init__(
        self, cells: Sequence[str], days: np.ndarray, layout: Layout, reading: Reading, bars: bool
    ) -> None:
        self.cells, self.days, self.layout, self.bars = cells, days, layout, bars
        self.reading, self.origin = reading, layout.grid.origin
        self.dated = ~np.isnat(days)
        self.stamps: list[datetime | None] = [None] * len(cells)
        if any(":" in cell or "-" not in cell[1:] for cell in cells):
            self.stamps = times.unix_stamps(cells) or list(map(times.written_stamp, cells, days))
        # Midnight throughout is a way of writing plain dates.
        self.timed = any(stamp and stamp.time() != time() for stamp in self.stamps)

    def move_into_zone(self, zone: str) -> None:
        reading, pairs = self.reading, zip(self.cells, self.stamps, strict=True)
        if not (any(self.stamps) and (self.timed or reading.options.next_day)):
            if not reading.shared:
                problem = "the dates have no time of day, so --time-zone does not apply"
                reading.warn(self.origin, problem)
            return
        if unknown := [cell for cell, stamp in pairs if stamp and not stamp.tzinfo]:
            problem = f"the zone of {unknown[0]!r} is not known; write it as an offset like -05:00"
            raise self.origin.error(self.layout.line, problem)
        self.stamps, self.timed = times.in_zone(self.stamps, zone), True
        local = np.array([stamp and stamp.date() for stamp in self.stamps], self.days.dtype)
        self.days = np.where(np.isnat(local), self.days, local)
        self.dated = ~np.isnat(self.days)
        remark = f"dates are those in {zone}; a time without a zone is taken as UTC"
        reading.remark(self.origin, remark)

    def look_for_early_days(self) -> None:
        self.evening = evening = np.array(list(map(_is_evening, self.stamps)), bool)
        days = self.days[self.dated]
        early = (self.bars or self.timed) and times.is_a_day_early(days, evening[self.dated])
        self.sundays = self.bars and len(days) > 0 and (times.weekdays(days) == times.SUNDAY).all()
        # One bar cannot show its week, but a nightly feed of such bars must not begin a day early.
        self.early = early or bool(self.sundays and len(days) == 1 and self.layout.having("open"))
        #: Whether the stamps may be those of the bars' opening.
        self.may_open = self.early or (
            evening.any() and times.FRIDAY not in times.weekdays(self.days[evening])
        )

    def move_to_next_day(self) -> None:
        if not (self.bars or self.timed) or (self.reading.shared and not self.may_open):
            return
        self.days = self.days + (self.evening if self.timed else self.dated).astype(
            "timedelta64[D]"
        )
        which = "stamped from noon on" if self.timed else "of this file"
        self.reading.remark(self.origin, f"rows {which} are dated the next day, as --next-day says")
        days = self.days[self.dated]
        self.early = self.bars and times.is_a_day_early(days, np.zeros(len(days), bool))
        if self.bars and _only_saturdays(days):
            raise self.origin.error(self.layout.line, "--next-day would move Fridays to Saturdays")

    def refuse_shifted_days(self) -> None:
        days, line = self.days[self.dated], self.layout.line
        if self.early and self.layout.is_ours and not self.timed and _ends_before_friday(days):
            warning = "its rows begin on a Sunday. If they are right, give --same-day"
            self.reading.warn(self.origin, warning)
        elif self.early and self.sundays and len(days) > 1 and not self.reading.options.next_day:
            raise self.origin.error(
                line,
                "the rows are all on Sundays, and a week's bar that is dated so has the close of "
                "a Friday. Load daily prices, or give --same-day if the values are those of "
                "Sundays",
            )
        elif self.early:
            problem = "there are rows on Sundays and none on Fridays, so the dates seem a day early"
            zone = "--time-zone ZONE if they are stamped in another zone than the market's, "
            raise self.origin.error(
                line,
                f"{problem}. Give {zone if self.timed else ''}--next-day if they are stamped on "
                "the evening before, or --same-day if the market trades from Sunday to Thursday",
            )
        if self.bars and self.timed and times.is_a_day_late(days):
            raise self.origin.error(
                line,
                "there are rows on Saturdays and none on Mondays, so the dates seem a day late. "
                "Give the market's --time-zone, or --same-day if they are right",
            )

    def remark_on_evenings(self) -> None:
        options, late = self.reading.options, any(s and s.hour >= 17 for s in self.stamps)
        if self.bars and late and self.may_open and not (options.next_day or options.time_zone):
            remark = (
                "if an evening's stamp opens the next day's bar, give --next-day or --time-zone"
            )
            self.reading.remark(self.origin, remark)


def _ends_before_friday(days: np.ndarray) -> bool:
    """Then no Friday is missing yet, as in the first days of a market that trades daily."""
    return bool(days.max() - days.min() < np.timedelta64(5, "D"))


def refuse_early_names(rows: pd.DataFrame, subject: str, origin: Origin, reading: Reading) -> None:
    """Another instrument's Fridays, or Fridays without a price, hide a week that is a day early."""
    weekdays = times.weekdays(rows["date"].to_numpy())
    if not (weekdays == times.SUNDAY).any():
        return
    names = rows[subject]
    sundays = names[weekdays == times.SUNDAY].value_counts()
    late = names[np.isin(weekdays, (times.FRIDAY, times.SATURDAY))].unique()
    for name in sorted(set(sundays.index[sundays > 1]) - set(late)):
        own = rows[names == name]
        if times.is_a_day_early(own["date"].to_numpy().astype("M8[D]"), np.zeros(len(own), bool)):
            problem = f"{name} has prices on Sundays and none on Fridays"
            if not reading.from_program:
                raise origin.error(
                    own["line"].iloc[0],
                    f"{problem}. Give --same-day if its market trades so; if it is dated a day "
                    "early, load it from a file of its own",
                )
            reading.warn(origin, f"{problem}. Are its dates a day early?")


def _is_evening(stamp: datetime | None) -> bool:
    return stamp is not None and stamp.hour >= _NOON


def _only_saturdays(days: np.ndarray) -> bool:
    found = times.weekdays(days)
    return times.SATURDAY in found and times.SUNDAY not in found
