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


# The views of the market tables need these, and are made before any step.
SOURCES = """
ALTER TABLE record.loads ADD COLUMN IF NOT EXISTS source VARCHAR;
CREATE TABLE IF NOT EXISTS record.sources (
    load_id BIGINT NOT NULL, name VARCHAR NOT NULL, day DATE, source VARCHAR);
"""

# What happened before there were notices gets none.
_TO_3 = """
ALTER TABLE warnings ADD values_concerned VARCHAR DEFAULT '';
ALTER TABLE record.loads ADD inbox BIGINT;
ALTER TABLE record.loads ADD by_hand BOOLEAN DEFAULT false;
ALTER TABLE record.loads ADD mapping VARCHAR;
ALTER TABLE record.files ADD not_restated VARCHAR[] DEFAULT [];
CREATE TABLE record.flags (
    flag VARCHAR NOT NULL, event VARCHAR NOT NULL, ticker VARCHAR NOT NULL,
    first_day DATE NOT NULL, last_day DATE NOT NULL, origin VARCHAR NOT NULL,
    kind VARCHAR NOT NULL, code VARCHAR NOT NULL, subject VARCHAR NOT NULL, dated DATE,
    message VARCHAR NOT NULL, is_change BOOLEAN NOT NULL, reason VARCHAR NOT NULL, load_id BIGINT,
    basis VARCHAR NOT NULL, market_version BIGINT NOT NULL, time TIMESTAMP NOT NULL,
    account VARCHAR);
CREATE TABLE record.notices (
    number BIGINT NOT NULL, kind VARCHAR NOT NULL, ticker VARCHAR NOT NULL, day DATE,
    cause VARCHAR NOT NULL, release_id BIGINT NOT NULL, market_version BIGINT NOT NULL,
    written_at TIMESTAMP);
INSERT INTO record.notices SELECT 0, 'none before', '', NULL, '',
    (SELECT coalesce(max(release_id), 0) FROM record.published),
    (SELECT coalesce(max(load_id), 0) FROM record.loads), NULL;
CREATE TABLE record.with_formats AS
    SELECT p.*, decimals, name FROM record.published p LEFT JOIN record.spellings USING (ticker)
    ORDER BY release_id, date;
DROP TABLE record.published;
ALTER TABLE record.with_formats RENAME TO published;
"""


def _to_3(connection: DuckDBPyConnection) -> None:
    connection.execute(_TO_3)


# Each takes a warehouse from the version that is its key to the next, inside a transaction.
MIGRATIONS: dict[int, Callable[[DuckDBPyConnection], None]] = {1: _to_2, 2: _to_3}
