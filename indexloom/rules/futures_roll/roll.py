"""A roll as it happens: section 4's disruptions hold the scheduled weights."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from indexloom.engine.calendars import Calendar, as_day, iso
from indexloom.engine.flags import Check
from indexloom.engine.index_rules import WarmUp
from indexloom.engine.span import Span
from indexloom.engine.tables import root_of
from indexloom.rules.common.contracts import Lookup, name_of, taken
from indexloom.rules.common.settlements import Uses
from indexloom.rules.futures_roll.schedules import Schedule

LONG_DISRUPTION = Check(
    "long_disruption",
    holds=False,
    when="A root is disrupted for a fifth day in a row.",
    remedy="The methodology leaves this to the administrator: go on, suspend, or change the "
    "definition.",
)

# Section 4: the first disrupted day and four more.
DISRUPTED_DAYS_FOR_REVIEW = 5


class Settled(NamedTuple):
    """One root's real settlements."""

    lookup: Lookup
    #: For each row, its move if that is the limit, and otherwise NaN.
    limit_move: np.ndarray


class Roll:
    """A disrupted day keeps the previous closing weights, and the next clean one catches up."""

    def __init__(
        self, span: Span, schedule: Schedule, settled: Settled, disruptions: pd.DataFrame
    ) -> None:
        self._span, self.schedule, self._settled = span, schedule, settled
        self._days, self._scheduled = span.days.values, schedule.positions(span.calendar, span.days)
        #: Why the weights were held, by the position of the day.
        self.disruptions: dict[int, str] = {}
        self._recorded = {
            (row.date, row.instrument): row.reason if isinstance(row.reason, str) else "disruption"
            for row in disruptions.itertuples()
            if root_of(row.instrument) == schedule.root
        }
        # For each close, the day whose scheduled weights it has.
        reached, done = np.arange(len(self._days)), 0
        for day in self._days_in_doubt().tolist():
            while done <= day < len(reached):
                # The base date has no earlier weights to hold, so it takes its scheduled ones.
                done, before = day + 1, reached[max(day - 1, 0)]
                if reason := self._disruption(day, before):
                    self.disruptions[day], reached[day] = reason, before
                    day += 1
        self.closing = self._scheduled.on(reached)
        self.opening = self._scheduled.on(np.append(0, reached[:-1]))

    def uses(self) -> Uses:
        """What is held at each open is needed, and what is to be bought is wanted."""
        parts = [
            (each.deliveries[each.weights != 0], self._days[np.nonzero(each.weights)[0]])
            for each in (self.opening, self._scheduled)
        ]
        deliveries, days = map(np.concatenate, zip(*parts, strict=True))
        return Uses(deliveries, days, np.arange(len(days)) < len(parts[0][0]))

    def warn_of_long_disruptions(self) -> None:
        span, root, in_a_row = self._span, self.schedule.root, 0
        for day, reason in self.disruptions.items():
            in_a_row = in_a_row + 1 if day - 1 in self.disruptions else 1
            if in_a_row >= DISRUPTED_DAYS_FOR_REVIEW:
                message = f"{root} has been disrupted for {in_a_row} business days in a row"
                span.flag(span.days[day], LONG_DISRUPTION, f"{message} ({reason})")

    def halt_if_expired(self) -> None:
        span, (deliveries, weights) = self._span, self.opening
        expiries = self.schedule.last_days(span.calendar, deliveries)
        if expiries is None:
            return
        for day, leg in np.argwhere((expiries < self._days[:, None]) & (weights != 0))[:1]:
            contract = name_of(self.schedule.root, deliveries[day, leg])
            expiry = iso(pd.Timestamp(expiries[day, leg]))
            span.halt(
                span.days[day],
                f"{contract} would be held past its expiry of {expiry}, "
                f"since its roll was held ({self.disruptions.get(day - 1)}). Load the missing "
                "settlement, or withdraw the disruption.",
            )

    def _days_in_doubt(self) -> np.ndarray:
        """Those that may be disrupted, if the day before was not."""
        doubtful = np.array(self._span.days.isin([day for day, _ in self._recorded]))
        before = self._scheduled.on(np.arange(-1, len(self._days) - 1).clip(0))
        for deliveries, weights in (before, self._scheduled):
            rows = self._settled.lookup.exact(deliveries, self._days[:, None])
            is_amiss = (rows < 0) | ~np.isnan(taken(self._settled.limit_move, rows))
            doubtful |= (is_amiss & (weights != 0)).any(axis=1)
        return np.flatnonzero(doubtful)

    def _disruption(self, day: int, before: int) -> str | None:
        root, date = self.schedule.root, self._span.days[day]
        deliveries = list(dict.fromkeys(self._scheduled.held(before) + self._scheduled.held(day)))
        contracts = [name_of(root, delivery) for delivery in deliveries]
        if not contracts:
            return None
        for instrument in (root, *contracts):
            if (date, instrument) in self._recorded:
                return f"{instrument}: {self._recorded[date, instrument]}"
        rows = self._settled.lookup.exact(np.array(deliveries, int), self._days[day])
        for contract, row in zip(contracts, rows, strict=True):
            if row < 0:
                return f"{contract}: no settlement"
            if not np.isnan(self._settled.limit_move[row]):
                return f"{contract}: limit move"
        return None


def warm_up_for(schedules: Iterable[Schedule], calendar: Calendar, day: date) -> WarmUp:
    """A base date takes its scheduled weights, though a disruption may have held them."""
    last = as_day(day)
    recent = calendar.between(calendar.shift(last, -DISRUPTED_DAYS_FOR_REVIEW), last)
    moved = np.any([each.positions(calendar, recent).changes() for each in schedules], axis=0)
    days = int(np.logical_or.accumulate(moved).sum())
    return WarmUp(days, "a roll that may have been disrupted", spare=days, precaution=True)
