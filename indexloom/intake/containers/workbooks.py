"""Excel and OpenDocument workbooks."""

import io
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, time
from decimal import Decimal
from typing import Any
from zipfile import ZipFile

import numpy as np

from indexloom.errors import DataError, suggest
from indexloom.intake.containers import limits
from indexloom.intake.containers.frames import cell_text, is_number
from indexloom.intake.containers.grid import Grid, Origin, Reading, columns_of, listed

Sheets = dict[str, list[list[Any]]]
Cells = dict[str, list[tuple[int, int]]]


def sheet_grids(
    raw: bytes, origin: Origin, reading: Reading, archive: ZipFile | None = None
) -> Iterator[Grid]:
    if archive:
        _check_extent(archive, origin)
    sheets, percentages = _contents(raw, origin, reading, archive)
    for name, rows in sheets.items():
        texts = [list(map(cell_text, row)) for row in rows]
        stored = np.array([list(map(is_number, row)) for row in rows], dtype=bool)
        # A cell that shows 5.33% holds 0.0533.
        for i, j in percentages.get(name, ()):
            if i < len(rows) and j < len(rows[i]) and stored[i, j]:
                # With an exponent, its point cannot be taken for a thousands separator.
                texts[i][j] = f"{Decimal(f'{rows[i][j]:.15g}').scaleb(2):e}%"
                stored[i, j] = False
        named = len(sheets) > 1 and not re.fullmatch(r"(sheet|tabelle|data|daily) ?\d*", name, re.I)
        inside = origin.inside(name, name if named else origin.name)
        yield Grid(inside, columns_of(texts), np.arange(1, len(rows) + 1), list(stored.T))


def _contents(
    raw: bytes, origin: Origin, reading: Reading, archive: ZipFile | None
) -> tuple[Sheets, Cells]:
    """Calamine is the quickest, but each of its releases refuses some files that are sound."""
    faults = []
    for library in (_by_calamine, _by_openpyxl if archive else _by_xlrd):
        try:
            sheets = library(raw, origin, reading)
            return sheets, _xlsx_percentages(raw, archive) if archive else _xls_details(raw, sheets)
        except (DataError, KeyboardInterrupt, SystemExit):
            raise
        # The libraries raise many kinds on a damaged file, and a Rust panic is no Exception.
        except BaseException as error:
            faults.append(error)
    raise DataError(f"{origin}: the workbook is damaged or locked ({faults[0]})")


def _by_calamine(raw: bytes, origin: Origin, reading: Reading) -> Sheets:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(raw)), {}
    visible = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
    for name in _chosen(book.sheet_names, visible, origin, reading):
        sheet = book.get_sheet_by_name(name)
        if sheet.end:
            height, width = (edge + 1 for edge in sheet.end)
            limits.check_shape(f"{origin} [{name}]", height, width, limits.SHEET_CELLS)
            sheets[name] = sheet.to_python(skip_empty_area=False)
    return sheets


def _by_xlrd(raw: bytes, origin: Origin, reading: Reading) -> Sheets:
    import xlrd

    # A file that is cut off must not pass, so corruption is not ignored here.
    book, sheets = xlrd.open_workbook(file_contents=raw, logfile=(log := io.StringIO())), {}
    if "truncat" in log.getvalue().lower():
        raise ValueError("it is cut off")

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return _day_or_time(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        return "" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    visible = [sheet.name for sheet in book.sheets() if not sheet.visibility]
    for name in _chosen(book.sheet_names(), visible, origin, reading):
        if rows := [list(map(value, row)) for row in book.sheet_by_name(name).get_rows()]:
            sheets[name] = rows
    return sheets


def _by_openpyxl(raw: bytes, origin: Origin, reading: Reading) -> Sheets:
    from openpyxl import load_workbook

    with warnings.catch_warnings(action="ignore"):
        book, sheets = load_workbook(io.BytesIO(raw), read_only=True, data_only=True), {}
        visible = [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]
        for name in _chosen(book.sheetnames, visible, origin, reading):
            book[name].reset_dimensions()
            rows = [
                ["" if cell.data_type == "e" else _day_or_time(cell.value) for cell in row]
                for row in book[name].iter_rows()
            ]
            width = max(map(len, rows), default=0)
            limits.check_shape(f"{origin} [{name}]", len(rows), width, limits.SHEET_CELLS)
            if width:
                sheets[name] = [row + [""] * (width - len(row)) for row in rows]
    return sheets


def _day_or_time(value: object) -> object:
    return value.date() if isinstance(value, datetime) and value.time() == time() else value


def _chosen(names: list[str], visible: list[str], origin: Origin, reading: Reading) -> list[str]:
    if wanted := reading.options.sheet:
        if found := [name for name in names if name.strip().casefold() == wanted.casefold()]:
            return found
        hint = suggest(wanted, names) or f" It has {listed(names)}."
        raise DataError(f"{origin}: has no sheet {wanted!r}.{hint}")
    if hidden := [name for name in names if name not in visible]:
        reading.remark(origin, f"passed over hidden sheets (see --sheet): {listed(hidden)}")
    return visible


def _check_extent(archive: ZipFile, origin: Origin) -> None:
    """A sheet is read as a full rectangle, so one cell in a far corner could fill the memory."""
    for member in archive.infolist():
        if re.fullmatch(r"xl/worksheets/[^/]*\.xml", member.filename):
            with archive.open(member) as stream:
                xml = stream.read(member.file_size + 1)
            # Cells that have only a format are closed at once, and do not count.
            cells = re.findall(rb' r="([A-Z]{1,3})(\d{1,9})"[^>/]*>', xml)
            letters = max({letters for letters, _ in cells}, key=lambda s: (len(s), s), default=b"")
            width = sum((letter - 64) * 26**i for i, letter in enumerate(reversed(letters)))
            height = max((int(row) for _, row in cells), default=0)
            limits.check_shape(str(origin), height, width, limits.SHEET_CELLS)


def _is_percentage(number_format: str | None) -> bool:
    return "%" in re.sub(r'"[^"]*"|\\.', "", number_format or "")


def _xlsx_percentages(raw: bytes, archive: ZipFile) -> Cells:
    """Calamine does not give formats, so a slower library is asked where there may be any."""
    found: Cells = defaultdict(list)
    styles = archive.read("xl/styles.xml") if "xl/styles.xml" in archive.namelist() else b""
    if re.search(rb'numFmtId="(9|10)"|formatCode="[^"]*%', styles):
        from openpyxl import load_workbook

        with warnings.catch_warnings(action="ignore"):
            for sheet in load_workbook(io.BytesIO(raw), read_only=True).worksheets:
                sheet.reset_dimensions()
                for i, row in enumerate(sheet.iter_rows()):
                    columns = (
                        j for j, cell in enumerate(row) if _is_percentage(cell.number_format)
                    )
                    found[sheet.title] += [(i, j) for j in columns]
    return found


def _xls_details(raw: bytes, sheets: Sheets) -> Cells:
    """Gives the percentages, and mends text of two bytes a letter, which Calamine can garble."""
    import xlrd

    book = xlrd.open_workbook(
        file_contents=raw,
        formatting_info=True,
        ragged_rows=True,
        logfile=io.StringIO(),
        ignore_workbook_corruption=True,
    )
    if book.biff_version >= 80:
        for sheet in book.sheets():
            for i, row in enumerate(sheets.get(sheet.name, [])[: sheet.nrows]):
                for j, cell in enumerate(sheet.row(i)[: len(row)]):
                    if cell.ctype == xlrd.XL_CELL_TEXT:
                        row[j] = cell.value
    formats = {key for key, style in book.format_map.items() if _is_percentage(style.format_str)}
    styles = {style.xf_index for style in book.xf_list if style.format_key in formats}
    return {
        sheet.name: [
            (i, j)
            for i in range(sheet.nrows)
            for j in range(sheet.row_len(i))
            if sheet.cell_xf_index(i, j) in styles
        ]
        for sheet in book.sheets()
    }
