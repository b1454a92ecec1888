"""A file of levels for each day under `published/`, reissued when any of them changes."""

import csv
import io
import json
from collections import defaultdict
from datetime import date

from indexloom.csv_text import as_text
from indexloom.definition import Definition
from indexloom.files import write_atomically
from indexloom.home import Home
from indexloom.rounding import as_decimal, shortest_digits
from indexloom.warehouse.connection import now
from indexloom.warehouse.journal import last_write
from indexloom.warehouse.levels import not_suspended
from indexloom.warehouse.loads import market_version

DAYS_AT_A_TIME = 500


def publish(home: Home) -> list[date]:
    """Write the files of the days that changed since the last time. Hold the run lock.

    What is due comes from the warehouse, so a publication that a crash cut short is repeated.
    """
    warehouse, definitions = home.warehouse, home.catalogue.definitions
    decimals = {ticker: _decimals(definition) for ticker, definition in definitions.items()}
    with warehouse.connect():
        reached = last_write(warehouse), market_version(warehouse)
        days = _changed_days(home, decimals)
    if not days:
        return []

    label = " [invented data]" if home.demo_marker.exists() else ""
    names = {ticker: as_text(d.title + label) for ticker, d in definitions.items()}
    for start in range(0, len(days), DAYS_AT_A_TIME):
        batch, rows = days[start : start + DAYS_AT_A_TIME], defaultdict(list)
        for day, ticker, level in warehouse.records(
            f"""SELECT date, ticker, level FROM levels
                WHERE date BETWEEN ? AND ? AND {not_suspended(reached[1])} ORDER BY ticker""",
            [batch[0], batch[-1]],
        ):
            places = decimals.get(ticker)
            text = shortest_digits(level) if places is None else f"{as_decimal(level, places):f}"
            rows[day].append((day, ticker, text, names.get(ticker)))
        for day in batch:
            content = io.StringIO()
            csv.writer(content).writerows([("date", "ticker", "level", "name"), *rows[day]])
            write_atomically(home.published / f"levels-{day}.csv", content.getvalue())

    with warehouse.transaction() as connection:
        connection.execute(
            "INSERT INTO record.publications VALUES (?, ?, ?, ?, ?)",
            [now(), *reached, json.dumps(decimals), len(days)],
        )
    return days


def _decimals(definition: Definition) -> int | None:
    given = definition.publish_decimals
    return definition.decimals if given is None else given


def _changed_days(home: Home, decimals: dict[str, int | None]) -> list[date]:
    """Days with a new or changed level, precision or suspension."""
    latest = home.warehouse.records(
        "SELECT write_id, market_version, decimals FROM record.publications "
        "ORDER BY rowid DESC LIMIT 1"
    )
    write_id, version, former = latest[0] if latest else (0, 0, "{}")
    respelt = [t for t, places in json.loads(former).items() if decimals.get(t, places) != places]
    rows = home.warehouse.records(
        f"""SELECT date FROM record.level_versions WHERE write_id > ?
            UNION SELECT date FROM levels WHERE list_contains(?::VARCHAR[], ticker)
            UNION SELECT date FROM levels WHERE ({not_suspended(version)}) != ({not_suspended()})
            ORDER BY date""",
        [write_id, respelt],
    )
    return [day for (day,) in rows]
