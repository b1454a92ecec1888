"""One calculation's part of an audit workbook, as a type's `audit` hook fills it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from math import nan
from typing import NamedTuple

import pandas as pd

from indexloom.engine.graph import LEVELS
from indexloom.engine.market import Market
from indexloom.engine.resolver import InputResolver
from indexloom.engine.span import Span
from indexloom.engine.spreadsheet.cells import Cell, Style, serials
from indexloom.engine.spreadsheet.columns import Block, Content, Fill

LEVEL = "level"


class Quote(NamedTuple):
    """A value that a calculation has read from market data, or from another index."""

    #: The series, contract, security or ticker.
    input: str
    #: The latest row on or before this day gives it. A serial number, as all days of a sheet are.
    value_date: int
    #: What the calculation had, after `factor`. If the row has another, this is shown as given.
    value: float = nan
    #: The row's column, a kind of corporate action, or the name of an index's columns.
    field: str = "close"
    #: Empty for a series or a ticker.
    table: str = ""
    #: Of an index's columns, the one that is meant.
    entry: str = ""
    factor: float = 1.0
    #: Whether `factor` is divided by the row's value.
    inverted: bool = False
    carried: bool = False


class AuditSheet(ABC):
    """After a chain-link it has the calculation that the level follows, in its own scale."""

    stages: Mapping[str, pd.DataFrame]
    market: Market
    resolver: InputResolver
    #: From the calculation's base date to its last day.
    span: Span
    #: The last day whose state is given. It is before the base date if all days are live.
    opening_day: pd.Timestamp

    @abstractmethod
    def block(
        self,
        name: str,
        fill: Fill,
        items: Sequence[str] = ("",),
        meaning: str = "",
        is_date: bool = False,
        is_shown: bool = False,
    ) -> Block:
        """Add columns. Unless `is_shown`, they have only the cells that others refer to.

        Every calculation has a block named `level`.
        """

    @abstractmethod
    def date(self, day: int) -> Cell: ...

    @abstractmethod
    def rows_of(self, ticker: str, stage: str) -> pd.DataFrame:
        """A stage of an index that this one reads."""

    @abstractmethod
    def parameter(
        self, name: str, values: Sequence[float], style: Style = Style.INPUT, is_date: bool = False
    ) -> list[Cell]:
        """Its cells on the first sheet, side by side."""

    @abstractmethod
    def read(self, quote: Quote) -> Content:
        """A reference to the sheet `inputs`, or to that of another index."""

    def plainly(self) -> None:
        """The levels as given values."""
        rows = self.stages[LEVELS]
        levels = dict(zip(serials(rows["date"]), rows["level"].tolist(), strict=True))
        self.block(LEVEL, lambda day, _: Content(levels.get(day), Style.GIVEN), meaning="given")
