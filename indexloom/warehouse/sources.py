"""From which source each input is calculated. Each change to that is a load, and so has a past."""

from collections.abc import Mapping
from datetime import date

from indexloom.engine.tables import PRICE_COLUMNS, TABLES
from indexloom.errors import DataError
from indexloom.warehouse.changes import record_effect
from indexloom.warehouse.connection import Warehouse
from indexloom.warehouse.layout import first_sources, input_of, latest_rows
from indexloom.warehouse.loads import Load, begin_load


def declared_sources(warehouse: Warehouse) -> dict[str, str]:
    """The first source of each input that has any."""
    return dict(
        warehouse.records(f"SELECT input, first FROM ({first_sources()}) WHERE ended ISNULL")
    )


def declare_sources(warehouse: Warehouse, firsts: Mapping[str, str | None]) -> None:
    """None ends an input's sources. What the others had given by then stays unused."""
    reason = ", ".join(f"{name} from {first or 'any source'}" for name, first in firsts.items())
    with warehouse.transaction() as connection:
        load_id = begin_load(connection, "sources", len(firsts), reason=reason)
        connection.executemany(
            "INSERT INTO record.sources VALUES (?, ?, NULL, ?)",
            [(load_id, *pair) for pair in firsts.items()],
        )
        for table in map(TABLES.__getitem__, PRICE_COLUMNS):
            named = f"SELECT name FROM record.sources WHERE load_id = {load_id}"
            record_effect(connection, load_id, table, f"{input_of(table)} IN ({named})")


def choose_source(warehouse: Warehouse, name: str, day: date, source: str, reason: str) -> Load:
    """Calculate one day of an instrument, or of all of an input, from that source's rows."""
    with warehouse.transaction() as connection:
        load_id, found = begin_load(connection, "decision", 1, reason=reason, by_hand=True), 0
        for table in map(TABLES.__getitem__, PRICE_COLUMNS):
            where = f"""date = $day AND $name IN ({table.subject}, {input_of(table)})
                AND {input_of(table)} IN (SELECT input FROM ({first_sources()}))"""
            found += connection.execute(
                f"""INSERT INTO record.sources SELECT DISTINCT $load, {table.subject}, date, $source
                    FROM ({latest_rows(table, where=where, source=source)})""",
                {"load": load_id, "name": name, "day": day, "source": source},
            ).fetchall()[0][0]
            record_effect(connection, load_id, table, f"date = '{day}'")
        if not found:
            raise DataError(f"{source} has given no value of {name} on {day}; load it first")
        return Load(load_id)
