"""Tables whose rows carry no date, or none under a known heading, turned into grids that do."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexloom.intake.cells.dates import is_date
from indexloom.intake.cells.numbers import is_numeric
from indexloom.intake.cells.terms import SIDE_DATES, term_of
from indexloom.intake.cells.vocabulary import plain, role_of, spelt_out
from indexloom.intake.containers.grid import Grid, NoTableError, Reading, columns_of, flags, listed


def with_words(grid: Grid) -> Grid:
    """Bars that were saved from a service keep its headings of one letter."""
    if not grid.head or (words := spelt_out(grid.head[0])) == grid.head[0]:
        return grid
    pairs = zip(words, grid.columns, strict=True)
    return replace(
        grid, columns=[pa.concat_arrays([pa.array([w], c.type), c[1:]]) for w, c in pairs]
    )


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


def is_header(row: list[str]) -> bool:
    """Whether it has headings of names and of something known about them, and no values."""
    if any(is_date(cell) or is_numeric(cell) for cell in row):
        return False
    known = [cell for cell in row if role_of(cell) or term_of(cell)]
    return len(known) > 1 and any(role_of(cell) in ("subject", "month") for cell in known)


def with_report_date(grid: Grid, reading: Reading) -> Grid:
    """A report of one day, with a column of dates made from the option or from its title."""
    if not any(map(any, grid.head)):
        raise NoTableError(f"{grid.origin}: is empty")
    header = _required_header(grid, reading)
    labels = grid.head[header]
    members = any(term_of(cell) == "weight" for cell in labels)
    day = _report_day(grid, header, members, reading)
    grid = first_section(grid, header, reading)
    is_row = more_than_notes(grid, header)
    if reading.options.table == "universe" and not members:
        column = next(j for j, cell in enumerate(labels) if cell)
        is_row |= np.asarray(pc.match_substring_regex(grid.columns[column], r"^[A-Z0-9.-]{1,8}$"))
    return with_day(grid, header, day, is_row)


def _required_header(grid: Grid, reading: Reading) -> int:
    head, header = grid.head, _report_header(grid.head, reading)
    line = next(i for i, row in enumerate(head) if any(row)) if header is None else header
    for cell in head[line]:
        if term_of(cell) == "payment date" or (header is None and term_of(cell) in SIDE_DATES):
            raise grid.origin.error(
                grid.lines[line],
                f"{cell} is not the day that a row is about; add a column Date, or Ex-Date for "
                "actions. If it is that day all the same, say so with --date-column",
            )
    if header is None:
        cells = listed([repr(cell[:30]) for cell in head[line] if cell], 6)
        problem = f"no column of dates was found under {cells}"
        if reading.options.day:
            problem += ". If one of those names the instruments, give --names"
        raise NoTableError(f"{grid.origin}, line {grid.lines[line]}: {problem}")
    return header


def _report_day(grid: Grid, header: int, members: bool, reading: Reading) -> str:
    titled, options = title_dates(grid.head[:header]), reading.options
    report = options.table == "universe" or any(
        role_of(cell) in ("settle", "free_float")
        or term_of(cell) in ("weight", "holding", "expiry")
        for cell in grid.head[header]
    )
    if options.day and not (reading.shared and members and len(titled) == 1):
        return str(options.day)
    if len(titled) != 1 or not report:
        raise grid.origin.error(
            grid.lines[header], "there is no column of dates; for a report of one day, give --day"
        )
    day = titled.pop()
    reading.remark(grid.origin, f"the rows are dated {day}, from the title (see --day)")
    return day


def more_than_notes(grid: Grid, header: int | None) -> np.ndarray:
    """For each row. A line of one cell is a note, except in a bare list of names."""
    filled = sum(np.asarray(pc.not_equal(cells, "")).astype(int) for cells in grid.columns)
    width = len(grid.columns) if header is None else sum(map(bool, grid.head[header]))
    return np.asarray(filled) > (width > 1)


def with_day(grid: Grid, header: int | None, day: str, is_row: np.ndarray) -> Grid:
    """With a first column that has that day in those rows."""
    days = np.where(is_row, day, "").astype(object)
    if header is not None:
        days[:header], days[header] = "", "date"
    stored = grid.stored and [np.zeros(len(days), bool), *grid.stored]
    widths = None if grid.widths is None else grid.widths + 1
    columns = [pa.array(days, pa.string()), *grid.columns]
    return replace(grid, columns=columns, stored=stored, widths=widths, one_day=True)


def first_section(grid: Grid, header: int, reading: Reading) -> Grid:
    """Under its stocks a fund may list its bonds or its reserves, with other columns."""
    labels = grid.head[header]
    weight = next((j for j, label in enumerate(labels) if term_of(label) == "weight"), None)
    if weight is None:
        return grid
    found = np.any([flags(pc.equal(cells, labels[weight])) for cells in grid.columns], axis=0)
    others = [at for at in np.flatnonzero(found) if at > header and grid.row(int(at)) != labels]
    if not others:
        return grid
    stop = int(np.flatnonzero(flags(pc.not_equal(grid.columns[weight][: others[0]], "")))[-1]) + 1
    warning = f"the table at line {grid.lines[others[0]]} has other columns, and is left out"
    reading.warn(grid.origin, f"{warning} with all that follows")
    return grid.take(np.arange(stop))


def _report_header(head: list[list[str]], reading: Reading) -> int | None:
    """A title such as "Ticker Symbol:, SPY" comes second to a row with more that is known."""
    wanted, rows = plain(reading.options.names or ""), list(enumerate(head))
    told = [i for i, row in rows if wanted and wanted in map(plain, row)]
    told.sort(key=lambda i: -sum(map(bool, head[i])))
    named = [
        (i, roles) for i, row in rows if (roles := set(map(role_of, row))) & {"subject", "month"}
    ]
    bare = reading.options.table == "universe"
    likely = [i for i, roles in named if len(roles) > 1 or bare]
    return next(iter(told + [i for i in likely if is_header(head[i])] + likely), None)


def title_dates(rows: list[list[str]]) -> set[str]:
    """Those that the title is "as of", or else all but a fund's first day and a file's own."""
    lines = [" ".join(row) for row in rows]
    as_of = [found[1] for line in lines if (found := re.search(r"(?i)\bas (?:of|at)\b(.*)", line))]
    others = [line for line in lines if not re.search(r"(?i)inception|launch|download", line)]
    return _dates_in(" ".join(as_of)) or _dates_in(" ".join(others))


def _dates_in(title: str) -> set[str]:
    words = title.split()[:200]
    phrases = (" ".join(words[i : i + n]).strip("(),.:") for i in range(len(words)) for n in (1, 3))
    return {phrase for phrase in phrases if is_date(phrase)}
