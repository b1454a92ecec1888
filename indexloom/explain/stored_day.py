"""One index's stored rows around one day, and the explanation being made of them."""

import json
from datetime import date
from types import SimpleNamespace
from typing import Any

from indexloom.errors import IndexloomError
from indexloom.explain.model import Explanation, Input, Part
from indexloom.rules import index_types
from indexloom.warehouse import Warehouse
from indexloom.warehouse.layout import quoted

Row = SimpleNamespace


def n(value: float) -> str:
    """A number in an equation."""
    return f"({value:.12g})" if value < 0 else f"{value + 0:.12g}"


class StoredDay:
    """The definition and market version are those that the day's level was stored with."""

    def __init__(self, warehouse: Warehouse, ticker: str, day: date) -> None:
        self.warehouse, self.ticker, self.day = warehouse, ticker, day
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
        self.lineage: dict[str, str] = json.loads(digests)
        sql = "SELECT definition FROM record.definitions WHERE digest = ?"
        written = json.loads(warehouse.value(sql, [self.lineage[ticker]]))
        self.definition: Any = index_types()[written["type"]].model_validate(written)

        self.is_base_date = day == self.definition.base_date
        if len(levels) < 2 and not self.is_base_date:
            raise self.inconsistent()
        self.level: float = levels[0][1]
        self.before, self.previous = levels[0 if self.is_base_date else 1]
        earlier = (None, None) if self.is_base_date else levels[1]
        self.result = Explanation(
            *(ticker, self.definition.title, written["type"], day, self.level),
            *(earlier[0], earlier[1], self.level - self.previous),
        )

    def inconsistent(self) -> IndexloomError:
        return IndexloomError(
            f"the stored stages of {self.ticker} do not fit together on {self.day}, as after a "
            "backfill of only part of a correction. `indexloom run` mends that."
        )

    def rows(self, stage: str, day: date | None = None, ticker: str | None = None) -> list[Row]:
        sql = f"FROM {quoted(stage)} WHERE ticker = ? AND date = ? ORDER BY rowid"
        found = self.warehouse.mappings(sql, [ticker or self.ticker, day or self.day])
        return [Row(**row) for row in found]

    def row(self, stage: str, day: date | None = None) -> Row:
        rows = self.rows(stage, day)
        if not rows:
            raise self.inconsistent()
        return rows[0]

    def equation(self, formula: str, *steps: str) -> None:
        self.result.equations.append(" = ".join([formula, *steps[:-1], steps[-1].strip("()")]))

    def part(self, name: str, points: float) -> None:
        self.result.parts.append(Part(name, points + 0.0))

    def event(self, text: str) -> None:
        self.result.events.append(text)

    def read(self, role: str, name: str, value: float | None, dated: date, **details: Any) -> None:
        """Note an input. Unless `table` says otherwise, it is an index or a series."""
        details.setdefault("table", "levels" if name in self.lineage else "series")
        self.result.inputs.append(Input(role, name, value, dated, **details))
