"""One day of an index: its stored rows, and the explanation being made of them."""

import datetime as dt
from abc import ABC, abstractmethod
from collections.abc import Collection
from types import SimpleNamespace
from typing import Any

import pandas as pd

from indexloom.engine.calendars import Calendar
from indexloom.engine.graph import LEVELS
from indexloom.engine.hooks.explanation import Explanation, Input, Part
from indexloom.errors import IndexloomError

Row = SimpleNamespace


def shown(value: float) -> str:
    """A number in an equation."""
    return f"({value:.12g})" if value < 0 else f"{value + 0:.12g}"


class ExplainedDay(ABC):
    ticker: str
    date: dt.date
    level: float
    #: The previous business day, and its level.
    before: dt.date
    previous: float
    #: The indices that it reads.
    lineage: Collection[str]
    result: Explanation

    @property
    @abstractmethod
    def calendar(self) -> Calendar: ...

    @abstractmethod
    def followed(self, stage: str) -> tuple[Any, pd.DataFrame]:
        """The calculation that the level follows: its `Rules`, and a stage's rows so far.

        After a chain-link, those rules may have another base date or base value than the index.
        """

    @abstractmethod
    def rows(
        self, stage: str, dated: dt.date | None = None, ticker: str | None = None
    ) -> list[Row]:
        """By default those of this day and this index."""

    def row(self, stage: str, dated: dt.date | None = None) -> Row:
        rows = self.rows(stage, dated)
        if not rows:
            raise self.inconsistent()
        return rows[0]

    def inconsistent(self) -> IndexloomError:
        return IndexloomError(
            f"the stored stages of {self.ticker} do not fit together on {self.date}, as after a "
            "backfill of only part of a correction. `indexloom run` mends that."
        )

    def equation(self, formula: str, *steps: str) -> None:
        self.result.equations.append(" = ".join([formula, *steps[:-1], steps[-1].strip("()")]))

    def sum_of_parts(self, formula: str, *terms: float) -> None:
        """The equation of a level that is the previous one plus `terms`."""
        self.equation(formula, " + ".join(map(shown, (self.previous, *terms))), shown(self.level))

    def part(self, name: str, points: float) -> None:
        """The parts must add up to the day's change, but for its rounding."""
        self.result.parts.append(Part(name, points + 0.0))

    def event(self, text: str) -> None:
        self.result.events.append(text)

    def read(
        self, role: str, name: str, value: float | None, dated: dt.date, **details: Any
    ) -> None:
        """Note an input. Unless `table` says otherwise, it is an index or a series."""
        details.setdefault("table", LEVELS if name in self.lineage else "series")
        self.result.inputs.append(Input(role, name, value, dated, **details))

    def plainly(self) -> None:
        """The change as one part, beside whatever else the `levels` stage stores."""
        self.sum_of_parts("I(t) = I(t-1) + change", self.level - self.previous)
        self.part("the day's change", self.level - self.previous)
        for name, value in vars(self.row(LEVELS)).items():
            if value is not None and name not in ("ticker", "date", "level"):
                self.event(f"{name.replace('_', ' ')}: {value}")
