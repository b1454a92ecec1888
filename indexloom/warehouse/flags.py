"""The flags that stages have raised, and those under which levels went out."""

from collections.abc import Collection
from datetime import date, datetime
from typing import NamedTuple

import pandas as pd

from indexloom.warehouse.connection import Warehouse, insert, now


class StoredFlag(NamedTuple):
    """A row of `warnings`."""

    ticker: str
    stage: str
    day: date
    check: str
    message: str
    #: Empty and None, unless it is about one row of market data.
    instrument: str
    dated: date | None


class WaivedFlag(NamedTuple):
    """One that would have held a level, but for `hold: none`."""

    ticker: str
    day: date
    check: str
    message: str


def open_flags(
    warehouse: Warehouse, tickers: Collection[str], checks: Collection[str]
) -> list[StoredFlag]:
    """Those under which no level has been released yet, oldest first."""
    rows = warehouse.records(
        """SELECT ticker, stage, date, kind, message, instrument, nullif(dated, '')::DATE
           FROM warnings ANTI JOIN record.passed_warnings USING (ticker, date, kind, message)
           WHERE ticker IN (SELECT unnest(?::VARCHAR[])) AND kind IN (SELECT unnest(?))
           ORDER BY date, ticker, kind, message""",
        [list(tickers), list(checks)],
    )
    return list(map(StoredFlag._make, rows))


def has_passed(warehouse: Warehouse, flag: StoredFlag) -> bool:
    """Whether a level went out under a flag of the same index, day, check and instrument."""
    sql = """SELECT count(*) FROM record.passed_warnings
        WHERE ticker = ? AND date = ? AND kind = ? AND instrument = ?"""
    return bool(warehouse.value(sql, [flag.ticker, flag.day, flag.check, flag.instrument]))


def record_passed(warehouse: Warehouse, passed: dict[StoredFlag, bool]) -> None:
    """Each flag with whether it was waived."""
    rows = pd.DataFrame(
        [
            (f.ticker, f.day, f.check, f.message, f.instrument, waived)
            for f, waived in passed.items()
        ],
        columns=["ticker", "date", "kind", "message", "instrument", "waived"],
    )
    with warehouse.connect(write=True) as connection:
        insert(connection, "record.passed_warnings", rows.drop_duplicates().assign(passed_at=now()))


def waived_since(warehouse: Warehouse, time: datetime) -> list[WaivedFlag]:
    """After a time in UTC, by ticker and day."""
    sql = """SELECT ticker, date, kind, message FROM record.passed_warnings
        WHERE waived AND passed_at > ? ORDER BY ALL"""
    return list(map(WaivedFlag._make, warehouse.records(sql, [time])))


def flags_of_day(warehouse: Warehouse, ticker: str, day: date) -> list[tuple[str, str]]:
    """The check and the message of each."""
    sql = "SELECT DISTINCT kind, message FROM warnings WHERE ticker = ? AND date = ? ORDER BY ALL"
    return warehouse.records(sql, [ticker, day])


def flagged_days(warehouse: Warehouse, tickers: Collection[str]) -> dict[str, list[date]]:
    """By check, in order, the days on which it flagged any of these indices."""
    sql = """SELECT kind, list(DISTINCT date ORDER BY date) FROM warnings
        WHERE list_contains(?::VARCHAR[], ticker) GROUP BY kind ORDER BY kind"""
    return dict(warehouse.records(sql, [list(tickers)]))
