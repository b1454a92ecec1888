"""One way to chain-link: from some day on, follow another calculation from the level that stands.

`level(t) = L × N(t) / N(d)` serves an anchor, a change of rules, a rescaling and kept levels.
`segments` calculates each N, `chain` the levels, and `rows` the other columns and stages.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from graphlib import TopologicalSorter

import numpy as np
import pandas as pd

from indexloom.engine.anchors import with_anchor
from indexloom.engine.calendars import as_day, iso
from indexloom.engine.chain_linking.chain import Chain
from indexloom.engine.chain_linking.rows import joined
from indexloom.engine.chain_linking.segments import Inputs, Segment, segment_of
from indexloom.engine.decisions import kept_levels
from indexloom.engine.definition import Definition
from indexloom.engine.graph import DECISIONS, LEVELS, Read, Result, Stage, StageKey, Stop
from indexloom.engine.index_rules import Period
from indexloom.engine.market import Market
from indexloom.engine.nodes import Node, plain_nodes
from indexloom.engine.resolver import InputResolver
from indexloom.errors import CalculationError, DefinitionError


@dataclass(frozen=True, kw_only=True)
class ChainLinkedResult(Result):
    """A stage of a chain-linked index, whose stages are all calculated together."""

    #: All of the index's stages by name, and the calculations that they were joined from.
    stages: dict[str, Result] = field(compare=False, repr=False)
    segments: list[Segment] = field(compare=False, repr=False)


def chain_linked_nodes(resolver: InputResolver, index: Definition) -> list[Node]:
    """A stage for each name that any of its rules have. Each reads all that the index does."""
    ticker, by_name = resolver.ticker, _stages_by_name(resolver, index)
    reads = {name: [r for stage in each for r in stage.inputs] for name, each in by_name.items()}
    inside = set(map(resolver.own, by_name))
    own = {
        name: [read.stage for read in each if isinstance(read, StageKey) and read in inside]
        for name, each in reads.items()
    }
    outside = [read for each in reads.values() for read in each if read not in inside]
    whole = {"definition": index.without_labels()}
    nodes = []
    for name in TopologicalSorter(own).static_order():
        first = by_name[name][0]
        inputs: list[Read] = [*dict.fromkeys([*map(resolver.own, own[name]), *outside])]
        stage = replace(
            first,
            schema=with_anchor(first.schema) if index.anchor and name == LEVELS else first.schema,
            reads={str(number): read for number, read in enumerate(inputs)},
            parameters=whole | {"periods": [stage.parameters for stage in by_name[name]]},
        )
        nodes.append(Node(ticker, stage, index, resolver.calendars[index.calendar], resolver))
    return nodes


def _stages_by_name(resolver: InputResolver, index: Definition) -> dict[str, list[Stage]]:
    """Each stage as every set of rules that has it declares it."""
    try:
        periods = index.periods
    except ValueError as error:
        raise DefinitionError.at(resolver.ticker, f"its changes do not fit: {error}") from None
    by_name: dict[str, list[Stage]] = {}
    for period in periods:
        for node in plain_nodes(resolver, period.rules):
            by_name.setdefault(node.stage.name, []).append(node.stage)
    for name, (first, *later) in by_name.items():
        if any(stage.schema.names != first.schema.names for stage in later):
            raise DefinitionError.at(resolver.ticker, f"a change that gives `{name}` other columns")
    return by_name


def chain_linked_result(
    node: Node, market: Market, upstream: Mapping[StageKey, Result], to: pd.Timestamp
) -> Result:
    """The first of an index's stages calculates them all, and hands them on."""
    earlier = (upstream[key] for key in node.stage.upstream if key.ticker == node.ticker)
    if done := next((each for each in earlier if isinstance(each, ChainLinkedResult)), None):
        stages, segments = done.stages, done.segments
    else:
        try:
            chain = chain_of(Inputs(node, market, upstream), to)
        except CalculationError as error:
            return node.failure(str(error))
        stages = {
            each.stage.name: joined(chain, each.stage.name, each.stage.schema)
            for each in chain_linked_nodes(node.resolver, node.definition)
        }
        segments = chain.segments
    own = stages[node.stage.name]
    return ChainLinkedResult(own.rows, own.stop, own.flags, stages=stages, segments=segments)


def chain_of(inputs: Inputs, to: pd.Timestamp) -> Chain:
    """The index's levels up to `to`, with the segments that they follow."""
    node = inputs.node
    index, days = node.definition, node.calendar.between(node.base_date, to)
    kept = kept_levels(inputs.market.rows(DECISIONS), node.ticker)
    kept = kept[kept.index.isin(days) & (kept.index >= as_day(index.first_day))]
    for day in kept.index[kept.isna()]:
        raise CalculationError(f"the decision to keep {node.ticker} on {iso(day)} has no level")

    periods = [period for period in index.periods if as_day(period.first) <= to]
    rules = index.on(index.first_day)
    if as_day(index.first_day) <= to and (rules.rounding is not None or not rules.is_proportional):
        # The warm-up is calculated as if there were no anchor, and N from the anchor on is not.
        periods = _parted(periods, index.first_day)
    chain = _follow(inputs, periods, days, kept[:0])
    has_ended = (
        chain.stop and chain.stop.kind == "ended" and as_day(index.first_day) in days[chain.count :]
    )
    if has_ended and not rules.is_proportional:
        # The base value was too small for the warm-up. The anchor gives another.
        later = (period for period in periods if period.first > index.first_day)
        periods = [Period(index.base_date, rules), *later]
        chain = _follow(inputs, periods, days, kept[:0])
    differs = kept.index[kept.to_numpy() != chain.levels[days.get_indexer(kept.index)]]
    if len(differs):
        # Levels that the data gives anyway need no chain-link, and so leave every digit as it is.
        kept = kept[differs[0] :]
        begins_run = np.diff(days.get_indexer(kept.index), prepend=-2) > 1
        for day in kept.index[:1] if rules.is_proportional else kept.index[begins_run]:
            periods = _parted(periods, day.date())
        chain = _follow(inputs, periods, days, kept)
    if index.anchor and chain.stop and chain.stop.day <= as_day(index.first_day):
        chain.stop = _before_anchor(node, chain.stop)
    return chain


def _parted(periods: list[Period], day: date) -> list[Period]:
    """With one that begins on that day."""
    begun = [period for period in periods if period.first <= day]
    if begun[-1].first == day:
        return periods
    return [*begun, Period(day, begun[-1].rules), *periods[len(begun) :]]


def _follow(
    inputs: Inputs, periods: list[Period], days: pd.DatetimeIndex, kept: pd.Series
) -> Chain:
    chain = Chain(inputs.node, days, kept)
    starts = [int(days.searchsorted(as_day(period.first))) for period in periods]
    for period, start, end in zip(periods, starts, [*starts[1:], len(days)], strict=False):
        if not chain.goes_on(start):
            break
        chain.add(segment_of(inputs, period, days[start:end], kept, chain.levels[start - 1]))
    return chain


def _before_anchor(node: Node, stop: Stop) -> Stop:
    """An index that ends in its warm-up would quietly never have a level."""
    if stop.kind != "ended":
        return stop
    message = f"it {stop.message}, before its anchor of {node.definition.first_day}"
    return Stop("halted", stop.day, f"{message}. Give it a later base_date.", node.ticker)
