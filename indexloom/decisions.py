"""The administrator's decisions. Each is a load, with its reason, and can be withdrawn like one."""

from collections.abc import Iterable

import pandas as pd

from indexloom.calendars import iso
from indexloom.errors import DataError, suggest
from indexloom.graph import MarketKey
from indexloom.home import Home
from indexloom.tables import ADMINISTRATOR_DECISIONS, DISRUPTIONS, Table, root_of
from indexloom.warehouse.loads import Load, append, begin_load, input_versions

Days = tuple[pd.Timestamp, pd.Timestamp]


def declare_disruption(home: Home, instrument: str, days: Days, reason: str) -> Load:
    rows = _instrument_days(home, instrument, days).rename(columns={"subject": "instrument"})
    return _record(home, DISRUPTIONS, rows, reason)


def accept_carry(home: Home, instrument: str, days: Days, reason: str) -> Load:
    rows = _instrument_days(home, instrument, days).assign(decision="accept_carry")
    return _record(home, ADMINISTRATOR_DECISIONS, rows, reason)


def terminate(home: Home, ticker: str, day: pd.Timestamp, reason: str) -> Load:
    rows = _index_days(home, [home.catalogue.ticker(ticker)], (day, day))
    return _record(home, ADMINISTRATOR_DECISIONS, rows.assign(decision="terminate"), reason)


def suspend(home: Home, tickers: list[str], days: Days, reason: str) -> tuple[Load, list[str]]:
    """Withhold levels, also those of the indices that read `tickers`; all if none is named."""
    catalogue = home.catalogue
    named = set(catalogue.select(tickers))
    affected = [t for t in catalogue.definitions if named.intersection(catalogue.lineage([t]))]
    rows = _index_days(home, affected, days).assign(decision="suspend")
    return _record(home, ADMINISTRATOR_DECISIONS, rows, reason), list(rows["subject"].unique())


def _instrument_days(home: Home, instrument: str, days: Days) -> pd.DataFrame:
    # A misspelt name would be recorded and then change nothing.
    read = (key for node in home.catalogue.nodes.values() for key in node.stage.keys)
    keys = [*input_versions(home.warehouse), *(k for k in read if isinstance(k, MarketKey))]
    known = {key.instrument for key in keys if key.instrument} | {
        *home.catalogue.definitions,
        "stocks",
    }
    if instrument not in known and root_of(instrument) not in known:
        raise DataError(f"unknown instrument {instrument!r}.{suggest(instrument, known)}")
    return pd.DataFrame({"date": pd.date_range(*days), "subject": instrument})


def _index_days(home: Home, tickers: Iterable[str], days: Days) -> pd.DataFrame:
    rows = [
        (day, ticker)
        for ticker in tickers
        for node in home.catalogue.stages(ticker)[:1]
        for day in node.calendar.between(max(days[0], node.base_date), days[1])
    ]
    if not rows:
        when = iso(days[0]) if days[0] == days[1] else f"{iso(days[0])} to {iso(days[1])}"
        raise DataError(f"no level is due on {when}: not a business day from the base date on")
    return pd.DataFrame(rows, columns=["date", "subject"])


def _record(home: Home, table: Table, rows: pd.DataFrame, reason: str) -> Load:
    rows = table.schema.conform(rows.assign(reason=reason))
    with home.warehouse.transaction() as connection:
        load_id = begin_load(connection, "decision", len(rows), reason=reason)
        return append(connection, load_id, {table.name: rows})
