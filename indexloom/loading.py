"""Taking a file into a home's warehouse."""

from dataclasses import dataclass
from pathlib import Path

from indexloom.errors import DataError
from indexloom.home import Home
from indexloom.intake import MarketFile, ReadOptions, read_file
from indexloom.tables import TABLES
from indexloom.warehouse.loads import Load, store_file


@dataclass(frozen=True)
class Loaded:
    path: Path
    load: Load
    notes: list[str]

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
    home: Home, path: Path, options: ReadOptions | None = None, shared: bool = False
) -> MarketFile:
    """Read a file as this home's settings say, and as `options` say over them.

    Options that are `shared` with other files yield to the settings instead.
    """
    patterns, given = home.settings.patterns_for(path), options or ReadOptions()
    settled = ReadOptions()
    for pattern in patterns:
        settled = settled.overridden_by(home.settings.files[pattern])
    if not shared:
        file = read_file(path, settled.overridden_by(given))
    elif settled.series or settled.contract or given == ReadOptions():
        spelling = ReadOptions(day_first=given.day_first, decimal_comma=given.decimal_comma)
        file = read_file(path, spelling.overridden_by(settled))
    else:
        file = read_file(path, given.overridden_by(settled), shared)
    if patterns:
        file.notes.append(f"read with the settings for {', '.join(patterns)}")
    return file


def load_file(home: Home, file: MarketFile, again: bool = False) -> Loaded:
    tables = {batch.table: batch.rows for batch in file.batches}
    for name, rows in tables.items():
        # The reader words these faults better. This stands behind it.
        for violation in TABLES[name].schema.violations(rows)[:1]:
            raise DataError(f"{file.path}, line {rows['line'].iloc[violation.row]}: {violation}")
    load = store_file(home.warehouse, file.path, file.sha256, tables, again)
    return Loaded(file.path, load, file.notes)
