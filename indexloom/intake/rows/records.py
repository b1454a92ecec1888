"""Columns of the tables that hold no prices, and those tables that need no more than that."""

import re

import numpy as np
import pyarrow as pa

from indexloom.engine.schema import Column
from indexloom.engine.tables import ALIASES, UNIVERSE, Table
from indexloom.errors import DataError, suggest
from indexloom.intake.batches import Piece
from indexloom.intake.cells.contracts import KNOWN_ROOTS, read_contract
from indexloom.intake.cells.dates import is_date
from indexloom.intake.cells.terms import action_of
from indexloom.intake.cells.vocabulary import is_missing, plain
from indexloom.intake.containers.grid import listed
from indexloom.intake.layouts import values
from indexloom.intake.layouts.body import Body
from indexloom.intake.layouts.header_typos import refuse_header_typos
from indexloom.intake.layouts.headings import Heading
from indexloom.intake.layouts.instruments import contract_names, securities
from indexloom.intake.layouts.layout import Layout
from indexloom.intake.rows.mapped import Mapped


def heading_for(layout: Layout, name: str) -> Heading | None:
    """The column that stands for one of a table's."""
    if name not in ("security", "instrument"):
        return layout.labelled(name) or next(iter(layout.having(name)), None)
    subjects = layout.having("subject")
    if subjects and subjects[0].rank < 0:
        return subjects[0]
    own, ticker = layout.labelled(name), layout.labelled("ticker", "symbol")
    if own and ticker:
        # Beside a ticker, "Security" is often the company's name.
        names = layout.sample(own)
        worded = [n for n in names if re.search(" |[A-Z][a-z]", n) and not n.endswith(" Equity")]
        if 3 * len(worded) > len(names):
            return ticker
    return own or next(iter(subjects), None)


def guessed_record(table: Table, body: Body) -> Mapped:
    headings = {name: heading_for(body.layout, name) for name in table.schema.names[1:]}
    body.subject = headings[table.subject]
    refuse_header_typos(body.layout, table)
    return Mapped(table, body, {name: heading for name, heading in headings.items() if heading})


def record_piece(mapped: Mapped) -> Piece:
    body, headings = mapped.body, mapped.columns
    columns = {
        column.name: column_of(body, headings[column.name], column)
        for column in mapped.table.schema.columns[1:]
        if column.name in headings
    }
    body.report(list(headings.values()))
    return Piece.of(mapped.table, body, columns)


def column_of(body: Body, heading: Heading, column: Column) -> object:
    if column.kind == "bool":
        return values.truths(body, heading)
    if column.kind == "text":
        return text_of(body, heading, column)
    numbers = values.numbers(body, heading, column)
    if not column.nullable:
        body.refuse(np.isnan(numbers), heading, "is missing")
    return numbers


def securities_of(body: Body) -> pa.Array:
    """The column of names. --security renames its only stock, or leaves out all the others."""
    assert body.subject
    names = text_of(body, body.subject, UNIVERSE.schema.columns[1])
    wanted, found = body.reading.options.security, sorted(names.dictionary.to_pylist())
    if not wanted or not found or body.reading.shared:
        return names
    same = [name for name in found if plain(name) == plain(wanted)]
    if same:
        body.keep(np.isin(np.array(names.to_pylist(), object), same))
    elif len(found) > 1:
        problem = f"has several stocks ({listed(found)}) and none is {wanted}."
        raise DataError(f"{body.origin}: {problem}{suggest(wanted, found)}")
    else:
        body.reading.renamed.append(f"{found[0]} is {wanted}")
    return values.coded(np.zeros(len(body.rows), np.int32), [wanted])


def refuse_undated_rows(body: Body) -> None:
    """With few numbers in it, a first row that lacks its date passes for one of units."""
    layout = body.layout
    for at in range(layout.start if layout.header is None else layout.header + 1, layout.start):
        row = layout.grid.head[at]
        named = body.subject and re.fullmatch(r"[A-Z0-9.-]+", row[body.subject.index])
        if at not in layout.naming and (named or any(is_date(c) or action_of(c) for c in row)):
            problem = f"{layout.date.title} {row[layout.date.index]!r} is not a date"
            raise body.origin.error(layout.grid.lines[at], problem)


def text_of(body: Body, heading: Heading, column: Column) -> pa.Array:
    codes, texts = values.texts(body, heading, name=not column.nullable)
    if column.among:
        allowed = {plain(str(word)): str(word) for word in column.among}
        for code, text in enumerate(texts):
            if plain(text) not in allowed:
                hint = suggest(text, allowed.values())
                problem = f"must be one of {', '.join(allowed.values())}.{hint}"
                body.refuse(codes == code, heading, problem)
        texts = [allowed[plain(text)] for text in texts]
    elif column.name in ("security", "other"):
        texts = securities(body, heading, codes, texts)
    elif column.name == "instrument":
        return _instruments(body, codes, texts)
    elif column.name in ("tier", "issuer"):
        texts = _one_spelling(body, codes, texts)
    # NA is a company only where it is also a security.
    issuers = column.name == "issuer"
    named = set(body.cells(body.subject).to_pylist()) if issuers and body.subject else ()
    absent = [column.nullable and is_missing(text) and text not in named for text in texts]
    return values.coded(codes, [None if a else t for t, a in zip(texts, absent, strict=True)])


def _one_spelling(body: Body, codes: np.ndarray, texts: list[str]) -> list[str]:
    """Gold, gold and "gold." are one tier, spelt as most rows spell it."""
    counts, usual = np.bincount(codes, minlength=len(texts)), dict[str, str]()
    for code in sorted(range(len(texts)), key=lambda c: (-counts[c], not texts[c].islower())):
        text = usual.setdefault(values.keyword(texts[code]), texts[code])
        if text != texts[code]:
            body.reading.remark(body.origin, f"{texts[code]!r} is taken as {text!r}")
    return [usual[values.keyword(text)] for text in texts]


def _instruments(body: Body, codes: np.ndarray, texts: list[str]) -> pa.Array:
    """Roots and contracts get the names that their prices get; a series keeps its own."""
    contracts = [read_contract(text) for text in texts]
    for code, (text, contract) in enumerate(zip(texts, contracts, strict=True)):
        if contract and contract.root not in KNOWN_ROOTS and not re.search(r"(?i)comdty$", text):
            contracts[code] = None
        root = ALIASES.get(values.keyword(text).upper(), values.keyword(text).upper())
        if root in KNOWN_ROOTS and root != text:
            body.reading.remark(body.origin, f"{text} is taken as the root {root}")
            texts[code] = root
    return values.coded(*contract_names(body, codes, texts, contracts))
