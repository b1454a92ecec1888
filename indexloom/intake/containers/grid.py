"""A file's cells as text, whatever its format, and the state of one reading."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexloom.errors import DataError
from indexloom.intake.options import ReadOptions

# The header must be within this many rows of the top.
HEAD_ROWS = 200
BLANKS = " \t\r\n\x00\x1a\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"


class NoTableError(DataError):
    """Nothing here looks like market data, as in a workbook's sheet of notes."""


class CutOffError(DataError):
    """The file seems incomplete, which no option or mapping can mend."""


@dataclass(frozen=True)
class Origin:
    file: str
    #: What an unnamed series here is called.
    name: str | None = None
    #: The sheet or archive member.
    part: str | None = None

    def __str__(self) -> str:
        return f"{self.file} [{self.part}]" if self.part else self.file

    def inside(self, part: str, name: str | None) -> "Origin":
        return Origin(self.file, name, f"{self.part}/{part}" if self.part else part)

    def error(self, line: int, problem: str) -> DataError:
        return DataError(f"{self}, line {line}: {problem}")

    def cut_off(self, line: int, problem: str) -> DataError:
        return CutOffError(f"{self}, line {line}: {problem}")


@dataclass
class Reading:
    options: ReadOptions
    #: The options were given for several files, so they settle only what this one leaves open.
    shared: bool = False
    #: With a mapping nothing else is shared, but --day still yields to the file's own day.
    day_is_shared: bool = False
    #: A program gave the rows, and has no options with which to vouch for its plain dates.
    from_program: bool = False
    #: Code pages that fit the text equally well, if there are several.
    code_pages: list[str] = field(default_factory=list)
    #: Defaults taken, and what was left out.
    remarks: list[str] = field(default_factory=list)
    #: What was read, but may well be wrong or incomplete.
    warnings: list[str] = field(default_factory=list)
    #: Whether some rows have their name from no column, so that two instruments may share it.
    unnamed: bool = False
    #: Splits that stand beside the prices and are not to be stored, as rows of actions.
    splits: list[pa.Table] = field(default_factory=list)
    used: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    renamed: list[str] = field(default_factory=list)

    def remark(self, origin: Origin, text: str) -> None:
        text = f"[{origin.part}] {text}" if origin.part else text
        if text not in self.remarks:
            self.remarks.append(text)

    def warn(self, origin: Origin, text: str) -> None:
        if (text := f"{origin}: {text}") not in self.warnings:
            self.warnings.append(text)

    def skipped(self, origin: Origin, lines: Sequence[int] | np.ndarray, why: str) -> None:
        if len(lines):
            rows, where = counted(len(lines), "row"), "line" if len(lines) == 1 else "lines"
            self.remark(origin, f"skipped {rows} {why}: {where} {listed(lines, 5)}")


@dataclass(frozen=True)
class Grid:
    origin: Origin
    #: Trimmed text without nulls, with the header and whatever else the file has.
    columns: list[pa.Array]
    lines: np.ndarray
    #: For each column, the cells that the format stored as numbers, which no locale affects.
    stored: list[np.ndarray] | None = None
    #: How many fields each row of a text file has, if they differ.
    widths: np.ndarray | None = None
    separator: str | None = None
    #: The last line has no line end, so the file may have been cut off.
    open_end: bool = False
    #: The first column is not the file's, but the one day of a report.
    one_day: bool = False

    @cached_property
    def head(self) -> list[list[str]]:
        columns = (column[:HEAD_ROWS].to_pylist() for column in self.columns)
        return [list(row) for row in zip(*columns, strict=True)]

    def row(self, position: int) -> list[str]:
        return [column[position].as_py() for column in self.columns]

    def block(self, first: int, stop: int) -> "Grid":
        stored = self.stored and self.stored[first:stop]
        return replace(self, columns=self.columns[first:stop], stored=stored, widths=None)

    def take(self, rows: np.ndarray) -> "Grid":
        return replace(
            self,
            columns=[cells.take(rows) for cells in self.columns],
            lines=self.lines[rows],
            stored=self.stored and [cells[rows] for cells in self.stored],
            widths=None if self.widths is None else self.widths[rows],
            open_end=self.open_end and len(self.lines) - 1 in rows[-1:],
        )


def trimmed(cells: pa.Array | pa.ChunkedArray) -> pa.Array:
    cells = pc.utf8_trim(cells, BLANKS)
    return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells


def columns_of(rows: Iterable[Sequence[str]]) -> list[pa.Array]:
    return [trimmed(pa.array(cells, pa.string())) for cells in zip_longest(*rows, fillvalue="")]


def flags(mask: pa.Array) -> np.ndarray:
    return np.asarray(mask.to_numpy(zero_copy_only=False))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[object] | np.ndarray, most: int = 8) -> str:
    text = ", ".join(map(str, items[:most]))
    return f"{text} and {len(items) - most:,} more" if len(items) > most else text


def shown(cell: str) -> str:
    return repr(cell if len(cell) <= 60 else f"{cell[:57]}...")
