"""Writing the sheets as a file, with each formula's value beside it."""

from collections.abc import Sequence
from functools import cache
from math import isnan
from pathlib import Path
from typing import Any

import xlsxwriter

from indexloom.analysis.audit.layout import Entry, Heading, Layout, Title
from indexloom.engine.spreadsheet.cells import Cell, Expression, Style
from indexloom.engine.spreadsheet.text import column_letters, formula_text
from indexloom.errors import IndexloomError
from indexloom.files import replacing

# Excel's limits.
_LONGEST_FORMULA, _LONGEST_TEXT, _MOST_ROWS = 8_192, 32_767, 1_048_576
_WIDTH, _DIGITS_SHOWN, _AS_IT_IS = 15, 9, "General"
_STYLES: dict[Style, dict[str, Any]] = {
    Style.FORMULA: {},
    Style.INPUT: {"font_color": "#0000FF", "bg_color": "#FFFBE6"},
    Style.CARRIED: {"font_color": "#B45309", "bg_color": "#FFE8CC"},
    Style.GIVEN: {"font_color": "#595959", "bg_color": "#EDEDED", "italic": True},
}
_HEADING = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#1F3864", "text_wrap": True}


def write_xlsx(sheets: Sequence[Layout], path: Path) -> None:
    with replacing(path) as file:
        workbook = xlsxwriter.Workbook(file, {"constant_memory": True})
        writer = _Writer(workbook)
        for sheet in sheets:
            writer.write(sheet)
        workbook.close()


class _Writer:
    def __init__(self, workbook: Any) -> None:
        self._workbook, self._format = workbook, cache(self._new_format)
        self._heading = workbook.add_format(_HEADING | {"align": "center", "valign": "vcenter"})
        self._title = workbook.add_format({"bold": True, "font_size": 14})
        self._fault = workbook.add_format({"font_color": "#9C0006", "bg_color": "#FFC7CE"})

    def write(self, layout: Layout) -> None:
        if len(layout.rows) > _MOST_ROWS:
            raise IndexloomError(
                f"the sheet {layout.name} would have more rows than a spreadsheet has. "
                "Shorten the period with --from or --to."
            )
        sheet = self._workbook.add_worksheet(layout.name)
        for column in range(max(max(row, default=0) for row in layout.rows) + 1):
            sheet.set_column(column, column, layout.widths.get(column, _WIDTH))
        sheet.set_landscape()
        if layout.frozen_columns is None:
            sheet.hide_gridlines(2)
            sheet.fit_to_pages(1, 0)
        else:
            sheet.freeze_panes(1, layout.frozen_columns, layout.top_row, layout.frozen_columns)
            sheet.set_row(0, 45)
            sheet.repeat_rows(0)
        if layout.fault:
            column, value = layout.fault
            place = 0, column, len(layout.rows) - 1, column
            # An empty cell equals 0.
            sheet.conditional_format(*place, {"type": "blanks", "stop_if_true": True})
            rule = {"type": "cell", "criteria": "==", "value": value, "format": self._fault}
            sheet.conditional_format(*place, rule)
        numbers = _number_formats(layout) if layout.frozen_columns else {}
        for row, entries in enumerate(layout.rows):
            for column, entry in entries.items():
                self._write_entry(sheet, row, column, entry, numbers.get(column, _AS_IT_IS))

    def _write_entry(self, sheet: Any, row: int, column: int, entry: Entry, number: str) -> None:
        if isinstance(entry, str):
            sheet.write_string(row, column, entry[:_LONGEST_TEXT])
        elif isinstance(entry, Heading | Title):
            style = self._heading if isinstance(entry, Heading) else self._title
            sheet.write_string(row, column, entry.text[:_LONGEST_TEXT], style)
        elif isinstance(entry, Cell) and entry.content is not None:
            style = self._format(entry.style, "yyyy-mm-dd" if entry.is_date else number)
            if isinstance(entry.content, Expression):
                is_error = isinstance(entry.value, float) and isnan(entry.value)
                value = "#N/A" if is_error else entry.value
                sheet.write_formula(row, column, _formula(entry, entry.content), style, value)
            elif isinstance(entry.content, str):
                sheet.write_string(row, column, entry.content, style)
            else:
                sheet.write_number(row, column, entry.content, style)

    def _new_format(self, style: Style, number: str) -> Any:
        return self._workbook.add_format(_STYLES[style] | {"num_format": number})


def _formula(cell: Cell, content: Expression) -> str:
    text = f"={formula_text(content, cell.sheet)}"
    if len(text) > _LONGEST_FORMULA:
        raise IndexloomError(
            f"a formula in column {column_letters(cell.column)} of {cell.sheet} is longer than a "
            "spreadsheet allows. Make a part of it a variable."
        )
    return text


def _number_formats(layout: Layout) -> dict[int, str]:
    """For each column that has fractions, the decimals that its largest number needs."""
    values: dict[int, set[float]] = {}
    for cell in layout.cells():
        if isinstance(cell.value, float) and not isnan(cell.value):
            values.setdefault(cell.column, set()).add(abs(cell.value))
    formats = {}
    for column, own in values.items():
        most = max(_DIGITS_SHOWN - len(str(int(max(own)))), 0)
        decimals = next((n for n in range(most) if all(round(v, n) == v for v in own)), most)
        if 0 < max(own) < 1e-5:
            formats[column] = "0.00E+00"
        elif decimals:
            formats[column] = "0." + "0" * decimals
    return formats
