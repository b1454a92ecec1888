"""A home's indices among a firm's own Dagster definitions. docs/own-dagster.md has the steps."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import dagster as dg
import pandas as pd

from assets.naming import Naming
from indexloom import IndexloomError
from indexloom.operations.home import Home
from indexloom.operations.loading import load_frame
from pipelines.definitions import build_definitions

__all__ = ["IndexloomComponent", "indexloom_definitions", "load_dataframe"]


def indexloom_definitions(
    home: str | PathLike[str] | None = None, key_prefix: str | Sequence[str] = ()
) -> dg.Definitions:
    """Give a home's assets, checks, job, schedule and sensors, to merge with your own.

    They bring no executor, and their one resource has `indexloom` in its name.

    Args:
        home: The home folder. Default: INDEXLOOM_HOME, or ./indexloom-home.
        key_prefix: Goes before every asset key, as in "indices" or "risk/indices".

    Example:
        >>> import tempfile
        >>> folder = tempfile.TemporaryDirectory()
        >>> _ = Path(folder.name, "settings.yaml").write_text("indices: [BCLSE]")
        >>> definitions = indexloom_definitions(folder.name, key_prefix="indices")
        >>> dg.AssetKey(["indices", "published", "levels"]) in definitions.resolve_all_asset_keys()
        True
        >>> folder.cleanup()
    """
    parts = key_prefix.split("/") if isinstance(key_prefix, str) and key_prefix else key_prefix
    for part in parts:
        if not re.fullmatch(r"[A-Za-z0-9_]+", part):
            raise IndexloomError(f"key_prefix: write letters, digits or `_`, not {part!r}")
    return build_definitions(_existing(home), Naming(tuple(parts), is_guest=True))


def load_dataframe(
    rows: pd.DataFrame,
    home: str | PathLike[str] | None = None,
    *,
    name: str = "DataFrame",
    source: str | None = None,
) -> dg.MaterializeResult[None]:
    """Load market data into a home, whole or not at all, as `indexloom load` loads a file.

    The next run calculates and publishes what the rows change. Rows that were loaded before
    under the same name are passed over, so that a retry cannot undo a correction.

    Args:
        rows: In the columns of one of the market tables.
        home: The home folder. Default: INDEXLOOM_HOME, or ./indexloom-home.
        name: Stands where `loads` and `explain` name a file.
        source: Who gives the rows, if `inputs:` lists sources for them.

    Returns:
        A result for your asset to return, with the load's number, its counts and any warnings.

    Raises:
        DataError: If the rows cannot be read, or fail their table's schema.

    Example:
        >>> import tempfile
        >>> folder = tempfile.TemporaryDirectory()
        >>> Path(folder.name, "indices").mkdir()
        >>> rows = pd.DataFrame({"date": ["2024-01-02"], "series": "FUND", "close": 100})
        >>> load_dataframe(rows, folder.name).metadata["new_rows"]
        1
        >>> folder.cleanup()
    """
    loaded = load_frame(_existing(home), rows, name, source)
    load = loaded.load
    metadata = {"load": load.load_id, "new_rows": load.added, "corrected_rows": load.corrected}
    said = {"notes": [str(loaded), *loaded.notes], "warnings": loaded.warnings}
    texts = {label: "\n".join(lines) for label, lines in said.items() if lines}
    return dg.MaterializeResult(metadata={**metadata, **texts})


@dataclass
class IndexloomComponent(dg.Component, dg.Resolvable):
    """`indexloom_definitions` as a component. A relative `home` is from the project's root.

    Args:
        home: The home folder.
        key_prefix: Goes before every asset key.

    Example:
        >>> IndexloomComponent.resolve_from_yaml("{home: desk, key_prefix: indices}").key_prefix
        'indices'
    """

    home: str
    key_prefix: str = ""

    def build_defs(self, context: dg.ComponentLoadContext) -> dg.Definitions:
        home = context.project_root / Path(self.home).expanduser()
        return indexloom_definitions(home, self.key_prefix)


def _existing(path: str | PathLike[str] | None) -> Home:
    """A mistyped path must not begin a second home."""
    home = Home(Path(path) if path else None)
    if not home.exists():
        raise IndexloomError(f"{home.path} is no home; make one with `indexloom init --home`")
    return home
