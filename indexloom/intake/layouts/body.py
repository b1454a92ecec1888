"""The dated rows of a table. Any other row is either known to be harmless, or refused."""

import re
from functools import cached_property
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexloom.errors import DataError
from indexloom.intake.cells.dates import (
    TIMES_DROPPED_REMARK,
    UNIX_REMARK,
    DateOrderError,
    date_by_format,
    is_date,
    read_dates,
)
from indexloom.intake.cells.numbers import decimal_proof, is_cut_short, is_numeric
from indexloom.intake.cells.terms import term_of
from indexloom.intake.cells.times import unix_stamps
from indexloom.intake.cells.vocabulary import is_missing
from indexloom.intake.containers.grid import Reading, flags, listed, shown
from indexloom.intake.layouts.headings import Heading
from indexloom.intake.layouts.layout import Layout
from indexloom.intake.layouts.trading_days import trading_days

_SUMMARY = re.compile(
    r"\W*((grand |sub)?totals?|sum(me)?|gesamt|average|avg|mean|median|(min|max)(imum)?|highest"
    r"|lowest|count|rows?|records?|source|notes?|copyright|disclaimer|generated|exported"
    r"|downloaded|last update|page \d|\d+ (rows?|records?))\b",
    re.I,
)
_BROKEN_DATE = re.compile(r"\d[-\d/.: ]*|\d+[-/.]\w+[-/.]\S*")
_NO_EX_DATE = "without an ex-date"


class Body:
    def __init__(self, layout: Layout, reading: Reading, bars: bool = False) -> None:
        """`bars` says that the rows are days' prices."""
        self.layout, self.reading, self._bars = layout, reading, bars
        self.grid, self.origin = layout.grid, layout.grid.origin
        self.subject = next(iter(layout.having("subject")), None)
        #: The positions in the grid of the rows that are read.
        self.rows = np.arange(layout.start, len(self.grid.lines))
        self._whole = True
        #: Columns that went into the instruments' names.
        self.also_used: list[Heading] = []
        self.days = self.dates(layout.date)
        self._check_end()
        above = [
            i for i in range(layout.start) if any(self.grid.head[i]) and i not in layout.naming
        ]
        reading.skipped(self.origin, self.grid.lines[above], "of titles or units")
        undated = np.isnat(self.days)
        if undated.any():
            self._account_for(self.rows[undated], self.rows[~undated])
            self.keep(~undated)
        self._check_widths()

    @property
    def lines(self) -> np.ndarray:
        return self.grid.lines[self.rows]

    @cached_property
    def decimal_proof(self) -> tuple[bool, str] | None:
        """What the first rows of all columns show of the decimal mark, if they agree."""
        # A workbook's stored numbers say nothing about its text.
        samples = () if self.grid.stored else map(self.sample, self.layout.headings)
        proofs = dict(filter(None, map(decimal_proof, samples)))
        return proofs.popitem() if len(proofs) == 1 else None

    @cached_property
    def rows_of_zeros(self) -> np.ndarray:
        """Several rates can be zero together, but then they are near zero on other days."""
        headings = [heading for heading in self.layout.headings if heading != self.subject]
        zeros = self.zeros_in(headings, 2)
        others = (self.cells(heading).filter(~zeros) for heading in headings if heading.label)
        filled = (cells.filter(pc.match_substring_regex(cells, r"\d")) for cells in others)
        large = (pc.all(pc.match_substring_regex(cells, r"^\W*[1-9]")).as_py() for cells in filled)
        return zeros & (0 < zeros.mean() <= 0.5 and any(large))

    def zeros_in(self, headings: list[Heading], least: int) -> np.ndarray:
        """The rows in which those columns have at least so many zeros, and no other number."""
        zeros, figures = np.zeros(len(self.rows), int), np.zeros(len(self.rows), bool)
        for cells in map(self.cells, headings):
            zeros += flags(pc.match_substring_regex(cells, r"^\W*0[0.,]*\W*$"))
            figures |= flags(pc.match_substring_regex(cells, r"^\W*[\d.,' ]*[1-9]"))
        return (zeros >= least) & ~figures

    def cells(self, heading: Heading) -> pa.Array:
        stated = heading.stated
        if stated and stated.value is not None:
            return pa.repeat(pa.scalar(stated.value, pa.string()), len(self.rows))
        cells, *others = map(self._cells, heading.sources or [heading.index])
        if stated and others:
            joined = pc.binary_join_element_wise(cells, *others, stated.between)
            cells = pc.if_else(pc.equal(cells, ""), "", joined)
        if stated and stated.rename:
            encoded = cells.dictionary_encode()
            names = [stated.rename.get(text, text) for text in encoded.dictionary.to_pylist()]
            cells = pa.array(names, pa.string()).take(encoded.indices)
        return cells

    def _cells(self, index: int) -> pa.Array:
        column = self.grid.columns[index]
        return column[self.layout.start :] if self._whole else column.take(self.rows)

    def stored(self, heading: Heading) -> np.ndarray | None:
        """Which of its cells are numbers that no locale affects, if any may be."""
        stated = heading.stated
        if stated and stated.value is not None:
            return np.full(len(self.rows), bool(re.fullmatch(r"-?\d+(\.\d+)?", stated.value)))
        if not self.grid.stored or (stated and (stated.join or stated.rename)):
            return None
        return np.asarray(self.grid.stored[heading.index][self.rows])

    def sample(self, heading: Heading, size: int = 100) -> list[str]:
        if heading.stated:
            return list(self.cells(heading)[:size].to_pylist())
        return list(self.grid.columns[heading.index].take(self.rows[:size]).to_pylist())

    def keep(self, mask: np.ndarray, why: str | None = None) -> None:
        if why:
            self.reading.skipped(self.origin, self.lines[~mask], why)
        if not mask.all():
            self.take(np.flatnonzero(mask))

    def take(self, positions: np.ndarray) -> None:
        self.rows, self.days, self._whole = self.rows[positions], self.days[positions], False

    def report(self, used: list[Heading]) -> None:
        """Record which columns were read, and which others have something in them."""
        used = [self.layout.date, *filter(None, [self.subject]), *self.also_used, *used]
        used = [heading for heading in used if heading.index >= 0]
        self.reading.used += [heading.title for heading in used]
        indices = {index for heading in used for index in (heading.index, *heading.sources)}
        self.reading.unused += [
            heading.title
            for heading in self.layout.headings
            if heading.index not in indices and (heading.label or any(self.sample(heading)))
        ]

    def error(self, at: int, heading: Heading, problem: str, who: str | None = None) -> DataError:
        """About the cell in the row that is `at` among those read."""
        if self.subject and self.subject != heading:
            who = self.cells(self.subject)[at].as_py()
        owner = f" of {who[:60]}" if who and who != heading.label else ""
        cell = self.cells(heading)[at].as_py()
        value = f" {shown(cell)}" if cell else ""
        return self.origin.error(self.lines[at], f"{heading.title}{value}{owner} {problem}")

    def refuse(
        self, bad: np.ndarray, heading: Heading, problem: str, who: str | None = None
    ) -> None:
        if bad.any():
            raise self.error(int(bad.argmax()), heading, problem, who)

    def dates(self, heading: Heading) -> np.ndarray:
        cells = self.cells(heading).dictionary_encode()
        codes, distinct = cells.indices.to_numpy(), cells.dictionary
        days = self._as_written(heading, codes, distinct)
        if heading == self.layout.date and not self.grid.one_day:
            days = trading_days(distinct.to_pylist(), days, self.layout, self.reading, self._bars)
        return days[codes]

    def _as_written(self, heading: Heading, codes: np.ndarray, distinct: pa.Array) -> np.ndarray:
        if heading.stated and (written_as := heading.stated.format):
            typed = self.grid.stored is not None
            found = [date_by_format(cell, written_as, typed) for cell in distinct.to_pylist()]
            return np.array(found, "datetime64[D]")
        return self._as_recognised(heading, codes, distinct)

    def _as_recognised(self, heading: Heading, codes: np.ndarray, distinct: pa.Array) -> np.ndarray:
        if pc.all(pc.match_substring_regex(distinct, r"^(19|20)\d\d-\d\d-\d\d$")).as_py():
            try:
                return flags(distinct.cast(pa.date32()))
            except pa.ArrowInvalid:
                pass
        top = self.grid.head[self.layout.start :]
        columns = [j for j, cell in enumerate(top[0] if top else ()) if is_date(cell)]
        others = [row[j] for j in columns if j != heading.index for row in top]
        options, shared = self.reading.options, self.reading.shared
        try:
            days, remarks = read_dates(distinct.to_pylist(), options.day_first, not shared, others)
        except DateOrderError as error:
            raise self.error(int((codes == error.position).argmax()), heading, str(error)) from None
        if stamps := unix_stamps(distinct.to_pylist()):
            counted = np.array([stamp and stamp.date() for stamp in stamps], days.dtype)
            days, remarks = np.where(np.isnat(counted), days, counted), [UNIX_REMARK]
        if heading != self.layout.date:
            return days
        moved = options.time_zone or options.next_day
        for remark in remarks:
            if not (moved and remark == TIMES_DROPPED_REMARK):
                self.reading.remark(self.origin, remark)
        return days

    def _account_for(self, undated: np.ndarray, dated: np.ndarray) -> None:
        grid, date = self.grid, self.layout.date
        filled = np.zeros(len(undated), bool)
        for column in grid.columns:
            filled |= flags(pc.not_equal(column.take(undated), ""))
        skipped: dict[str, list[int]] = {}
        header = grid.row(self.layout.header) if self.layout.header is not None else None
        subjects = set()
        if self.subject:
            subjects = set(grid.columns[self.subject.index].take(dated).unique().to_pylist())
        for position in undated[filled].tolist():
            row = grid.row(position)
            inside = len(dated) > 0 and dated[0] < position < dated[-1]
            why = "of repeated headings" if row == header else self._harmless(row, inside, subjects)
            if why is None:
                form = f" like {date.stated.format}" if date.stated and date.stated.format else ""
                problem = f"is not a date{form}" if row[date.index] else "is missing"
                raise self.error(position - self.layout.start, date, problem)
            skipped.setdefault(why, []).append(grid.lines[position])
        if lines := skipped.pop(_NO_EX_DATE, None):
            warning = f"rows {_NO_EX_DATE} are left out: line {listed(lines, 5)}"
            self.reading.warn(self.origin, warning)
        gaps = undated[~filled & (undated < dated.max(initial=0))]
        for why, lines in (*skipped.items(), ("with nothing in it", list(grid.lines[gaps]))):
            self.reading.skipped(self.origin, lines, why)

    def _harmless(self, row: list[str], inside: bool, subjects: set[str]) -> str | None:
        """Why a row without a date can be left out, if it can."""
        cell, filled = row[self.layout.date.index], [c for c in row if not is_missing(c)]
        known = self.subject is not None and row[self.subject.index] in subjects - {""}
        if not filled:
            return "with nothing in it"
        if _BROKEN_DATE.fullmatch(cell) or is_date(cell):
            return None
        # An empty cell is as deliberate as N/A where the row has its other dates.
        absent = is_missing(cell) and (cell or any(map(is_date, filled)))
        if absent and term_of(self.layout.date.label) == "ex-date":
            return _NO_EX_DATE
        if _is_note(filled[0], cell, known):
            return "of totals or notes"
        if inside or known:
            return None
        if not any(map(is_numeric, filled)):
            return "of totals or notes" if subjects or not self.subject else None
        named = self.subject is not None and row[self.subject.index]
        return "without a date" if is_missing(cell) and not named else None

    def _check_widths(self) -> None:
        widths = self.grid.widths
        hint = "is beyond the last heading; is there a separator inside a value?"
        # Where every line ends in a comma, a decimal comma can fill that last, empty field.
        for before, last in pairwise(self.layout.headings[-2:]):
            if self.grid.separator == "," and before.label and not last.label:
                self.refuse(flags(pc.match_substring_regex(self.cells(last), r"^\d")), last, hint)
        if widths is None or not len(self.rows):
            return
        expected = max(widths[self.layout.naming or self.rows[:1]])
        for heading in self.layout.headings:
            if heading.index >= expected:
                beyond = flags(pc.not_equal(self.cells(heading), ""))
                self.refuse(beyond, heading, hint)
        short = widths[self.rows] < expected
        # Spaces cannot show which field is absent, nor can a program that fills all other rows.
        if short.any() and (self.grid.separator == " " or self._lacks_a_value(short)):
            at = self.rows[short.argmax()]
            problem = f"has {widths[at]} of {expected} fields; was it cut off?"
            raise self.origin.cut_off(self.grid.lines[at], problem)

    def _lacks_a_value(self, short: np.ndarray) -> bool:
        if self.layout.having("action", "reason", "tier"):
            # A last, empty field of these tables is often left out by hand.
            return bool(short[-1] and self.grid.open_end and short.sum() == 1 < len(short))
        assert self.grid.widths is not None
        fewest = self.grid.widths[self.rows].min()
        absent = [h for h in self.layout.headings if h.index >= fewest and h.label]
        return bool(absent) and 10 * short.sum() <= max(10, len(short)) and not short.all()

    def _check_end(self) -> None:
        """A last value that is shorter than all before it, with no line end, was cut off."""
        if not self.grid.open_end or not len(self.rows) or np.isnat(self.days[-1]):
            return
        recent = self.rows[-200:]
        *before, last = self.grid.columns[-1].take(recent).to_pylist()
        own = [] if self.layout.having("action") or self.layout.termed("type") else before
        if self.subject:
            *names, name = self.grid.columns[self.subject.index].take(recent).to_pylist()
            own = [cell for cell, other in zip(own, names, strict=False) if other == name]
        if is_cut_short(last, before, own):
            raise self.origin.cut_off(
                self.lines[-1],
                f"the file seems cut off at {shown(last)}, which is shorter than the values "
                "above it; if the line is complete, end it with a line break",
            )
        self.reading.remark(self.origin, "the last line has no line end; check that it is whole")


def _is_note(first: str, for_date: str, has_known_name: bool) -> bool:
    """By a row's first filled cell, and by what stands in place of its date."""
    if first.startswith(("#", "//")) and not re.match(r"#(##|[A-Z/0]+[!?])", first):
        return True
    return not has_known_name and any(
        _SUMMARY.match(c) or c.endswith(":") for c in (first, for_date)
    )
