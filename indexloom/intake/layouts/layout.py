"""Finding the table in a grid: its header, its column of dates, and where its rows begin."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from indexloom.engine.tables import TABLES
from indexloom.intake.cells.dates import is_date
from indexloom.intake.cells.numbers import is_numeric
from indexloom.intake.cells.terms import SIDE_DATES, may_be_expiry, ranked_term, term_of
from indexloom.intake.cells.vocabulary import PRICES, is_missing, plain, ranked_role, role_of
from indexloom.intake.containers.grid import Grid, NoTableError, Reading, listed
from indexloom.intake.layouts.headings import Heading, headings_of
from indexloom.intake.layouts.reshaping import is_header, transposed, with_report_date, with_words
from indexloom.intake.layouts.tickers import as_tickers
from indexloom.intake.options import ReadOptions

Rows = list[list[str]]
_PRICE = re.compile(r"-?[\d,]+[.,]\d+")
# A tenor, or the unit (000).
_NO_NUMBER = re.compile(r"\d\d?[DWMYdwmy]|\(?'?000'?s?\)?")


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

    def termed(self, *terms: str) -> list[Heading]:
        """The columns of those terms, best first."""
        found = [heading for heading in self._with_terms if heading.term in terms]
        return sorted(found, key=lambda h: (terms.index(str(h.term)), ranked_term(h.label) or ()))

    def called(self, wanted: str) -> list[Heading]:
        """The columns that a user means by a heading, a name in the header, or a number."""

        def matching(fold: Callable[[str], str]) -> list[Heading]:
            return [
                heading
                for heading in self.headings
                if fold(wanted) in map(fold, (heading.label, f"{heading.name} {heading.label}"))
            ]

        numbered = [heading for heading in self.headings if str(heading.number) == wanted]
        named = [
            heading
            for heading in self.headings
            if heading.name
            and plain(wanted) in map(plain, (heading.name, *heading.name.split()[:1]))
        ]
        return matching(str.casefold) or (plain(wanted) and matching(plain)) or named or numbered

    def named_by(self, names: Heading) -> "Layout":
        """With that column as the names, before any other."""
        chosen = replace(names, role="subject", rank=-1, term=None)
        return replace(self, headings=[chosen if h == names else h for h in self.headings])

    def sample(self, heading: Heading) -> list[str]:
        return [row[heading.index] for row in self.grid.head[self.start :]]

    def labelled(self, *labels: str) -> Heading | None:
        return next(filter(None, (self._by_label.get(plain(label)) for label in labels)), None)

    @cached_property
    def _with_terms(self) -> list[Heading]:
        return [heading for heading in self.headings if heading.term]

    @cached_property
    def _by_label(self) -> dict[str, Heading]:
        return {plain(heading.label): heading for heading in reversed(self.headings)}

    @property
    def is_ours(self) -> bool:
        """Whether it has only the headings of one of our tables, spelt as we do."""
        labels = {heading.label for heading in (self.date, *self.headings)}
        return self.header is not None and any(labels <= {*t.schema.names} for t in TABLES.values())

    def labels(self) -> str:
        return listed([heading.title for heading in self.headings if heading.label], 12) or "none"


def layouts_of(grid: Grid, reading: Reading) -> list[Layout]:
    """One, or one for each of the blocks that stand side by side with dates of their own."""
    layouts = _layouts(with_words(grid), reading)
    return [_as_told(layout, reading) for layout in layouts]


def _as_told(layout: Layout, reading: Reading) -> Layout:
    wanted = reading.options.names
    if wanted and (found := layout.called(wanted)):
        return layout.named_by(found[0])
    if wanted and not reading.shared:
        problem = f"has no column {wanted!r} for --names. It has: {layout.labels()}"
        raise NoTableError(f"{layout.grid.origin}: {problem}")
    stocks = reading.options.table == "stocks"
    return replace(layout, headings=as_tickers(layout.headings, layout.sample, stocks))


def _layouts(grid: Grid, reading: Reading) -> list[Layout]:
    options = reading.options
    found = _as_chosen(grid, reading) or _under_heading(grid.head, options)
    if not found and (rows := transposed(grid, reading)):
        return [layout_at(row, 0, 0, 1) for row in rows]
    day_given = bool(options.day) and not reading.shared and not options.date_column
    found = found or _without_heading(grid.head, day_given)
    if day_given and found and found[1] is not None:
        labels = grid.head[found[1]]
        found = None if is_header(labels) and may_be_expiry(labels[found[0]]) else found
    if not found:
        grid = with_report_date(grid, reading)
        found = _under_heading(grid.head, options)
    if not found:
        raise NoTableError(f"{grid.origin}: no row of headings was found")
    column, header, first = found
    edges = _block_edges(grid.head, column, header, first)
    if len(edges) == 1:
        return [layout_at(grid, column, header, first)]
    layouts = []
    for left, right in zip(edges, [*edges[1:], len(grid.columns)], strict=True):
        block = grid.block(left, right)
        top = _first_dated(block.head, 0, -1 if header is None else header)
        if top is not None and right - left > 1:
            layouts.append(layout_at(block, 0, header, top, left, several=True))
    return layouts


def layout_at(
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
        replace(h, role=None)
        if h.role == "subject" and h.rank > 2 and h.index in priced and plain(h.label) != "permno"
        else h
        for h in headings
    ]
    headings = [
        replace(h, role=None) if h.role == "currency" and h.index in priced else h for h in headings
    ]
    return Layout(grid, replace(date, label=date.label or "date"), headings, header, start, naming)


def _is_data(row: list[str], column: int) -> bool:
    """Whether a row with no good date is still a row of the table, and not of its header."""
    others = [cell for j, cell in enumerate(row) if j != column and not is_missing(cell)]
    if re.match(r"\d+[-/.]", row[column]):
        return bool(others)
    others = [cell for cell in others if not _NO_NUMBER.fullmatch(cell)]
    # Without a date, a row of headings may have a number among them, and a row of units a 1.
    return 2 * sum(map(is_numeric, others)) >= len(others) > 0 or any(
        is_numeric(cell) and re.search(r"\d[.,]\d", cell) for cell in others
    )


def _first_dated(head: Rows, column: int, after: int) -> int | None:
    rows = range(after + 1, len(head))
    return next((i for i in rows if is_date(head[i][column], serial=True)), None)


def _as_chosen(grid: Grid, reading: Reading) -> tuple[int, int | None, int] | None:
    if not (wanted := reading.options.date_column):
        return None
    for i, row in enumerate(grid.head):
        for j, cell in enumerate(row):
            first = _first_dated(grid.head, j, i) if cell and plain(cell) == plain(wanted) else None
            if first is not None:
                return j, i, first
    if not reading.shared:
        raise NoTableError(f"{grid.origin}: has no column of dates headed {wanted!r}")
    return None


def _date_headings(row: list[str], below: Rows, options: ReadOptions) -> list[int]:
    """The positions of a row's headings of dates, best first."""
    roles = list(map(ranked_role, row))
    ranks = {j: role[1] for j, role in enumerate(roles) if role and role[0] == "date"}
    # Beside prices, an ex-date is only news of the next dividend.
    priced = options.table != "actions" and any(
        role_of(cell) in PRICES and plain(cell) not in ("value", "yield", "rate") for cell in row
    )
    for j, cell in enumerate(row):
        bare = plain(cell) in ("exdividend", "exdiv", "ex") and any(
            is_date(r[j]) for r in below[:5]
        )
        if bare or term_of(cell) == "ex-date":
            ranks[j] = 100 if priced else -1
    return sorted(ranks, key=ranks.__getitem__)


def _under_heading(head: Rows, options: ReadOptions) -> tuple[int, int | None, int] | None:
    """The column of dates, the row that has its heading, and the first row with a date."""
    barren = None
    for i, row in enumerate(head):
        if any(map(is_date, row)):
            continue
        columns = _date_headings(row, head[i + 1 :], options)
        for j in columns:
            if (first := _first_dated(head, j, i)) is not None:
                rows = [k for k in range(i, first) if k == i or role_of(head[k][j]) == "date"]
                return j, rows[-1], first
        label = row[columns[0]] if columns else ""
        known = plain(label) == "date" or term_of(label) == "ex-date"
        if not barren and known and sum(map(bool, row)) > 1:
            barren = columns[0], i, i + 1
    return barren


def _without_heading(head: Rows, day_given: bool) -> tuple[int, int | None, int] | None:
    """The first column that is mostly dates, under whatever heading."""
    filled = [row for row in head if sum(map(bool, row)) > 1]
    for column in _mostly_dates(filled[-60:]):
        dated = [i for i, row in enumerate(head) if is_date(row[column])]
        # A stamp of when the file was made may stand above its title.
        stamp = len(dated) > 1 and dated[1] > dated[0] + 1
        first = dated[1] if stamp and all(map(is_date, filter(None, head[dated[0]]))) else dated[0]
        if _is_of_a_report(head, column, first, len(dated), day_given):
            break
        above = [row[column] for row in head[:first]]
        if not {"month", "other"} & set(map(role_of, above)) and set(SIDE_DATES).isdisjoint(
            map(term_of, above)
        ):
            return column, None, first
    return _under_serials(head, filled)


def _mostly_dates(rows: Rows) -> list[int]:
    counts = [sum(map(is_date, column)) for column in zip(*rows, strict=True)]
    most = max(counts, default=0)
    enough = most and (4 * most >= len(rows) or most > 2)
    return [j for j, count in enumerate(counts) if enough and 2 * count > most]


def _is_of_a_report(head: Rows, column: int, first: int, dates: int, day_given: bool) -> bool:
    """A date in a title, or a column of expiries in a report, does not date the rows."""
    below = [role_of(cell) for row in head[first:][:10] for cell in row]
    return (
        bool({*PRICES} & set(below))
        or any(map(is_header, head[first:][:15]))
        or (dates == 1 and "subject" in below[len(head[first]) :])
        or (day_given and any(is_header(row) and row[column] for row in head[:first]))
    )


def _under_serials(head: Rows, filled: Rows) -> tuple[int, int | None, int] | None:
    serials = [row[0] for row in filled if row[0]]
    if serials and all(re.fullmatch(r"[2-5]\d{4}(\.0)?", cell) for cell in serials):
        return 0, None, next(i for i, row in enumerate(head) if row[0] == serials[0])
    return None


def _is_twin(label: str, other: str) -> bool:
    role = ranked_role(label)
    return role == ranked_role(other) if role else label == other


def _block_edges(head: Rows, column: int, header: int | None, first: int) -> list[int]:
    if first >= len(head):
        return [column]
    edges = [column]
    for j in range(column + 2, len(head[first]) - 1):
        label = "" if header is None else head[header][j]
        twin = header is not None and _is_twin(label, head[header][column])
        if (
            (twin or not label)
            and is_date(head[first][j], twin)
            and not is_date(head[first][j + 1])
        ):
            edges.append(j)
    return edges
