"""The rows that a file gives for one table: gathered, sorted, and unique by key."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from indexloom.engine.calendars import DATES
from indexloom.engine.tables import Table
from indexloom.errors import DataError
from indexloom.intake.containers.grid import Origin, Reading, counted, flags, listed
from indexloom.intake.layouts.body import Body
from indexloom.intake.layouts.values import coded

_TEXT = pa.dictionary(pa.int32(), pa.string())


@dataclass(frozen=True)
class Batch:
    """A file's rows for one table: its columns, unique by key, with `line` and `part`.

    `part` is the sheet or archive member that the line is in, if the file has such.
    """

    table: str
    rows: pd.DataFrame


@dataclass(frozen=True)
class Piece:
    """Some rows for a table. Text is dictionary-encoded, and a missing number is NaN."""

    table: Table
    rows: pa.Table

    @classmethod
    def of(
        cls, table: Table, body: Body, columns: dict[str, object], keep: np.ndarray | None = None
    ) -> "Piece":
        """`columns` has a value for each of the body's rows; those it leaves out get defaults."""
        zeros, arrays = np.zeros(len(body.rows), np.int32), {}
        for column in table.schema.columns[1:]:
            if column.name in columns:
                arrays[column.name] = columns[column.name]
            elif column.kind == "text":
                default = table.optional.get(column.name)
                arrays[column.name] = coded(zeros, [None if default is None else str(default)])
            elif column.kind == "bool":
                arrays[column.name] = np.full(len(zeros), table.optional[column.name])
            else:
                arrays[column.name] = np.full(len(zeros), np.nan)
        part = coded(zeros, [body.origin.part])
        rows = pa.table({"date": body.days, **arrays, "line": body.lines, "part": part})
        return cls(table, rows if keep is None or keep.all() else rows.filter(keep))


def batch_of(pieces: list[Piece], origin: Origin, reading: Reading) -> tuple[Batch, str]:
    """The batch, and a line that describes it."""
    table = pieces[0].table
    rows = pa.concat_tables(piece.rows for piece in pieces).combine_chunks()
    if not len(rows):
        empty = table.schema.empty().assign(line=np.zeros(0, int), part=None)
        return Batch(table.name, empty), f"{table.name}: no rows"
    key = _key(table, rows)
    if not (key[1:] > key[:-1]).all():
        order = np.argsort(key, kind="stable")
        rows = _without_repeats(table, rows.take(order), key[order], origin, reading)
    subjects = rows[table.subject].chunk(0)
    used = np.flatnonzero(np.bincount(subjects.indices.to_numpy()))
    names = sorted(set(subjects.dictionary.take(used).to_pylist()))
    span = f"{rows['date'][0]} to {rows['date'][-1]}"
    noun = "name" if table.subject in ("series", "security") else table.subject
    among = names[0] if len(names) == 1 else f"{counted(len(names), noun)} ({listed(names, 12)})"
    summary = f"{table.name}: {counted(len(rows), 'row')} of {among}, {span}"
    return Batch(table.name, _frame(rows)), summary


def _key(table: Table, rows: pa.Table) -> np.ndarray:
    """A number for each row that sorts as its key does."""
    key = rows["date"].chunk(0).cast(pa.int32()).to_numpy().astype(np.int64)
    for name in table.schema.key[1:]:
        column = rows[name].chunk(0)
        distinct, ranks = np.unique(flags(column.dictionary), return_inverse=True)
        key = key * len(distinct) + ranks[column.indices.to_numpy()]
    return key


def _without_repeats(
    table: Table, rows: pa.Table, key: np.ndarray, origin: Origin, reading: Reading
) -> pa.Table:
    repeats = np.flatnonzero(key[1:] == key[:-1]) + 1
    if not len(repeats):
        return rows
    earlier, later = rows.take(repeats - 1), rows.take(repeats)
    for name in table.schema.names:
        if name in table.schema.key:
            continue
        old, new = (_frame(side.select([name]))[name] for side in (earlier, later))
        differs = ((old != new) & (old.notna() | new.notna())).to_numpy()
        # Two reasons for one disruption change nothing.
        if differs.any() and name != "reason":
            at = int(differs.argmax())
            raise _conflict(
                table,
                name,
                earlier[at : at + 1],
                later[at : at + 1],
                origin,
                _advice(table, reading),
            )
    lines = np.unique(later["line"].to_numpy())
    reading.remark(
        origin, f"{counted(len(repeats), 'value')} given twice taken once: line {listed(lines, 5)}"
    )
    return rows.filter(np.concatenate([[True], key[1:] != key[:-1]]))


def _advice(table: Table, reading: Reading) -> str:
    if reading.unnamed or table.name == "universe":
        return ". If another column tells the instruments apart, give --names"
    if table.name == "actions":
        return ". If both are real, tell them apart in a column `id`"
    return ""


def _conflict(
    table: Table, name: str, one: pa.Table, other: pa.Table, origin: Origin, advice: str
) -> DataError:
    old, new = one.to_pylist()[0], other.to_pylist()[0]
    first, second = ("none" if pd.isna(row[name]) else row[name] for row in (old, new))
    sheet = f"[{old['part']}] " if old["part"] != new["part"] else ""
    where = (
        "another column"
        if (old["line"], sheet) == (new["line"], "")
        else f"{sheet}line {old['line']}"
    )
    return replace(origin, part=new["part"]).error(
        new["line"],
        f"{name} of {new[table.subject]} on {new['date']} is {second}, "
        f"but {where} has {first}{advice}",
    )


def _frame(rows: pa.Table) -> pd.DataFrame:
    columns = {}
    for name, column in zip(rows.column_names, rows.columns, strict=True):
        if column.type == _TEXT:
            columns[name] = pd.array(column.cast(pa.large_string()), dtype="str")
        else:
            values = column.to_numpy()
            columns[name] = (
                values.astype(DATES) if name == "date" else np.require(values, None, "W")
            )
    return pd.DataFrame(columns, copy=False)
