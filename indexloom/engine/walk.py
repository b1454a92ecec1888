"""Calculating stages. The engine knows no index type."""

from collections.abc import Iterable, Mapping

import pandas as pd

from indexloom.engine.chain_linking import chain_linked_nodes, chain_linked_result
from indexloom.engine.decisions import ending_of, kept_levels
from indexloom.engine.definition import Definition
from indexloom.engine.graph import DECISIONS, LEVELS, Result, StageKey
from indexloom.engine.market import Market
from indexloom.engine.nodes import (
    Node,
    describe_faults,
    plain_nodes,
    run_stage,
    schema_faults,
    validated,
)
from indexloom.engine.resolver import InputResolver

__all__ = [
    "Node",
    "as_decided",
    "calculate_nodes",
    "calculate_stage",
    "describe_faults",
    "nodes_of",
    "schema_faults",
    "validated",
]


def nodes_of(resolver: InputResolver, definition: Definition) -> list[Node]:
    """The stages of an index, each after those that it reads."""
    if definition.is_chain_linked:
        return chain_linked_nodes(resolver, definition)
    return plain_nodes(resolver, definition.only_rules)


def as_decided(node: Node, decisions: pd.DataFrame) -> Node:
    """The stage with all that it has to read: once levels are kept, what its whole index does."""
    if node.definition.is_chain_linked or kept_levels(decisions, node.ticker).empty:
        return node
    stages = chain_linked_nodes(node.resolver, node.definition)
    return next(stage for stage in stages if stage.key == node.key)


def calculate_stage(
    node: Node, market: Market, upstream: Mapping[StageKey, Result], to: pd.Timestamp
) -> Result:
    """The stage's rows from its base date to `to`, or to where it has to stop. Not validated.

    `market` and `upstream` have what `as_decided` reads.
    """
    decisions = market.rows(DECISIONS)
    is_chain_linked = (
        node.definition.is_chain_linked or not kept_levels(decisions, node.ticker).empty
    )
    calculate = chain_linked_result if is_chain_linked else run_stage
    ending = ending_of(node, decisions, to, terminable=is_chain_linked or node.stage.name == LEVELS)
    if ending is None:
        return calculate(node, market, upstream, to)
    return ending.applied(node, calculate(node, market, upstream, ending.last))


def calculate_nodes(
    nodes: Iterable[Node], market: Market, to: pd.Timestamp
) -> dict[StageKey, Result]:
    """Calculate and validate `nodes`, which come after those that they read."""
    results: dict[StageKey, Result] = {}
    for node in nodes:
        results[node.key] = validated(node, calculate_stage(node, market, results, to))
    return results
