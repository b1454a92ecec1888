"""One asset for each stage, with its checks. Nothing here knows an index type."""

import re
from collections.abc import Iterator

import dagster as dg

from assets.checks import SCHEMA_CHECK, WARNINGS_CHECK, schema_result, warnings_result
from assets.io_manager import WarehouseIOManager
from assets.naming import (
    OWN_NAMING,
    OWN_STEP_TAG,
    Naming,
    code_version,
    plain,
    table_metadata,
)
from assets.partitions import partitions_of
from indexloom.catalogue import Catalogue
from indexloom.engine.calendars import as_day
from indexloom.engine.graph import LEVELS, Key, StageKey
from indexloom.engine.walk import Node, describe_faults, schema_faults
from indexloom.warehouse.outputs import StageOutput


def stage_asset(
    node: Node, catalogue: Catalogue, naming: Naming = OWN_NAMING
) -> dg.AssetsDefinition:
    key, definition = naming.asset_key(node.key), node.definition
    description = node.stage.description
    if node.stage.name == LEVELS:
        description += (
            "\n\nThese are the calculated levels, held ones too. What clients have is in "
            f"`{naming.published_levels.to_user_string()}`."
        )
    title = _markdown_text(definition.title or node.ticker)

    @dg.asset(
        key=key,
        description=f"{title}: {node.stage.name.replace('_', ' ')}.\n\n{description}",
        deps=[_dependency(node, read, catalogue, naming) for read in node.stage.keys],
        partitions_def=partitions_of(node),
        # The UI labels a node with its stage alone, so the group has to name the ticker.
        group_name=f"{plain(definition.family or 'custom')}/{plain(node.ticker)}",
        code_version=code_version(node),
        kinds={"duckdb"},
        tags={
            **naming.tags,
            "ticker": node.ticker[:63],
            "type": definition.type_name,
            "stage": node.stage.name,
        },
        metadata={
            **table_metadata(node.stage.name, node.stage.schema),
            "stage_key": str(node.key),
            "definition": dg.MetadataValue.json(
                definition.as_mapping(mode="json", exclude_none=True)
            ),
        },
        io_manager_key=naming.warehouse,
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
                description="No carried, implausible or otherwise flagged input on these days.",
            ),
        ],
        backfill_policy=dg.BackfillPolicy.single_run(),
        required_resource_keys={naming.warehouse},
        pool=naming.warehouse,
        op_tags={OWN_STEP_TAG: node.stage.name},
    )
    def materialise(context: dg.AssetExecutionContext) -> Iterator[object]:
        yield from _materialise(context, getattr(context.resources, naming.warehouse), node)

    return materialise


def _materialise(
    context: dg.AssetExecutionContext, manager: WarehouseIOManager, node: Node
) -> Iterator[object]:
    first, last = map(as_day, context.partition_key_range)
    result = manager.calculate(node, last)
    stop = result.stop
    if stop and (stop.kind == "failed" or (stop.kind == "missing" and stop.day <= last)):
        raise dg.Failure(stop.message, allow_retries=False)
    if faults := schema_faults(node, result.rows):
        message = describe_faults(node, faults)
        yield schema_result(len(result.rows), faults, message)
        raise dg.Failure(message, allow_retries=False)

    # The checks are reported after the output so that Dagster ties them to it.
    output = StageOutput(node, result, first, last)
    manager.store(context, output)
    yield dg.Output(output)
    yield schema_result(len(result.rows))
    yield warnings_result(output.flags, stop if stop and stop.day <= last else None)


def _dependency(node: Node, read: Key, catalogue: Catalogue, naming: Naming) -> dg.AssetDep:
    if isinstance(read, StageKey) and partitions_of(catalogue.nodes[read]) is partitions_of(node):
        return dg.AssetDep(naming.asset_key(read))
    # Across calendars and base dates, a day may have no counterpart upstream.
    mapping = dg.TimeWindowPartitionMapping(allow_nonexistent_upstream_partitions=True)
    return dg.AssetDep(naming.asset_key(read), partition_mapping=mapping)


def _markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>#!|~&])", r"\\\1", text)
