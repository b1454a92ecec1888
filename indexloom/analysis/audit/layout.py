"""A sheet as rows of cells."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from indexloom.engine.spreadsheet.calculating import calculate
from indexloom.engine.spreadsheet.cells import Cell


class Heading(NamedTuple):
    text: str


class Title(NamedTuple):
    text: str


#: Plain text stays text, whatever it begins with.
Entry = Cell | Heading | Title | str | None


@dataclass
class Layout:
    name: str
    #: Each by column, from 0.
    rows: list[Mapping[int, Entry]] = field(default_factory=list)
    #: How many columns stay in view, beside the first row. None if nothing does.
    frozen_columns: int | None = None
    #: By column, where the usual one does not do.
    widths: Mapping[int, int] = field(default_factory=dict)
    #: The row that is at the top when the file is opened, below any frozen one.
    top_row: int = 1
    #: A column, and the formula of a value that is shown in red there.
    fault: tuple[int, str] | None = None

    def add(self, *entries: Entry) -> None:
        self.rows.append(dict(enumerate(entries)))

    def cells(self) -> Iterator[Cell]:
        return (entry for row in self.rows for entry in row.values() if isinstance(entry, Cell))


def calculated(sheets: list[Layout]) -> list[Layout]:
    """The same sheets, once each cell has its place and its value."""
    for sheet in sheets:
        for number, row in enumerate(sheet.rows):
            for column, entry in row.items():
                if isinstance(entry, Cell):
                    entry.sheet, entry.row, entry.column = sheet.name, number, column
    calculate(cell for sheet in reversed(sheets) for cell in sheet.cells())
    return sheets


def distinct(names: Sequence[str], longest: int = 255) -> list[str]:
    """Each name that is too long, or taken in any letter case, is cut and numbered.

    Example:
        >>> distinct(["inputs", "INPUTS", "a long name"], longest=8)
        ['inputs', 'INPU (2)', 'a long n']
    """
    found: dict[str, str] = {}
    for name in names:
        own, count = name[:longest], 1
        while own.casefold() in found:
            count += 1
            own = f"{name[: longest - len(f' ({count})')]} ({count})"
        found[own.casefold()] = own
    return list(found.values())
