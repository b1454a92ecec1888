"""The columns of one calculation: the whole index, or an N that it follows after a chain-link."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from indexloom.analysis.audit.basis import Basis
from indexloom.engine.calendars import as_day
from indexloom.engine.graph import LEVELS, StageKey
from indexloom.engine.hooks.audit_sheet import AuditSheet, Quote
from indexloom.engine.index_rules import Rules
from indexloom.engine.span import Span
from indexloom.engine.spreadsheet.cells import Cell, Style, serials
from indexloom.engine.spreadsheet.columns import Backlog, Block, Content, Fill
from indexloom.engine.walk import Node


class Parameter(NamedTuple):
    name: str
    #: The first day of the first rules that have it with these values.
    since: pd.Timestamp
    cells: list[Cell]


class Shared(NamedTuple):
    """What the calculations of one index have in common."""

    basis: Basis
    node: Node
    backlog: Backlog
    dates: Block
    read: Callable[[Quote], Content]
    #: By name and values, so that a change repeats only what it changes.
    parameters: dict[tuple[str, tuple[float, ...]], Parameter]


class Calculation(AuditSheet):
    """`days` are those on which the level follows it. Making one calls the type's hook."""

    def __init__(
        self,
        shared: Shared,
        rules: Rules,
        stages: Mapping[str, pd.DataFrame],
        days: pd.DatetimeIndex,
    ) -> None:
        basis, node, own = shared.basis, shared.node, pd.DatetimeIndex(stages[LEVELS]["date"])
        self._shared, self.rules, self.stages, self.days = shared, rules, stages, days
        self.market, self.resolver = basis.market, node.resolver
        limits = rules.max_carry, rules.max_rate_carry
        self.span = Span(node.ticker, node.calendar, as_day(rules.base_date), own, *limits)
        self.opening_day = node.calendar.before(basis.first)
        #: By name, in the order of their columns.
        self.blocks: dict[str, Block] = {}
        self.shown: list[Block] = []
        #: The days on which the `shown` blocks have cells, whether a level needs them or not.
        self.live_days = serials(own[1:].intersection(days[days >= basis.first]))
        if own[-1] > self.opening_day:
            rules.audit(self)
        else:
            self.plainly()

    def block(
        self,
        name: str,
        fill: Fill,
        items: Sequence[str] = ("",),
        meaning: str = "",
        is_date: bool = False,
        is_shown: bool = False,
    ) -> Block:
        block = Block(name, fill, self._shared.backlog, items, meaning, is_date)
        while name in self.blocks:
            name += " "
        self.blocks[name] = block
        if is_shown:
            self.shown.append(block)
        return block

    def date(self, day: int) -> Cell:
        return self._shared.dates.cell(day)

    def rows_of(self, ticker: str, stage: str) -> pd.DataFrame:
        return self._shared.basis.results[StageKey(ticker, stage)].rows

    def parameter(
        self, name: str, values: Sequence[float], style: Style = Style.INPUT, is_date: bool = False
    ) -> list[Cell]:
        return parameter_cells(self._shared, name, self.days[0], values, style, is_date)

    def read(self, quote: Quote) -> Content:
        return self._shared.read(quote)


def parameter_cells(
    shared: Shared,
    name: str,
    since: pd.Timestamp,
    values: Sequence[float],
    style: Style = Style.INPUT,
    is_date: bool = False,
) -> list[Cell]:
    if (key := (name, tuple(values))) not in shared.parameters:
        cells = [Cell(float(value), style, is_date, is_absolute=True) for value in values]
        shared.parameters[key] = Parameter(name, since, cells)
    return shared.parameters[key].cells
