"""One index's day as the warehouse has it."""

import json
from datetime import date
from functools import cached_property

import pandas as pd

from indexloom.analysis.explain.before_chain_link import followed_stages, rows_on
from indexloom.engine.definition import Definition
from indexloom.engine.hooks.explained_day import ExplainedDay, Row
from indexloom.engine.hooks.explanation import Explanation
from indexloom.errors import IndexloomError
from indexloom.operations.home import Home
from indexloom.rules import index_types
from indexloom.warehouse.layout import quoted


class StoredDay(ExplainedDay):
    """The definition and market version are those that the day's level was stored with."""

    def __init__(self, home: Home, ticker: str, day: date) -> None:
        self.home, warehouse = home, home.warehouse
        self.warehouse, self.ticker, self.date = warehouse, ticker, day
        levels = warehouse.records(
            """SELECT date, level FROM levels WHERE ticker = ? AND date <= ?
               ORDER BY date DESC LIMIT 2""",
            [ticker, day],
        )
        if not levels or levels[0][0] != day:
            hint = (
                f"the last one before is of {levels[0][0]}" if levels else "see `indexloom status`"
            )
            raise IndexloomError(f"{ticker} has no stored level on {day}; {hint}")
        self.market_version, digests = warehouse.records(
            """SELECT market_version, definitions FROM record.writes WHERE ticker = ?
               AND stage = 'levels' AND ? BETWEEN first_date AND last_date
               ORDER BY write_id DESC LIMIT 1""",
            [ticker, day],
        )[0]
        self.lineage = lineage = json.loads(digests)
        self.definitions = {name: self._on_record(digest) for name, digest in lineage.items()}
        #: With its anchor and changes; `definition` has the rules in force on the day.
        self.index = self.definitions[ticker]
        self.period = [
            p for p in self.index.periods() if p.first <= max(day, self.index.base_date)
        ][-1]
        self.definition = self.period.rules
        sql = """SELECT date, reason FROM market.decisions JOIN levels USING (date, level)
            WHERE decision = 'keep' AND subject = ticker AND ticker = ?"""
        #: The reason for each of its kept days.
        self.kept: dict[date, str] = dict(warehouse.records(sql, [ticker]))

        self.is_anchor = self.index.anchor is not None and day == self.index.first_day
        self.is_base_date = day == self.definition.base_date
        if len(levels) < 2 and not self.is_base_date:
            raise self.inconsistent()
        self.level = levels[0][1]
        self.before, self.previous = levels[0 if self.is_base_date else 1]
        earlier = (None, None) if self.is_base_date else levels[1]
        self.result = Explanation(
            *(ticker, self.definition.title, self.definition.type_name, day, self.level),
            *(earlier[0], earlier[1], self.level - self.previous),
        )
        self.scale = self.period.scale if day == self.period.first else 1
        self.previous *= self.scale

    def rows(self, stage: str, dated: date | None = None, ticker: str | None = None) -> list[Row]:
        sql = f"FROM {quoted(stage)} WHERE ticker = ? AND date = ? ORDER BY rowid"
        found = self.warehouse.mappings(sql, [ticker or self.ticker, dated or self.date])
        if ticker in (None, self.ticker) and dated and self._under_other_rules(dated, bool(found)):
            if stage not in self._followed:
                raise self.inconsistent()
            return rows_on(self._followed[stage], dated)
        return [Row(**row) for row in found]

    def _under_other_rules(self, dated: date, stored: bool) -> bool:
        chain_links = (self.period.first, self.index.first_day)
        changed = any(
            max(self.index.base_date, dated) < first <= self.date for first in chain_links
        )
        # Where the data no longer gives the kept levels, the calculation begins anew.
        return changed or (not stored and bool(self.kept) and self.date not in self.kept)

    @cached_property
    def _followed(self) -> dict[str, pd.DataFrame]:
        known = self.definitions, self.market_version
        return followed_stages(self.home, self.ticker, *known, self.date, self.previous)

    def _on_record(self, digest: str) -> Definition:
        sql = "SELECT definition FROM record.definitions WHERE digest = ?"
        written = json.loads(self.warehouse.value(sql, [digest]))
        return index_types()[written["type"]].model_validate(written)
