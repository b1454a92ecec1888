"""The roll: Table 3's contract calendar, Table 4's weights, and section 4's disruptions."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from indexloom.engine.calendars import Calendar
from indexloom.engine.tables import MONTH_CODES, contract_name


class Position(NamedTuple):
    lead_contract: str
    next_contract: str
    lead_weight: float
    next_weight: float

    def weights(self) -> dict[str, float]:
        """The weight of each contract that has any."""
        if self.lead_contract == self.next_contract or self.next_weight == 0:
            return {self.lead_contract: 1.0}
        if self.lead_weight == 0:
            return {self.next_contract: 1.0}
        return {self.lead_contract: self.lead_weight, self.next_contract: self.next_weight}


class Close(NamedTuple):
    """The state of the roll at one day's close."""

    position: Position
    held_at_open: tuple[str, ...]
    to_buy: tuple[str, ...]
    # Why the weights were held, if they were.
    disruption: str | None


@dataclass(frozen=True)
class RollSchedule:
    root: str
    contracts: tuple[str, ...]
    roll_start: int
    roll_days: int

    def lead_contract(self, months_since_1970: int) -> str:
        """Table 3. A code for a month earlier in the year means next year."""
        year, month = divmod(months_since_1970, 12)
        delivery = MONTH_CODES.index(self.contracts[month])
        return contract_name(self.root, 1970 + year + (delivery < month), delivery + 1)

    def positions(self, calendar: Calendar, days: pd.DatetimeIndex) -> list[Position]:
        """Table 4: each day's closing weights if nothing is disrupted.

        The first move is at the close of day `roll_start` - 1, and earns from `roll_start` on.
        """
        months = days.values.astype("datetime64[M]").astype(int)
        moves = calendar.day_of_month(days) - self.roll_start + 2
        if self.roll_start == 1:
            # Day 0 of a month is the last business day of the month before.
            month_end = calendar.day_of_month(calendar.shift_each(days, 1)) == 1
            months, moves = months + month_end, np.where(month_end, 1, moves)
        lead = {month: self.lead_contract(month) for month in range(months[0], months[-1] + 2)}
        length = self.roll_days
        return [
            Position(lead[month], lead[month + 1], (length - moved) / length, moved / length)
            for month, moved in zip(months.tolist(), moves.clip(0, length).tolist(), strict=True)
        ]

    def overruns(
        self, calendar: Calendar, days: pd.DatetimeIndex
    ) -> Iterator[tuple[int, Position]]:
        """Each row of `days` on which a month's roll is cut short, with how far it had come."""
        numbers = calendar.day_of_month(days)
        if self.roll_start == 1:
            numbers = calendar.day_of_month(calendar.shift_each(days, 1))
        rows = np.flatnonzero(numbers[1:] == 1) + 1
        reached = self.positions(calendar, days[rows - 1]) if len(rows) else []
        for row, left in zip(rows.tolist(), reached, strict=True):
            if left.lead_weight > 0 and left.lead_contract != left.next_contract:
                yield row, left


def roll(
    schedule: RollSchedule,
    calendar: Calendar,
    days: pd.DatetimeIndex,
    settled: pd.DataFrame,
    disruptions: pd.DataFrame,
) -> Iterator[Close]:
    """Each day's close. `settled` has the `date`, `contract` and `limit_move` of real settlements.

    A disrupted day keeps the previous closing weights, and the next clean one catches up in full.
    """
    has_settled = set(zip(_ticks(settled["date"]), settled["contract"].tolist(), strict=True))
    limited = settled[settled["limit_move"].notna()]
    at_limit = set(zip(_ticks(limited["date"]), limited["contract"].tolist(), strict=True))
    recorded = dict(
        zip(
            zip(_ticks(disruptions["date"]), disruptions["instrument"].tolist(), strict=True),
            disruptions["reason"].fillna("disruption").tolist(),
            strict=True,
        )
    )

    def disruption(day: int, contracts: tuple[str, ...]) -> str | None:
        for instrument in (schedule.root, *contracts):
            if (day, instrument) in recorded:
                return f"{instrument}: {recorded[day, instrument]}"
        for contract in contracts:
            if (day, contract) not in has_settled:
                return f"{contract}: no settlement"
            if at_limit and (day, contract) in at_limit:
                return f"{contract}: limit move"
        return None

    scheduled = schedule.positions(calendar, days)
    # The base date has no earlier weights to hold, so it starts from its scheduled ones.
    position = scheduled[0]
    held = tuple(position.weights())
    for day, target in zip(_ticks(days), scheduled, strict=True):
        coming = held if target == position else tuple(target.weights())
        to_buy = () if coming == held else tuple(c for c in coming if c not in held)
        reason = disruption(day, held + to_buy)
        if reason is None:
            position = target
        yield Close(position, held, to_buy, reason)
        held = coming if reason is None else held


def _ticks(dates: pd.Series | pd.DatetimeIndex) -> list[int]:
    """Dates as integers, which hash far faster than Timestamps."""
    return list(dates.to_numpy().astype("datetime64[D]").astype(int).tolist())
