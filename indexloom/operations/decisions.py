"""The administrator's decisions. Each is a load, with its reason, and can be withdrawn like one."""

from collections.abc import Iterable

import pandas as pd

from indexloom.catalogue import find_ticker
from indexloom.engine.calendars import iso
from indexloom.engine.graph import MarketKey
from indexloom.engine.tables import ADMINISTRATOR_DECISIONS, DISRUPTIONS, STOCKS, root_of
from indexloom.errors import DataError, suggest
from indexloom.operations.home import Home
from indexloom.operations.sources import follow_definitions, require_listed
from indexloom.warehouse.decisions import last_day_decided, store_decision
from indexloom.warehouse.levels import published_tickers
from indexloom.warehouse.loads import Load, input_versions
from indexloom.warehouse.published import released_levels
from indexloom.warehouse.sources import choose_source
from indexloom.warehouse.writes import last_lineages

Days = tuple[pd.Timestamp, pd.Timestamp]


def declare_disruption(home: Home, instrument: str, days: Days, reason: str) -> Load:
    rows = _instrument_days(home, instrument, days).rename(columns={"subject": "instrument"})
    return store_decision(home.warehouse, DISRUPTIONS, rows, reason)


def accept_carry(home: Home, instrument: str, days: Days, reason: str) -> Load:
    rows = _instrument_days(home, instrument, days).assign(decision="accept_carry")
    return store_decision(home.warehouse, ADMINISTRATOR_DECISIONS, rows, reason)


def terminate(home: Home, ticker: str, day: pd.Timestamp, reason: str) -> Load:
    rows = _index_days(home, [_any_ticker(home, ticker)], (day, day))
    return store_decision(
        home.warehouse, ADMINISTRATOR_DECISIONS, rows.assign(decision="terminate"), reason
    )


def suspend(home: Home, tickers: list[str], days: Days, reason: str) -> tuple[Load, list[str]]:
    """Withhold levels, also those of the indices that read `tickers`; all if none is named."""
    recorded = published_tickers(home.warehouse)
    named = [_any_ticker(home, name) for name in tickers] or [*home.enabled, *recorded]
    affected = dict.fromkeys([*named, *home.dependents(named), *_former_dependents(home, named)])
    rows = _index_days(home, affected, days).assign(decision="suspend")
    return store_decision(home.warehouse, ADMINISTRATOR_DECISIONS, rows, reason), list(
        rows["subject"].unique()
    )


def use_source(home: Home, instrument: str, day: pd.Timestamp, source: str, reason: str) -> Load:
    inputs = home.catalogue.inputs
    names = (instrument, root_of(instrument), STOCKS.name)
    whole = next((name for name in names if name in inputs and inputs[name].sources), None)
    if whole is None:
        raise DataError(f"{instrument} has no `sources` under `inputs:` in the definitions")
    require_listed(home, whole, source)
    follow_definitions(home)
    return choose_source(home.warehouse, instrument, day.date(), source, reason)


def keep(home: Home, name: str, day: pd.Timestamp, reason: str) -> Load:
    """The decision carries the levels that stand, so that calculating needs nothing else."""
    ticker = _any_ticker(home, name)
    rows = released_levels(home.warehouse, ticker, day.date())
    if rows.empty or rows["date"].iloc[-1] != day:
        last = f"; its last before is of {iso(rows['date'].iloc[-1])}" if len(rows) else ""
        raise DataError(f"{ticker} has no published level on {iso(day)} to keep{last}")
    rows = rows.assign(subject=ticker, decision="keep")
    return store_decision(home.warehouse, ADMINISTRATOR_DECISIONS, rows, reason)


def retire(home: Home, name: str, day: pd.Timestamp, reason: str) -> tuple[Load, list[str]]:
    """Also gives the indices that end with it."""
    ticker = _any_ticker(home, name)
    rows = _index_days(home, [ticker], (day, day)).assign(decision="retire")
    if (ended := last_day_decided(home.warehouse, ticker)) and ended < day.date():
        raise DataError(
            f"{ticker} already ends on {ended}. For a later day, first withdraw that decision: "
            "`indexloom decisions` has its number."
        )
    dependents = home.ending_with(ticker, day.date())
    return store_decision(home.warehouse, ADMINISTRATOR_DECISIONS, rows, reason), dependents


def _any_ticker(home: Home, name: str) -> str:
    """Also one whose definition is broken or gone."""
    catalogue = home.catalogue
    return find_ticker(
        name, {*catalogue.definitions, *catalogue.stopped, *published_tickers(home.warehouse)}
    )


def _former_dependents(home: Home, tickers: list[str]) -> list[str]:
    """Of the indices without a definition, those that read any of these when last calculated."""
    return [
        ticker
        for ticker, lineage in last_lineages(home.warehouse).items()
        if ticker not in home.catalogue.definitions and lineage.keys() & tickers
    ]


def _instrument_days(home: Home, instrument: str, days: Days) -> pd.DataFrame:
    # A misspelt name would be recorded and then change nothing.
    read = (key for node in home.catalogue.nodes.values() for key in node.stage.keys)
    keys = [*input_versions(home.warehouse), *(k for k in read if isinstance(k, MarketKey))]
    known = {key.instrument for key in keys if key.instrument} | {
        *home.catalogue.definitions,
        *home.catalogue.stopped,
        "stocks",
    }
    if instrument not in known and root_of(instrument) not in known:
        raise DataError(f"unknown instrument {instrument!r}.{suggest(instrument, known)}")
    return pd.DataFrame({"date": pd.date_range(*days), "subject": instrument})


def _index_days(home: Home, tickers: Iterable[str], days: Days) -> pd.DataFrame:
    """Their business days, and those on which they were published under a former definition."""
    rows: list[tuple[pd.Timestamp, str]] = []
    for ticker in tickers:
        due = set(released_levels(home.warehouse, ticker, days[1].date(), days[0].date())["date"])
        if ticker in home.catalogue.definitions:
            node = home.catalogue.stages(ticker)[0]
            due.update(node.calendar.between(max(days[0], node.base_date), days[1]))
        rows += [(day, ticker) for day in sorted(due)]
    if not rows:
        when = iso(days[0]) if days[0] == days[1] else f"{iso(days[0])} to {iso(days[1])}"
        raise DataError(f"no level is due on {when}: not a business day from the base date on")
    return pd.DataFrame(rows, columns=["date", "subject"])
