"""Tables whose rows carry no date, turned into grids whose rows do."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexloom.intake.dates import is_date
from indexloom.intake.grid import Grid, NoTableError, Reading, columns_of, listed
from indexloom.intake.numbers import is_numeric
from indexloom.intake.vocabulary import role_of


def transposed(grid: Grid, reading: Reading) -> list[Grid]:
    """Where the dates run across the top, a grid for each instrument's row."""
    top = next((i for i, row in enumerate(grid.head) if sum(map(bool, row)) > 1), None)
    if top is None:
        return []
    dates = [cell for cell in grid.head[top][1:] if cell]
    if len(dates) < 2 or not all(map(is_date, dates)) or any(is_date(r[0]) for r in grid.head):
        return []
    grids, others = [], []
    for position in range(top + 1, len(grid.lines)):
        row = grid.row(position)
        if any(map(is_numeric, row[1:])):
            columns = columns_of(zip(["date", *grid.head[top][1:]], row, strict=True))
            lines = np.full(len(row), grid.lines[position])
            stored = grid.stored and [
                np.array([c[i] for c in grid.stored]) for i in (top, position)
            ]
            grids.append(Grid(grid.origin, columns, lines, stored, separator=grid.separator))
        elif any(row):
            others.append(grid.lines[position])
    reading.skipped(grid.origin, others, "without a price")
    return grids


def with_report_date(grid: Grid, reading: Reading) -> Grid:
    """A report of one day, with a column of dates made from the option or from its title."""
    head = grid.head
    if not any(map(any, head)):
        raise NoTableError(f"{grid.origin}: is empty")
    roles = [set(map(role_of, row)) for row in head]
    header = next((i for i, r in enumerate(roles) if r & {"subject", "month"} and len(r) > 1), None)
    if header is None:
        line = next(i for i, row in enumerate(head) if any(row))
        cells = listed([repr(cell[:30]) for cell in head[line] if cell], 6)
        raise NoTableError(
            f"{grid.origin}, line {grid.lines[line]}: no column of dates was found under {cells}"
        )
    titled = _dates_in(" ".join(cell for row in head[:header] for cell in row))
    if reading.options.day:
        day = str(reading.options.day)
    elif len(titled) == 1 and roles[header] & {"settle"}:
        day = titled.pop()
        reading.remark(grid.origin, f"the rows are dated {day}, from the title (see --day)")
    else:
        raise grid.origin.error(
            grid.lines[header], "there is no column of dates; for a report of one day, give --day"
        )
    filled = sum(np.asarray(pc.not_equal(cells, "")).astype(int) for cells in grid.columns)
    days = np.where(np.asarray(filled) > 1, day, "").astype(object)
    days[:header], days[header] = "", "date"
    stored = grid.stored and [np.zeros(len(days), bool), *grid.stored]
    widths = None if grid.widths is None else grid.widths + 1
    columns = [pa.array(days, pa.string()), *grid.columns]
    return replace(grid, columns=columns, stored=stored, widths=widths)


def _dates_in(title: str) -> set[str]:
    words = title.split()[:200]
    phrases = (" ".join(words[i : i + n]).strip("(),.:") for i in range(len(words)) for n in (1, 3))
    return {phrase for phrase in phrases if is_date(phrase)}
