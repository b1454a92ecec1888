"""The sheet `origins`: the file and the line of each value on the sheet `inputs`."""

from datetime import date, timedelta

from indexloom.analysis.audit.inputs import Column, Inputs
from indexloom.analysis.audit.layout import Heading, Layout
from indexloom.engine.spreadsheet.cells import EPOCH_SERIAL, Cell
from indexloom.engine.tables import TABLES
from indexloom.warehouse import Warehouse
from indexloom.warehouse.market_rows import closing_versions

NAME = "origins"
_HEADINGS = ("date", "input", "value as loaded", "file", "line", "load", "loaded at (UTC)")


def as_date(serial: int) -> date:
    return date(1970, 1, 1) + timedelta(serial - EPOCH_SERIAL)


def origin_rows(warehouse: Warehouse, inputs: Inputs, market_version: int) -> Layout:
    """Each value's last row, as of that load, that has it."""
    found = []
    for table in {column.table for column in inputs.columns}:
        columns = {c: cells for c, cells in inputs.columns.items() if c.table == table}
        names = {column.instrument for column in columns}
        days = set(map(as_date, set[int]().union(*columns.values())))
        versions: dict[tuple[str, date], list[dict]] = {}
        for row in closing_versions(warehouse, TABLES[table], names, days, market_version):
            versions.setdefault((row["subject"], row["date"]), []).append(row)
        for column, cells in columns.items():
            for day, cell in cells.items():
                rows = versions[column.instrument, as_date(day)]
                found.append((day, column, next(r for r in rows if _has(r, column, cell))))

    sheet = Layout(NAME, frozen_columns=2, widths={1: 22, 3: 70, 4: 8, 5: 8, 6: 20})
    sheet.add(*map(Heading, _HEADINGS))
    for day, column, row in sorted(found, key=lambda each: each[:2]):
        file = f"{row['file']} [{row['part']}]" if row["part"] else row["file"]
        numbers = (None if row[name] is None else Cell(row[name]) for name in ("line", "load_id"))
        value, time = Cell(row[column.stored_as]), f"{row['loaded_at']:%Y-%m-%d %H:%M:%S}"
        sheet.add(Cell(day, is_date=True), column.heading, value, file, *numbers, time)
    return sheet


def _has(row: dict, column: Column, cell: Cell) -> bool:
    return bool(row[column.stored_as] == cell.content and row.get("action") in (None, column.field))
