"""A file's way through the reader: grids, layouts, dated rows, pieces of tables, batches."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path

import pandas as pd

from indexloom.errors import DataError
from indexloom.intake.batches import Batch, Piece, batch_of
from indexloom.intake.body import Body
from indexloom.intake.delimited import split_again
from indexloom.intake.files import Unpacker, content_of, files_in, name_of
from indexloom.intake.frames import frame_grid
from indexloom.intake.grid import Grid, NoTableError, Origin, Reading, listed
from indexloom.intake.layout import Layout, layouts_of
from indexloom.intake.options import ReadOptions
from indexloom.intake.prices import price_pieces
from indexloom.intake.publishers import auction_piece, is_auctions
from indexloom.intake.quotes import Quote, columns_called, quotes_of
from indexloom.intake.records import record_piece, record_table
from indexloom.tables import TABLES, Table


@dataclass(frozen=True)
class MarketFile:
    path: Path
    sha256: str
    #: At most one for each table.
    batches: list[Batch]
    #: What was understood, for the user to check.
    notes: list[str] = field(default_factory=list)
    #: Whether the file is simply one of our tables, so that the notes say nothing new.
    plain: bool = False


def read_paths(
    paths: Iterable[Path],
    options: ReadOptions | None = None,
    tell: Callable[[str], None] = lambda text: None,
) -> Iterator[MarketFile]:
    files = files_in(paths, tell)
    return (read_file(file, options, shared=len(files) > 1) for file in files)


def read_file(path: Path, options: ReadOptions | None = None, shared: bool = False) -> MarketFile:
    """Options that are `shared` with other files never override what this file says."""
    reading, origin = Reading(options or ReadOptions(), shared), Origin(str(path), name_of(path))
    raw = content_of(path)
    digest, grids = sha256(raw).hexdigest(), list(Unpacker(reading).grids(raw, origin))
    del raw
    return MarketFile(path, digest, *_read(grids, origin, reading))


def read_frame(frame: pd.DataFrame, tell: Callable[[str], None] = lambda text: None) -> list[Batch]:
    origin = Origin("DataFrame")
    batches, notes, plain = _read([frame_grid(frame, origin)], origin, Reading(ReadOptions()))
    if not plain:
        tell("\n  ".join([str(origin), *notes]))
    return batches


def _read(
    grids: list[Grid], origin: Origin, reading: Reading
) -> tuple[list[Batch], list[str], bool]:
    pieces = _pieces(grids, origin, reading)
    # The text of a large file takes more room than its values.
    grids.clear()
    batches, notes = [], []
    for name in TABLES:
        if own := [piece for piece in pieces if piece.table.name == name]:
            batch, summary = batch_of(own, origin, reading)
            batches.append(batch)
            notes.append(summary)
    skipped = [remark for remark in reading.remarks if "skipped" in remark]
    if skipped and not any(len(batch.rows) for batch in batches):
        raise DataError("; ".join([f"{origin}: has no rows with a value", *skipped]))
    used = list(dict.fromkeys(reading.used))
    unused = [title for title in dict.fromkeys(reading.unused) if title not in used]
    notes.append(
        f"columns used: {listed(used, 12)}" + (f"; not used: {listed(unused)}" * bool(unused))
    )
    if reading.renamed:
        notes.append(f"names: {listed(list(dict.fromkeys(reading.renamed)), 4)}")
    ours = {*used, *unused} <= set(TABLES[batches[0].table].schema.names)
    return batches, notes + reading.remarks, ours and not (reading.remarks or reading.renamed)


def _pieces(grids: list[Grid], origin: Origin, reading: Reading) -> list[Piece]:
    barren: list[NoTableError] = []
    layouts: list[Layout] = []
    for grid in grids:
        try:
            layouts += layouts_of(split_again(grid, reading), reading)
        except NoTableError as error:
            barren.append(error)
    column = _column_to_use(layouts, origin, reading)
    pieces: list[Piece] = []
    quotes: list[Quote] = []
    for layout in layouts:
        if is_auctions(layout):
            pieces.append(auction_piece(Body(layout, reading)))
        elif table := record_table(layout):
            pieces.append(record_piece(table, Body(layout, reading)))
        elif layout.start == len(layout.grid.lines) and (table := _exact_table(layout)):
            body = Body(layout, reading)
            body.report(layout.headings)
            pieces.append(Piece.of(table, body, {}))
        elif not column or columns_called(layout, column):
            try:
                quotes += quotes_of(Body(layout, reading), column)
            except NoTableError as error:
                barren.append(error)
    if not pieces and not quotes:
        raise DataError(str(barren[0]) if barren else f"{origin}: has no market data in it")
    for reason in barren:
        reading.remark(origin, f"passed over {str(reason).removeprefix(origin.file).strip()}")
    return pieces + price_pieces(quotes, origin, reading) if quotes else pieces


def _exact_table(layout: Layout) -> Table | None:
    """Our own headings alone are a table with no rows, as on a day when nothing traded."""
    labels = {heading.label.lower() for heading in (layout.date, *layout.headings)}
    for table in TABLES.values():
        if set(table.schema.names) - set(table.optional) <= labels <= set(table.schema.names):
            return table
    return None


def _column_to_use(layouts: list[Layout], origin: Origin, reading: Reading) -> str | None:
    column = reading.options.column
    if not column or not layouts or any(columns_called(layout, column) for layout in layouts):
        return column
    if not reading.shared:
        raise DataError(f"{origin}: has no column {column!r}. It has: {layouts[0].labels()}")
    reading.remark(origin, f"there is no column {column!r}, so --column does not apply")
    return None
