"""Rows as the CSV of our own tables, which the parser takes back unchanged."""

from collections.abc import Sequence
from typing import BinaryIO

import numpy as np
import pandas as pd

from indexloom.csv_text import as_text
from indexloom.engine.tables import TABLES, Table
from indexloom.intake.batches import Batch

_CHUNK_ROWS = 100_000


def write_tables(batches: Sequence[Batch], stream: BinaryIO) -> None:
    """Each table once, in UTF-8, with an empty line between two tables."""
    for position, name in enumerate(dict.fromkeys(batch.table for batch in batches)):
        if position:
            stream.write(b"\n")
        rows = pd.concat([batch.rows for batch in batches if batch.table == name])
        write_table(TABLES[name], rows, stream)
    stream.flush()


def write_table(table: Table, rows: pd.DataFrame, stream: BinaryIO) -> None:
    """Optional columns that say nothing are left out."""
    columns = [
        column
        for column in table.schema.columns
        if column.name not in table.optional
        or column.name in table.always_written
        or (
            column.name in rows and rows[column.name].dropna().ne(table.optional[column.name]).any()
        )
    ]
    stream.write(f"{','.join(column.name for column in columns)}\n".encode())
    for start in range(0, len(rows), _CHUNK_ROWS):
        chunk, cells = rows.iloc[start : start + _CHUNK_ROWS], []
        for column in columns:
            codes, distinct = pd.factorize(chunk[column.name])
            # A missing value has the code -1.
            cells.append(np.array([*map(_spelt, distinct.tolist()), ""], object)[codes])
        stream.write("".join(f"{','.join(row)}\n" for row in zip(*cells, strict=True)).encode())


def _spelt(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return np.format_float_positional(value, trim="-")
    if isinstance(value, pd.Timestamp):
        return str(value.date())
    text = as_text(str(value))
    # A spreadsheet may split at any of these.
    return '"{}"'.format(text.replace('"', '""')) if set(text) & set(',;\t"\n\r') else text
