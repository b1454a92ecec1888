"""What each format version adds to the one before. A new warehouse takes the same steps."""

import json
from collections.abc import Callable

from duckdb import DuckDBPyConnection

# What was calculated under format 1 was also published, in the order of its writes.
_TO_2 = """
ALTER TABLE record.format ADD first_version INTEGER DEFAULT 1;
ALTER TABLE warnings ADD instrument VARCHAR DEFAULT '';
ALTER TABLE warnings ADD dated VARCHAR DEFAULT '';
ALTER TABLE record.writes ADD basis VARCHAR DEFAULT '{}';
ALTER TABLE record.verified ADD basis VARCHAR DEFAULT '{}';
ALTER TABLE record.level_versions ADD cause_kinds VARCHAR[];
CREATE TABLE record.published (
    ticker VARCHAR NOT NULL, date DATE NOT NULL, level DOUBLE, published_at TIMESTAMP,
    release_id BIGINT NOT NULL, market_version BIGINT NOT NULL, cause VARCHAR);
INSERT INTO record.published
    SELECT v.ticker, date, level, published_at, write_id, market_version, cause
    FROM record.level_versions v JOIN record.writes USING (write_id) ORDER BY write_id, date;
CREATE VIEW published_levels AS
    SELECT ticker, date, arg_max_null(level, release_id) AS level FROM record.published p
    WHERE published_at IS NOT NULL AND NOT EXISTS (SELECT 1 FROM market.decisions d
        WHERE decision = 'suspend' AND d.subject = p.ticker AND d.date = p.date)
    GROUP BY ticker, date HAVING arg_max_null(level, release_id) IS NOT NULL;
CREATE TABLE record.passed_warnings (
    ticker VARCHAR NOT NULL, date DATE NOT NULL, kind VARCHAR NOT NULL, message VARCHAR NOT NULL,
    passed_at TIMESTAMP, waived BOOLEAN NOT NULL);
INSERT INTO record.passed_warnings
    SELECT DISTINCT ticker, date, kind, message, NULL, false FROM warnings;
CREATE TABLE record.files (
    date DATE NOT NULL, version BIGINT NOT NULL, written_at TIMESTAMP NOT NULL,
    sha256 VARCHAR NOT NULL, release_id BIGINT NOT NULL, missing VARCHAR[] NOT NULL,
    restated VARCHAR[] NOT NULL);
CREATE TABLE record.licensee_files (
    ticker VARCHAR NOT NULL, date DATE NOT NULL, names VARCHAR[] NOT NULL,
    write_id BIGINT NOT NULL, market_version BIGINT NOT NULL, rules VARCHAR NOT NULL);
CREATE TABLE record.spellings (ticker VARCHAR NOT NULL, decimals INTEGER, name VARCHAR NOT NULL);
"""


def _to_2(connection: DuckDBPyConnection) -> None:
    connection.execute(_TO_2)
    # How each ticker was last published, also one whose definition has gone since.
    decimals, names = dict[str, int | None](), dict[str, str]()
    for (text,) in connection.execute(
        "SELECT decimals FROM record.publications ORDER BY rowid"
    ).fetchall():
        decimals |= json.loads(text)
    for ticker, text in connection.execute(
        "SELECT ticker, definition FROM record.definitions ORDER BY rowid"
    ).fetchall():
        name, caveat = map(json.loads(text).get, ("name", "caveat"))
        names[ticker] = " ".join(filter(None, [name, caveat and f"({caveat})"]))
    for ticker in decimals.keys() & names:
        connection.execute(
            "INSERT INTO record.spellings VALUES (?, ?, ?)",
            [ticker, decimals[ticker], names[ticker]],
        )


_TO_3 = """
ALTER TABLE record.spellings ADD first_date DATE DEFAULT '0001-01-01';
ALTER TABLE record.passed_warnings ADD instrument VARCHAR DEFAULT '';

-- Only the flags of a move are looked up by instrument, and their messages began with its name.
UPDATE record.passed_warnings SET instrument = coalesce((
    SELECT arg_max(name, length(name)) FROM (
        SELECT contract AS name FROM market.futures_history
        UNION SELECT series FROM market.series_history
        UNION SELECT security FROM market.stocks_history
    ) WHERE starts_with(message, name || ' ')), '')
WHERE kind IN ('implausible_move', 'move_without_action');
"""


def _to_3(connection: DuckDBPyConnection) -> None:
    connection.execute(_TO_3)


# Each takes a warehouse from the version that is its key to the next, inside a transaction.
MIGRATIONS: dict[int, Callable[[DuckDBPyConnection], None]] = {1: _to_2, 2: _to_3}
