"""The flags that stages have raised, and the record of what became of each that could hold."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Literal, NamedTuple

import pandas as pd

from indexloom.warehouse.connection import Warehouse, insert, now
from indexloom.warehouse.layout import stands
from indexloom.warehouse.loads import account, market_version

# Why a flag was waived for an index.
HISTORY = "it is in the history of a first publication"
PUBLISHED = "clients already had the level"
GATE_OFF = "the gate was off (hold: none)"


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
    values: str
    #: Whether levels went out under it before there was a record of flags.
    went_out: bool


class FlagEvent(NamedTuple):
    """A row of `record.flags`: what happened to one flag, for some days of one index."""

    flag: str
    #: An approval of a change has expired once that change has gone out, or is gone.
    event: Literal["held", "approved", "waived", "closed", "expired"]
    ticker: str
    first_day: date
    last_day: date
    origin: str
    kind: str
    code: str
    subject: str
    dated: date | None
    message: str
    is_change: bool
    reason: str = ""
    #: That of an approval.
    load_id: int | None = None
    #: As JSON, the settings and the definitions under which it was held.
    basis: str = "{}"
    #: These are filled in when it is recorded.
    market_version: int = 0
    time: datetime | None = None
    account: str | None = None


@dataclass(frozen=True)
class Ledger:
    """The state of the flags, as the record has it."""

    approved: Collection[str] = field(default_factory=set)
    #: Each flag with a ticker.
    waived: Collection[tuple[str, str]] = field(default_factory=set)
    #: Those that held a level when the gate last looked.
    holding: Collection[str] = field(default_factory=set)


def stored_flags(
    warehouse: Warehouse, tickers: Collection[str], checks: Collection[str]
) -> list[StoredFlag]:
    """Oldest first."""
    rows = warehouse.records(
        """SELECT ticker, stage, date, kind, message, instrument, nullif(dated, '')::DATE,
                  values_concerned, p.ticker NOTNULL
           FROM warnings LEFT JOIN (
               SELECT DISTINCT ticker, date, kind, message FROM record.passed_warnings
           ) p USING (ticker, date, kind, message)
           WHERE ticker IN (SELECT unnest(?::VARCHAR[])) AND kind IN (SELECT unnest(?))
           ORDER BY date, ticker, kind, message""",
        [list(tickers), list(checks)],
    )
    return list(map(StoredFlag._make, rows))


def record_events(warehouse: Warehouse, events: Sequence[FlagEvent]) -> None:
    rows = pd.DataFrame(events, columns=FlagEvent._fields).astype({"load_id": "Int64"})
    rows = rows.assign(market_version=market_version(warehouse), time=now(), account=account())
    with warehouse.connect(write=True) as connection:
        insert(connection, "record.flags", rows)


def standing_events(warehouse: Warehouse) -> list[FlagEvent]:
    """For each flag and index, the last event, if that is a hold or an approval that stands."""
    return _events(
        warehouse,
        f"""(load_id ISNULL OR {stands()}) AND kind != 'approval'
            QUALIFY rowid = max(rowid) OVER (PARTITION BY flag, ticker)
                AND event IN ('held', 'approved')""",
    )


def read_ledger(warehouse: Warehouse, standing: Sequence[FlagEvent]) -> Ledger:
    waived = warehouse.records("SELECT flag, ticker FROM record.flags WHERE event = 'waived'")
    approved = {each.flag for each in standing if each.event == "approved"}
    return Ledger(approved, set(waived), {each.flag for each in standing} - approved)


def approved_through(warehouse: Warehouse) -> dict[str, date]:
    """Under `hold: all`. An approval is of what had been calculated, so a later write ends it."""
    return dict(
        warehouse.records(
            f"""SELECT ticker, max(last_day) FROM record.flags JOIN (
                   SELECT ticker, max(market_version) AS seen FROM record.writes GROUP BY ticker
               ) USING (ticker)
               WHERE kind = 'approval' AND load_id > seen AND {stands()}
               GROUP BY ticker"""
        )
    )


def flagged_values(warehouse: Warehouse) -> list[tuple[str, date, str, int]]:
    """The instrument, date, check and market version of each flag that a value ever had."""
    return warehouse.records(
        """SELECT DISTINCT subject, dated, code, market_version FROM record.flags
           WHERE kind = 'doubt' AND event IN ('held', 'waived')"""
    )


def waived_since(warehouse: Warehouse, time: datetime) -> list[FlagEvent]:
    """Each flag that `hold: none` let through after a time in UTC, once."""
    where = "reason = ? AND time > ? QUALIFY rowid = min(rowid) OVER (PARTITION BY flag, origin)"
    return _events(warehouse, where, [GATE_OFF, time])


def releases_of_day(warehouse: Warehouse, ticker: str, day: date) -> list[FlagEvent]:
    """How each flag that a level rested on came to hold it no longer."""
    where = """ticker = ? AND ? BETWEEN first_day AND last_day AND reason != ?
        AND event IN ('approved', 'waived', 'closed')"""
    return _events(warehouse, where, [ticker, day, PUBLISHED])


def read_events(warehouse: Warehouse, tickers: Sequence[str] | None) -> pd.DataFrame:
    return warehouse.frame(
        """SELECT time, account AS "by", flag, event, ticker, first_day, last_day, message, reason
           FROM record.flags WHERE $1::VARCHAR[] ISNULL OR list_contains($1, ticker)
           ORDER BY rowid""",
        [tickers],
    )


def _events(warehouse: Warehouse, where: str, values: Sequence[object] = ()) -> list[FlagEvent]:
    sql = f"SELECT {', '.join(FlagEvent._fields)} FROM record.flags WHERE {where} ORDER BY rowid"
    return list(map(FlagEvent._make, warehouse.records(sql, values)))


def flags_of_day(warehouse: Warehouse, ticker: str, day: date) -> list[tuple[str, str]]:
    """The check and the message of each."""
    sql = "SELECT DISTINCT kind, message FROM warnings WHERE ticker = ? AND date = ? ORDER BY ALL"
    return warehouse.records(sql, [ticker, day])


def flagged_days(warehouse: Warehouse, tickers: Collection[str]) -> dict[str, list[date]]:
    """By check, in order, the days on which it flagged any of these indices."""
    sql = """SELECT kind, list(DISTINCT date ORDER BY date) FROM warnings
        WHERE list_contains(?::VARCHAR[], ticker) GROUP BY kind ORDER BY kind"""
    return dict(warehouse.records(sql, [list(tickers)]))
