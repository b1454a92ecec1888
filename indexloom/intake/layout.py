"""Finding the table in a grid: its header, its column of dates, and where its rows begin."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

from indexloom.intake.dates import is_date
from indexloom.intake.grid import Grid, NoTableError, Reading, listed
from indexloom.intake.headings import Heading, headings_of
from indexloom.intake.numbers import is_numeric
from indexloom.intake.reshaping import transposed, with_report_date
from indexloom.intake.vocabulary import PRICES, is_missing, plain, ranked_role, role_of

Rows = list[list[str]]
_PRICE = re.compile(r"-?[\d,]+[.,]\d+")


@dataclass(frozen=True)
class Layout:
    grid: Grid
    date: Heading
    #: Those of the other columns.
    headings: list[Heading]
    #: The positions of the main row of headings, if any, and of the first row after the header.
    header: int | None
    start: int
    #: The positions of the rows above `start` that name something.
    naming: list[int]

    @property
    def line(self) -> int:
        return int(self.grid.lines[self.header or 0])

    def having(self, *roles: str) -> list[Heading]:
        """The columns of those roles, best first."""
        found = [heading for heading in self.headings if heading.role in roles]
        return sorted(found, key=lambda heading: (roles.index(str(heading.role)), heading.rank))

    def labelled(self, *labels: str) -> Heading | None:
        return next(filter(None, (self._by_label.get(plain(label)) for label in labels)), None)

    @cached_property
    def _by_label(self) -> dict[str, Heading]:
        return {plain(heading.label): heading for heading in reversed(self.headings)}

    def labels(self) -> str:
        return listed([heading.title for heading in self.headings if heading.label], 12) or "none"


def layouts_of(grid: Grid, reading: Reading) -> list[Layout]:
    """One, or one for each of the blocks that stand side by side with dates of their own."""
    found = _under_heading(grid.head)
    if not found and (rows := transposed(grid, reading)):
        return [_layout(row, 0, 0, 1) for row in rows]
    found = found or _without_heading(grid.head)
    if not found:
        grid = with_report_date(grid, reading)
        found = _under_heading(grid.head)
    if not found:
        raise NoTableError(f"{grid.origin}: no row of headings was found")
    column, header, first = found
    edges = _block_edges(grid.head, column, header, first)
    if len(edges) == 1:
        return [_layout(grid, column, header, first)]
    layouts = []
    for left, right in zip(edges, [*edges[1:], len(grid.columns)], strict=True):
        block = grid.block(left, right)
        top = _first_dated(block.head, 0, -1 if header is None else header)
        if top is not None and right - left > 1:
            layouts.append(_layout(block, 0, header, top, left, several=True))
    return layouts


def _layout(
    grid: Grid, column: int, header: int | None, first: int, left: int = 0, several: bool = False
) -> Layout:
    head, start = grid.head, first
    if header is not None:
        start = next((i for i in range(header + 1, first) if _is_data(head[i], column)), first)
    else:
        while (
            start
            and _is_data(head[start - 1], column)
            and not head[start - 1][column][:1].isalpha()
        ):
            start -= 1
    headings, header, naming = headings_of(head[:start], len(grid.columns), column, header, several)
    headings = [replace(heading, number=heading.index + left + 1) for heading in headings]
    date = headings.pop(column)
    # Over prices, "Stock" or "Futures" is the name of a series.
    priced = {
        j for row in head[start : start + 20] for j, c in enumerate(row) if _PRICE.fullmatch(c)
    }
    headings = [
        replace(h, role=None) if h.role == "subject" and h.rank > 2 and h.index in priced else h
        for h in headings
    ]
    return Layout(grid, replace(date, label=date.label or "date"), headings, header, start, naming)


def _is_data(row: list[str], column: int) -> bool:
    """Whether a row with no good date is still a row of the table, and not of its header."""
    others = [cell for j, cell in enumerate(row) if j != column and not is_missing(cell)]
    if re.match(r"\d+[-/.]", row[column]):
        return bool(others)
    # Without a date, a row of headings may have a number among them, and a row of units a 1.
    return 2 * sum(map(is_numeric, others)) >= len(others) > 0 or any(
        is_numeric(cell) and re.search(r"\d[.,]\d", cell) for cell in others
    )


def _first_dated(head: Rows, column: int, after: int) -> int | None:
    rows = range(after + 1, len(head))
    return next((i for i in rows if is_date(head[i][column], serial=True)), None)


def _under_heading(head: Rows) -> tuple[int, int | None, int] | None:
    """The column of dates, the row that has its heading, and the first row with a date."""
    barren = None
    for i, row in enumerate(head):
        if any(map(is_date, row)):
            continue
        roles = [
            (role[1], j)
            for j, role in enumerate(map(ranked_role, row))
            if role and role[0] == "date"
        ]
        if not roles:
            continue
        for _, j in sorted(roles):
            if (first := _first_dated(head, j, i)) is not None:
                return j, max(k for k in range(i, first) if role_of(head[k][j]) == "date"), first
        if not barren and plain(row[min(roles)[1]]) == "date" and sum(map(bool, row)) > 1:
            barren = min(roles)[1], i, i + 1
    return barren


def _without_heading(head: Rows) -> tuple[int, int | None, int] | None:
    """The first column that is mostly dates, under whatever heading."""
    filled = [row for row in head if sum(map(bool, row)) > 1]
    counts = [sum(map(is_date, column)) for column in zip(*filled[-60:], strict=True)]
    rows = min(len(filled), 60)
    most = max(counts) if len(counts) else 0
    if most and (4 * most >= rows or most > 2):
        column = next(j for j, count in enumerate(counts) if 2 * count > most)
        first = next(i for i, row in enumerate(head) if is_date(row[column]))
        # A date in a title, or a column of expiries in a report, does not date the rows.
        above = [role_of(row[column]) for row in head[:first]]
        below = [role_of(cell) for row in head[first:][:10] for cell in row]
        if not {"month", "other"} & set(above) and not {*PRICES} & set(below):
            return column, None, first
    serials = [row[0] for row in filled if row[0]]
    if serials and all(re.fullmatch(r"[2-5]\d{4}(\.0)?", cell) for cell in serials):
        return 0, None, next(i for i, row in enumerate(head) if row[0] == serials[0])
    return None


def _block_edges(head: Rows, column: int, header: int | None, first: int) -> list[int]:
    if first >= len(head):
        return [column]
    edges = [column]
    for j in range(column + 2, len(head[first]) - 1):
        label = "" if header is None else head[header][j]
        twin = header is not None and ranked_role(label) == ranked_role(head[header][column])
        if (
            (twin or not label)
            and is_date(head[first][j], twin)
            and not is_date(head[first][j + 1])
        ):
            edges.append(j)
    return edges
