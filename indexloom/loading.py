"""Taking a file into a home's warehouse."""

from dataclasses import dataclass
from pathlib import Path

from indexloom.home import Home
from indexloom.intake import MarketFile, read_file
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


def read_for(home: Home, path: Path) -> MarketFile:
    """Read a file as this home's settings say."""
    return read_file(path)


def load_file(home: Home, file: MarketFile, again: bool = False) -> Loaded:
    tables = {batch.table: batch.rows for batch in file.batches}
    load = store_file(home.warehouse, file.path, file.sha256, tables, again)
    return Loaded(file.path, load, file.notes)
