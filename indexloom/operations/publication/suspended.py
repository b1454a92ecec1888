"""A suspension names the dependents of its time. It also covers those added afterwards."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import pandas as pd

from indexloom.operations.home import Home


class Suspended(NamedTuple):
    ticker: str
    day: date
    load_id: int
    reason: str


def suspended_days(home: Home) -> Iterator[Suspended]:
    """Those on record, and those of later dependents that clients have never had."""
    rows = home.warehouse.records(
        """SELECT subject, date, load_id, reason FROM market.decisions
           WHERE decision = 'suspend' ORDER BY load_id, subject, date"""
    )
    if not rows:
        return
    # One whose own suspension was lifted stays out of it too.
    decided = set(
        home.warehouse.records(
            """SELECT subject, date FROM market.decisions_history WHERE decision = 'suspend'
                   AND load_id IN (SELECT unnest(?::BIGINT[]))
               UNION SELECT ticker, date FROM record.published
                   WHERE date IN (SELECT unnest(?::DATE[]))""",
            [list({row[2] for row in rows}), list({row[1] for row in rows})],
        )
    )
    dependents = {ticker: home.dependents([ticker]) for ticker in {row[0] for row in rows}}
    for row in map(Suspended._make, rows):
        yield row
        for dependent in (t for t in dependents[row.ticker] if (t, row.day) not in decided):
            decided.add((dependent, row.day))
            yield row._replace(ticker=dependent)


def is_covered(home: Home, changes: pd.DataFrame) -> pd.Series:
    """For each row's `ticker` and `date`."""
    days = [(row.ticker, pd.Timestamp(row.day)) for row in suspended_days(home)]
    covered = bool(days) and pd.MultiIndex.from_frame(changes[["ticker", "date"]]).isin(days)
    return pd.Series(covered, changes.index, bool)
