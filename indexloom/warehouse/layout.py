"""The warehouse's format: its fixed tables, its version, and the way up from older versions."""

from duckdb import ConstantExpression, DuckDBPyConnection

from indexloom.engine.schema import SQL_TYPES, Column
from indexloom.engine.tables import TABLES, Table
from indexloom.warehouse.migrations import MIGRATIONS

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


def history(table: Table) -> str:
    return f"market.{table.name}_history"


def instrument_of(table: Table) -> str:
    """SQL for `Table.instruments`."""
    return "contract[:-6]" if table.name == "futures" else table.subject


def active_rows(table: Table, version: int | None = None, where: str = "true") -> str:
    """SQL for every version of the table's rows that was not withdrawn, as of a load."""
    known = "true" if version is None else f"load_id <= {int(version)}"
    withdrawals = f"SELECT * FROM record.withdrawals WHERE {known}"
    return f"""
        SELECT * FROM {history(table)} h
        ANTI JOIN ({withdrawals} AND market_table = '{table.name}') w
            ON w.withdrawn_load = h.load_id AND w.row_id = h.row_id
        WHERE {known} AND ({where})
            AND load_id NOT IN (SELECT withdrawn_load FROM ({withdrawals} AND row_id IS NULL))"""


def latest_rows(
    table: Table, version: int | None = None, where: str = "true", origin: bool = True
) -> str:
    """SQL for the latest version of each row as of a load, with where it came from."""

    def latest(name: str) -> str:
        if name in table.schema.key:
            return name
        function = "arg_max" if name in table.kept else "arg_max_null"
        return f"{function}({quoted(name)}, load_id) AS {quoted(name)}"

    names = [*table.schema.names, *(("line", "part", "load_id") if origin else ())]
    return f"""
        SELECT {", ".join(map(latest, names))} FROM ({active_rows(table, version, where)})
        GROUP BY {", ".join(table.schema.key)}"""


def create(connection: DuckDBPyConnection) -> None:
    connection.execute(_RECORD)
    connection.execute("INSERT INTO record.format VALUES (1)")
    migrate(connection)
    connection.execute("UPDATE record.format SET first_version = version")


def migrate(connection: DuckDBPyConnection) -> None:
    version = connection.execute("SELECT version FROM record.format").fetchall()[0][0]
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
