"""A suspension names the dependents of its time. It also covers those added afterwards."""

from collections.abc import Iterator

import pandas as pd

from indexloom.operations.home import Home
from indexloom.warehouse.decisions import Suspended, named_or_released, read_suspended


def suspended_days(home: Home) -> Iterator[Suspended]:
    """Those on record, and those of later dependents that clients have never had."""
    if not (rows := read_suspended(home.warehouse)):
        return
    # One whose own suspension was lifted stays out of it too.
    decided = named_or_released(home.warehouse, rows)
    dependents = {ticker: home.dependents([ticker]) for ticker in {row.ticker for row in rows}}
    for row in rows:
        yield row
        for dependent in (t for t in dependents[row.ticker] if (t, row.day) not in decided):
            decided.add((dependent, row.day))
            yield row._replace(ticker=dependent)


def is_covered(home: Home, changes: pd.DataFrame) -> pd.Series:
    """For each row's `ticker` and `date`."""
    days = [(row.ticker, pd.Timestamp(row.day)) for row in suspended_days(home)]
    covered = bool(days) and pd.MultiIndex.from_frame(changes[["ticker", "date"]]).isin(days)
    return pd.Series(covered, changes.index, bool)
