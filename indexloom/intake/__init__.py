"""The one parser of market data files, shared by `load`, the inbox, `calc` and `reconcile`.

`parser.py` takes a file through the steps: containers, layouts, mappings, rows.
docs/market-data.md has the rules. Nothing here stores a row, or knows a home or an index.
"""

from indexloom.intake.batches import Batch
from indexloom.intake.containers.files import files_in
from indexloom.intake.options import ReadOptions
from indexloom.intake.parser import (
    KnownSplits,
    MarketFile,
    frame_as_file,
    read_file,
    read_frame,
    read_paths,
    read_sources,
    read_splits,
)

__all__ = [
    "Batch",
    "KnownSplits",
    "MarketFile",
    "ReadOptions",
    "files_in",
    "frame_as_file",
    "read_file",
    "read_frame",
    "read_paths",
    "read_sources",
    "read_splits",
]
