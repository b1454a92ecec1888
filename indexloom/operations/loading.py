"""Taking a file into a home's warehouse."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import pandas as pd

from indexloom.engine.tables import TABLES
from indexloom.errors import DataError
from indexloom.intake import KnownSplits, MarketFile, ReadOptions, read_file, read_splits
from indexloom.intake.drafts import printed_mapping
from indexloom.intake.parser import digest_of_rows, frame_as_file
from indexloom.operations.home import Home
from indexloom.operations.load_warnings import dated_ahead, named_as_tickers, of_another_size
from indexloom.operations.sources import follow_definitions, require_source, unused_source
from indexloom.warehouse.loads import UNKNOWN_DELIVERY, Delivery, Load, store_file, stored_splits


@dataclass(frozen=True)
class Loaded:
    path: Path
    load: Load
    notes: list[str]
    #: What may well be wrong with it. Each names the file.
    warnings: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        load = self.load
        if not load.repeated:
            counts = f"{load.added:,} new rows, {load.corrected:,} corrected"
            return f"{self.path.name}: load {load.load_id}, {counts}"
        text = f"{self.path.name}: already loaded as load {load.load_id}, so nothing changed"
        if load.superseded:
            text += (
                f". {load.superseded:,} of its rows were corrected or withdrawn since; "
                "`indexloom load --again` brings them back"
            )
        return text


def read_for(
    home: Home,
    path: Path,
    options: ReadOptions | None = None,
    shared: bool = False,
    beside: KnownSplits = list,
) -> MarketFile:
    """Read a file as this home's settings say, and as `options` say over them.

    Options that are `shared` with other files yield to the settings instead. Adjusted prices are
    undone by the stored splits, and by those `beside` the file (see `splits_among`).
    """

    def known() -> list[pd.DataFrame]:
        stored = [stored_splits(home.warehouse)] if home.warehouse_file.exists() else []
        return stored + beside()

    file = read_file(path, *_options_for(home, path, options, shared), known)
    if patterns := home.settings.patterns_for(path):
        file.notes.append(f"read with the settings for {', '.join(patterns)}")
    return checked(file)


def mapping_for(home: Home, path: Path, options: ReadOptions) -> tuple[str, str | None]:
    """As `printed_mapping`, under this home's settings."""
    return printed_mapping(path, _options_for(home, path, options, False)[0])


def splits_among(
    home: Home, paths: Iterable[Path], options: ReadOptions | None = None, shared: bool = False
) -> KnownSplits:
    """For files that arrive together, in whatever order. They are read only if it is asked."""
    files = list(paths)

    @cache
    def known() -> list[pd.DataFrame]:
        if len(files) < 2:
            return []
        return [pd.concat(read_splits(f, *_options_for(home, f, options, shared)) for f in files)]

    return known


def _options_for(
    home: Home, path: Path, options: ReadOptions | None, shared: bool
) -> tuple[ReadOptions, bool]:
    """The options, and whether they settle only what the file leaves open."""
    given, settled = options or ReadOptions(), ReadOptions()
    for pattern in home.settings.patterns_for(path):
        settled = settled.overridden_by(home.settings.files[pattern].read_options(home.path))
    if not shared:
        return settled.overridden_by(given), False
    if settled.series or settled.contract or settled.security or given == ReadOptions():
        general = {"day_first", "decimal_comma", "time_zone"}
        if settled.security:
            general |= {"with_actions", "split_adjusted"}
        return ReadOptions(**given.model_dump(include=general)).overridden_by(settled), False
    return given.overridden_by(settled), True


def checked(file: MarketFile) -> MarketFile:
    """The file, unless a row of it fails its table's Pandera schema."""
    for batch in file.batches:
        # The parser words these faults better. This stands behind it.
        for violation in TABLES[batch.table].schema.violations(batch.rows)[:1]:
            raise DataError(
                f"{file.path}, line {batch.rows['line'].iloc[violation.row]}: {violation}"
            )
    return file


def load_file(
    home: Home, file: MarketFile, again: bool = False, delivery: Delivery = UNKNOWN_DELIVERY
) -> Loaded:
    """Raises a `DataError` if its source is not one of those listed for its prices."""
    tables = {batch.table: batch.rows for batch in file.batches}
    source = delivery.source or home.settings.source_of(file.path)
    delivery = delivery._replace(source=source, mapping=file.mapping)
    with home.warehouse.connect(write=True):
        follow_definitions(home)
        require_source(home, file.path, tables, delivery)
        load = store_file(home.warehouse, file.path, file.sha256, tables, again, delivery)
    notes = [*file.notes, *([f"source: {delivery.source}"] if delivery.source else [])]
    if load.repeated:
        return Loaded(file.path, load, notes)
    resized = of_another_size(home.warehouse, file, load.load_id - 1) if load.corrected else []
    undo = f". If that is wrong, `indexloom withdraw load {load.load_id}` takes the load back"
    warnings = [f"{warning}{undo}" for warning in (*dated_ahead(file), *resized)]
    warnings += named_as_tickers(file, home.catalogue.definitions)
    warnings += unused_source(home, file.path, tables, delivery.source)
    return Loaded(file.path, load, notes, file.warnings + warnings)


def load_frame(home: Home, rows: pd.DataFrame, name: str, source: str | None) -> Loaded:
    """A program's rows, as if they were a file of that name in the home."""
    file = checked(frame_as_file(rows, name))
    file = replace(file, path=home.path / name, sha256=digest_of_rows(file))
    return load_file(home, file, delivery=Delivery(source))


def foreseen_warnings(home: Home, file: MarketFile) -> list[str]:
    """Those that loading the file would give. Nothing is stored, and no home is begun."""
    resized = of_another_size(home.warehouse, file) if home.warehouse_file.exists() else []
    named = named_as_tickers(file, home.catalogue.definitions)
    return [*file.warnings, *dated_ahead(file), *resized, *named]
