"""The one reader of market data files, shared by `load`, the inbox, `calc` and `reconcile`.

`reader.py` shows the steps; docs/market-data.md has the rules.
"""

from indexloom.intake.batches import Batch
from indexloom.intake.files import files_in
from indexloom.intake.options import ReadOptions
from indexloom.intake.reader import MarketFile, read_file, read_frame, read_paths

__all__ = [
    "Batch",
    "MarketFile",
    "ReadOptions",
    "files_in",
    "read_file",
    "read_frame",
    "read_paths",
]
