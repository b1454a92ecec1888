"""A file's way through the parser: grids, layouts, dated rows, pieces of tables, batches."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from hashlib import sha256
from pathlib import Path

import pandas as pd

from indexloom.engine.tables import CORPORATE_ACTIONS, PRICE_COLUMNS, TABLES, UNIVERSE, Table
from indexloom.errors import DataError
from indexloom.intake.batches import Batch, Piece, batch_of
from indexloom.intake.containers.delimited import split_again
from indexloom.intake.containers.files import Unpacker, content_of, files_in, name_of
from indexloom.intake.containers.frames import frame_grid
from indexloom.intake.containers.grid import Grid, NoTableError, Origin, Reading, listed
from indexloom.intake.layouts.body import Body
from indexloom.intake.layouts.layout import Layout, layouts_of
from indexloom.intake.layouts.trading_days import refuse_early_names
from indexloom.intake.options import ReadOptions
from indexloom.intake.publishers import auction_piece, crsp, is_auctions
from indexloom.intake.rows.actions import action_pieces
from indexloom.intake.rows.adjustments import as_traded, check_as_traded, splits_in
from indexloom.intake.rows.kinds import table_of
from indexloom.intake.rows.prices import price_pieces
from indexloom.intake.rows.quotes import Quote, quotes_of
from indexloom.intake.rows.records import record_piece
from indexloom.intake.rows.universe import universe_piece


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
    #: What was read, but may well be wrong or incomplete.
    warnings: list[str] = field(default_factory=list)


#: Gives the date, security and value of the splits that are known from elsewhere.
KnownSplits = Callable[[], list[pd.DataFrame]]


def read_paths(
    paths: Iterable[Path],
    options: ReadOptions | None = None,
    tell: Callable[[str], None] = lambda text: None,
) -> Iterator[MarketFile]:
    files = files_in(paths, tell)
    known = _splits_among(files, options)
    return (read_file(file, options, len(files) > 1, known) for file in files)


def read_sources(
    sources: Sequence[Path | pd.DataFrame],
    options: ReadOptions | None = None,
    tell: Callable[[str], None] = lambda text: None,
) -> list[Batch]:
    """Files and frames that belong together, so that each knows the splits in the others."""
    batches, known = [], _splits_among(sources, options)
    for source in sources:
        if isinstance(source, pd.DataFrame):
            batches += read_frame(source, tell)
            continue
        file = read_file(source, options, len(sources) > 1, known)
        batches += file.batches
        if not file.plain:
            tell("\n  ".join([str(source), *file.notes]))
        for warning in file.warnings:
            tell(f"Warning: {warning}")
    return batches


def read_file(
    path: Path, options: ReadOptions | None = None, shared: bool = False, known: KnownSplits = list
) -> MarketFile:
    """Options that are `shared` with other files never override what this file says."""
    reading, origin = Reading(options or ReadOptions(), shared), Origin(str(path), name_of(path))
    raw = content_of(path)
    digest, grids = sha256(raw).hexdigest(), list(Unpacker(reading).grids(raw, origin))
    del raw
    return MarketFile(path, digest, *_read(grids, origin, reading, known), reading.warnings)


def read_splits(path: Path, options: ReadOptions, shared: bool) -> pd.DataFrame:
    """A file's splits. One that cannot be read has none, and is refused when its turn comes."""
    options = options.model_copy(update={"split_adjusted": False})
    try:
        return splits_in(read_file(path, options, shared).batches)
    except DataError:
        return splits_in([])


def frame_as_file(frame: pd.DataFrame, name: str = "DataFrame") -> MarketFile:
    origin, reading = Origin(name), Reading(ReadOptions(), from_program=True)
    batches, notes, plain = _read([frame_grid(frame, origin)], origin, reading, list)
    digest = sha256()
    for batch in batches:
        digest.update(pd.util.hash_pandas_object(batch.rows).to_numpy().tobytes())
    return MarketFile(Path(name), digest.hexdigest(), batches, notes, plain, reading.warnings)


def read_frame(frame: pd.DataFrame, tell: Callable[[str], None] = lambda text: None) -> list[Batch]:
    origin, reading = Origin("DataFrame"), Reading(ReadOptions(), from_program=True)
    batches, notes, plain = _read([frame_grid(frame, origin)], origin, reading, list)
    if not plain:
        tell("\n  ".join([str(origin), *notes]))
    for warning in reading.warnings:
        tell(f"Warning: {warning}")
    return batches


def _splits_among(
    sources: Sequence[Path | pd.DataFrame], options: ReadOptions | None
) -> KnownSplits:
    @cache
    def known() -> list[pd.DataFrame]:
        if len(sources) < 2:
            return []
        found = [
            splits_in(read_frame(source))
            if isinstance(source, pd.DataFrame)
            else read_splits(source, options or ReadOptions(), shared=True)
            for source in sources
        ]
        return [pd.concat(found)]

    return known


def _read(
    grids: list[Grid], origin: Origin, reading: Reading, known: KnownSplits
) -> tuple[list[Batch], list[str], bool]:
    pieces = _pieces(grids, origin, reading)
    # The text of a large file takes more room than its values.
    grids.clear()
    batches, notes = [], []
    for name in TABLES:
        if own := [piece for piece in pieces if piece.table.name == name]:
            batch, summary = batch_of(own, origin, reading)
            if name in PRICE_COLUMNS and reading.options.next_day is not False:
                refuse_early_names(batch.rows, TABLES[name].subject, origin, reading)
            batches.append(batch)
            notes.append(summary)
    skipped = [remark for remark in reading.remarks if "skipped" in remark]
    if skipped and not any(len(batch.rows) for batch in batches):
        raise DataError("; ".join([f"{origin}: has no rows with a value", *skipped]))
    batches = _unadjusted(batches, origin, reading, known)
    used = list(dict.fromkeys(reading.used))
    unused = [title for title in dict.fromkeys(reading.unused) if title not in used]
    not_used = f"; not used: {listed(unused)}" if unused else ""
    notes.append(f"columns used: {listed(used, 12)}{not_used}")
    if reading.renamed:
        notes.append(f"names: {listed(list(dict.fromkeys(reading.renamed)), 4)}")
    ours = {*used, *unused} <= set(TABLES[batches[0].table].schema.names)
    return batches, notes + reading.remarks, ours and not (reading.remarks or reading.renamed)


def _unadjusted(
    batches: list[Batch], origin: Origin, reading: Reading, known: KnownSplits
) -> list[Batch]:
    adjusted = reading.options.split_adjusted
    if adjusted is False or not {"stocks", "actions"} & {batch.table for batch in batches}:
        return batches
    beside = [Piece(CORPORATE_ACTIONS, rows) for rows in reading.splits if len(rows)]
    unstored = [batch_of(beside, origin, reading)[0]] if beside else []
    own = splits_in([*batches, *unstored])
    if adjusted is None:
        check_as_traded(batches, own, origin, reading)
        return batches
    if unstored:
        reading.warn(origin, "its splits are undone but not stored; --with-actions stores them")
    return as_traded(batches, pd.concat([*known(), own]), origin, reading)


def _pieces(grids: list[Grid], origin: Origin, reading: Reading) -> list[Piece]:
    barren: list[NoTableError] = []
    layouts: list[Layout] = []
    for grid in grids:
        try:
            found = layouts_of(split_again(grid, reading), reading)
            layouts += [crsp.by_permno(layout, reading) for layout in found]
        except NoTableError as error:
            barren.append(error)
    column = _column_to_use(layouts, origin, reading)
    pieces: list[Piece] = []
    quotes: list[Quote] = []
    for layout in layouts:
        if is_auctions(layout):
            pieces.append(auction_piece(Body(layout, reading)))
        elif (table := table_of(layout, reading)) is CORPORATE_ACTIONS:
            pieces += action_pieces(Body(layout, reading))
        elif table is UNIVERSE:
            pieces.append(universe_piece(Body(layout, reading)))
        elif table:
            pieces.append(record_piece(table, Body(layout, reading)))
        elif layout.start == len(layout.grid.lines) and (table := _exact_table(layout)):
            body = Body(layout, reading)
            body.report(layout.headings)
            pieces.append(Piece.of(table, body, {}))
        elif not column or layout.called(column):
            try:
                quotes += quotes_of(Body(layout, reading, bars=True), column)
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
    if not column or not layouts or any(layout.called(column) for layout in layouts):
        return column
    if not reading.shared:
        raise DataError(f"{origin}: has no column {column!r}. It has: {layouts[0].labels()}")
    reading.remark(origin, f"there is no column {column!r}, so --column does not apply")
    return None
