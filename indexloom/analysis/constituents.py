"""The securities that an index holds on a day."""

from datetime import date

import pandas as pd

from indexloom.catalogue import Catalogue
from indexloom.engine.calendars import as_day, iso, today
from indexloom.errors import IndexloomError
from indexloom.operations.home import Home
from indexloom.rules import index_types
from indexloom.warehouse.levels import latest_levels, stored_levels
from indexloom.warehouse.stored_index import IndexInWarehouse


def read_constituents(home: Home, name: str, day: date | None, pro_forma: bool) -> pd.DataFrame:
    """The holdings after the day's close, largest first. The default is the last stored day.

    An index on top of one that holds securities, such as its total return, gives that one's.
    """
    catalogue, warehouse = home.catalogue, home.warehouse
    ticker = catalogue.ticker(name)
    with warehouse.connect():
        last_stored, _ = latest_levels(warehouse).get(ticker, (today().date(), None))
        held_by = _holder(catalogue, ticker, day or last_stored)
        days = stored_levels(warehouse, held_by).index
        if days.empty:
            raise IndexloomError(f"{held_by} has no stored level; `indexloom status` tells why")
        day = day or days[-1].date()
        if as_day(day) not in days:
            stored_days = f"from {iso(days[0])} to {iso(days[-1])}"
            raise IndexloomError(f"{held_by} has no level on {day}; its days are {stored_days}")
        if held_by != ticker:
            home.tell(f"{ticker} is calculated on {held_by}, whose holdings these are.")
        stored = IndexInWarehouse(warehouse, held_by)
        rows = catalogue.definitions[held_by].on(day).securities(stored, day, pro_forma)
    if rows.empty:
        what = "announced review that is still to take effect" if pro_forma else "constituents"
        home.tell(f"On {day}, {held_by} has no {what}.")
    return rows


def _holder(catalogue: Catalogue, ticker: str, day: date) -> str:
    """The one index that holds securities, among those on which that day's level rests."""
    lineage = [ticker]
    for each in lineage:
        lineage += sorted(catalogue.reads_between(each, day, day).difference(lineage))
    holders = [t for t in lineage if catalogue.definitions[t].rules_type.holds_securities()]
    if len(holders) != 1:
        types = " or ".join(n for n, model in index_types().items() if model.holds_securities())
        reads = f"; it reads {', '.join(holders)}" if holders else ""
        raise IndexloomError(f"{ticker} is not an {types} index{reads}")
    return holders[0]
