"""What a type publishes beside its levels, under `published/constituents/`."""

import csv
import io
from collections.abc import Iterator, Mapping
from datetime import date
from itertools import groupby
from pathlib import Path

import pandas as pd

from indexloom.csv_text import as_text
from indexloom.engine.calendars import as_day, iso
from indexloom.engine.index_rules import ONLY_IF_USED
from indexloom.files import content_of, names_in, sync_all, write_in_folder
from indexloom.operations.home import Home
from indexloom.warehouse.licensee_files import (
    forget_unpublished,
    licensee_days,
    record_names,
    recorded_names,
    unpublished_names,
)
from indexloom.warehouse.stored_index import IndexInWarehouse

FOLDER = "constituents"
# The files of more days than this are flushed to disk together.
SYNCED_DAYS = 20


def due_licensee_days(home: Home) -> dict[str, list[date]]:
    """For each index, the published days whose files are lacking, or older than their rows."""
    definitions = home.catalogue.definitions
    tickers = [t for t in home.enabled if definitions[t].rules_type.has_licensee_files()]
    if not tickers:
        return {}
    present, due = set(names_in(_folder(home))), dict[str, list[date]]()
    for day in licensee_days(home.warehouse, {t: _rules(home, t) for t in tickers}):
        if day.is_stale or not present.issuperset(day.names or ()):
            due.setdefault(day.ticker, []).append(day.date)
    return due


def write_licensee_files(home: Home, held_from: Mapping[str, date]) -> None:
    """Of the indices that the gate has seen, for their days before the one given."""
    _remove_unpublished(home)
    for ticker, due in due_licensee_days(home).items():
        released = (day for day in due if day < held_from.get(ticker, date.min))
        # A year at a time, to bound the memory.
        for _, days in groupby(released, lambda day: day.year):
            _write(home, ticker, list(days))


def _write(home: Home, ticker: str, days: list[date]) -> None:
    stored, catalogue = IndexInWarehouse(home.warehouse, ticker), home.catalogue
    index, resolver = catalogue.definitions[ticker], catalogue.resolver(ticker)
    names: dict[date, list[str]] = {day: [] for day in days}
    synced = len(days) <= SYNCED_DAYS
    with home.warehouse.connect():
        coming = index.period_on(catalogue.calendars[index.calendar].after(as_day(days[-1])))
        frames = index.on(days[-1]).licensee_files(stored, resolver, days[0], days[-1], coming)
    for kind, rows in frames.items():
        for day, content in _as_csv(rows[rows["date"].isin(pd.to_datetime(days))]):
            path = _folder(home) / f"{ticker}-{day}-{kind}.csv"
            if content != content_of(path):
                write_in_folder(path, content, synced)
            names[day].append(path.name)
    if not synced:
        sync_all(_folder(home) / name for own in names.values() for name in own)
    for name in recorded_names(home.warehouse, ticker, days).difference(*names.values()):
        (_folder(home) / name).unlink(missing_ok=True)
    record_names(home.warehouse, ticker, names, _rules(home, ticker))


def _remove_unpublished(home: Home) -> None:
    """The files of a level that was withdrawn or suspended would give it away."""
    if days := unpublished_names(home.warehouse):
        for name in (name for names in days for name in names):
            (_folder(home) / name).unlink(missing_ok=True)
        forget_unpublished(home.warehouse)


def _rules(home: Home, ticker: str) -> str:
    return f"{ticker} {home.catalogue.lineage_digests(ticker)[ticker]}"


def _folder(home: Home) -> Path:
    return home.published / FOLDER


def _as_csv(rows: pd.DataFrame) -> Iterator[tuple[date, bytes]]:
    """The file of each day."""
    lines = list(zip(*(_cells(column) for _, column in rows.items()), strict=True))
    usual = len(rows.columns) - len(rows.attrs.get(ONLY_IF_USED, ()))
    for day, positions in rows.groupby("date").indices.items():
        content, own = io.StringIO(), [lines[row] for row in positions]
        width = None if any(any(line[usual:]) for line in own) else usual
        csv.writer(content).writerows(line[:width] for line in [tuple(rows.columns), *own])
        yield pd.Timestamp(day).date(), content.getvalue().encode()


def _cells(column: pd.Series) -> list[str]:
    def cell(value: object) -> str:
        if isinstance(value, pd.Timestamp):
            return iso(value)
        return as_text(value) if isinstance(value, str) else str(value)

    codes, values = pd.factorize(column)
    texts = [*map(cell, values.tolist()), ""]
    return [texts[code] for code in codes.tolist()]
