"""Columns of a sheet that has a row for each day. A cell is made when something asks for it."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from indexloom.engine.rounding import Rounding, SignificantDigits
from indexloom.engine.spreadsheet.cells import Cell, Range, Style, Term, call


class Content(NamedTuple):
    term: Term | None
    style: Style = Style.FORMULA


#: A day's serial number and a column's place in its block → what the cell has.
Fill = Callable[[int, int], Content]
#: The cells that have been asked for, and are still to be filled.
Backlog = deque[tuple[Cell, Fill, int, int]]


@dataclass(eq=False)
class Block:
    """The columns of one quantity: one, or one for each of its `items`."""

    name: str
    fill: Fill
    backlog: Backlog
    items: Sequence[str] = ("",)
    #: Its formula, or what else it is, for the first sheet.
    meaning: str = ""
    is_date: bool = False
    cells: dict[tuple[int, int], Cell] = field(default_factory=dict)

    def cell(self, day: int, item: int = 0) -> Cell:
        if (day, item) not in self.cells:
            self.cells[day, item] = cell = Cell(is_date=self.is_date)
            self.backlog.append((cell, self.fill, day, item))
        return self.cells[day, item]

    def row(self, day: int, items: range | None = None) -> Range:
        return Range([self.cell(day, item) for item in items or range(len(self.items))])


def rounded(level: Term, rounding: Rounding) -> Term:
    """For significant digits `level` is repeated, so it had better be a cell."""
    if rounding is None:
        return level
    if not isinstance(rounding, SignificantDigits):
        return call("ROUND", level, rounding)
    decimals = call("-", rounding.digits - 1, call("INT", call("LOG10", call("ABS", level))))
    return call("IF", call("=", level, 0), 0, call("ROUND", level, decimals))
