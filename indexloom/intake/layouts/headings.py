"""What a header of one or several rows says about each column: which field, and of what."""

import re
from dataclasses import dataclass, field, replace

from indexloom.intake.cells.terms import term_of
from indexloom.intake.cells.vocabulary import (
    FIELDS,
    PRICES,
    plain,
    ranked_role,
    role_of,
    split_sector,
)
from indexloom.intake.mapping import Column

Rows = list[list[str]]
_FIELD = (
    r"(?:adj(?:usted)?[ ._]?close|adjusted|close|settle(?:ment)?|high|low|open|volume|last price"
    r"|px_[a-z]+|dividends|stock[ ._]splits|capital[ ._]gains)"
)
_UNIT = re.compile(r"USD|EUR|GBP|JPY|CHF|CAD|AUD|PTS|BPS?|\W+|[(\[].*[)\]]|[a-z /%]+")
_JOINED = (
    re.compile(rf"(?P<name>.+?)[ ._:|-]+\(?(?P<field>{_FIELD})\)?", re.I),
    re.compile(rf"(?P<field>{_FIELD})[ ._:|-]+(?P<name>.+)", re.I),
)


@dataclass(frozen=True)
class Heading:
    index: int
    label: str
    role: str | None = None
    rank: int = 0
    #: The instrument, where the header names it apart from the field.
    name: str | None = None
    #: The column's number in the file, from 1.
    number: int = 0
    #: What it would be in a table of actions or of members.
    term: str | None = None
    #: What a mapping says of it, and the positions of the columns that it is made from.
    stated: Column | None = field(default=None, compare=False)
    sources: tuple[int, ...] = ()
    #: The file's own heading, where `label` is ours.
    written: str | None = None
    #: What its numbers are multiplied by.
    scale: float | None = None

    @property
    def title(self) -> str:
        return self.written or self.label or f"column {self.number}"


def heading_of(index: int, label: str, name: str | None = None) -> Heading:
    role, rank = ranked_role(label) or (None, 0)
    return Heading(index, label, role, rank, name, term=term_of(label))


def headings_of(
    top: Rows, width: int, date: int, header: int | None, several: bool
) -> tuple[list[Heading], int | None, list[int]]:
    """The headings, the main row's position, and the positions of all rows that they come from.

    `top` is every row above the data. `several` says that this is one block among others.
    """
    top = [[re.sub(r"^Unnamed: \d+.*", "", cell) for cell in row] for row in top]
    beside = [[*row[:date], "", *row[date + 1 :]] for row in top]
    main = header if header is not None and any(beside[header]) else _main_row(top, beside, date)
    if main is None:
        name = _in_title(top, date, several)
        return [Heading(j, "", name=name) for j in range(width)], header, []
    headings = [heading_of(j, label) for j, label in enumerate(beside[main])]
    headings[date] = Heading(date, top[main if header is None else header][date])
    near = sorted(range(len(top)), key=lambda i: abs(i - main))[1:]
    used = [main] if header is None else [main, header]
    if any(heading.role == "subject" for heading in headings):
        return _with_units(headings, top[main + 1 :]), main, used

    if not _is_fields(beside[main]):
        if found := _with_fields_near(headings, beside, main, near):
            return found[0], main, [*used, found[1]]
        if not any(heading.role in PRICES for heading in headings):
            return _joins(headings), main, used
    if found := _with_names_near(headings, top, beside, date, main, near):
        return found[0], main, [*used, found[1]]
    name = _in_title(top, date, several)
    return [replace(heading, name=name) for heading in headings], main, used


def _with_fields_near(
    headings: list[Heading], beside: Rows, main: int, near: list[int]
) -> tuple[list[Heading], int] | None:
    """The main row has the names, and another one the fields. Gives that one's position too."""
    for i in near:
        if abs(i - main) <= 2 and _is_fields(beside[i], 1):
            pairs = enumerate(zip(filled_across(beside[i]), beside[main], strict=True))
            return [heading_of(j, f, n) if n else headings[j] for j, (f, n) in pairs], i
    return None


def _with_names_near(
    headings: list[Heading], top: Rows, beside: Rows, date: int, main: int, near: list[int]
) -> tuple[list[Heading], int] | None:
    """The main row has the fields, and another one the names. Gives that one's position too."""
    prices = [heading.label for heading in headings if heading.role in PRICES]
    repeated = len(prices) > len(set(prices))
    for i in near:
        names = set(filter(None, beside[i]))
        keyed = role_of(top[i][0]) == "subject" and plain(top[i][0]) != "name"
        unkeyed = not top[i][date] and -3 <= i - main <= 1 and not _is_fields(beside[i], 1)
        unkeyed = unkeyed and not all(map(_UNIT.fullmatch, names))
        if names and (keyed or (unkeyed and (repeated or _is_one_ticker(names)))):
            row = filled_across(["", *beside[i][1:]] if keyed else beside[i])
            first = next(filter(None, row), None)
            return [replace(h, name=row[h.index] or first) for h in headings], i
    return None


def _with_units(headings: list[Heading], below: Rows) -> list[Heading]:
    """Counts and fractions take the unit that stands in a row of its own under them."""
    return [
        replace(h, label=f"{h.label} {below[0][h.index]}".strip())
        if below and (h.role in ("shares", "free_float", "volume") or h.term == "weight")
        else h
        for h in headings
    ]


def _main_row(top: Rows, beside: Rows, date: int) -> int | None:
    """Where the dates have no heading beside the others: the row that looks most like one."""
    rows = [i for i, row in enumerate(beside) if any(row)]
    fields = [i for i in rows if _is_fields(beside[i])]
    keyed = [i for i in rows if role_of(top[i][date]) == "subject"][::-1]
    widest = max((sum(map(bool, beside[i])) for i in rows), default=0)
    unkeyed = [i for i in rows if not top[i][date] and sum(map(bool, beside[i])) == widest]
    return next(iter(fields[-1:] + keyed + unkeyed + rows[-1:]), None)


def _is_fields(row: list[str], share: float = 0.5) -> bool:
    roles = [role_of(cell) for cell in row if cell]
    known = sum(role in FIELDS for role in roles)
    return any(role in PRICES for role in roles) and known >= share * len(roles)


def filled_across(row: list[str]) -> list[str]:
    """A merged cell, or a name over a group of columns, stands only in the first of them."""
    filled = [""]
    for cell in row:
        filled.append(cell or filled[-1])
    return filled[1:]


def _is_one_ticker(names: set[str]) -> bool:
    return len(names) == 1 and all(
        split_sector(name)[1] or re.fullmatch(r"[A-Z0-9.^=/_-]+", name) for name in names
    )


def _joins(headings: list[Heading]) -> list[Heading]:
    """Headings such as "SPY.Close" and "Close_SPY" taken apart, if there are any."""
    split = {}
    for heading in headings:
        matches = (pattern.fullmatch(heading.label[:200]) for pattern in _JOINED)
        if not heading.role and (match := next(filter(None, matches), None)):
            field = "Adj Close" if plain(match["field"]) == "adjusted" else match["field"]
            split[heading.index] = replace(
                heading_of(heading.index, field, match["name"]), label=heading.label
            )
    # "High Yield" is a name, as there is no "Close Yield".
    priced = {heading.name for heading in split.values() if heading.role in PRICES}
    kept = {index: heading for index, heading in split.items() if heading.name in priced}
    return [kept.get(heading.index, heading) for heading in headings]


def _in_title(top: Rows, date: int, several: bool) -> str | None:
    """A name above the dates: "Ticker: SPY", "SPX Index", or anything over one block of several."""
    for row in top:
        cell = row[date]
        key, _, value = (part.strip() for part in cell.partition(":"))
        if value and role_of(key) == "subject" and plain(key) != "name":
            return value
        if split_sector(cell)[1]:
            return cell
    titles = [row[date] for row in top if row[date] and role_of(row[date]) != "date"]
    return titles[-1] if several and titles else None
