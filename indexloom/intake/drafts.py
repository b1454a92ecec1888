"""The mapping that the guesses come to, as YAML that is ready to edit."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from indexloom.engine.tables import TABLES
from indexloom.errors import DataError
from indexloom.intake.containers.grid import Grid, Reading, shown
from indexloom.intake.mapping import FileMapping
from indexloom.intake.mappings.finding import are_headings, widest_row
from indexloom.intake.mappings.spelling import by_built_in_rules, spelt_mappings
from indexloom.intake.options import ReadOptions
from indexloom.intake.parser import KnownSplits, MarketFile, grids_of, read_file

_COMMENTS = {
    "header": "the line with the headings; 0 for none",
    "where": "only these rows",
    "columns": "a heading, a number from 1, {column, format, scale, rename}, {value} or {join}",
    "wide": "the columns that each hold one instrument's prices",
    "options": "as those of `load`",
    "parts": "each shares the keys above",
    "headings": "a file without one of these is refused",
}
_RULES = {
    "built-in": "no plainer mapping gives these rows, so the columns are found as without one",
    "auctions": "the discount rate of the 13-week bill",
    "holdings": "a fund's cash, derivatives and totals are left out",
    "crsp": "a negative price is a midpoint",
}
_BARE = re.compile(r"(?!(true|false|null|Null|NULL)$)[^\W\d][\w./-]*( [\w./()%-]+)*")


def printed_mapping(
    path: Path, options: ReadOptions, known: KnownSplits = list
) -> tuple[str, str | None]:
    """The YAML, and why the file cannot be guessed if it is only a draft."""
    try:
        guessed = read_file(path, options, known=known, keep_mapped=True)
    except DataError as error:
        return _draft(path, options), str(error)
    if options.mapping:
        content = json.loads(options.mapping.as_json())
    else:
        fitting = (c for c in spelt_mappings(guessed.mapped) if _gives(guessed, c, options, known))
        content = next(fitting, None) or by_built_in_rules(guessed.mapped, options)
    title = f"# How {_comment(path.name)} is read. Edit it, and give it with --mapping."
    return "\n".join([title, *_lines(content), *_unused(guessed), ""]), None


def _gives(
    guessed: MarketFile, content: dict[str, Any], options: ReadOptions, known: KnownSplits
) -> bool:
    """Whether a mapping gives the same rows as the guesses."""
    with suppress(DataError):
        own = ReadOptions(mapping=FileMapping.read(content), day=options.day)
        found, expected = (
            {b.table: b.rows[TABLES[b.table].schema.names] for b in file.batches if len(b.rows)}
            for file in (read_file(guessed.path, own, known=known), guessed)
        )
        return found.keys() == expected.keys() and all(found[t].equals(expected[t]) for t in found)
    return False


def _unused(file: MarketFile) -> list[str]:
    notes = (note.partition("; not used: ")[2] for note in file.notes)
    return [f"# Not used: {_comment(note)}" for note in notes if note]


def _draft(path: Path, options: ReadOptions) -> str:
    """Raises DataError if the file cannot even be opened."""
    general = ReadOptions(sheet=options.sheet, encoding=options.encoding)
    grids = [grid for grid in grids_of(path, Reading(general))[1] if any(map(any, grid.head))]
    if not grids:
        raise DataError(f"{path}: is empty")
    grid = max(grids, key=lambda each: len(each.lines))
    header = widest_row(grid)
    is_named = are_headings(grid.head[header])
    table = TABLES[options.table or "series"]
    content = {"table": table.name, "header": int(grid.lines[header]) if is_named else 0}
    content |= {"sheet": grid.origin.part} if len(grids) > 1 else {}
    content |= {"delimiter": grid.separator} if grid.separator else {}
    lines = [
        f"# A draft for {_comment(path.name)}. Choose the table, and fill in each `?`.",
        *_sample(grid, header, is_named),
        *_lines(content),
        "# where: {HEADING: [VALUE, VALUE]}",
        f"columns:  # {_COMMENTS['columns']}",
        *(f'  {"# " * (name in table.optional)}{name}: "?"' for name in table.schema.names),
    ]
    return "\n".join([*lines, ""])


def _sample(grid: Grid, header: int, is_named: bool) -> Iterator[str]:
    labels = grid.head[header] if is_named else [""] * len(grid.columns)
    row = next((row for row in grid.head[header + is_named :] if any(row)), [""] * len(labels))
    width = min(max(map(len, labels)), 40)
    for number, (label, cell) in enumerate(zip(labels, row, strict=True), 1):
        yield f"# {number:3}  {_comment(label):{width}}  {shown(cell)}"


def _comment(text: str) -> str:
    return "".join(each if each.isprintable() else " " for each in text)


def _lines(content: dict[str, Any]) -> Iterator[str]:
    for key, value in content.items():
        said = _RULES[value] if key == "rules" else _COMMENTS.get(key)
        comment = f"  # {said}" if said else ""
        if key == "parts":
            yield from [f"parts:{comment}", *(f"  - {_flow(part)}" for part in value)]
        elif key == "columns" or (key == "wide" and isinstance(value, dict)):
            yield from [
                f"{key}:{comment}",
                *(f"  {_flow(k)}: {_flow(v)}" for k, v in value.items()),
            ]
        else:
            yield f"{key}: {_flow(value)}{comment}"


def _flow(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{{', '.join(f'{_flow(k)}: {_flow(v)}' for k, v in value.items())}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(_flow, value))}]"
    if isinstance(value, str) and _BARE.fullmatch(value):
        return value
    return json.dumps(
        value, ensure_ascii=isinstance(value, str) and not value.replace("\t", "").isprintable()
    )
