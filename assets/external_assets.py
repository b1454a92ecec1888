"""The external assets: raw market data, which loads fill, and publication.

No step makes them. Their checks can be run from the UI.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path

import dagster as dg
import pandas as pd

from assets.checks import (
    HOLDS_CHECK,
    NOT_HELD_CHECK,
    SCHEMA_CHECK,
    holds_result,
    not_held_result,
    schema_result,
)
from assets.naming import KEPT_UP_TO_DATE, OWN_STEP_TAG, Naming, table_metadata
from assets.partitions import business_days
from indexloom.engine.calendars import Calendar, iso
from indexloom.engine.graph import LEVELS, StageKey
from indexloom.engine.tables import TABLES, Table
from indexloom.operations.home import Home
from indexloom.operations.publication import read_holds
from indexloom.operations.publication.client_levels import CLIENT_ROWS
from indexloom.operations.publication.holds import by_ticker
from indexloom.warehouse.days import MarketInput, market_rows


def market_asset(given: MarketInput, naming: Naming, upstream: Iterable[str] = ()) -> dg.AssetSpec:
    """`upstream` has the keys of a firm's assets that fill it, however those are partitioned."""
    key = given.key
    rows = f"The rows of {key.instrument} in the" if key.instrument else "The"
    quiet = " A day with prices and none of these counts as filled." if given.lists_events else ""
    return dg.AssetSpec(
        naming.asset_key(key),
        deps=[
            dg.AssetDep(
                dg.AssetKey.from_user_string(name), partition_mapping=dg.AllPartitionMapping()
            )
            for name in upstream
        ],
        description=f"{rows} {key.table} table, which `indexloom load` and the inbox fill.{quiet}",
        partitions_def=business_days(given.calendar, given.first),
        group_name="market_data",
        kinds={"duckdb"},
        tags=naming.tags,
        metadata=table_metadata(f"market.{key.table}", TABLES[key.table].schema),
    )


def market_check(given: MarketInput, home: Path, naming: Naming) -> dg.AssetChecksDefinition:
    @dg.asset_check(
        asset=naming.asset_key(given.key),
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


def publication_asset(tickers: Iterable[str], naming: Naming) -> dg.AssetSpec:
    return dg.AssetSpec(
        naming.publication,
        description="The levels that the gate has released, and their files under `published/`.",
        deps=[naming.asset_key(StageKey(ticker, LEVELS)) for ticker in tickers],
        group_name="publication",
        kinds={"duckdb", "csv"},
        tags=naming.tags,
        metadata={
            "dagster/table_name": "published_levels",
            "kept_up_to_date": dg.MetadataValue.md(KEPT_UP_TO_DATE),
        },
    )


def published_levels_asset(calendar: Calendar, first: pd.Timestamp, naming: Naming) -> dg.AssetSpec:
    return dg.AssetSpec(
        naming.published_levels,
        description=(
            "Each day's levels as clients have them. No held level is among them, and a day is "
            "materialised again when it is restated. Hang your own assets on this one."
        ),
        deps=[naming.publication],
        partitions_def=business_days(calendar, first),
        group_name="publication",
        kinds={"duckdb"},
        tags=naming.tags,
        metadata=table_metadata("published_levels", CLIENT_ROWS),
    ).with_io_manager_key(naming.warehouse)


def not_held_checks(tickers: Iterable[str], naming: Naming) -> dg.AssetChecksDefinition:
    """One step for all indices, since the gate judges them together."""
    ticker_of = {naming.asset_key(StageKey(ticker, LEVELS)): ticker for ticker in tickers}
    description = "None of its calculated levels is held back from clients."

    @dg.multi_asset_check(
        name=naming.name(NOT_HELD_CHECK),
        specs=[
            dg.AssetCheckSpec(NOT_HELD_CHECK, asset=key, description=description)
            for key in ticker_of
        ],
        can_subset=True,
        op_tags={OWN_STEP_TAG: NOT_HELD_CHECK},
        required_resource_keys={naming.warehouse},
    )
    def checks(context: dg.AssetCheckExecutionContext) -> Iterator[dg.AssetCheckResult]:
        held = by_ticker(getattr(context.resources, naming.warehouse).holds())
        for check in context.selected_asset_check_keys:
            yield not_held_result(check.asset_key, held.get(ticker_of[check.asset_key], ()))

    return checks


def publication_check(home: Path, naming: Naming) -> dg.AssetChecksDefinition:
    @dg.asset_check(
        asset=naming.publication,
        name=HOLDS_CHECK,
        description="No calculated level is held back. `indexloom holds` says how to settle each.",
    )
    def check() -> dg.AssetCheckResult:
        return holds_result(read_holds(Home(home)))

    return check
