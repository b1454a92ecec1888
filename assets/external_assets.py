"""The external assets: raw market data, which loads fill, and publication.

No step makes them. Their checks can be run from the UI.
"""

from collections.abc import Iterable
from pathlib import Path

import dagster as dg
import pandas as pd

from assets.checks import HOLDS_CHECK, SCHEMA_CHECK, holds_result, schema_result
from assets.naming import KEPT_UP_TO_DATE, OWN_ASSET_TAG, PUBLICATION, asset_key, table_metadata
from assets.partitions import business_days
from indexloom.engine.calendars import iso
from indexloom.engine.graph import LEVELS, StageKey
from indexloom.engine.tables import TABLES, Table
from indexloom.operations.home import Home
from indexloom.operations.publication import read_holds
from indexloom.warehouse.days import MarketInput, market_rows


def market_asset(given: MarketInput) -> dg.AssetSpec:
    key = given.key
    rows = f"The rows of {key.instrument} in the" if key.instrument else "The"
    quiet = " A day with prices and none of these counts as filled." if given.lists_events else ""
    return dg.AssetSpec(
        asset_key(key),
        description=f"{rows} {key.table} table, which `indexloom load` and the inbox fill.{quiet}",
        partitions_def=business_days(given.calendar, given.first),
        group_name="market_data",
        kinds={"duckdb"},
        tags={OWN_ASSET_TAG: ""},
        metadata=table_metadata(f"market.{key.table}", TABLES[key.table].schema),
    )


def market_check(given: MarketInput, home: Path) -> dg.AssetChecksDefinition:
    @dg.asset_check(
        asset=asset_key(given.key),
        name=SCHEMA_CHECK,
        description="The rows pass the table's Pandera schema. A file that does not is refused.",
    )
    def check() -> dg.AssetCheckResult:
        rows = market_rows(Home(home).warehouse, {given: given.first})
        return schema_result(len(rows), market_faults(TABLES[given.key.table], rows).tolist())

    return check


def market_faults(table: Table, rows: pd.DataFrame) -> pd.Series:
    """What Pandera finds wrong, under the labels of the rows."""
    found = table.schema.violations(rows[table.schema.names]) if len(rows) else []
    faulty = rows.iloc[[violation.row for violation in found]]
    lines = [
        f"{iso(day)} {subject}: {violation}"
        for day, subject, violation in zip(
            faulty["date"], faulty[table.subject], found, strict=True
        )
    ]
    return pd.Series(lines, faulty.index, object)


def publication_asset(tickers: Iterable[str]) -> dg.AssetSpec:
    return dg.AssetSpec(
        PUBLICATION,
        description="The levels that the gate has released, and their files under `published/`.",
        deps=[asset_key(StageKey(ticker, LEVELS)) for ticker in tickers],
        group_name="publication",
        kinds={"duckdb", "csv"},
        tags={OWN_ASSET_TAG: ""},
        metadata={
            "dagster/table_name": "published_levels",
            "kept_up_to_date": dg.MetadataValue.md(KEPT_UP_TO_DATE),
        },
    )


def publication_check(home: Path) -> dg.AssetChecksDefinition:
    @dg.asset_check(
        asset=PUBLICATION,
        name=HOLDS_CHECK,
        description="No calculated level is held back. `indexloom holds` says how to settle each.",
    )
    def check() -> dg.AssetCheckResult:
        return holds_result(read_holds(Home(home)))

    return check
