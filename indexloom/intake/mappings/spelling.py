"""Writing down what was guessed, in the keys of a mapping."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow.compute as pc

from indexloom.engine.tables import CORPORATE_ACTIONS, FUTURES, PRICE_COLUMNS, UNIVERSE
from indexloom.intake.cells.dates import date_by_format
from indexloom.intake.cells.terms import security_in
from indexloom.intake.layouts.body import Body
from indexloom.intake.layouts.headings import Heading
from indexloom.intake.options import ReadOptions
from indexloom.intake.rows.action_columns import columns_beside
from indexloom.intake.rows.mapped import Mapped, Names
from indexloom.intake.rows.records import heading_for

Content = dict[str, Any]
_DAYS = ("%d{0}%m{0}%Y", "%m{0}%d{0}%Y", "%d{0}%m{0}%y", "%m{0}%d{0}%y")
_FORMATS = [form.format(mark) for mark in "/.-" for form in _DAYS]
_KINDS = {"dividend": "dividend", "special": "special_dividend", "split": "split"}
_OF_DATES = ("day_first", "time_zone", "next_day", "split_adjusted", "universe")
_MOST_VALUES = 50


def spelt_mappings(mapped: list[Mapped]) -> Iterator[Content]:
    """The plainest first. The caller tries which of them gives the same rows."""
    if any(each.rules == "auctions" for each in mapped):
        return
    several = len({each.body.origin for each in mapped}) > 1
    for filters in (False, True):
        parts = [part for each in mapped for part in _parts(each, several, filters)]
        content = _of_file(mapped[0].body, _joined(parts)) if parts else {}
        # Then a column that is added later is read too.
        if isinstance(content.get("wide"), list):
            yield content | {"wide": "all"}
        yield content
    wide = {"table": mapped[0].table.name, "transposed": True, "wide": "all"}
    yield _of_file(mapped[0].body, wide)


def by_built_in_rules(mapped: list[Mapped], options: ReadOptions) -> Content:
    body, header = mapped[0].body, mapped[0].body.layout.header
    content: Content = {"rules": "auctions" if mapped[0].rules == "auctions" else "built-in"}
    labels = [] if header is None else body.grid.head[header][body.grid.one_day :]
    if used := [label for label in dict.fromkeys(labels) if label in body.reading.used]:
        content["headings"] = used
    given = options.model_dump(mode="json", exclude_none=True, exclude={"day"})
    return content | ({"options": given} if given else {})


def _of_file(body: Body, content: Content) -> Content:
    options, first = body.reading.options, dict[str, Any]()
    if body.grid.separator not in (None, ","):
        first["delimiter"] = body.grid.separator
    comma = options.decimal_comma
    if comma is None and body.decimal_proof:
        comma = body.decimal_proof[0]
    if comma is not None:
        first["decimal"] = "," if comma else "."
    first |= options.model_dump(include={"encoding", "sheet"}, exclude_none=True)
    if others := options.model_dump(include=set(_OF_DATES), exclude_none=True):
        first["options"] = others
    return {key: content[key] for key in ("table", "header") if key in content} | first | content


def _parts(mapped: Mapped, several: bool, filters: bool) -> Iterator[Content]:
    body, layout = mapped.body, mapped.body.layout
    part: Content = {"table": mapped.table.name}
    part |= {"sheet": body.origin.part} if several and body.origin.part else {}
    # Titles come and go, so a header is found by its headings where it can be.
    if layout.header is None or not isinstance(_place(body, layout.date), str):
        part["header"] = 0 if layout.header is None else layout.line
    if filters and (where := _filter(mapped)):
        part["where"] = where
    first = {} if body.grid.one_day else {"date": _date(body)}
    if mapped.table is CORPORATE_ACTIONS:
        yield from (part | {"columns": first | own} for own in _of_actions(body))
        return
    names = _names(mapped, mapped.names) if mapped.names else {}
    columns = first | names | {name: _column(body, h) for name, h in mapped.columns.items()}
    if mapped.table is UNIVERSE and (wanted := body.reading.options.security):
        columns["security"] = {"value": wanted}
    yield part | ({"rules": mapped.rules} if mapped.rules else {}) | {"columns": columns}
    if mapped.looks_beside and body.reading.options.with_actions and "security" in names:
        for own in _by_kind(body, columns_beside(body, mapped.price.name)):
            yield part | {"table": CORPORATE_ACTIONS.name, "columns": first | names | own}


def _place(body: Body, heading: Heading) -> str | int:
    """Its heading, unless that is repeated or needs the name in another row."""
    header, head = body.layout.header, body.grid.head
    labels = [] if header is None else head[header]
    label = labels[heading.index] if labels else ""
    above = [cell for i in body.layout.naming if i != header for cell in head[i]]
    is_first_block = heading.number == heading.index + 1
    if label and labels.count(label) == 1 and is_first_block and heading.name not in above:
        return label
    return heading.number - body.grid.one_day


def _column(body: Body, heading: Heading, **more: Any) -> Any:
    place = _place(body, heading)
    under = (
        heading.name or heading.label
        if isinstance(place, int) and heading != body.layout.date
        else None
    )
    more = {
        key: value
        for key, value in (more | {"under": under, "scale": heading.scale}).items()
        if value
    }
    return {"column": place, **more} if more else place


def _date(body: Body) -> Any:
    """With its format where day and month could be swapped, since tomorrow's file may not tell."""
    cells, days = body.sample(body.layout.date, 1000), body.days.tolist()
    fitting = (
        form
        for form in _FORMATS
        if cells
        and all(date_by_format(c, form) == day for c, day in zip(cells, days, strict=False))
    )
    found = list(fitting)
    return _column(body, body.layout.date, format=found[0] if len(found) == 1 else None)


def _names(mapped: Mapped, names: Names) -> Content:
    body, subject = mapped.body, mapped.table.subject
    codes = names.codes if mapped.wanted is None else names.codes[mapped.wanted]
    months = [
        h for h in body.also_used if h.role in ("month", "subject") and mapped.table is FUTURES
    ]
    if months and (contract := next(filter(None, names.contracts), None)):
        root = _column(body, body.subject) if body.subject else {"value": contract.root}
        year = next((heading for heading in body.also_used if heading.role == "year"), None)
        found = {"root": root, "month": _column(body, months[0])}
        return found | ({"year": _column(body, year)} if year else {})
    if not body.subject:
        return {subject: {"value": names.names[codes[0]] if len(codes) else names.names[0]}}
    cells = body.cells(body.subject)
    distinct, firsts = np.unique(names.codes, return_index=True)
    pairs = zip(cells.take(firsts).to_pylist(), distinct.tolist(), strict=True)
    rename = {cell: names.names[code] for cell, code in pairs if cell != names.names[code]}
    return {subject: _column(body, body.subject, rename=rename)}


def _of_actions(body: Body) -> Iterator[Content]:
    layout, options = body.layout, body.reading.options
    name = options.security or options.series or security_in(body.origin.name or "")
    subject = heading_for(layout, "security")
    own = {"security": _column(body, subject) if subject else {"value": name}}
    used = [heading for heading in layout.headings if heading in body.also_used]
    others = {
        name: _column(body, heading)
        for heading in used
        for name in ("other", "id", "currency", "price")
        if name in (heading.term, heading.label.lower()) or name == heading.role == "currency"
    }
    kinds = [heading for heading in used if heading.role == "action" or heading.term == "type"]
    figures = [h for h in used if h.term in ("amount", "ratio", *_KINDS)]
    if kinds:
        value = {"value": _column(body, figures[0])} if figures else {}
        yield own | {"action": _column(body, kinds[0])} | value | others
    else:
        yield from (own | each | others for each in _by_kind(body, figures))


def _by_kind(body: Body, headings: list[Heading]) -> Iterator[Content]:
    kinds = _KINDS | {"amount": "dividend", "ratio": "split"}
    for heading in headings:
        if heading.term in kinds:
            yield {"action": {"value": kinds[heading.term]}, "value": _column(body, heading)}


def _filter(mapped: Mapped) -> Content:
    """The column with the fewest values that tell the rows which are kept from the others."""
    body, grid = mapped.body, mapped.body.grid
    kept = body.rows if mapped.wanted is None else body.rows[mapped.wanted]
    others = np.setdiff1d(np.arange(body.layout.start, len(grid.lines)), kept)
    others = others[np.asarray(pc.not_equal(grid.columns[body.layout.date.index].take(others), ""))]
    found = []
    for heading in body.layout.headings if len(others) else ():
        inside, outside = (
            set(grid.columns[heading.index].take(rows).unique().to_pylist())
            for rows in (kept, others)
        )
        is_figure = heading in mapped.columns.values() and heading != body.subject
        if inside.isdisjoint(outside) and len(inside) <= _MOST_VALUES and not is_figure:
            found.append(
                (not (heading.role or heading.term), len(inside), heading.index, heading, inside)
            )
    if not found:
        return {}
    *_, heading, values = min(found)
    return {str(_place(body, heading)): sorted(values)}


def _joined(parts: list[Content]) -> Content:
    """With what all parts share said once, and a wide file's columns as a list."""
    if len(parts) == 1:
        return parts[0]
    shared = {
        k: v for k, v in parts[0].items() if k != "columns" and all(p.get(k) == v for p in parts)
    }
    columns = {
        k: v for k, v in parts[0]["columns"].items() if all(p["columns"].get(k) == v for p in parts)
    }
    own = [
        {k: v for k, v in part.items() if k not in shared}
        | {"columns": {k: v for k, v in part["columns"].items() if k not in columns}}
        for part in parts
    ]
    shared |= {"columns": columns} if columns else {}
    return shared | (_as_wide(shared.get("table"), own) or {"parts": own})


def _as_wide(table: str | None, parts: list[Content]) -> Content | None:
    wide = {}
    for part in parts:
        match list(part["columns"].values()):
            case [{"value": name}, str() as heading] if len(part) == 1 and table in PRICE_COLUMNS:
                wide[heading] = name
            case _:
                return None
    return {"wide": list(wide) if list(wide) == list(wide.values()) else wide}
