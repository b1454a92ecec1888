"""`fetch`: the free inputs from their publishers, kept as files and loaded like any others."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta

from indexloom.engine.calendars import today
from indexloom.errors import DataError
from indexloom.files import write_atomically
from indexloom.intake import read_file
from indexloom.operations.fetch.client import Client
from indexloom.operations.fetch.sources import FRED, SOURCES, Source
from indexloom.operations.home import Home
from indexloom.operations.loading import checked, load_file
from indexloom.warehouse.connection import now
from indexloom.warehouse.market_rows import closes_from_files

FOLDER = "fetched"
# Publishers revise recent days, so those are asked for again.
OVERLAP = timedelta(days=30)


@dataclass
class FetchReport:
    #: A line for each series that was fetched.
    done: list[str] = field(default_factory=list)
    #: The reason for each that was not.
    failed: list[str] = field(default_factory=list)


def fetch_into(
    home: Home, series: Sequence[str] = (), first: date | None = None, last: date | None = None
) -> FetchReport:
    """Load what is new of those series, or else of the settings'. One failure stops no other."""
    client, report = Client(home.settings.fetch), FetchReport()
    for name in dict.fromkeys(name.upper() for name in series or home.settings.fetch.series):
        source = SOURCES.get(name, FRED)
        try:
            report.done.append(f"{name}: {_fetch(home, client, name, source, first, last)}")
        except DataError as error:
            report.failed.append(f"{name} was not fetched from {source.publisher}: {error}")
    return report


def _fetch(
    home: Home, client: Client, name: str, source: Source, first: date | None, last: date | None
) -> str:
    known, last = _fetched_before(home, name), last or today().date()
    first = first or min(max(known) - OVERLAP if known else source.first, last)
    rates = _download(client, name, source, first, last)
    if not rates:
        return f"{source.publisher} has no values from {first} to {last}"
    news = {day: rate for day, rate in sorted(rates.items()) if known.get(day) != rate}
    if not news:
        return f"nothing new; the latest is of {max(rates)}"
    path = home.path / FOLDER / f"{source.publisher}-{name}-{now():%Y%m%dT%H%M%S.%fZ}.csv"
    path.parent.mkdir(exist_ok=True)
    lines = [f"{day},{name},{rate!r}\n" for day, rate in news.items()]
    write_atomically(path, "".join(["date,series,close\n", *lines]))
    return f"{min(news)} to {max(news)} in {load_file(home, checked(read_file(path)))}"


def _download(
    client: Client, name: str, source: Source, first: date, last: date
) -> dict[date, float]:
    rates: dict[date, float] = {}
    try:
        for text, rate in source.rates(client, name, first, last):
            day = date.fromisoformat(text)
            if rate is not None and first <= day <= last and rates.setdefault(day, rate) != rate:
                raise DataError(f"the answer has both {rates[day]} and {rate} for {day}")
    except (
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        ArithmeticError,
        csv.Error,
    ) as error:
        raise DataError(f"the answer is not in the service's usual form ({error!r:.100})") from None
    return rates


def _fetched_before(home: Home, name: str) -> dict[date, float]:
    """What the publisher last said of each day.

    Comparing with this, not with the latest values, leaves a user's correction or withdrawal
    in force until the publisher itself says something new.
    """
    fetched_file = rf"[/\\]{FOLDER}[/\\][^/\\]+-\d{{8}}T\d{{6}}\.\d{{6}}Z\.csv$"
    return closes_from_files(home.warehouse, name, fetched_file)
