"""The chain-linked levels: each day's is the one that stands before it, times N's growth."""

from dataclasses import replace
from math import isnan, nan

import numpy as np
import pandas as pd

from indexloom.engine.calendars import as_day, iso
from indexloom.engine.chain_linking.segments import Segment
from indexloom.engine.flags import Flag
from indexloom.engine.graph import LEVELS, Stop
from indexloom.engine.nodes import Node
from indexloom.engine.plausibility import ZERO_LEVEL
from indexloom.engine.rounding import Rounding, round_half_up
from indexloom.errors import CalculationError


class Chain:
    """The arrays are as long as `days`, and NaN where nothing is known."""

    def __init__(self, node: Node, days: pd.DatetimeIndex, kept: pd.Series) -> None:
        self.node, self.days, self.kept = node, days, kept
        self.levels = np.full(len(days), nan)
        #: The level over N, as the day opens and as it closes. Rounding and keeping part them.
        self.opening, self.closing = np.full((2, len(days)), nan)
        #: Known only on the anchor's day.
        self.unanchored = np.full(len(days), nan)
        self.segments: list[Segment] = []
        #: How many of the days are done, and why no more are.
        self.count = 0
        self.stop: Stop | None = None
        self.flags: list[Flag] = []
        self._kept = dict(zip(days.get_indexer(kept.index).tolist(), kept.tolist(), strict=True))
        self._last_kept = max(self._kept, default=-1)
        anchor = node.definition.anchor
        self._anchored = int(days.searchsorted(as_day(anchor.date))) if anchor else -1

    def goes_on(self, start: int) -> bool:
        """Whether other rules can take over on the day at that position."""
        if self.count < start or (self.stop and self.levels[start - 1] == 0):
            return False
        if start and self.levels[start - 1] < 0:
            message = (
                f"its level of {iso(self.days[start - 1])} is negative, and cannot be chain-linked"
            )
            self.stop = Stop("halted", self.days[start], message, self.node.ticker)
            return False
        return True

    def add(self, segment: Segment) -> None:
        result, start = segment.stages[LEVELS], self.count
        decimals, scale = segment.period.rules.rounding, segment.period.scale
        followed = result.rows.set_index("date")["level"].reindex(self.days).tolist()
        ratio = _ratio(self.levels[start - 1] * scale, followed[start - 1]) if start else 1.0
        self.segments.append(segment)
        self.stop = result.stop
        for t in range(start, start + len(segment.days)):
            level = exact = followed[t] * ratio
            if t == self._anchored:
                level = exact = self._anchor(exact, decimals)
                ratio = _ratio(level, followed[t])
            elif not isnan(level):
                level = round_half_up(level, decimals)
            if t in self._kept:
                self._refuse_hidden_scale(t, level, scale if t == start else 1)
                level = self._kept[t]
            elif isnan(level) and t > self._last_kept:
                self._stop_at(t)
                return
            self.opening[t] = ratio
            if level != exact:
                ratio = _ratio(level, followed[t])
            self.levels[t], self.closing[t], self.count = level, ratio, t + 1
            if level == 0 and exact != 0:
                if not segment.period.rules.stays_at_zero:
                    self._end_at_zero(t)
                    return
                message = "the level fell to zero, where it stays"
                self.flags.append(ZERO_LEVEL.flag(self.days[t], message, values=()))
        if self.stop and self.stop.day <= segment.days[-1]:
            self._stop_at(self.count)

    def _anchor(self, unanchored: float, decimals: Rounding) -> float:
        assert self.node.definition.anchor
        if not unanchored > 0:
            return nan
        self.unanchored[self._anchored] = round_half_up(unanchored, decimals) or unanchored
        return round_half_up(self.node.definition.anchor.level, decimals)

    def _stop_at(self, t: int) -> None:
        """A fault of later rules, or of days that are kept, leaves the days before it standing."""
        day = self.node.calendar.after(self.days[t - 1]) if t else self.days[0]
        message = f"its rules give no positive level to chain-link to before {iso(day)}"
        stop = self.stop or Stop("halted", day, message, self.node.ticker)
        self.stop = replace(
            stop, day=day, kind="halted" if t and stop.kind == "failed" else stop.kind
        )

    def _end_at_zero(self, t: int) -> None:
        day, node = self.days[t], self.node
        message = f"ended at zero on {iso(day)}"
        self.stop = Stop("ended", node.calendar.after(day), message, node.ticker)
        self.flags.append(
            ZERO_LEVEL.flag(day, "the level is zero, which ends the index", values=())
        )

    def _refuse_hidden_scale(self, t: int, scaled: float, scale: float) -> None:
        """Dependents undo a rescaling, and would invent a jump if the kept levels had none."""
        kept = self._kept[t]
        if scale == 1 or not (kept > 0 and scaled > 0):
            return
        if abs(np.log(kept * scale / scaled)) < abs(np.log(kept / scaled)):
            raise CalculationError(
                f"the level of {iso(self.days[t])} is kept without the scale of that day. "
                "Give the scale a day after the last kept level."
            )


def _ratio(level: float, followed: float) -> float:
    """A level of zero stays there. Levels of opposite signs have no chain-link."""
    if level == 0:
        return 0.0
    return level / followed if level * followed > 0 else nan
