"""Text files: finding the separator, and splitting lines into cells."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from indexloom.errors import DataError
from indexloom.intake.cells.dates import is_date
from indexloom.intake.cells.terms import term_of
from indexloom.intake.cells.vocabulary import role_of
from indexloom.intake.containers import limits
from indexloom.intake.containers.encodings import as_utf8
from indexloom.intake.containers.exchange_report import report_grid
from indexloom.intake.containers.grid import (
    BLANKS,
    HEAD_ROWS,
    Grid,
    Origin,
    Reading,
    columns_of,
    trimmed,
)

SPACES = " "
_SEPARATORS = (",", ";", "\t", "|", SPACES)
_END = "\x00end\x00"
_CHUNK_ROWS = 20_000


def text_grid(data: bytes, origin: Origin, reading: Reading) -> Grid:
    """`data` is UTF-8 with line feeds."""
    sample = data[: 2**20].decode(errors="ignore")
    if re.match(r"\s*(<[!?]|<html|<table|((```|//|/\*).*\s+)?(\{|\[\s*[\[{])|%PDF)", sample, re.I):
        raise DataError(f"{origin}: is a web page, XML, PDF or faulty JSON; save it as CSV or xlsx")
    if re.search(r"[\x01-\x08]|\x00{200}", sample[:1000]):
        raise DataError(f"{origin}: is neither text nor a workbook, Parquet, gzip or zip")
    open_end = not data.endswith(b"\n")
    line_count = data.count(b"\n") + open_end
    limits.check(str(origin), line_count, limits.ROWS, "rows")
    mapping = reading.options.mapping
    stated = mapping.delimiter if mapping else None
    if not stated and (report := report_grid(data, sample, origin, reading)):
        return report

    head = sample.split("\n", HEAD_ROWS)[:HEAD_ROWS]
    named = {name for part in mapping.each_part() for name in part.named} if mapping else set()
    separator = stated or _separator(head, named)
    # Counted before any line is split, since a line can be as long as the file.
    if separator != SPACES and '"' not in sample:
        limits.check_shape(str(origin), 0, max(line.count(separator) for line in head) + 1)
    if columns := _regular_columns(data, head[0], separator, line_count, origin):
        lines = np.arange(1, line_count + 1)
        return Grid(origin, columns, lines, separator=separator, open_end=open_end)
    columns, lines, widths = _ragged_columns(data, separator, line_count, origin)
    return Grid(origin, columns, lines, widths=widths, separator=separator, open_end=open_end)


def split_again(grid: Grid, reading: Reading) -> Grid:
    """A spreadsheet that expects another separator puts each whole line into one cell."""
    lines = [row[0] for row in grid.head if row and row[0]] if len(grid.columns) == 1 else []
    if 2 * sum(bool(re.search(r'\d"?[,;\t]\S', line)) for line in lines) < max(len(lines), 1):
        return grid
    text = "".join(f"{cell}\n" for cell in grid.columns[0].to_pylist())
    return text_grid(as_utf8(text.encode("utf-8-sig"), grid.origin, reading), grid.origin, reading)


def _separator(head: list[str], named: set[str]) -> str:
    """The one that sets the most dates and known headings apart, and those that are `named`."""

    def score(separator: str) -> int:
        dated, headings, found = 0, 0, set[str]()
        with suppress(csv.Error):
            for _, row in _rows(head, separator):
                cells = [cell.strip(BLANKS) for cell in row[:50]] if len(row) > 1 else []
                dated += any(is_date(cell, serial=True) for cell in cells)
                found |= named.intersection(cells)
                # Only one row counts, since "New York Stock Exchange" has a heading in it too.
                known = sum(bool(role_of(cell) or term_of(cell)) for cell in cells)
                headings = max(headings, known if separator != SPACES else min(known, 1))
        return dated + headings + HEAD_ROWS * len(found)

    present = [s for s in _SEPARATORS if any(s in line for line in head)] or [","]
    return max(present, key=score) if len(present) > 1 else present[0]


def _rows(lines: Iterable[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with the number of its first line."""
    if separator == SPACES:
        for number, line in enumerate(lines, 1):
            text = line.strip()
            yield number, re.split(r"\s{2,}", text) if "  " in text else text.split(SPACES)
        return
    reader, number = csv.reader(lines, delimiter=separator, skipinitialspace=True), 1
    for row in reader:
        yield number, row
        number = reader.line_num + 1


def _regular_columns(
    data: bytes, first: str, separator: str, line_count: int, origin: Origin
) -> list[pa.Array] | None:
    """The fast way, for a file in which every line is one row of the same width."""
    if separator == SPACES or (b'"' in data and (b' "' in data or data.count(b'"') % 2)):
        return None
    try:
        _, cells = next(_rows([first], separator))
        limits.check_shape(str(origin), line_count, len(cells))
        names = list(map(str, range(len(cells) or 1)))
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(
                delimiter=separator, newlines_in_values=True, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except (pa.ArrowInvalid, csv.Error):
        return None
    return list(map(trimmed, table.columns)) if table.num_rows == line_count else None


def _ragged_columns(
    data: bytes, separator: str, line_count: int, origin: Origin
) -> tuple[list[pa.Array], np.ndarray, np.ndarray]:
    # A quote that is never closed swallows the end mark.
    rows = _rows(chain(io.TextIOWrapper(io.BytesIO(data), "utf-8"), [_END]), separator)
    chunks, lines, widths, last = [], [], [], (0, [""])
    try:
        while chunk := list(islice(rows, _CHUNK_ROWS)):
            last = chunk[-1]
            lines.append(np.array([number for number, _ in chunk]))
            widths.append(np.array([len(cells) for _, cells in chunk]))
            limits.check_shape(str(origin), line_count, int(widths[-1].max()))
            chunks.append(columns_of(cells for _, cells in chunk))
    except csv.Error:
        raise DataError(f"{origin}: a field never ends; is a closing quote missing?") from None
    if last[1] != [_END]:
        raise origin.error(last[0], "a quote is never closed; was the file cut off?")
    columns = [
        pa.concat_arrays(
            [
                c[i] if i < len(c) else pa.repeat("", len(n))
                for c, n in zip(chunks, lines, strict=True)
            ]
        )[:-1]
        for i in range(max(map(len, chunks)))
    ]
    return columns, np.concatenate(lines)[:-1], np.concatenate(widths)[:-1]
