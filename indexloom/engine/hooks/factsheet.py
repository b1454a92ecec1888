"""A factsheet's panels, and those that suit any index."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from indexloom.engine.graph import Rescaling
from indexloom.engine.hooks.stored import StoredIndex
from indexloom.engine.statistics import TRADING_DAYS, without_jumps

REALISED_DAYS = 63
# Daily weights are too dense to read over more than this.
RECENT = pd.DateOffset(years=2)


@dataclass
class Panel:
    """Fractions over time, or else `bars` of weights."""

    title: str
    lines: dict[str, pd.Series] = field(default_factory=dict)
    bars: list[tuple[str, float]] = field(default_factory=list)
    #: Without it, the lines are plain numbers.
    percent: bool = True


@dataclass(frozen=True)
class Factsheet:
    """An index over the days of its published `levels`, which are in the scale of the last."""

    stored: StoredIndex
    levels: pd.Series
    rescalings_of: Callable[[str], Sequence[Rescaling]] = lambda ticker: ()
    days_a_year: float = TRADING_DAYS

    def rows(self, stage: str, *columns: str) -> pd.DataFrame:
        """From those that stand on its first day, which may have been set in a warm-up."""
        rows = self.stored.rows(stage, *columns)[: self.levels.index[-1]]
        return rows[max(rows.index[rows.index <= self.levels.index[0]], default=None) :]

    def recent(self, rows: pd.DataFrame, span: pd.DateOffset = RECENT) -> pd.DataFrame:
        return rows[self.levels.index[-1] - span :]

    def against(self, name: str) -> Panel:
        other = without_jumps(self.stored.other(name).published(), self.rescalings_of(name))
        lines = {
            self.stored.ticker: self.levels,
            name: other[self.levels.index[0] : self.levels.index[-1]],
        }
        growth = {key: line / line.iloc[0] - 1 for key, line in lines.items() if len(line)}
        return Panel("Return since the base date", growth)

    def volatility(self, target: float | None = None) -> Panel:
        realised = self.levels.pct_change().rolling(REALISED_DAYS).std() * np.sqrt(self.days_a_year)
        lines = {"realised": realised}
        if target:
            lines["target"] = pd.Series(target, index=self.levels.index)
        return Panel(f"Volatility over {REALISED_DAYS} days", lines)


def lines_by(rows: pd.DataFrame, name: str, value: str) -> dict[str, pd.Series]:
    """A line of the column `value` for each entry of the column `name`."""
    return dict(rows.pivot_table(value, "date", name, aggfunc="sum", fill_value=0).items())
