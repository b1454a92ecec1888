"""An index's sheet: its columns, with the level beside the stored one."""

from indexloom.analysis.audit.basis import Basis
from indexloom.analysis.audit.index_columns import IndexColumns, by_serial
from indexloom.analysis.audit.layout import Entry, Heading, Layout, distinct
from indexloom.analysis.audit.origins import as_date
from indexloom.engine.hooks.audit_sheet import LEVEL
from indexloom.engine.spreadsheet.cells import Cell, Style, call

#: Two levels agree if they differ by no more than this share of the stored one.
TOLERANCE = 1e-9
_HEADINGS = ("date", LEVEL, "stored level", "difference", "agrees", "published", "note")


class IndexSheet:
    def __init__(self, basis: Basis, index: IndexColumns) -> None:
        self._index = index
        self._stored = by_serial(basis.stored_levels[index.ticker])
        self._published = by_serial(basis.published_levels[index.ticker])
        #: For each day of the period, whether it agrees: 1 or 0.
        self.verdicts = {day: Cell() for day in index.days}

    def layout(self, name: str) -> Layout:
        index = self._index
        blocks = [
            (block, index.heading(each, block))
            for each in index.calculations
            # A total would be hard to find behind hundreds of securities.
            for block in sorted(each.blocks.values(), key=lambda block: len(block.items) > 1)
            if block is not index.level
        ]
        headings, rows = list(_HEADINGS), dict[int, dict[int, Entry]]()
        for block, heading in blocks:
            items = sorted({item for _, item in block.cells})
            columns = {item: column for column, item in enumerate(items, len(headings))}
            headings += (f"{heading} {block.items[item]}".strip() for item in items)
            for (day, item), cell in block.cells.items():
                rows.setdefault(day, {})[columns[item]] = cell
        sheet = Layout(name, frozen_columns=2, widths={4: 8, 5: 10, 6: 24}, fault=(4, "0"))
        sheet.add(*map(Heading, distinct(headings)))
        days = {*rows, *(day for block in (index.dates, index.level) for day, _ in block.cells)}
        sheet.rows += (self._first_columns(day) | rows.get(day, {}) for day in sorted(days))
        sheet.top_row = max(sum(day < index.first for day in days), 1)
        return sheet

    def _first_columns(self, day: int) -> dict[int, Entry]:
        date = self._index.dates.cells.get((day, 0)) or Cell(day, is_date=True)
        row: dict[int, Entry] = {0: date, 6: self._note(day)}
        if level := self._index.level.cells.get((day, 0)):
            row[1] = level
        if level and day in self.verdicts:
            row[2] = stored = Cell(self._stored[day], Style.GIVEN)
            row[3] = difference = Cell(level - stored)
            size = call("IF", call("=", stored, 0), 1, call("ABS", stored))
            agrees = call("IF", call("<=", call("ABS", difference), size * TOLERANCE), 1, 0)
            row[4] = self.verdicts[day]
            self.verdicts[day].content = call("IF", call("ISNUMBER", difference), agrees, 0)
            row[5] = Cell(float(self.is_published(day)))
        return row

    def is_published(self, day: int) -> bool:
        """Whether clients have the stored level."""
        return self._published.get(day) == self._stored[day]

    def _note(self, day: int) -> str | None:
        index, today = self._index.definition, as_date(day)
        if day < self._index.first:
            return "before the period"
        if day in self._index.decided:
            return self._index.decided[day]
        if index.anchor and today <= index.first_day:
            return "anchor" if today == index.first_day else "warm-up"
        if today <= index.base_date:
            return "base date" if today == index.base_date else "before the base date"
        return "a change takes effect" if index.period_on(today).first == today else None
