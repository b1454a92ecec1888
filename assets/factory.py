"""One asset for each stage, with its checks. Nothing here knows an index type."""

import inspect
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import ModuleType

import dagster as dg

from assets.io_manager import StageOutput, WarehouseIOManager
from assets.partitions import partitions_of
from indexloom.calendars import as_day, iso
from indexloom.catalogue import Catalogue
from indexloom.digests import digest_of
from indexloom.engine import Node, describe_faults, schema_faults
from indexloom.graph import Key, MarketKey, StageKey
from indexloom.schema import SQL_TYPES, Schema
from indexloom.tables import TABLES

WAREHOUSE = "warehouse"
SCHEMA_CHECK = "schema"
WARNINGS_CHECK = "warnings"
LINES_SHOWN = 50


def asset_key(key: Key) -> dg.AssetKey:
    if isinstance(key, StageKey):
        return dg.AssetKey([_plain(key.ticker), key.stage])
    return dg.AssetKey(["market", key.table, *([_plain(key.instrument)] if key.instrument else [])])


def market_asset(key: MarketKey) -> dg.AssetSpec:
    rows = f"The rows of {key.instrument} in the" if key.instrument else "The"
    return dg.AssetSpec(
        asset_key(key),
        description=f"{rows} {key.table} table, which `indexloom load` and the inbox fill.",
        group_name="market_data",
        kinds={"duckdb"},
        metadata=_table_metadata(f"market.{key.table}", TABLES[key.table].schema),
    )


def stage_asset(node: Node, catalogue: Catalogue) -> dg.AssetsDefinition:
    key, definition = asset_key(node.key), node.definition
    title = _markdown_text(definition.title or node.ticker)

    @dg.asset(
        key=key,
        description=f"{title}: {node.stage.name.replace('_', ' ')}.\n\n{node.stage.description}",
        deps=[_dependency(node, read, catalogue) for read in node.stage.keys],
        partitions_def=partitions_of(node),
        # The UI labels a node with its stage alone, so the group has to name the ticker.
        group_name=f"{_plain(definition.family or 'custom')}/{_plain(node.ticker)}",
        code_version=_code_version(node),
        kinds={"duckdb"},
        tags={"ticker": node.ticker[:63], "type": definition.type_name, "stage": node.stage.name},
        metadata={
            **_table_metadata(node.stage.name, node.stage.schema),
            "stage_key": str(node.key),
            "definition": dg.MetadataValue.json(
                definition.model_dump(mode="json", exclude_none=True)
            ),
        },
        io_manager_key=WAREHOUSE,
        output_required=False,
        check_specs=[
            dg.AssetCheckSpec(
                SCHEMA_CHECK,
                asset=key,
                blocking=True,
                description="The rows pass the stage's Pandera schema. If not, nothing is written.",
            ),
            dg.AssetCheckSpec(
                WARNINGS_CHECK,
                asset=key,
                description="No carried, implausible or otherwise doubtful input on these days.",
            ),
        ],
        backfill_policy=dg.BackfillPolicy.single_run(),
        required_resource_keys={WAREHOUSE},
        pool=WAREHOUSE,
    )
    def materialise(context: dg.AssetExecutionContext) -> Iterator[object]:
        yield from _materialise(context, node)

    return materialise


def _materialise(context: dg.AssetExecutionContext, node: Node) -> Iterator[object]:
    manager: WarehouseIOManager = getattr(context.resources, WAREHOUSE)
    first, last = map(as_day, context.partition_key_range)
    result = manager.calculate(node, last)
    stop = result.stop
    if stop and (stop.kind == "failed" or (stop.kind == "missing" and stop.day <= last)):
        raise dg.Failure(stop.message, allow_retries=False)
    if faults := schema_faults(node, result.rows):
        message = describe_faults(node, faults)
        yield dg.AssetCheckResult(
            check_name=SCHEMA_CHECK,
            passed=False,
            description=message,
            metadata={"failing_rows": len(faults), "rows": _lines(faults)},
        )
        raise dg.Failure(message, allow_retries=False)

    # The checks are reported after the output so that Dagster ties them to it.
    output = StageOutput(node, result, first, last)
    yield dg.Output(output)
    yield dg.AssetCheckResult(
        check_name=SCHEMA_CHECK, passed=True, metadata={"rows_checked": len(result.rows)}
    )

    warnings = [f"{iso(n.date)} {n.check}: {n.message}" for n in output.notices]
    halted = stop is not None and stop.is_fault and stop.day <= last
    if stop and stop.kind != "ended" and stop.day <= last:
        warnings.append(f"{iso(stop.day)} {stop.kind}: {stop.message}")
    yield dg.AssetCheckResult(
        check_name=WARNINGS_CHECK,
        passed=not warnings,
        severity=dg.AssetCheckSeverity.ERROR if halted else dg.AssetCheckSeverity.WARN,
        description=warnings[-1] if warnings else None,
        metadata={"count": len(warnings), "latest": _lines(warnings[::-1])} if warnings else None,
    )


def _dependency(node: Node, read: Key, catalogue: Catalogue) -> dg.AssetDep:
    if isinstance(read, StageKey) and partitions_of(catalogue.nodes[read]) is not partitions_of(
        node
    ):
        # Across calendars and base dates, a day may have no counterpart upstream.
        mapping = dg.TimeWindowPartitionMapping(allow_nonexistent_upstream_partitions=True)
        return dg.AssetDep(asset_key(read), partition_mapping=mapping)
    return dg.AssetDep(asset_key(read))


def _table_metadata(table: str, schema: Schema) -> dict[str, object]:
    columns = [
        dg.TableColumn(
            column.name,
            SQL_TYPES[column.kind],
            column.description,
            dg.TableColumnConstraints(nullable=column.nullable),
        )
        for column in schema.columns
    ]
    return {"dagster/table_name": table, "dagster/column_schema": dg.TableSchema(columns)}


def _code_version(node: Node) -> str:
    module = inspect.getmodule(node.stage.calculate)
    return digest_of([_source_digest(module), repr(sorted(node.stage.parameters.items()))])


@cache
def _source_digest(module: ModuleType) -> str:
    """Of the module, or of all the files of its type if that is a package."""
    path = Path(inspect.getfile(module))
    files = [path] if path.parent.name == "rules" else sorted(path.parent.glob("*.py"))
    return digest_of([file.read_text("utf-8") for file in files])


def _lines(lines: list[str]) -> dg.MetadataValue:
    return dg.MetadataValue.text("\n".join(lines[:LINES_SHOWN]))


def _plain(name: str) -> str:
    """A name as Dagster admits it; a digest keeps apart those that differ only in the rest."""
    plain = re.sub(r"[^A-Za-z0-9_]", "_", name)
    return name if plain == name else f"{plain}_{digest_of(name)[:6]}"


def _markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>#!|~&])", r"\\\1", text)
