"""Taking back a row or a load. Nothing is deleted: the version before it counts again."""

from datetime import date

from duckdb import DuckDBPyConnection

from indexloom.engine.tables import TABLES, Table
from indexloom.errors import DataError
from indexloom.warehouse.changes import record_effect, record_source_rows
from indexloom.warehouse.connection import Warehouse
from indexloom.warehouse.layout import active_rows, history, latest_rows, quoted, stands
from indexloom.warehouse.loads import Load, begin_load


def withdraw_load(warehouse: Warehouse, load_id: int, reason: str) -> Load:
    with warehouse.transaction() as connection:
        found = warehouse.records(
            f"SELECT kind, row_count, NOT ({stands()}) FROM record.loads WHERE load_id = ?",
            [load_id],
        )
        if not found:
            raise DataError(f"there is no load {load_id}; `indexloom loads` lists them")
        kind, row_count, withdrawn = found[0]
        if kind == "withdrawal":
            raise DataError(f"load {load_id} is a withdrawal; to undo it, `load --again` the file")
        if kind == "sources":
            raise DataError(f"load {load_id} follows `inputs:` in the definitions; change those")
        if withdrawn:
            raise DataError(f"load {load_id} has been withdrawn already")
        act = begin_load(connection, "withdrawal", row_count, reason=f"load {load_id}: {reason}")
        connection.execute(
            "INSERT INTO record.withdrawals VALUES (?, ?, NULL, NULL)", [act, load_id]
        )
        return Load(act, corrected=sum(_record(connection, act, t) for t in TABLES.values()))


def withdraw_row(
    warehouse: Warehouse,
    instrument: str,
    day: date,
    reason: str,
    which: str | None = None,
    source: str | None = None,
) -> Load:
    """Withdraw the row's present values, from every load that gave them.

    `which` is a table, action, fixing or decision, for an instrument with several rows that day.
    Without `source`, it is the row that is calculated from.
    """
    with warehouse.transaction() as connection:
        table, row = _find_row(connection, instrument, day, which, source)
        same = " AND ".join(
            f"({quoted(name)} IS NOT DISTINCT FROM ? OR {quoted(name)} IS NULL)"
            if name in table.kept
            else f"{quoted(name)} IS NOT DISTINCT FROM ?"
            for name in row
        )
        act = begin_load(connection, "withdrawal", 1, reason=f"{instrument} {day}: {reason}")
        connection.execute(
            f"INSERT INTO record.withdrawals SELECT {act}, load_id, '{table.name}', row_id "
            f"FROM ({active_rows(table, where=same, source=source)})",
            list(row.values()),
        )
        return Load(act, corrected=_record(connection, act, table))


def _find_row(
    connection: DuckDBPyConnection,
    instrument: str,
    day: date,
    which: str | None,
    source: str | None,
) -> tuple[Table, dict[str, object]]:
    found = {}
    for table in TABLES.values():
        where = f"date = ? AND {table.subject} = ?"
        sql = latest_rows(table, where=where, origin=False, source=source)
        for values in connection.execute(sql, [day, instrument]).fetchall():
            row = dict(zip(table.schema.names, values, strict=True))
            # Further key columns tell apart a table's rows of one instrument and day.
            parts = [str(row[name]) for name in table.schema.key[2:] if row[name]]
            label = ":".join(parts) or table.name
            if which in (None, label, table.name, *parts[:1]):
                found[label] = table, row
    if not found:
        whose = f" from {source}" if source else ""
        raise DataError(f"there is no {which or 'row'} of {instrument} on {day}{whose}")
    if which in found:
        return found[which]
    if len(found) > 1:
        options = ", ".join(map(str, found))
        raise DataError(f"{instrument} has several rows on {day}; name one with --which: {options}")
    return next(iter(found.values()))


def _record(connection: DuckDBPyConnection, act: int, table: Table) -> int:
    """Note which instruments the withdrawal changes, and count their rows."""
    withdrawn = f"load_id IN (SELECT withdrawn_load FROM record.withdrawals WHERE load_id = {act})"
    record_source_rows(connection, act, table, withdrawn)
    days = f"""SELECT date FROM {history(table)} WHERE {withdrawn}
        UNION SELECT day FROM record.sources WHERE {withdrawn}"""
    return record_effect(connection, act, table, f"date IN ({days})")
