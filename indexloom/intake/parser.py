"""A file's way through the parser: grids, a mapping, pieces of tables, batches."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cache
from hashlib import sha256
from pathlib import Path

import pandas as pd

from indexloom.engine.tables import CORPORATE_ACTIONS, PRICE_COLUMNS, TABLES
from indexloom.errors import DataError
from indexloom.intake.batches import Batch, Piece, batch_of
from indexloom.intake.containers.delimited import split_again
from indexloom.intake.containers.files import Unpacker, content_of, files_in, name_of
from indexloom.intake.containers.frames import frame_grid
from indexloom.intake.containers.grid import (
    CutOffError,
    Grid,
    Origin,
    Reading,
    listed,
)
from indexloom.intake.layouts.reshaping import with_words
from indexloom.intake.layouts.trading_days import refuse_early_names
from indexloom.intake.mappings.applying import pieces_of
from indexloom.intake.mappings.guessing import guessed
from indexloom.intake.mappings.stated import headers_of, stated
from indexloom.intake.mappings.unused import warn_of_unused_options
from indexloom.intake.options import ReadOptions
from indexloom.intake.rows.adjustments import as_traded, check_as_traded, splits_in
from indexloom.intake.rows.mapped import Mapped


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
    #: The user's mapping, as JSON, if it was read by one.
    mapping: str | None = None
    #: Only if asked for, since it holds on to all of the file's text.
    mapped: list[Mapped] = field(default_factory=list)


_TRY_A_MAPPING = "To say what it means, give a --mapping; `load --print-mapping` drafts one."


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
            batches += read_frame(source, tell, options, len(sources) > 1)
        else:
            batches += _told(read_file(source, options, len(sources) > 1, known), tell)
    return batches


def read_file(
    path: Path,
    options: ReadOptions | None = None,
    shared: bool = False,
    known: KnownSplits = list,
    keep_mapped: bool = False,
) -> MarketFile:
    """Options that are `shared` with other files never override what this file says."""

    def read(reading: Reading) -> MarketFile:
        digest, grids = grids_of(path, reading)
        file = _read(grids, Origin(str(path), name_of(path)), reading, known, keep_mapped)
        return replace(file, path=path, sha256=digest)

    return _by_options(read, Origin(str(path)), Reading(options or ReadOptions(), shared))


def grids_of(path: Path, reading: Reading) -> tuple[str, list[Grid]]:
    """With the SHA-256 of its content."""
    raw, origin = content_of(path), Origin(str(path), name_of(path))
    return sha256(raw).hexdigest(), list(Unpacker(reading).grids(raw, origin))


def _by_options(
    read: Callable[[Reading], MarketFile], origin: Origin, reading: Reading
) -> MarketFile:
    """A mapping that is given for several files passes over those that are simply our tables."""
    options, shared = reading.options, reading.shared
    if options.mapping is None:
        return read(reading)
    stated, idle = options.under_mapping(shared)
    own = Reading(stated, day_is_shared=shared, from_program=reading.from_program)
    for name in idle if not shared else ():
        own.warn(origin, f"--{name.replace('_', '-')} has no effect beside its mapping")
    try:
        return replace(read(own), mapping=options.mapping.as_json())
    except DataError:
        with suppress(DataError):
            plainly = replace(reading, options=options.model_copy(update={"mapping": None}))
            if shared and (file := read(plainly)).plain:
                return file
        raise


def read_splits(path: Path, options: ReadOptions, shared: bool) -> pd.DataFrame:
    """A file's splits. One that cannot be read has none, and is refused when its turn comes."""
    options = options.model_copy(update={"split_adjusted": False})
    try:
        return splits_in(read_file(path, options, shared).batches)
    except DataError:
        return splits_in([])


def frame_as_file(
    frame: pd.DataFrame,
    name: str = "DataFrame",
    options: ReadOptions | None = None,
    shared: bool = False,
) -> MarketFile:
    origin, reading = Origin(name), Reading(options or ReadOptions(), shared, from_program=True)
    return _by_options(
        lambda own: _read([frame_grid(frame, origin)], origin, own, list), origin, reading
    )


def digest_of_rows(file: MarketFile) -> str:
    """Stands for the SHA-256 of a file's content, where a program gave the rows."""
    digest = sha256()
    for batch in file.batches:
        digest.update(pd.util.hash_pandas_object(batch.rows).to_numpy().tobytes())
    return digest.hexdigest()


def read_frame(
    frame: pd.DataFrame,
    tell: Callable[[str], None] = lambda text: None,
    options: ReadOptions | None = None,
    shared: bool = False,
) -> list[Batch]:
    return _told(frame_as_file(frame, options=options, shared=shared), tell)


def _told(file: MarketFile, tell: Callable[[str], None]) -> list[Batch]:
    if not file.plain:
        tell("\n  ".join([str(file.path), *file.notes]))
    for warning in file.warnings:
        tell(f"Warning: {warning}")
    return file.batches


def _splits_among(
    sources: Sequence[Path | pd.DataFrame], options: ReadOptions | None
) -> KnownSplits:
    @cache
    def known() -> list[pd.DataFrame]:
        if len(sources) < 2:
            return []
        unadjusted = options and options.model_copy(update={"split_adjusted": False})
        found = [
            splits_in(read_frame(source, options=unadjusted, shared=True))
            if isinstance(source, pd.DataFrame)
            else read_splits(source, options or ReadOptions(), shared=True)
            for source in sources
        ]
        return [pd.concat(found)]

    return known


def _read(
    grids: list[Grid],
    origin: Origin,
    reading: Reading,
    known: KnownSplits,
    keep_mapped: bool = False,
) -> MarketFile:
    mapped = _mapped(grids, origin, reading)
    warn_of_unused_options(grids, mapped, origin, reading)
    pieces = pieces_of(mapped)
    may_be_mapped = not (
        reading.options.mapping or all(each.body.layout.is_ours for each in mapped)
    )
    # The text of a large file takes more room than its values.
    grids.clear()
    mapped = mapped if keep_mapped else []
    with _advising(may_be_mapped):
        batches, notes = _batches(pieces, origin, reading)
    batches = _unadjusted(batches, origin, reading, known)
    used = list(dict.fromkeys(reading.used))
    unused = [title for title in dict.fromkeys(reading.unused) if title not in used]
    not_used = f"; not used: {listed(unused)}" if unused else ""
    notes.append(f"columns used: {listed(used, 12)}{not_used}")
    if reading.renamed:
        notes.append(f"names: {listed(list(dict.fromkeys(reading.renamed)), 4)}")
    ours = {*used, *unused} <= set(TABLES[batches[0].table].schema.names)
    plain = ours and not (reading.remarks or reading.renamed)
    notes += reading.remarks
    return MarketFile(Path(origin.file), "", batches, notes, plain, reading.warnings, mapped=mapped)


def _mapped(grids: list[Grid], origin: Origin, reading: Reading) -> list[Mapped]:
    mapping = reading.options.mapping
    if mapping and not mapping.is_built_in:
        return stated(mapping, grids, origin, reading)
    if mapping and mapping.headings:
        headers_of(
            mapping, [with_words(split_again(grid, reading)) for grid in grids], origin, reading
        )
    labels = {cell for grid in grids for row in grid.head[:1] for cell in row}
    with _advising(not any(labels <= {*table.schema.names} for table in TABLES.values())):
        return guessed(grids, origin, reading)


@contextmanager
def _advising(is_wanted: bool) -> Iterator[None]:
    """Around the steps whose refusals are about what a file means."""
    try:
        yield
    except DataError as error:
        if is_wanted and not isinstance(error, CutOffError):
            said = re.sub(r"(?<![.?])$", ".", str(error))
            error.args = (f"{said} {_TRY_A_MAPPING}",)
        raise


def _batches(
    pieces: list[Piece], origin: Origin, reading: Reading
) -> tuple[list[Batch], list[str]]:
    """One for each table, with a line that describes it."""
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
    return batches, notes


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
