"""Rows that are flagged for how they came, and not for how they look."""

from datetime import date
from pathlib import Path
from typing import NamedTuple

from indexloom.engine.graph import MarketKey
from indexloom.engine.tables import PRICE_COLUMNS, Table
from indexloom.warehouse.connection import Warehouse
from indexloom.warehouse.layout import (
    active_rows,
    closes,
    first_sources,
    history,
    input_of,
    instrument_of,
    latest_rows,
    quoted,
    source_rows,
)
from indexloom.warehouse.loads import is_resized


class FlaggedRow(NamedTuple):
    key: MarketKey
    instrument: str
    date: date
    #: The first load with the value since it was set aside, and the last load without it.
    came_with: int
    absent_at: int
    message: str
    #: The load that last corrected the value, unless the value was withdrawn.
    corrected_by: int | None = None
    #: With other values it is another flag.
    values: str = ""


def revivals(warehouse: Warehouse, table: Table, since: int, after: date) -> list[FlaggedRow]:
    """Values that stand again after a correction or a withdrawal, oldest first.

    They came after load `since`, or are dated `after` that day. `load --again` asks for its own.
    """
    first, last = _changed_twice(warehouse, table, since, after)
    if first is None:
        return []
    key, dates = ", ".join(table.schema.key), f"date BETWEEN '{first}' AND '{last}'"
    values = [quoted(n) for n in table.schema.names if n not in (*table.schema.key, *table.kept)]

    def same(one: str, other: str) -> str:
        return " AND ".join(f"{one}.{name} IS NOT DISTINCT FROM {other}.{name}" for name in values)

    def beside(one: str) -> str:
        return " AND ".join(f"{one}.{name} = now.{name}" for name in table.schema.key)

    rows = warehouse.records(
        f"""WITH now AS (
                SELECT n.*, file, sha256
                FROM ({latest_rows(table, where=dates)}) n JOIN record.loads USING (load_id)
                WHERE (load_id > $since OR date > $after) AND file NOTNULL
            ), repeats AS (
                SELECT now.*, h.load_id AS given_by, first.sha256 = now.sha256 AS same_file,
                    parse_filename(first.file) = parse_filename(now.file) AS same_name,
                    (SELECT max(w.load_id) FROM record.withdrawals w
                        WHERE w.withdrawn_load = h.load_id AND w.row_id = h.row_id
                        AND w.market_table = '{table.name}') AS row_withdrawn,
                    (SELECT max(w.load_id) FROM record.withdrawals w
                        WHERE w.withdrawn_load = h.load_id AND w.row_id ISNULL) AS file_withdrawn,
                    (SELECT list(g.load_id) FROM ({active_rows(table, where=dates)}) g
                        WHERE {beside("g")} AND NOT ({same("g", "now")})) AS other_values
                FROM now JOIN (FROM ({source_rows(table)}) WHERE {dates}) h
                    ON {beside("h")} AND {same("h", "now")} AND h.load_id < now.load_id
                JOIN record.loads first ON first.load_id = h.load_id
            )
            SELECT {instrument_of(table)}, {table.subject}, date, load_id, file, list(given_by),
                CASE WHEN count(coalesce(row_withdrawn, file_withdrawn)) = 0
                    THEN max(list_min([n FOR n IN other_values IF n > given_by])) END,
                max(greatest(
                    row_withdrawn,
                    list_max([n FOR n IN other_values IF n > given_by]),
                    -- A withdrawn file's good rows come again in the one that replaces it.
                    CASE WHEN same_file OR other_values NOTNULL THEN file_withdrawn END
                )) AS set_aside
            FROM repeats GROUP BY {key}, load_id, file
            HAVING set_aside < load_id
                AND NOT coalesce(bool_or(same_file AND same_name AND file_withdrawn ISNULL), false)
            ORDER BY date, 2""",
        {"since": since, "after": after},
    )
    return [
        FlaggedRow(
            *(MarketKey(table.name, own), name, day),
            *(min(n for n in (*given_by, load_id) if n > set_aside), set_aside),
            f"load {load_id} ({Path(file).name}) brings back a value of {name} on {day} "
            "that had been corrected or withdrawn",
            corrected_by,
            values=str(set_aside),
        )
        for own, name, day, load_id, file, given_by, corrected_by, set_aside in rows
    ]


def _changed_twice(
    warehouse: Warehouse, table: Table, since: int, after: date
) -> tuple[date | None, date | None]:
    """The days on which a value can have come back. On most nights there are none."""
    return warehouse.records(
        """SELECT min(greatest(new.first_date, old.first_date)),
                  max(least(new.last_date, old.last_date))
           FROM record.changes new JOIN record.changes old USING (market_table, instrument)
           WHERE market_table = ? AND (new.load_id > ? OR new.last_date > ?)
               AND old.changed > 0 AND old.load_id < new.load_id
               AND old.first_date <= new.last_date AND new.first_date <= old.last_date""",
        [table.name, since, after],
    )[0]


def loaded_early(warehouse: Warehouse, table: Table, after: date) -> list[FlaggedRow]:
    """Prices dated `after` a day that were loaded before theirs. Several are taken as meant."""
    early = f"""FROM record.changes JOIN record.loads USING (load_id)
        WHERE market_table = '{table.name}' AND last_date > greatest(?, loaded_at::DATE)"""
    if not warehouse.value(f"SELECT count(*) {early}", [after]):
        return []
    rows = warehouse.records(
        f"""WITH ahead AS (
                SELECT load_id, {table.subject} FROM {history(table)} JOIN record.loads
                USING (load_id) WHERE date > loaded_at::DATE
                GROUP BY ALL HAVING count(DISTINCT date) = 1
            )
            SELECT DISTINCT {instrument_of(table)}, {table.subject}, date, load_id, loaded_at::DATE
            FROM ({latest_rows(table, where="date > ?")})
            JOIN ahead USING (load_id, {table.subject}) JOIN record.loads USING (load_id)
            WHERE date > loaded_at::DATE ORDER BY date, 2""",
        [after],
    )
    return [
        FlaggedRow(
            *(MarketKey(table.name, own), name, day, load_id, 0),
            f"the price of {name} of {day} was loaded on {loaded}, before that day",
            values=str(load_id),
        )
        for own, name, day, load_id, loaded in rows
    ]


def resized(warehouse: Warehouse, table: Table, since: int, through: date) -> list[FlaggedRow]:
    """Prices up to a day that loads after `since` have given quite another size, oldest first."""
    if not (dates := _corrected_days(warehouse, table, "load_id > ?", [since])):
        return []
    price, where = PRICE_COLUMNS[table.name], closes(table, f"{dates} AND date <= '{through}'")
    rows = warehouse.records(
        f"""SELECT {instrument_of(table)}, {table.subject}, date, new.load_id,
                   parse_filename(file), old.{price}, new.{price}
            FROM ({latest_rows(table, where=where)}) new
            JOIN ({latest_rows(table, since, where)}) old USING ({", ".join(table.schema.key)})
            JOIN record.loads l ON l.load_id = new.load_id
            WHERE new.load_id > ? AND {is_resized(table)} ORDER BY date, 2""",
        [since],
    )
    return [
        FlaggedRow(
            *(MarketKey(table.name, own), name, day, load_id, since),
            f"load {load_id} ({file}) corrects {name} on {day} from {old:.10g} to {new:.10g}, "
            "which is quite another size",
            values=repr(new),
        )
        for own, name, day, load_id, file, old, new in rows
    ]


def disputed(warehouse: Warehouse, table: Table, since: int, after: date) -> list[FlaggedRow]:
    """Unpublished prices that replaced another value from the same inbox, and stand.

    They are dated `after` that day or, like a rate that comes a day late, came after load `since`.
    """
    of_an_inbox = "inbox NOTNULL AND (load_id > ? OR last_date > ?)"
    if not (dates := _corrected_days(warehouse, table, of_an_inbox, [since, after])):
        return []
    price, key = PRICE_COLUMNS[table.name], ", ".join(table.schema.key)
    with_sources = f"SELECT input FROM ({first_sources()}) WHERE ended ISNULL"
    where = closes(table, f"{dates} AND {input_of(table)} NOT IN ({with_sources})")
    rows = warehouse.records(
        f"""WITH given AS (
                SELECT {key}, {price} AS value, load_id, inbox, parse_filename(file) AS file
                FROM ({active_rows(table, where=where)}) JOIN record.loads USING (load_id)
                WHERE inbox NOTNULL
            )
            SELECT {instrument_of(table)}, {table.subject}, date, b.load_id, a.load_id,
                   a.file, a.value, b.file, b.value
            FROM given a JOIN given b USING ({key}, inbox)
            JOIN ({latest_rows(table, where=where, origin=False)}) now USING ({key})
            ANTI JOIN ({latest_rows(table, since, f"{where} AND date <= '{after}'")}) USING ({key})
            WHERE a.load_id < b.load_id AND a.value != b.value AND b.value = now.{price}
            QUALIFY row_number() OVER (PARTITION BY {key} ORDER BY b.load_id, a.load_id) = 1
            ORDER BY date, 2"""
    )
    return [
        FlaggedRow(
            *(MarketKey(table.name, own), name, day, came_with, absent_at),
            f"two files of one inbox disagree on {name} of {day}: {one} has {first:.10g}, and "
            f"{other} has {second:.10g}, which is used",
            values=f"{first} {second}",
        )
        for own, name, day, came_with, absent_at, one, first, other, second in rows
    ]


def _corrected_days(warehouse: Warehouse, table: Table, loads: str, values: list[object]) -> str:
    """SQL for the days that some loads have corrected. On most nights it is empty."""
    ((first, last),) = warehouse.records(
        f"""SELECT min(first_date), max(last_date) FROM record.changes JOIN record.loads
            USING (load_id) WHERE market_table = '{table.name}' AND changed > 0 AND {loads}""",
        values,
    )
    return f"date BETWEEN '{first}' AND '{last}'" if first else ""
