"""Misspelt headings. A column that may be left out would otherwise be lost without a word."""

from collections.abc import Sequence
from difflib import SequenceMatcher

from indexloom.engine.tables import Table
from indexloom.intake.cells.vocabulary import plain
from indexloom.intake.layouts.headings import Heading
from indexloom.intake.layouts.layout import Layout


def refuse_header_typos(layout: Layout, table: Table, used: Sequence[Heading] = ()) -> None:
    """Only a file that calls its instruments as we do is held to our spelling."""
    if not layout.labelled(table.subject):
        return
    absent = [name for name in table.optional if not (layout.labelled(name) or layout.having(name))]
    for heading in layout.headings:
        if heading.role or heading.term or heading in used:
            continue
        for name in absent:
            if _is_typo(plain(heading.label), plain(name)):
                problem = f"the {table.name} table has no column {heading.label!r}"
                raise layout.grid.origin.error(
                    layout.line, f"{problem}. Did you mean {name}? If not, rename or remove it"
                )


def _is_typo(written: str, meant: str) -> bool:
    if sorted(written) == sorted(meant):
        return True
    # "flow" is no typo for "low", nor "bid" for "id".
    least = 0.8 if len(meant) > 5 else 0.75
    return written[:1] == meant[:1] and SequenceMatcher(None, written, meant).ratio() >= least
