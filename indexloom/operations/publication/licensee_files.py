"""What a type publishes beside its levels, under `published/constituents/`."""

import csv
import io
import os
from collections.abc import Iterator, Mapping
from datetime import date
from itertools import groupby
from pathlib import Path

import pandas as pd

from indexloom.csv_text import as_text
from indexloom.engine.calendars import iso
from indexloom.engine.definition import Definition
from indexloom.files import content_of, names_in, write_in_folder
from indexloom.operations.home import Home
from indexloom.warehouse.loads import market_version
from indexloom.warehouse.stored_index import IndexInWarehouse

FOLDER = "constituents"
# The files of more days than this are flushed to disk together.
SYNCED_DAYS = 20


def due_licensee_days(home: Home) -> dict[str, list[date]]:
    """For each index, the published days whose files are lacking, or older than their rows.

    The newest day's also tell of the days to come, and so follow new actions, lists and rules.
    """
    definitions = home.catalogue.definitions
    tickers = [
        ticker
        for ticker in home.enabled
        if type(definitions[ticker]).licensee_files is not Definition.licensee_files
    ]
    if not tickers:
        return {}
    present, due = set(names_in(home.published / FOLDER)), dict[str, list[date]]()
    for ticker, day, names, rewritten in home.warehouse.records(
        """WITH rewritten AS (
               SELECT ticker, f.write_id, min(first_date) AS first_date
               FROM (SELECT DISTINCT ticker, write_id FROM record.licensee_files) f
               JOIN record.writes w USING (ticker) WHERE w.write_id > f.write_id GROUP BY ALL
           ), standing AS (
               SELECT ticker, date FROM (FROM published_levels WHERE list_contains($1, ticker))
               JOIN (FROM levels WHERE list_contains($1, ticker)) USING (ticker, date, level)
           )
           SELECT ticker, date, names, write_id ISNULL OR first_date <= date
               OR (date = max(date) OVER (PARTITION BY ticker) AND (
                   NOT list_contains($2, rules) OR market_version < (
                       SELECT coalesce(max(load_id), 0) FROM record.changes
                       WHERE market_table IN ('actions', 'universe'))))
           FROM standing LEFT JOIN record.licensee_files USING (ticker, date)
           LEFT JOIN rewritten USING (ticker, write_id) ORDER BY date""",
        [tickers, [_rules(home, ticker) for ticker in tickers]],
    ):
        if rewritten or not present.issuperset(names):
            due.setdefault(ticker, []).append(day)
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
        frames = index.licensee_files(stored, resolver, days[0], days[-1])
    for kind, rows in frames.items():
        for day, content in _as_csv(rows[rows["date"].isin(pd.to_datetime(days))]):
            path = _folder(home) / f"{ticker}-{day}-{kind}.csv"
            if content != content_of(path):
                write_in_folder(path, content, synced)
            names[day].append(path.name)
    if not synced:
        os.sync()
    those = "record.licensee_files WHERE ticker = ? AND date IN (SELECT unnest(?))"
    with home.warehouse.transaction() as connection:
        for day, former in home.warehouse.records(
            f"SELECT date, names FROM {those}", [ticker, days]
        ):
            for name in set(former).difference(names[day]):
                (_folder(home) / name).unlink(missing_ok=True)
        connection.execute(f"DELETE FROM {those}", [ticker, days])
        connection.execute(
            """INSERT INTO record.licensee_files SELECT $1, unnest($2::DATE[]),
               unnest($3::VARCHAR[][]), (SELECT max(write_id) FROM record.writes), $4, $5""",
            [ticker, days, [*names.values()], market_version(home.warehouse), _rules(home, ticker)],
        )


def _remove_unpublished(home: Home) -> None:
    """The files of a level that was withdrawn or suspended would give it away."""
    if not home.warehouse.value("SELECT count(*) FROM record.licensee_files"):
        return
    gone = """record.licensee_files f WHERE NOT EXISTS (
        FROM published_levels p WHERE p.ticker = f.ticker AND p.date = f.date)"""
    if rows := home.warehouse.records(f"SELECT names FROM {gone}"):
        for name in (name for (names,) in rows for name in names):
            (_folder(home) / name).unlink(missing_ok=True)
        with home.warehouse.transaction() as connection:
            connection.execute(f"DELETE FROM {gone}")


def _rules(home: Home, ticker: str) -> str:
    return f"{ticker} {home.catalogue.lineage_digests(ticker)[ticker]}"


def _folder(home: Home) -> Path:
    return home.published / FOLDER


def _as_csv(rows: pd.DataFrame) -> Iterator[tuple[date, bytes]]:
    """The file of each day."""
    lines = list(zip(*(_cells(column) for _, column in rows.items()), strict=True))
    for day, positions in rows.groupby("date").indices.items():
        content = io.StringIO()
        csv.writer(content).writerows([rows.columns, *(lines[row] for row in positions)])
        yield pd.Timestamp(day).date(), content.getvalue().encode()


def _cells(column: pd.Series) -> list[str]:
    def cell(value: object) -> str:
        if isinstance(value, pd.Timestamp):
            return iso(value)
        return as_text(value) if isinstance(value, str) else str(value)

    codes, values = pd.factorize(column)
    texts = [*map(cell, values.tolist()), ""]
    return [texts[code] for code in codes.tolist()]
