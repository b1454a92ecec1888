"""What clients have, as rows: each level as its day's file has it."""

from collections.abc import Iterable
from datetime import date
from functools import cache, reduce

import pandas as pd

from indexloom.catalogue import Catalogue
from indexloom.engine.calendars import Calendar, as_day
from indexloom.engine.schema import Column, Schema
from indexloom.operations.publication.formats import level_text
from indexloom.warehouse import Warehouse
from indexloom.warehouse.daily_files import written_levels

CLIENT_ROWS = Schema(
    Column("date", "date", "The business day."),
    Column("ticker", "text", "The index."),
    Column("level", "float", "As in the day's file, and so rounded to its published decimals."),
    key=("date", "ticker"),
)


def client_levels(warehouse: Warehouse, first: date, last: date) -> pd.DataFrame:
    """No held, suspended or withdrawn level is among them."""
    rows = [
        (day, ticker, float(level_text(level, decimals)))
        for day, ticker, level, decimals in written_levels(warehouse, first, last)
    ]
    return CLIENT_ROWS.conform(pd.DataFrame(rows, columns=CLIENT_ROWS.names))


def published_days(
    catalogue: Catalogue, tickers: Iterable[str]
) -> tuple[Calendar, pd.Timestamp] | None:
    """The days on which any of the indices can be published, and the first. None without any."""
    indices = [catalogue.definitions[ticker] for ticker in tickers]
    if not indices:
        return None
    calendars = frozenset(catalogue.calendars[index.calendar] for index in indices)
    return _union(calendars), as_day(min(index.first_day for index in indices))


@cache
def _union(calendars: frozenset[Calendar]) -> Calendar:
    """Cached, since calendars compare by identity."""
    return Calendar("published", reduce(pd.Index.union, (each.days for each in calendars)))
