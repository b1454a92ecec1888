"""The cells of each name in a statement: variables, reads, choices and parameters."""

from datetime import date
from functools import cache, partial
from math import isnan
from typing import Any

import numpy as np
import pandas as pd

from indexloom.engine.graph import LEVELS
from indexloom.engine.hooks.audit_sheet import AuditSheet, Quote
from indexloom.engine.rounding import SignificantDigits
from indexloom.engine.spreadsheet.cells import Cell, Style, Term, call, serials
from indexloom.engine.spreadsheet.columns import Block, Content, Fill, rounded
from indexloom.rules.formula.cells.statement import BLANK, DAY_NUMBER, Daily, Statement, by_day
from indexloom.rules.formula.cells.translation import Translator
from indexloom.rules.formula.program import Program
from indexloom.rules.formula.timeline import Timeline
from indexloom.rules.formula.tree import LEVEL, Shape


def add_statement(sheet: AuditSheet, statement: Statement, program: Program | None = None) -> None:
    """Give the sheet its columns. `program` is the statement's own by default."""
    _Blocks(sheet, statement, program or statement.program())


class _Blocks:
    """The translator's `Names`. A day is a position in the timeline."""

    def __init__(self, sheet: AuditSheet, statement: Statement, program: Program) -> None:
        self.sheet, self.statement, self.program = sheet, statement, program
        span = sheet.span
        self.timeline = Timeline(
            span.calendar, span.base_date, span.days[-1], program.days_back, statement.schedules
        )
        self.days = serials(self.timeline.days)
        self.positions = {day: position for position, day in enumerate(self.days)}
        self._opening_day = int(self.timeline.days.searchsorted(sheet.opening_day, "right")) - 1
        self._shapes = dict(program.rulebook.inputs)
        self._translator = Translator(self)
        self.earlier_days = cache(self._earlier_days)
        self.parameter = cache(self._parameter)
        self._conditions = {n: self._array(own) for n, own in statement.conditions.items()}
        levels = {LEVEL: by_day(sheet.stages[LEVELS], "level")}
        self._opening = {n: self._array(own) for n, own in (statement.opening | levels).items()}

        self._has_value: dict[str, np.ndarray] = {}
        self.blocks = {name: self._read(name, rows) for name, rows in statement.reads.items()}
        self.blocks |= {name: self._choice(name, own) for name, own in statement.choices.items()}
        self.blocks |= {name: self._variable(name) for name in program.formulas}
        for name in statement.parameters:
            self.parameter(name)

    def labels(self, shape: Shape) -> list[str]:
        items = self.statement.items
        axes = [items if size == len(items) else range(1, size + 1) for size in shape.sizes]
        return [
            ", ".join(str(axis[place]) for axis, place in zip(axes, places, strict=True))
            for places in np.ndindex(shape.sizes)
        ]

    def input(self, name: str, day: int, item: int) -> Term | None:
        if name in self._conditions:
            return float(self._conditions[name][day, item] == 1)
        if name not in self.blocks:
            return {BLANK: None, DAY_NUMBER: float(day - self.timeline.base)}[name]
        if self._has_value[name][day, item]:
            return self.blocks[name].cell(self.days[day], item)
        return self._absent(name)

    def items_present(self, name: str, day: int) -> np.ndarray | None:
        """Which of an input's items are not blank, if any can be."""
        is_sparse = name in self._has_value and name not in self.statement.absent
        return self._has_value[name][day] if is_sparse else None

    def _absent(self, name: str) -> Term | None:
        value = self.statement.absent.get(name)
        return call("NA") if value is not None and isnan(value) else value

    def _array(self, values: bool | list[bool] | Daily) -> np.ndarray:
        """By day and item."""
        if isinstance(values, pd.DataFrame) and values.columns.nlevels == 1:
            values = values.reindex(columns=self.statement.items)
        if isinstance(values, pd.DataFrame | pd.Series):
            found = values.reindex(self.timeline.days).to_numpy(float, na_value=np.nan)
            return np.asarray(found.reshape(len(self.days), -1))
        return np.tile(np.array(values, float), (len(self.days), 1))

    def _earlier_days(self, schedule: str) -> list[int]:
        if schedule in self.statement.schedules:
            return list(self.timeline.latest(schedule).tolist())
        days = self.timeline.days
        meant = self.statement.earlier_days[schedule].reindex(days).fillna(days.to_series())
        return list((days.searchsorted(meant, "right") - 1).tolist())

    def _parameter(self, name: str) -> list[Cell]:
        values = np.ravel(np.array(self.statement.parameters[name], object)).tolist()
        if isinstance(values[0], date):
            return self.sheet.parameter(name, serials(values), is_date=True)
        # A lag or a window sets which cells a formula refers to.
        is_counted = name in dict(self.program.rulebook.counts)
        return self.sheet.parameter(name, values, Style.GIVEN if is_counted else Style.INPUT)

    def _read(self, name: str, rows: pd.DataFrame) -> Block:
        shape = self._shapes.get(name) or self._shapes[name[name.index("(") + 1 : -1]]
        places = self.timeline.days.get_indexer(rows["date"])
        if "item" not in rows:
            items = np.zeros(len(rows), int)
        elif rows["item"].dtype.kind == "i":
            items = rows["item"].to_numpy()
        else:
            items = pd.Index(self.statement.items).get_indexer(rows["item"])
        known = np.flatnonzero((places >= 0) & (items >= 0))
        numbers = np.full((len(self.days), shape.size), -1)
        numbers[places[known], items[known]] = known
        self._has_value[name] = numbers >= 0
        fields: dict[str, Any] = {f: rows[f].tolist() for f in Quote._fields if f in rows}
        fields["value_date"] = serials(rows["value_date"])

        def fill(day: int, item: int) -> Content:
            if (row := numbers[self.positions[day], item]) < 0:
                return Content(self._absent(name))
            return self.sheet.read(Quote(**{f: values[row] for f, values in fields.items()}))

        names = rows["input"].unique().tolist()
        meaning = f"read from {names[0]}" if len(names) == 1 else "read from the inputs"
        return self.sheet.block(name, fill, self.labels(shape), meaning)

    def _choice(self, name: str, given: Daily) -> Block:
        values = self._array(given)
        self._has_value[name] = ~np.isnan(values)

        def fill(day: int, item: int) -> Content:
            value = float(values[self.positions[day], item])
            return Content(self._absent(name)) if isnan(value) else Content(value, Style.GIVEN)

        return self.sheet.block(name, fill, self.labels(self._shapes[name]), "given by the rules")

    def _variable(self, name: str) -> Block:
        shape, text = self.program.formulas[name].shape, " ".join(self.program.text(name).split())
        fill = self._level() if name == LEVEL else partial(self._fill_variable, name)
        return self.sheet.block(name, fill, self.labels(shape), text, shape.is_date, is_shown=True)

    def _fill_variable(self, name: str, serial: int, item: int) -> Content:
        node, day = self.program.formulas[name], self.positions[serial]
        places = np.unravel_index(item, node.shape.sizes)
        if name in self.program.initial and day < self.timeline.base:
            node = self.program.initial[name]
        elif name in self.program.initial and day <= self._opening_day:
            return self._opening_state(name, day, item)
        return Content(self._translator.term(node, day, tuple(map(int, places))))

    def _opening_state(self, name: str, day: int, item: int) -> Content:
        value = float(self._opening[name][day, item])
        return Content(self._absent(name) if isnan(value) else value, Style.GIVEN)

    def _level(self) -> Fill:
        statement = self.statement

        def unrounded(serial: int, item: int = 0) -> Content:
            day = self.positions[serial]
            if day == self.timeline.base and statement.base_value is not None:
                return Content(self.sheet.parameter("base_value", [statement.base_value])[0])
            level = self._translator.number(self.program.formulas[LEVEL], day)
            return Content(call("MAX", level, 0) if statement.has_floor else level)

        before_rounding = self.sheet.block("level before rounding", unrounded)

        def fill(serial: int, item: int) -> Content:
            if (day := self.positions[serial]) <= self._opening_day:
                return self._opening_state(LEVEL, day, item)
            if isinstance(statement.rounding, SignificantDigits):
                return Content(rounded(before_rounding.cell(serial), statement.rounding))
            return Content(rounded(unrounded(serial).term or 0, statement.rounding))

        return fill
