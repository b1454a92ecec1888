"""A formula as plain data, and what it reads."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import prod
from typing import Any, NamedTuple

LEVEL = "level"
RESERVED = ("t", "today", "days", LEVEL)
#: Over so many days that end today.
WINDOWS = ("sum", "mean", "std", "highest", "lowest", "covariance")
OF_SCHEDULES = ("on", "last", "next", "at")


class Shape(NamedTuple):
    """No sizes for a single value, one for a list, and two for a list of lists."""

    sizes: tuple[int, ...] = ()
    is_date: bool = False

    @property
    def size(self) -> int:
        return prod(self.sizes)

    @property
    def axes(self) -> tuple[int, int]:
        """The lengths of an array's two axes for the items."""
        first, second, *_ = (*self.sizes, 1, 1)
        return first, second

    def __str__(self) -> str:
        kind = "date" if self.is_date else "number"
        if not self.sizes:
            return f"a {kind}"
        return f"a list of {' lists of '.join(map(str, self.sizes))} {kind}s"


NUMBER, DATE = Shape(), Shape(is_date=True)


@dataclass(frozen=True, eq=False)
class Node:
    """An operator or function with its arguments, or a leaf.

    The leaves are a `number`, a `date`, and a `name`. Checking turns a name into a `parameter`, an
    `input`, a `variable`, `today` or `days`, and fills in shapes, lags and windows.
    """

    op: str
    args: tuple["Node", ...] = ()
    #: What is not calculated: a number, a name, a lag, a window, a schedule or a day count.
    value: Any = None
    #: Its place in the formula's text.
    start: int = 0
    end: int = 0
    shape: Shape = NUMBER


class FormulaError(ValueError):
    """A fault at some character of one formula."""

    def __init__(self, problem: str, offset: int = 0) -> None:
        super().__init__(problem)
        self.offset = offset


class Reading(NamedTuple):
    """A node, and how many business days before its formula's day it is needed."""

    node: Node
    least_lag: int = 0
    most_lag: int = 0
    #: Whether it stands inside an `at`, and so is read on a schedule's date.
    through_at: bool = False


def days_back(node: Node) -> tuple[int, int]:
    """The least and the most days before its own day on which a checked node reads its argument."""
    if node.op == "lag":
        return node.value, node.value
    return 0, node.value - 1 if node.op in WINDOWS else int(node.op == "ret")


def readings(root: Node) -> Iterator[Reading]:
    """Of every node of a checked formula, from left to right."""
    pending = [Reading(root)]
    while pending:
        yield (reading := pending.pop())
        node, least, most, through_at = reading
        nearest, furthest = days_back(node)
        pending += (
            Reading(arg, least + nearest, most + furthest, through_at or node.op == "at")
            for arg in reversed(node.args)
        )


def nodes_in(root: Node) -> Iterator[Node]:
    pending = [root]
    while pending:
        yield (node := pending.pop())
        pending += reversed(node.args)
