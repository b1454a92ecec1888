"""An index's cells: its level on each day, and the calculations that lead there."""

from collections.abc import Callable
from functools import partial
from math import isclose, isnan

import pandas as pd

from indexloom.analysis.audit.basis import Basis
from indexloom.analysis.audit.calculation import Calculation, Shared, parameter_cells
from indexloom.analysis.audit.origins import as_date
from indexloom.engine.calendars import as_day, iso
from indexloom.engine.chain_linking import ChainLinkedResult
from indexloom.engine.decisions import ending_of, kept_levels
from indexloom.engine.graph import DECISIONS, LEVELS, StageKey
from indexloom.engine.hooks.audit_sheet import LEVEL, Quote
from indexloom.engine.spreadsheet.cells import Style, Term, call, serials
from indexloom.engine.spreadsheet.columns import Backlog, Block, Content, rounded


def by_serial(levels: pd.Series) -> dict[int, float]:
    return dict(zip(serials(levels.index), levels.tolist(), strict=True))


class IndexColumns:
    def __init__(
        self, basis: Basis, ticker: str, backlog: Backlog, read: Callable[[Quote], Content]
    ) -> None:
        self.ticker, self.node, self._basis = ticker, basis.nodes[ticker], basis
        self.definition = self.node.definition
        self._result = basis.results[StageKey(ticker, LEVELS)]
        self.dates = Block("date", lambda day, _: Content(day), backlog, is_date=True)
        self._shared = Shared(basis, self.node, backlog, self.dates, read, {})
        self.parameters = self._shared.parameters
        self._levels = by_serial(self._result.rows.set_index("date")["level"])
        #: The period's first day.
        self.first = serials([basis.first])[0]
        #: Those of the period.
        self.days = serials(basis.stored_levels[ticker][basis.first : basis.last].index)
        self.is_linked = isinstance(self._result, ChainLinkedResult)
        self.calculations = self._calculations()
        self._followed = {day: each for each in self.calculations for day in serials(each.days)}
        #: The days whose level the administrator has set, each with a note.
        self.decided = self._decisions()
        if self.calculations and not self.is_linked:
            # The calculation's own formulas go on from a level that was decided.
            self.level = self.calculations[0].blocks[LEVEL]
        else:
            self.level = Block(LEVEL, self._chain_linked_level, backlog)
        self.level.fill = partial(self._unless_decided, self.level.fill)

    def count_cells(self) -> int:
        """Roughly, before any is made."""
        return sum(
            len(each.live_days) * len(block.items)
            for each in self.calculations
            for block in each.shown
        )

    def ask_for_cells(self) -> None:
        for day in self.days:
            self.level.cell(day)
        for each in self.calculations:
            for block in each.shown:
                for day in each.live_days:
                    block.row(day)

    def quoted(self, quote: Quote) -> Term | None:
        """What a dependent reads, without any rescaling or anchor. None if no cell has it."""
        day, name = quote.value_date, LEVEL if quote.field == "close" else quote.field
        if day not in self._levels:
            return None
        if name == LEVEL:
            cell, own = self.level.cell(day), self._levels[day]
        elif day in self._followed and name in self._followed[day].blocks:
            followed = self._followed[day]
            block, rows = followed.blocks[name], followed.stages[LEVELS]
            cell = block.cell(day, block.items.index(quote.entry))
            if not self.is_linked or name not in rows:
                return cell
            own = float(rows[name][rows["date"] == as_day(as_date(day))].iloc[0])
        else:
            return None
        if not self.is_linked or not own or isnan(quote.value):
            return cell
        read = quote.factor / quote.value if quote.inverted else quote.value / quote.factor
        return cell if isclose(read, own, rel_tol=1e-14) else cell / (own / read)

    def heading(self, calculation: Calculation, block: Block) -> str:
        name = "N" if self.is_linked and block.name == LEVEL else block.name
        several = len(self.calculations) > 1
        return f"{name} (from {iso(calculation.days[0])})" if several else name

    def _calculations(self) -> list[Calculation]:
        """Those that the period's levels follow."""
        result, results = self._result, self._basis.results
        if result.rows.empty:
            return []
        if not isinstance(result, ChainLinkedResult):
            stages = {k.stage: own.rows for k, own in results.items() if k.ticker == self.ticker}
            days = pd.DatetimeIndex(result.rows["date"])
            return [Calculation(self._shared, self.definition.only_rules, stages, days)]
        return [
            Calculation(
                self._shared,
                segment.rules,
                {name: own.rows for name, own in segment.stages.items()},
                segment.days,
            )
            for segment in result.segments
            if segment.days[-1] >= self._basis.first and len(segment.stages[LEVELS].rows)
        ]

    def _decisions(self) -> dict[int, str]:
        decisions = self._basis.market.rows(DECISIONS)
        kept = serials(kept_levels(decisions, self.ticker).index) if self.is_linked else []
        found = dict.fromkeys(kept, "kept by decision")
        if (ending := ending_of(self.node, decisions, self._basis.last, True)) and ending.at_zero:
            found[serials([ending.last])[0]] = "terminated by decision"
        return found

    def _unless_decided(self, fill: Callable[[int, int], Content], day: int, item: int) -> Content:
        if day not in self._levels:
            return Content(call("NA"))
        return Content(self._levels[day], Style.GIVEN) if day in self.decided else fill(day, item)

    def _chain_linked_level(self, day: int, item: int) -> Content:
        """`level(t) = level(t-1) × scale × N(t) / N(t-1)`, but for an anchor."""
        if day < self.first:
            return Content(self._levels[day], Style.GIVEN)
        index, today = self.definition, as_day(as_date(day))
        period, followed = index.period_on(today), self._followed[day].blocks[LEVEL]
        parameter = partial(parameter_cells, self._shared, since=today)
        level: Term
        if index.anchor and index.anchor.date == today.date():
            level = parameter("anchor", values=[index.anchor.level])[0]
        elif today == self.node.base_date:
            level = followed.cell(day)
        else:
            (before,) = serials([self.node.calendar.before(today)])
            level = stood = self.level.cell(before)
            if period.first == today.date() and period.scale != 1:
                level = stood * parameter("scale", values=[period.scale])[0]
            growth = call("*", level, followed.cell(day)) / followed.cell(before)
            level = call("IF", call("=", stood, 0), 0, growth)
        return Content(rounded(level, period.rules.rounding))
