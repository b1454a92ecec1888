"""The record of the notices that clients were given."""

from datetime import date
from typing import NamedTuple

import pandas as pd

from indexloom.warehouse.connection import Warehouse, now


class Notice(NamedTuple):
    """Number 0 is no notice: it marks the release and the load before which there are none."""

    number: int
    kind: str
    #: Empty and None for a restatement, which can be of many indices.
    ticker: str
    day: date | None
    cause: str
    #: How far the record had got.
    release_id: int
    market_version: int


def read_notices(warehouse: Warehouse) -> list[Notice]:
    sql = f"SELECT {', '.join(Notice._fields)} FROM record.notices ORDER BY number"
    return list(map(Notice._make, warehouse.records(sql)))


def record_notice(warehouse: Warehouse, notice: Notice) -> None:
    with warehouse.transaction() as connection:
        sql = "INSERT INTO record.notices VALUES (?, ?, ?, ?, ?, ?, ?, ?)"
        connection.execute(sql, [*notice, now()])


def restated_levels(warehouse: Warehouse, after: int, through: int) -> pd.DataFrame:
    """`date, ticker, old, old_decimals, new, decimals, cause` of some releases' restatements."""
    return warehouse.frame(
        """SELECT date, ticker, lag(level) OVER versions AS old,
                  lag(decimals::DOUBLE) OVER versions AS old_decimals, level AS new,
                  decimals::DOUBLE AS decimals, cause
           FROM record.published WHERE ticker IN (
               SELECT ticker FROM record.published WHERE cause NOTNULL AND release_id > $1)
           WINDOW versions AS (PARTITION BY ticker, date ORDER BY release_id)
           QUALIFY cause NOTNULL AND release_id > $1 AND release_id <= $2
           ORDER BY ticker, date, release_id""",
        [after, through],
    )


def history_through(warehouse: Warehouse, release_id: int) -> dict[str, date]:
    """For each index, the last day of its first release, or of those up to `release_id`."""
    return dict(
        warehouse.records(
            """SELECT ticker, max(date) FROM (FROM record.published
                   QUALIFY release_id <= greatest(?, min(release_id) OVER (PARTITION BY ticker))
               ) GROUP BY ticker""",
            [release_id],
        )
    )
