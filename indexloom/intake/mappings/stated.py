"""A user's mapping, laid over a file's grids."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from indexloom.engine.tables import CORPORATE_ACTIONS, PRICE_COLUMNS, TABLES, Table
from indexloom.errors import DataError, suggest
from indexloom.intake.cells.dates import date_by_format, is_date
from indexloom.intake.cells.vocabulary import MISSING
from indexloom.intake.containers.delimited import split_again
from indexloom.intake.containers.grid import Grid, Origin, Reading, flags, listed
from indexloom.intake.layouts import reshaping
from indexloom.intake.layouts.body import Body
from indexloom.intake.layouts.headings import Heading, heading_of
from indexloom.intake.layouts.layout import Layout, layout_at
from indexloom.intake.mapping import CONTRACT_PARTS, Column, FileMapping, Part
from indexloom.intake.mappings.finding import Header, MisfitError, day_of_report, filtered
from indexloom.intake.mappings.naming import names_of
from indexloom.intake.rows.mapped import Mapped


def stated(
    mapping: FileMapping, grids: list[Grid], origin: Origin, reading: Reading
) -> list[Mapped]:
    grids = [reshaping.with_words(split_again(grid, reading)) for grid in grids]
    mapped, bodies, used = list[Mapped](), dict[str, Body](), set[Origin]()
    for part in mapping.each_part():
        for header in headers_of(part, grids, origin, reading):
            used.add(header.grid.origin)
            mapped += _Binding(part, header, reading, bodies).mapped()
    if others := [grid.origin.part for grid in grids if grid.origin not in used]:
        # Unless the mapping chooses among them, one may have been meant and no longer fit.
        tell = reading.remark if all(part.sheet for part in mapping.each_part()) else reading.warn
        tell(origin, f"passed over, as the mapping is not for them: {listed(others)}")
    return mapped


def headers_of(part: Part, grids: list[Grid], origin: Origin, reading: Reading) -> list[Header]:
    """Of those grids that the part fits. Raises MisfitError if there is none."""
    if part.sheet:
        names = [grid.origin.part or "" for grid in grids]
        ending = f"/{part.sheet.strip()}".casefold()
        grids = [
            g for g in grids if f"/{(g.origin.part or '').strip()}".casefold().endswith(ending)
        ]
        if not grids:
            raise MisfitError(f"{origin}: has no sheet {part.sheet!r}.{suggest(part.sheet, names)}")
    if part.transposed:
        grids = [row for grid in grids for row in reshaping.transposed(grid, reading)]
        part = part.model_copy(update={"header": None})
    found, misfits = [], []
    for grid in grids:
        try:
            found.append(Header(grid, part))
        except MisfitError as error:
            misfits.append(error)
    if not found:
        raise misfits[0] if misfits else MisfitError(f"{origin}: has no table as its mapping says")
    return found


class _Binding:
    """One part on one grid. Parts of prices with the same rows share a body, through `bodies`."""

    def __init__(
        self, part: Part, header: Header, reading: Reading, bodies: dict[str, Body]
    ) -> None:
        assert part.table
        self.part, self.header, self.reading = part, header, reading
        self.table, self.date = TABLES[part.table], part.columns.get("date")
        if part.transposed:
            self.date = Column(column=1)
        # A report gets a first column for its day.
        self.shift = int(not (self.date and self.date.places))
        self.bodies = bodies

    def mapped(self) -> Iterator[Mapped]:
        if self.table.name in PRICE_COLUMNS:
            yield from self._prices()
            return
        layout = self._layout()
        columns = self._columns(layout, self.part.columns)
        if self.table is CORPORATE_ACTIONS:
            yield self._actions(layout, columns)
            return
        body = Body(_named_by(layout, columns[self.table.subject]), self.reading)
        body.subject = columns[self.table.subject]
        yield Mapped(self.table, body, columns, rules=self.part.rules)

    def _layout(self) -> Layout:
        header, position = self.header, self.header.position
        if self.part.rules == "holdings" and position is not None:
            header.grid = reshaping.first_section(header.grid, position, self.reading)
        grid, date = filtered(header, self.part, self.reading), self.date
        if self.shift:
            day, date = day_of_report(header, date, self.reading), None
            grid = reshaping.with_day(grid, position, day, self._report_rows(grid))
        sources = header.indices(date, len(grid.head)) if date else (0,)
        start = 0 if position is None else position + 1
        cells = (row[sources[0]] for row in grid.head[start:])
        first = next(
            (i for i, cell in enumerate(cells, start) if _is_date(cell, date, grid)), start
        )
        layout = layout_at(grid, sources[0], position, first)
        return replace(layout, date=replace(layout.date, stated=date, sources=sources))

    def _report_rows(self, grid: Grid) -> np.ndarray:
        """Where only the names are mapped, a line of one cell may be a row too."""
        is_row = reshaping.more_than_notes(grid, self.header.position)
        places = [place for column in self.part.columns.values() for place in column.places]
        if len(places) == 1:
            is_row |= flags(
                pc.match_substring_regex(grid.columns[self.header.index(places[0])], r"^\S+$")
            )
        return is_row

    def _columns(self, layout: Layout, columns: dict[str, Column]) -> dict[str, Heading]:
        found, known = {}, {heading.index: heading for heading in layout.headings}
        for name, column in columns.items():
            if name == "date":
                continue
            sources = tuple(i + self.shift for i in self.header.indices(column, layout.start))
            heading = Heading(-1, name)
            if sources:
                heading = known.get(sources[0]) or replace(layout.date, role=None)
                heading = replace(heading, number=heading.index + 1 - self.shift)
            found[name] = replace(heading, stated=column, sources=sources, scale=column.scale)
        return found

    def _prices(self) -> Iterator[Mapped]:
        key = repr((id(self.header.grid), self.header.position, self.date, self.part.where))
        for stated in self._price_columns():
            body = self.bodies.get(key)
            layout = body.layout if body else self._layout()
            columns = self._columns(layout, stated)
            subject = columns.get(self.table.subject) or columns["root"]
            if body is None:
                body = Body(_named_by(layout, subject), self.reading, bars=True)
                self.bodies[key] = body
            body.subject = subject if subject.index >= 0 else None
            body.also_used += [columns[name] for name in CONTRACT_PARTS if name in columns]
            self.reading.unnamed |= body.subject is None
            names = names_of(self.table, body, columns)
            own = {
                n: h for n, h in columns.items() if n not in (self.table.subject, *CONTRACT_PARTS)
            }
            yield Mapped(self.table, body, own, names, rules=self.part.rules)

    def _price_columns(self) -> Iterator[dict[str, Column]]:
        """Those of each instrument of a wide file, or else the part's own."""
        part, table = self.part, self.table
        if not part.wide:
            subject = "root" if part.columns.keys() & {"month", "delivery"} else table.subject
            yield part.columns | {subject: part.columns.get(subject) or self._name(table)}
            return
        for heading, name in self._wide().items():
            named = "month" if "root" in part.columns else table.subject
            price = {PRICE_COLUMNS[table.name]: Column(column=heading, scale=part.scale)}
            yield part.columns | price | {named: Column(value=name)}

    def _wide(self) -> dict[str, str]:
        wide = self.part.wide
        if isinstance(wide, dict | list):
            return wide if isinstance(wide, dict) else dict(zip(wide, wide, strict=True))
        places = [
            *(p for c in (self.date, *self.part.columns.values()) if c for p in c.places),
            *self.part.where,
        ]
        taken = set(map(self.header.index, places))
        return {
            label: label for j, label in enumerate(self.header.labels) if label and j not in taken
        }

    def _name(self, table: Table) -> Column:
        """Where no column has it: from an option, or else from the file's name."""
        origin, options = self.header.grid.origin, self.reading.options
        name = options.series or options.security or options.contract
        if not name and not origin.name:
            raise DataError(f"{origin}: the mapping needs the column {table.subject}")
        if not name:
            self.reading.remark(origin, f"the name {origin.name} is taken from the file")
        return Column(value=name or origin.name)

    def _actions(self, layout: Layout, columns: dict[str, Heading]) -> Mapped:
        """As if it had our own headings, so that each kind of action is checked as there."""
        if "security" not in columns:
            columns |= self._columns(layout, {"security": self._name(self.table)})
        body = Body(_named_by(layout, columns["security"]), self.reading)
        kind = columns["action"].stated
        if kind and kind.value and "value" in columns and kind.value not in ("delisting", "rename"):
            # A column of one kind of action is empty, or 0, on most days.
            none = rf"{MISSING}|^\W*0[0.,]*$" + (r"|^1([.,]0*)?$" if kind.value == "split" else "")
            body.keep(~flags(pc.match_substring_regex(body.cells(columns["value"]), none)))
        ours = [_as_ours(name, heading) for name, heading in columns.items()]
        date = replace(layout.date, label="date", written=layout.date.title)
        body.layout = replace(
            body.layout, date=date, headings=ours, header=layout.start - 1 if layout.start else None
        )
        return Mapped(self.table, body, columns)


def _as_ours(name: str, heading: Heading) -> Heading:
    own = heading_of(heading.index, name)
    return replace(
        own,
        written=heading.title,
        stated=heading.stated,
        sources=heading.sources,
        scale=heading.scale,
    )


def _is_date(cell: str, date: Column | None, grid: Grid) -> bool:
    if date and date.format and not date.join:
        return is_date(cell) or bool(date_by_format(cell, date.format, grid.stored is not None))
    return is_date(cell, serial=True)


def _named_by(layout: Layout, subject: Heading) -> Layout:
    """With no other column taken for the names."""
    headings = [
        replace(subject, role="subject")
        if h.index == subject.index
        else replace(h, role=None)
        if h.role == "subject"
        else h
        for h in layout.headings
    ]
    return replace(layout, headings=headings)
