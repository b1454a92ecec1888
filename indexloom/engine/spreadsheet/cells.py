"""Cells, and the expressions in them. Python's arithmetic operators build an expression."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import numpy as np

#: A spreadsheet counts days from 1899-12-30, so this is its number for 1970-01-01.
EPOCH_SERIAL = 25_569


def serials(days: Any) -> list[int]:
    """A spreadsheet's number for each date."""
    return list((np.asarray(days, "datetime64[D]").astype(int) + EPOCH_SERIAL).tolist())


class Style(Enum):
    """What a cell is to its reader."""

    FORMULA = auto()
    #: A market value or a parameter, which is there to be changed.
    INPUT = auto()
    #: A reference to an earlier day's input, which stands in for a missing one.
    CARRIED = auto()
    #: A choice or a decision, or the opening state: a value that the workbook takes as given.
    GIVEN = auto()


class Expression:
    __slots__ = ()

    def __add__(self, other: "Term") -> "Call":
        return call("+", self, other)

    def __sub__(self, other: "Term") -> "Call":
        return call("-", self, other)

    def __mul__(self, other: "Term") -> "Call":
        return call("*", self, other)

    def __truediv__(self, other: "Term") -> "Call":
        return call("/", self, other)


Term = Expression | float | str


@dataclass(eq=False, slots=True)
class Call(Expression):
    """An operator, or a function by its name in a spreadsheet."""

    name: str
    args: tuple[Term, ...]


def call(name: str, *args: Term) -> Call:
    return Call(name, args)


@dataclass(eq=False, slots=True)
class Cell(Expression):
    #: None if it is empty, which counts as 0.
    content: Term | None = None
    style: Style = Style.FORMULA
    is_date: bool = False
    #: Its place, from 0, once the sheets are laid out.
    sheet: str = ""
    row: int = 0
    column: int = 0
    #: Whether references to it have dollar signs.
    is_absolute: bool = False
    #: What the content comes to, once that is calculated. NaN stands for any error.
    value: float | str | None = None


@dataclass(eq=False, slots=True)
class Range(Expression):
    """Neighbouring cells of one row or one column."""

    cells: list[Cell]


def cells_in(term: Term | None) -> Iterator[Cell]:
    """Those that it refers to directly."""
    if isinstance(term, Cell):
        yield term
    elif isinstance(term, Range):
        yield from term.cells
    elif isinstance(term, Call):
        for arg in term.args:
            yield from cells_in(arg)
