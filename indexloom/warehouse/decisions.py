"""Storing the administrator's decisions, and reading those that stand."""

import json
from collections.abc import Sequence
from datetime import date, datetime
from typing import NamedTuple

import pandas as pd

from indexloom.engine.tables import Table
from indexloom.warehouse.connection import Warehouse
from indexloom.warehouse.loads import Load, append, begin_load


class Suspended(NamedTuple):
    ticker: str
    day: date
    load_id: int
    reason: str


def store_decision(
    warehouse: Warehouse, table: Table, rows: pd.DataFrame, reason: str, changes_levels: bool = True
) -> Load:
    """As a load of its own."""
    rows = table.schema.conform(rows.assign(reason=reason, level=rows.get("level")))
    with warehouse.transaction() as connection:
        load_id = begin_load(connection, "decision", len(rows), reason=reason)
        load = append(connection, load_id, {table.name: rows})
        if not changes_levels:
            # So it is neither a reason to calculate again, nor a cause of a later restatement.
            connection.execute("DELETE FROM record.changes WHERE load_id = ?", [load_id])
        return load


def decisions_of_day(warehouse: Warehouse, ticker: str, day: date) -> dict[str, str]:
    """The reason for each decision about an index's day."""
    sql = "SELECT decision, reason FROM market.decisions WHERE subject = ? AND date = ?"
    return dict(warehouse.records(sql, [ticker, day]))


def last_day_decided(warehouse: Warehouse, ticker: str) -> date | None:
    """The first day with which a decision retires or terminates the index."""
    sql = """SELECT min(date) FROM market.decisions
        WHERE subject = ? AND decision IN ('retire', 'terminate')"""
    return warehouse.value(sql, [ticker])


def kept_days(warehouse: Warehouse, ticker: str) -> dict[date, str]:
    """The reason for each day whose stored level is one that was kept."""
    sql = """SELECT date, reason FROM market.decisions JOIN levels USING (date, level)
        WHERE decision = 'keep' AND subject = ticker AND ticker = ?"""
    return dict(warehouse.records(sql, [ticker]))


def last_kept_day(warehouse: Warehouse, ticker: str) -> date | None:
    sql = "SELECT max(date) FROM market.decisions WHERE decision = 'keep' AND subject = ?"
    return warehouse.value(sql, [ticker])


def kept_definitions(warehouse: Warehouse) -> list[tuple[str, str, date]]:
    """Each ticker and digest of a definition that gave levels which are kept, with the last."""
    rows = warehouse.records(
        """SELECT k.ticker, definitions, max(date) FROM (
               SELECT ticker, date, min(write_id) AS write_id FROM market.decisions
               JOIN record.level_versions USING (date, level)
               WHERE decision = 'keep' AND subject = ticker GROUP BY ALL
           ) k JOIN record.writes USING (write_id) GROUP BY ALL"""
    )
    return [(ticker, json.loads(lineage)[ticker], last) for ticker, lineage, last in rows]


def retirements(warehouse: Warehouse) -> list[tuple[str, date, str, int]]:
    """The ticker, last day, reason and load of each that stands."""
    sql = """SELECT subject, date, reason, load_id FROM market.decisions
        WHERE decision = 'retire' ORDER BY load_id"""
    return warehouse.records(sql)


def declared_gaps(warehouse: Warehouse) -> set[tuple[str, date]]:
    """Each instrument and day with a disruption, or on which a carried value is accepted."""
    sql = """SELECT instrument, date FROM market.disruptions UNION
        SELECT subject, date FROM market.decisions WHERE decision = 'accept_carry'"""
    return set(warehouse.records(sql))


def read_suspended(warehouse: Warehouse) -> list[Suspended]:
    """Each index and day that a standing suspension names, in the order of the decisions."""
    sql = """SELECT subject, date, load_id, reason FROM market.decisions
        WHERE decision = 'suspend' ORDER BY load_id, subject, date"""
    return list(map(Suspended._make, warehouse.records(sql)))


def named_or_released(warehouse: Warehouse, rows: Sequence[Suspended]) -> set[tuple[str, date]]:
    """Each index and day that these suspensions ever named, or that was released on their days."""
    sql = """SELECT subject, date FROM market.decisions_history
            WHERE decision = 'suspend' AND load_id IN (SELECT unnest(?::BIGINT[]))
        UNION SELECT ticker, date FROM record.published WHERE date IN (SELECT unnest(?::DATE[]))"""
    loads, days = {row.load_id for row in rows}, {row.day for row in rows}
    return set(warehouse.records(sql, [list(loads), list(days)]))


def suspensions_since(
    warehouse: Warehouse, time: datetime
) -> list[tuple[list[str], date, date, str]]:
    """The tickers, first and last day, and reason of each that was made after a time in UTC."""
    return warehouse.records(
        """SELECT list(DISTINCT subject ORDER BY subject), min(date), max(date), d.reason
           FROM market.decisions d JOIN record.loads USING (load_id)
           WHERE decision = 'suspend' AND loaded_at > ? GROUP BY load_id, d.reason""",
        [time],
    )
