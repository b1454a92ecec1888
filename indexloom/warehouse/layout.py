"""The warehouse's format: its fixed tables, its version, and the way up from older versions."""

from collections.abc import Iterable

from duckdb import ConstantExpression, DuckDBPyConnection

from indexloom.engine.schema import SQL_TYPES, Column
from indexloom.engine.tables import CLOSE, PRICE_COLUMNS, SERIES, STOCKS, TABLES, Table
from indexloom.warehouse.migrations import MIGRATIONS, SOURCES

FORMAT_VERSION = 3

# Format 1. Times are UTC. The stages' own tables are made on first write; see `stages.py`.
_RECORD = """
CREATE SCHEMA market;
CREATE SCHEMA record;
CREATE TABLE record.format (version INTEGER NOT NULL);
CREATE TABLE record.loads (
    load_id BIGINT NOT NULL, kind VARCHAR NOT NULL, file VARCHAR, sha256 VARCHAR,
    loaded_at TIMESTAMP NOT NULL, loaded_by VARCHAR, reason VARCHAR, row_count BIGINT NOT NULL);
CREATE TABLE record.withdrawals (
    load_id BIGINT NOT NULL, withdrawn_load BIGINT NOT NULL, market_table VARCHAR, row_id BIGINT);
CREATE TABLE record.changes (
    load_id BIGINT NOT NULL, market_table VARCHAR NOT NULL, instrument VARCHAR NOT NULL,
    first_date DATE NOT NULL, last_date DATE NOT NULL, added BIGINT NOT NULL,
    changed BIGINT NOT NULL);
CREATE TABLE record.definitions (
    digest VARCHAR NOT NULL, ticker VARCHAR NOT NULL, definition VARCHAR NOT NULL);
CREATE TABLE record.writes (
    write_id BIGINT NOT NULL, ticker VARCHAR NOT NULL, stage VARCHAR NOT NULL,
    first_date DATE NOT NULL, last_date DATE NOT NULL, written_at TIMESTAMP NOT NULL,
    run_id VARCHAR, market_version BIGINT NOT NULL, definitions VARCHAR NOT NULL,
    state VARCHAR NOT NULL);
CREATE TABLE record.level_versions (
    ticker VARCHAR NOT NULL, date DATE NOT NULL, level DOUBLE, published_at TIMESTAMP NOT NULL,
    write_id BIGINT NOT NULL, cause VARCHAR);
CREATE TABLE record.verified (
    ticker VARCHAR NOT NULL, fingerprint VARCHAR NOT NULL, write_id BIGINT NOT NULL, stop VARCHAR,
    through DATE NOT NULL, market_version BIGINT NOT NULL, definitions VARCHAR NOT NULL);
CREATE TABLE record.publications (
    published_at TIMESTAMP NOT NULL, write_id BIGINT NOT NULL, market_version BIGINT NOT NULL,
    decimals VARCHAR NOT NULL, files BIGINT NOT NULL);
CREATE TABLE warnings (
    ticker VARCHAR NOT NULL, stage VARCHAR NOT NULL, date DATE NOT NULL, kind VARCHAR NOT NULL,
    message VARCHAR NOT NULL);
CREATE TABLE levels (ticker VARCHAR NOT NULL, date DATE NOT NULL, level DOUBLE);
"""


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def is_among(column: str, names: Iterable[str]) -> str:
    """SQL with the names spelled out. Unlike a parameter, that filters below a view's grouping."""
    listed = ", ".join(str(ConstantExpression(name)) for name in names)
    return f"{column} IN ({listed})" if listed else "false"


def history(table: Table) -> str:
    return f"market.{table.name}_history"


def instrument_of(table: Table) -> str:
    """SQL for `Table.instruments`."""
    return "contract[:-6]" if table.name == "futures" else table.subject


def closes(table: Table, where: str = "true") -> str:
    """SQL for `where`, leaving out a series' rows of other fixings."""
    return f"{where} AND fixing = '{CLOSE}'" if table is SERIES else where


def input_of(table: Table) -> str:
    """SQL for the name under `inputs:` that a row of prices belongs to."""
    return f"'{table.name}'" if table is STOCKS else instrument_of(table)


def first_sources(version: int | None = None) -> str:
    """SQL for each input that ever had sources: its `first`, and the load that `ended` them."""
    return f"""SELECT name AS input, arg_max(source, load_id) AS first,
            CASE WHEN arg_max_null(source, load_id) ISNULL THEN max(load_id) END AS ended
        FROM record.sources WHERE day ISNULL AND {stands(version)} GROUP BY name"""


def source_rows(table: Table, version: int | None = None, source: str | None = None) -> str:
    """SQL for all rows that were ever loaded, but for those of sources that only check.

    With `source`, that one takes the place of the source from which each day is calculated.
    """
    if table.name not in PRICE_COLUMNS:
        return f"FROM {history(table)}"
    wanted = ConstantExpression(source) if source else "coalesce(chosen, first)"
    return f"""SELECT h.* FROM {history(table)} h
        LEFT JOIN (SELECT load_id, source AS given FROM record.loads WHERE source NOTNULL)
            USING (load_id)
        LEFT JOIN ({first_sources(version)}) ON input = {input_of(table)}
        LEFT JOIN (SELECT name, day, arg_max(source, load_id) AS chosen FROM record.sources
            WHERE day NOTNULL AND {stands(version)} GROUP BY ALL
        ) ON name = {table.subject} AND day = date
        WHERE first ISNULL OR h.load_id > ended OR coalesce(given, first) = {wanted}"""


def not_withdrawn(rows: str, table: Table, version: int | None = None, where: str = "true") -> str:
    """SQL for those of a table's `rows` that had been loaded and not withdrawn, as of a load."""
    of_rows = f"FROM record.withdrawals WHERE {_known(version)} AND market_table = '{table.name}'"
    return f"""
        SELECT * FROM ({rows}) h
        ANTI JOIN ({of_rows}) w
            ON w.withdrawn_load = h.load_id AND w.row_id = h.row_id
        WHERE ({where}) AND {stands(version)}"""


def active_rows(
    table: Table, version: int | None = None, where: str = "true", source: str | None = None
) -> str:
    """SQL for every version of the table's rows that counts, as of a load."""
    return not_withdrawn(source_rows(table, version, source), table, version, where)


def _known(version: int | None) -> str:
    return "true" if version is None else f"load_id <= {int(version)}"


def stands(version: int | None = None) -> str:
    """SQL for whether a row's load had been made, and not withdrawn as a whole."""
    return f"""{_known(version)} AND load_id NOT IN (
        SELECT withdrawn_load FROM record.withdrawals WHERE {_known(version)} AND row_id ISNULL)"""


def latest_rows(
    table: Table,
    version: int | None = None,
    where: str = "true",
    origin: bool = True,
    source: str | None = None,
) -> str:
    """SQL for the latest version of each row as of a load, with where it came from."""

    def latest(name: str) -> str:
        if name in table.schema.key:
            return name
        function = "arg_max" if name in table.kept else "arg_max_null"
        return f"{function}({quoted(name)}, load_id) AS {quoted(name)}"

    names = [*table.schema.names, *(("line", "part", "load_id") if origin else ())]
    return f"""
        SELECT {", ".join(map(latest, names))} FROM ({active_rows(table, version, where, source)})
        GROUP BY {", ".join(table.schema.key)}"""


def create(connection: DuckDBPyConnection) -> None:
    connection.execute(_RECORD)
    connection.execute("INSERT INTO record.format VALUES (1)")
    migrate(connection)
    connection.execute("UPDATE record.format SET first_version = version")


def migrate(connection: DuckDBPyConnection) -> None:
    version = connection.execute("SELECT version FROM record.format").fetchall()[0][0]
    connection.execute(SOURCES)
    for table in TABLES.values():
        _fit_market_table(connection, table)
    for step in range(version, FORMAT_VERSION):
        MIGRATIONS[step](connection)
    connection.execute("UPDATE record.format SET version = ?", [FORMAT_VERSION])


def _fit_market_table(connection: DuckDBPyConnection, table: Table) -> None:
    """Earlier rows get what stands for a new column in a file that lacks it."""

    def declared(column: Column) -> str:
        default = table.optional.get(column.name)
        given = "" if default is None else f" DEFAULT {ConstantExpression(default)}"
        return f"{quoted(column.name)} {SQL_TYPES[column.kind]}{given}"

    connection.execute(
        f"""CREATE TABLE IF NOT EXISTS {history(table)} (
            {", ".join(map(declared, table.schema.columns))},
            line BIGINT, part VARCHAR, load_id BIGINT NOT NULL, row_id BIGINT NOT NULL)"""
    )
    present = {name for name, *_ in connection.execute(f"DESCRIBE {history(table)}").fetchall()}
    for column in table.schema.columns:
        if column.name not in present:
            connection.execute(f"ALTER TABLE {history(table)} ADD {declared(column)}")
    connection.execute(f"CREATE OR REPLACE VIEW market.{table.name} AS {latest_rows(table)}")
