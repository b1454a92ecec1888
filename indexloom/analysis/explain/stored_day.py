"""One index's day as the warehouse has it."""

from datetime import date
from functools import cached_property

import pandas as pd

from indexloom.analysis.explain.before_chain_link import (
    followed_segment,
    resolver_of,
    rows_on,
    scaled_stages,
)
from indexloom.catalogue.changes import read_definition
from indexloom.catalogue.documents import Document
from indexloom.engine.calendars import Calendar
from indexloom.engine.chain_linking.segments import Segment
from indexloom.engine.definition import Definition
from indexloom.engine.graph import StageKey
from indexloom.engine.hooks.explained_day import ExplainedDay, Row
from indexloom.engine.hooks.explanation import Explanation
from indexloom.engine.index_rules import Rules
from indexloom.errors import IndexloomError
from indexloom.operations.home import Home
from indexloom.rules import index_types
from indexloom.warehouse.decisions import kept_days
from indexloom.warehouse.levels import last_two_levels
from indexloom.warehouse.stages import rows_of_day, rows_until
from indexloom.warehouse.writes import basis_of_level, definition_on_record


class StoredDay(ExplainedDay):
    """The definition and market version are those that the day's level was stored with."""

    def __init__(self, home: Home, ticker: str, day: date) -> None:
        self.home, warehouse = home, home.warehouse
        self.warehouse, self.ticker, self.date = warehouse, ticker, day
        levels = last_two_levels(warehouse, ticker, day)
        if not levels or levels[0][0] != day:
            hint = (
                f"the last one before is of {levels[0][0]}" if levels else "see `indexloom status`"
            )
            raise IndexloomError(f"{ticker} has no stored level on {day}; {hint}")
        self.market_version, lineage = basis_of_level(warehouse, ticker, day)
        self.lineage = lineage
        self.definitions = {name: self._on_record(name, digest) for name, digest in lineage.items()}
        self.definition = self.definitions[ticker]
        self.period = self.definition.period_on(day)
        self.rules = self.period.rules

        #: The reason for each of its kept days.
        self.kept = kept_days(warehouse, ticker)

        self.is_anchor = self.definition.anchor is not None and day == self.definition.first_day
        self.is_base_date = day == self.rules.base_date
        if len(levels) < 2 and not self.is_base_date:
            raise self.inconsistent()
        self.level = levels[0][1]
        self.before, self.previous = levels[0 if self.is_base_date else 1]
        earlier = (None, None) if self.is_base_date else levels[1]
        self.result = Explanation(
            *(ticker, self.definition.title, self.rules.type_name, day, self.level),
            *(earlier[0], earlier[1], self.level - self.previous),
        )
        self.scale = self.period.scale if day == self.period.first else 1
        self.previous *= self.scale

    def rows(self, stage: str, dated: date | None = None, ticker: str | None = None) -> list[Row]:
        key = StageKey(ticker or self.ticker, stage)
        found = rows_of_day(self.warehouse, key, dated or self.date)
        if ticker in (None, self.ticker) and dated and self._under_other_rules(dated, bool(found)):
            if stage not in self._followed:
                raise self.inconsistent()
            return rows_on(self._followed[stage], dated)
        return [Row(**row) for row in found]

    @property
    def calendar(self) -> Calendar:
        return self.home.catalogue.calendars[self.definition.calendar]

    def followed(self, stage: str) -> tuple[Rules, pd.DataFrame]:
        if not (self.definition.is_chain_linked or self.kept):
            return self.rules, rows_until(self.warehouse, StageKey(self.ticker, stage), self.date)
        if self._segment is None or stage not in self._segment.stages:
            raise self.inconsistent()
        return self._segment.rules, self._segment.stages[stage].rows

    def _under_other_rules(self, dated: date, stored: bool) -> bool:
        chain_links = (self.period.first, self.definition.first_day)
        changed = any(
            max(self.definition.base_date, dated) < first <= self.date for first in chain_links
        )
        # Where the data no longer gives the kept levels, the calculation begins anew.
        return changed or (not stored and bool(self.kept) and self.date not in self.kept)

    @cached_property
    def _segment(self) -> Segment | None:
        known = self.definitions, self.market_version
        return followed_segment(self.home, self.ticker, *known, self.date)

    @cached_property
    def _followed(self) -> dict[str, pd.DataFrame]:
        if self._segment is None:
            return {}
        resolver = resolver_of(self.home, self.ticker, self.definitions)
        return scaled_stages(self._segment, resolver, self.before, self.previous)

    def _on_record(self, ticker: str, digest: str) -> Definition:
        written = definition_on_record(self.warehouse, digest)
        return read_definition(Document(ticker, {}), index_types()[written["type"]], written)
