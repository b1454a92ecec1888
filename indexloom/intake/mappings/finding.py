"""Finding in a grid the header, the columns and the rows that a mapping names."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexloom.errors import DataError, suggest
from indexloom.intake.cells.dates import date_by_format, is_date
from indexloom.intake.cells.vocabulary import spelt_out
from indexloom.intake.containers.grid import Grid, Reading, counted, flags, listed
from indexloom.intake.layouts.headings import filled_across
from indexloom.intake.layouts.reshaping import title_dates
from indexloom.intake.mapping import Column, Part, Unwanted

_IN_A_NAME = re.compile(
    r"(?<!\d)(?:(?:19|20)\d\d[-_.]?\d\d[-_.]?\d\d|\d\d[-_.]?[A-Za-z]{3}[-_.]?(?:\d\d){1,2}"
    r"|\d\d[-_.]\d\d[-_.]\d{4})(?!\d)"
)


class MisfitError(DataError):
    """The file lacks something that its mapping names."""


def _folded(text: str) -> str:
    """Without the differences that a spreadsheet makes, or that nobody means."""
    text = " ".join(unicodedata.normalize("NFKC", text).split()).casefold()
    return re.sub(r"^(\d+)\.0+$", r"\1", text)


class Header:
    """The row of a grid that has a part's headings. Its `position` is None if there is none."""

    def __init__(self, grid: Grid, part: Part) -> None:
        if not any(map(any, grid.head)):
            raise MisfitError(f"{grid.origin}: is empty")
        self.grid, self.position = grid, _position(grid, part)
        self.labels = (
            [""] * len(grid.columns) if self.position is None else grid.head[self.position]
        )
        if missing := [name for name in dict.fromkeys(part.named) if not self._all(name)]:
            hint = suggest(missing[0], filter(None, self.labels))
            had = (
                hint
                or f" It has {listed([label for label in self.labels if label] or ['none'], 20)}."
            )
            raise self.misfit(
                f"the mapping names {listed(list(map(repr, missing)))}, which it lacks.{had}"
            )

    def misfit(self, problem: str) -> DataError:
        line = self.grid.lines[self.position or 0] if len(self.grid.lines) else 1
        return MisfitError(f"{self.grid.origin}, line {line}: {problem}")

    def index(self, place: int | str) -> int:
        if isinstance(place, int):
            if place > len(self.labels):
                raise self.misfit(
                    f"the mapping names column {place}, and it has {len(self.labels)}"
                )
            return place - 1
        if not (found := self._all(place)):
            return self.index(int(place))
        if len(found) > 1:
            numbers = listed([index + 1 for index in found])
            raise self.misfit(f"columns {numbers} are all headed {place!r}; map one by its number")
        return found[0]

    def indices(self, column: Column, first_row: int) -> tuple[int, ...]:
        found = tuple(map(self.index, column.places))
        above = (filled_across(row)[found[0]] for row in self.grid.head[:first_row])
        if column.under and found and not any(column.under in cell for cell in above):
            raise self.misfit(f"column {found[0] + 1} no longer stands under {column.under!r}")
        return found

    def _all(self, heading: str) -> list[int]:
        exact = [j for j, label in enumerate(self.labels) if label == heading]
        # A bar's headings of one letter are spelt out when it is read.
        wanted = {_folded(heading), spelt_out([heading, "t", "c"])[0]}
        return exact or [j for j, label in enumerate(self.labels) if _folded(label) in wanted]


def _position(grid: Grid, part: Part) -> int | None:
    if part.header:
        found = np.flatnonzero(grid.lines[: len(grid.head)] == part.header)
        if not len(found):
            raise MisfitError(
                f"{grid.origin}: has no row on line {part.header}, the mapping's header"
            )
        return int(found[-1])
    if part.header == 0 or not grid.head:
        return None
    if wanted := set(map(_folded, part.named)):
        scores = [
            (len(wanted.intersection(map(_folded, row))), sum(map(bool, row))) for row in grid.head
        ]
        return scores.index(max(scores)) if max(scores)[0] else widest_row(grid)
    first = widest_row(grid)
    return first if are_headings(grid.head[first]) else None


def are_headings(cells: Iterable[str]) -> bool:
    """A row with a number or a date in it is data."""
    return not any(re.fullmatch(r"[-\d.,/ :]+", cell) for cell in cells)


def widest_row(grid: Grid) -> int:
    """The first row that is about as full as any."""
    counts = [sum(map(bool, row)) for row in grid.head]
    return next(i for i, count in enumerate(counts) if 2 * count > max(counts) or not max(counts))


def filtered(header: Header, part: Part, reading: Reading) -> Grid:
    """Without the rows that `where` leaves out, which are then never parsed."""
    grid, start = header.grid, 0 if header.position is None else header.position + 1
    keep = np.ones(len(grid.lines), bool)
    for name, rule in part.where.items():
        cells = grid.columns[header.index(name)][start:]
        values = rule.values if isinstance(rule, Unwanted) else rule
        distinct, wanted = cells.unique().to_pylist(), set(map(_folded, values))
        # `eq` for `EQ`, or 7.0 for 7, would otherwise lose rows without a word.
        met = [cell for cell in distinct if _folded(cell) in wanted]
        keep[start:] &= flags(pc.is_in(cells, pa.array(met, pa.string()))) != isinstance(
            rule, Unwanted
        )
        unmet = wanted.difference(map(_folded, met))
        if never := [value for value in values if _folded(value) in unmet]:
            hint = suggest(never[0], distinct[:2000])
            reading.warn(
                grid.origin, f"no row has {listed(list(map(repr, never)))} under {name}.{hint}"
            )
    if keep.all():
        return grid
    if not keep[start:].any():
        reading.warn(grid.origin, "the mapping's `where` keeps no row")
    if grid.open_end and not keep[-1]:
        if grid.widths is not None and 1 < grid.widths[-1] < grid.widths[start]:
            raise grid.origin.cut_off(grid.lines[-1], "the last line lacks fields; was it cut off?")
        reading.remark(grid.origin, "the last line has no line end; check that the file is whole")
    reading.remark(grid.origin, f"`where` leaves out {counted(int((~keep).sum()), 'row')}")
    return grid.take(np.flatnonzero(keep))


def day_of_report(header: Header, stated: Column | None, reading: Reading) -> str:
    """For rows without a date: from the mapping, --day, the title, or the file's name."""
    origin, given = header.grid.origin, reading.options.day
    if stated and stated.value:
        return stated.value
    if given and not reading.day_is_shared:
        return str(given)
    title = header.grid.head[: header.position or 0]
    names = " ".join(filter(None, [origin.name, re.split(r"[/\\]", origin.file)[-1]]))
    if stated and stated.format:
        found = [
            _by_format(text, stated.format) for text in (" ".join(map(" ".join, title)), names)
        ]
    else:
        in_name = (day.replace("_", "-") for day in _IN_A_NAME.findall(names))
        found = [title_dates(title), set(filter(is_date, in_name))]
    for days, place in zip(found, ("title", "file's name"), strict=True):
        if len(days) == 1:
            reading.remark(origin, f"the rows are dated {min(days)}, from the {place} (see --day)")
            return min(days)
    if given:
        return str(given)
    problem = "the mapping has no column of dates, and neither the title nor the name has one date"
    raise origin.error(header.grid.lines[header.position or 0], f"{problem}; give --day")


def _by_format(text: str, written_as: str) -> set[str]:
    pieces = {"Y": r"\d{4}", "b": "[A-Za-z]{3}", "B": "[A-Za-z]+"}
    pattern = re.sub("%(.)", lambda code: pieces.get(code[1], r"\d\d?"), re.escape(written_as))
    days = (
        date_by_format(each, written_as) for each in re.findall(rf"(?<!\d){pattern}(?!\d)", text)
    )
    return {str(day) for day in days if day}
