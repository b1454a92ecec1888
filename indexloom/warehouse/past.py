"""A copy of a warehouse's market data and record, as they stood once."""

from datetime import datetime

from indexloom.engine.tables import TABLES
from indexloom.warehouse.connection import Warehouse
from indexloom.warehouse.layout import history

_OF_LOADS = ["record.loads", "record.withdrawals", "record.changes", "record.sources"]


def copy_as_of(warehouse: Warehouse, empty: Warehouse, version: int, time: datetime) -> None:
    """The loads up to `version`, and what had been published and settled by a time in UTC."""
    parts: dict[str, tuple[str, object]] = dict.fromkeys(
        [*_OF_LOADS, *map(history, TABLES.values())], ("load_id", version)
    )
    parts |= {"record.published": ("published_at", time), "record.flags": ("time", time)}
    with warehouse.connect() as source, empty.transaction() as target:
        for table, (column, last) in parts.items():
            rows = source.sql(f"FROM {table} WHERE {column} <= ?", params=[last]).to_arrow_table()
            target.register("past", rows)
            target.execute(f"INSERT INTO {table} BY NAME FROM past")
