"""The one reader of market data files, shared by `load`, the inbox, `calc` and `reconcile`."""

import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path

import pandas as pd

from indexloom.errors import DataError
from indexloom.tables import CONTRACT, TABLES, Table


@dataclass(frozen=True)
class Batch:
    """A file's rows for one table: its columns, unique by key, with `line` and `part`.

    `part` is the sheet or archive member that the line is in, if the file has several.
    """

    table: str
    rows: pd.DataFrame


@dataclass(frozen=True)
class MarketFile:
    path: Path
    sha256: str
    #: At most one for each table.
    batches: list[Batch]
    #: What was understood, for the user to check.
    notes: list[str] = field(default_factory=list)


def files_in(paths: Iterable[Path]) -> list[Path]:
    """The files named, and those in the folders named, in the order of loading."""
    files = []
    for path in paths:
        if path.is_dir():
            files += sorted(p for p in path.rglob("*.csv") if not p.name.startswith("."))
        elif path.exists():
            files.append(path)
        else:
            raise DataError(f"{path}: no such file or folder")
    return files


def read_paths(paths: Iterable[Path]) -> Iterator[MarketFile]:
    return map(read_file, files_in(paths))


def read_file(path: Path) -> MarketFile:
    try:
        raw = path.read_bytes()
        cells = pd.read_csv(io.BytesIO(raw), dtype=str, na_filter=False, skip_blank_lines=False)
    except (OSError, ValueError) as error:
        raise DataError(f"{path}: {error}") from None
    return MarketFile(path, sha256(raw).hexdigest(), [_batch(str(path), cells)])


def read_frame(frame: pd.DataFrame) -> list[Batch]:
    return [_batch("DataFrame", frame.astype("str").fillna("").reset_index(drop=True))]


def _batch(name: str, cells: pd.DataFrame) -> Batch:
    table = _table(name, set(cells.columns))
    cells = cells[(cells != "").any(axis=1)]

    def refuse(bad: pd.Series, problem: str, column: str) -> None:
        if bad.any():
            row = int(bad.idxmax())
            raise DataError(f"{name}, line {row + 2}: {column} {cells[column][row]!r} {problem}")

    rows = pd.DataFrame(index=cells.index)
    for column in table.schema.columns:
        if column.name not in cells:
            rows[column.name] = table.optional[column.name] or float("nan")
            continue
        text = cells[column.name].str.strip()
        if column.kind == "date":
            values = pd.to_datetime(text, format="%Y-%m-%d", errors="coerce")
        elif column.kind == "float":
            values = text.where(pd.to_numeric(text, errors="coerce").notna()).astype(float)
        elif column.kind == "bool":
            values = text.str.lower().map({"true": True, "false": False})
        else:
            values = text.replace("", table.optional.get(column.name))
        kind = {"float": "number", "bool": "truth value"}.get(column.kind, column.kind)
        refuse(values.isna() & (text != ""), f"is not a {kind}", column.name)
        rows[column.name] = values
    if table.name == "futures":
        refuse(~rows["contract"].str.fullmatch(CONTRACT.pattern), "is not a contract", "contract")

    rows = rows.drop_duplicates()
    for violation in table.schema.violations(rows)[:1]:
        raise DataError(f"{name}, line {rows.index[violation.row] + 2}: {violation}")
    rows = rows.sort_values(list(table.schema.key))
    lines = rows.index + 2
    return Batch(table.name, table.schema.conform(rows).assign(line=lines, part=None))


def _table(name: str, columns: set[str]) -> Table:
    for table in TABLES.values():
        if set(table.schema.names) - set(table.optional) <= columns:
            return table
    raise DataError(f"{name}, line 1: these columns are those of no market data table")
