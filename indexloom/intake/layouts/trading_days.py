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
    options, origin = reading.options, layout.grid.origin
    stamps = times.unix_stamps(cells) or list(map(times.written_stamp, cells, days))
    # Midnight throughout is a way of writing plain dates.
    timed = any(stamp and stamp.time() != time() for stamp in stamps)
    if options.time_zone and any(stamps) and (timed or options.next_day):
        if unknown := [c for c, s in zip(cells, stamps, strict=True) if s and not s.tzinfo]:
            problem = f"the zone of {unknown[0]!r} is not known; write it as an offset like -05:00"
            raise origin.error(layout.line, problem)
        stamps, timed = times.in_zone(stamps, options.time_zone), True
        local = np.array([stamp and stamp.date() for stamp in stamps], days.dtype)
        days = np.where(np.isnat(local), days, local)
        remark = f"dates are those in {options.time_zone}; a time without a zone is taken as UTC"
        reading.remark(origin, remark)
    elif options.time_zone and not reading.shared:
        reading.remark(origin, "the dates have no time of day, so --time-zone does not apply")

    dated, evening = ~np.isnat(days), np.array(list(map(_is_evening, stamps)), bool)
    early = (bars or timed) and times.is_a_day_early(days[dated], evening[dated])
    sundays = bars and dated.any() and (times.weekdays(days[dated]) == times.SUNDAY).all()
    # One bar cannot show its week, but a nightly feed of such bars must not begin a day early.
    early = early or bool(sundays and dated.sum() == 1 and layout.having("open"))
    open_ = early or (evening.any() and times.FRIDAY not in times.weekdays(days[evening]))
    if options.next_day and (bars or timed) and (open_ or not reading.shared):
        days = days + (evening if timed else dated).astype("timedelta64[D]")
        which = "stamped from noon on" if timed else "of this file"
        reading.remark(origin, f"rows {which} are dated the next day, as --next-day says")
        early = bars and times.is_a_day_early(days[dated], np.zeros(dated.sum(), bool))
        if bars and _only_saturdays(days[dated]):
            raise origin.error(layout.line, "--next-day would move Fridays to Saturdays")
    if options.next_day is False or (reading.from_program and not timed):
        return days
    if early and sundays and dated.sum() > 1 and not options.next_day:
        raise origin.error(
            layout.line,
            "the rows are all on Sundays, and a week's bar that is dated so has the close of "
            "a Friday. Load daily prices, or give --same-day if the values are those of Sundays",
        )
    if early:
        problem = "there are rows on Sundays and none on Fridays, so the dates seem a day early"
        zone = ""
        if timed:
            zone = "--time-zone ZONE if they are stamped in another zone than the market's, "
        raise origin.error(
            layout.line,
            f"{problem}. Give {zone}--next-day if they are stamped on the evening before, "
            "or --same-day if the market trades from Sunday to Thursday",
        )
    if bars and timed and times.is_a_day_late(days[dated]):
        raise origin.error(
            layout.line,
            "there are rows on Saturdays and none on Mondays, so the dates seem a day late. "
            "Give the market's --time-zone, or --same-day if they are right",
        )
    late = any(stamp and stamp.hour >= 17 for stamp in stamps)
    if bars and late and open_ and not (options.next_day or options.time_zone):
        remark = "if an evening's stamp opens the next day's bar, give --next-day or --time-zone"
        reading.remark(origin, remark)
    return days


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
