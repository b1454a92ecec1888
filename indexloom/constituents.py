"""An equity index's stored holdings on a day."""

from datetime import date

import pandas as pd

from indexloom.errors import IndexloomError
from indexloom.home import Home
from indexloom.rules.equity import Equity
from indexloom.warehouse import Warehouse


def read_constituents(home: Home, name: str, day: date | None, pro_forma: bool) -> pd.DataFrame:
    """The holdings after the day's close, largest first. The default is the last stored day.

    An index on top of one equity index, such as its total return, gives that one's.
    """
    catalogue, warehouse = home.catalogue, home.warehouse
    ticker = catalogue.ticker(name)
    equities = [
        t for t in catalogue.lineage([ticker]) if isinstance(catalogue.definitions[t], Equity)
    ]
    if len(equities) != 1:
        reads = f"; it reads {', '.join(equities)}" if equities else ""
        raise IndexloomError(f"{ticker} is not an equity index{reads}")
    (held_by,) = equities

    with warehouse.connect():
        days = [
            d
            for (d,) in warehouse.records(
                "SELECT date FROM levels WHERE ticker = ? ORDER BY 1", [held_by]
            )
        ]
        if not days:
            raise IndexloomError(f"{held_by} has no stored level; `indexloom status` tells why")
        day = day or days[-1]
        if day not in days:
            raise IndexloomError(
                f"{held_by} has no level on {day}; its days are from {days[0]} to {days[-1]}"
            )
        if held_by != ticker:
            home.tell(f"{ticker} is calculated on {held_by}, whose holdings these are.")
        rows = holdings_of(warehouse, held_by, day, pro_forma)
    if rows.empty:
        what = "announced review that is still to take effect" if pro_forma else "constituents"
        home.tell(f"On {day}, {held_by} has no {what}.")
    return rows


def holdings_of(
    warehouse: Warehouse, ticker: str, day: date, pro_forma: bool = False
) -> pd.DataFrame:
    table, extra = ("pro_forma", ", effective_date") if pro_forma else ("units", "")
    return warehouse.frame(
        f"""SELECT date, security, units AS shares, price, weight, price_date{extra}
            FROM {table} WHERE ticker = ? AND date = ? AND units > 0
            ORDER BY weight DESC, security""",
        [ticker, day],
    )
