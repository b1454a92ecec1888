"""Reading the record: loads, decisions and restatements."""

from collections.abc import Sequence
from datetime import date

import pandas as pd

from indexloom.warehouse.connection import Warehouse

# US 20 AI Select methodology, section 6: an error above this in one day's return is reviewed.
REVIEW_THRESHOLD_BP = 3

_WITHDRAWN_BY = """(SELECT min(w.load_id) FROM record.withdrawals w
    WHERE w.withdrawn_load = l.load_id AND (w.row_id IS NULL{}))"""


def read_loads(warehouse: Warehouse) -> pd.DataFrame:
    return warehouse.frame(
        f"""SELECT load_id AS load, loaded_at AS time, loaded_by AS "by", kind, row_count AS rows,
                   {_WITHDRAWN_BY.format("")} AS withdrawn_by, coalesce(file, reason) AS what
            FROM record.loads l ORDER BY load_id"""
    )


def read_decisions(warehouse: Warehouse) -> pd.DataFrame:
    """Every decision, also those withdrawn. Disruptions from files are market data instead."""
    this_row = " OR (w.row_id = d.row_id AND w.market_table = d.market_table)"
    return warehouse.frame(
        f"""SELECT load_id AS load, loaded_at AS time, loaded_by AS "by", decision, subject, date,
                   {_WITHDRAWN_BY.format(this_row)} AS withdrawn_by, d.reason
            FROM (
                SELECT *, 'decisions' AS market_table FROM market.decisions_history
                UNION ALL BY NAME
                SELECT *, instrument AS subject, 'disruption' AS decision,
                       'disruptions' AS market_table FROM market.disruptions_history
                UNION ALL BY NAME
                SELECT load_id, name AS subject, day AS date, 'use_source' AS decision,
                       s.source || ': ' || reason AS reason
                FROM record.sources s JOIN record.loads USING (load_id) WHERE day NOTNULL
            ) d JOIN record.loads l USING (load_id)
            WHERE decision != 'disruption' OR kind = 'decision'
            -- Keeping levels stores each of them.
            QUALIFY decision != 'keep' OR date = max(date) OVER (PARTITION BY load_id, subject)
            ORDER BY load_id, date, subject"""
    )


def read_restatements(
    warehouse: Warehouse,
    tickers: Sequence[str] | None = None,
    first: date | None = None,
    last: date | None = None,
    after: int = 0,
    unwritten: bool = False,
) -> pd.DataFrame:
    """Each change to a level that had been published, oldest first, `after` a release.

    `return_change_bp` compares the day's return just after the change with that just before;
    on a first day, the levels. It is null for a level that was withdrawn or came back.
    """
    return warehouse.frame(
        f"""WITH versions AS (
                SELECT * FROM record.published
                WHERE ($unwritten OR published_at NOTNULL) AND ticker IN (
                    SELECT ticker FROM record.published
                    WHERE cause IS NOT NULL AND release_id > $after
                        AND ($tickers::VARCHAR[] IS NULL OR list_contains($tickers, ticker)))
            ), days AS (
                SELECT ticker, date, lag(date) OVER (PARTITION BY ticker ORDER BY date) AS previous
                FROM (SELECT DISTINCT ticker, date FROM versions)
            ), changed AS (
                SELECT *, lag(level) OVER (PARTITION BY ticker, date ORDER BY release_id) AS old
                FROM versions JOIN days USING (ticker, date)
                QUALIFY cause IS NOT NULL AND release_id > $after AND date BETWEEN $first AND $last
            ), compared AS (
                SELECT c.*, 1e4 * CASE WHEN was.level > 0 AND now.level > 0
                    THEN c.level / now.level - c.old / was.level
                    ELSE c.level / nullif(c.old, 0) - 1 END AS change
                FROM changed c
                ASOF LEFT JOIN versions was
                    ON was.ticker = c.ticker AND was.date = c.previous
                    AND c.release_id > was.release_id
                ASOF LEFT JOIN versions now
                    ON now.ticker = c.ticker AND now.date = c.previous
                    AND c.release_id >= now.release_id
            )
            SELECT date, ticker, old AS old_level, level AS new_level,
                   round(change, 4) + 0 AS return_change_bp,
                   coalesce(abs(round(change, 8)) > {REVIEW_THRESHOLD_BP}, true) AS review,
                   published_at AS time, cause
            FROM compared ORDER BY release_id, date""",
        {
            "tickers": None if tickers is None else list(tickers),
            "first": first or date.min,
            "last": last or date.max,
            "after": after,
            "unwritten": unwritten,
        },
    )
