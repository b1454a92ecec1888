"""The tables that hold no prices: actions, the universe, disruptions and decisions."""

import re

import numpy as np
import pyarrow as pa

from indexloom.errors import suggest
from indexloom.intake import values
from indexloom.intake.batches import Piece
from indexloom.intake.body import Body
from indexloom.intake.contracts import ALIASES, KNOWN_ROOTS, read_contract
from indexloom.intake.headings import Heading
from indexloom.intake.instruments import contract_names, securities
from indexloom.intake.layout import Layout
from indexloom.intake.numbers import read_ratio
from indexloom.intake.vocabulary import PRICES, is_missing, plain
from indexloom.schema import Column
from indexloom.tables import (
    ADMINISTRATOR_DECISIONS,
    CORPORATE_ACTIONS,
    DISRUPTIONS,
    UNIVERSE,
    Table,
)

# The roles of which any one marks a table.
_MARKS = (
    (ADMINISTRATOR_DECISIONS, ("decision",)),
    (CORPORATE_ACTIONS, ("action",)),
    (UNIVERSE, ("free_float", "in_parent", "tier")),
    (DISRUPTIONS, ("reason",)),
)


def _heading(layout: Layout, table: Table, name: str) -> Heading | None:
    if name == "value":
        return layout.labelled("value", "amount", "ratio")
    role = "subject" if name in ("security", "instrument") else name
    return layout.labelled(name) or next(iter(layout.having(role)), None)


def record_table(layout: Layout) -> Table | None:
    """The table that the columns are those of, or None for prices."""
    priced = any(plain(heading.label) != "value" for heading in layout.having(*PRICES))
    wide = not layout.having("subject") and any(h.label and not h.role for h in layout.headings)
    for table, marks in _MARKS:
        if not layout.having(*marks):
            continue
        lacking = [name for name in table.schema.names[1:] if not _heading(layout, table, name)]
        if not lacking and not (table is DISRUPTIONS and layout.having(*PRICES)):
            return table
        if lacking and not priced and not (wide and table is DISRUPTIONS):
            raise layout.grid.origin.error(
                layout.line, f"the {table.name} table also needs the column {', '.join(lacking)}"
            )
    return None


def record_piece(table: Table, body: Body) -> Piece:
    headings = {name: _heading(body.layout, table, name) for name in table.schema.names[1:]}
    body.subject = headings[table.subject]
    columns: dict[str, object] = {}
    for column in table.schema.columns[1:]:
        heading = headings[column.name]
        assert heading
        if column.kind == "bool":
            columns[column.name] = values.truths(body, heading)
        elif column.kind == "text":
            columns[column.name] = _text(body, heading, column)
        elif table is CORPORATE_ACTIONS:
            columns[column.name] = _amounts(body, heading, column, columns["action"])
        else:
            columns[column.name] = numbers = values.numbers(body, heading, column)
            body.refuse(np.isnan(numbers), heading, "is missing")
    body.report([heading for heading in headings.values() if heading])
    return Piece.of(table, body, columns)


def _text(body: Body, heading: Heading, column: Column) -> pa.Array:
    codes, texts = values.texts(body, heading, name=not column.nullable)
    if column.among:
        allowed = {plain(str(word)): str(word) for word in column.among}
        for code, text in enumerate(texts):
            if plain(text) not in allowed:
                hint = suggest(text, allowed.values())
                problem = f"must be one of {', '.join(allowed.values())}.{hint}"
                body.refuse(codes == code, heading, problem)
        texts = [allowed[plain(text)] for text in texts]
    elif column.name == "security":
        texts = securities(body, heading, codes, texts)
    elif column.name == "instrument":
        return _instruments(body, codes, texts)
    elif column.name in ("tier", "issuer"):
        texts = _one_spelling(body, codes, texts)
    absent = [column.nullable and is_missing(text) for text in texts]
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


def _amounts(body: Body, heading: Heading, column: Column, actions: pa.Array) -> np.ndarray:
    amounts = values.numbers(body, heading, column, fallback=read_ratio)
    action = np.array(actions.to_pylist(), object)
    cells = body.cells(heading).to_pylist()
    ratio = np.array([read_ratio(cell) is not None for cell in cells], bool)
    percent = np.array(["%" in cell for cell in cells], bool)
    body.refuse(percent, heading, "is a percentage, not a ratio or an amount per share")
    body.refuse(ratio & (action != "split"), heading, "is a ratio, not an amount per share")
    body.refuse(
        (action == "split") & ~(amounts > 0), heading, "must be a positive ratio for a split"
    )
    if (lacking := np.isnan(amounts) & (action != "delisting")).any():
        problem = f"is missing: a {action[lacking.argmax()]} needs an amount per share"
        body.refuse(lacking, heading, problem)
    if ratio.any():
        body.reading.remark(body.origin, "a split of 4:1 is taken as four new shares for one old")
    return amounts
