"""One stage under one set of rules: giving it its inputs, running it, and checking its rows."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from indexloom.engine.anchors import without_jump
from indexloom.engine.calendar_checks import check_calendar
from indexloom.engine.calendars import Calendar, as_day, iso
from indexloom.engine.definition import Definition
from indexloom.engine.feeds import Feed
from indexloom.engine.graph import (
    DECISIONS,
    DISRUPTIONS,
    LEVELS,
    SECOND_SOURCES,
    MarketKey,
    Read,
    Result,
    Source,
    Stage,
    StageKey,
    Stop,
)
from indexloom.engine.index_rules import Rules
from indexloom.engine.market import Market
from indexloom.engine.resolver import InputResolver
from indexloom.engine.span import Span, StoppedAtBase
from indexloom.errors import CalculationError, DefinitionError

ROWS_NAMED = 5


@dataclass(frozen=True, eq=False)
class Node:
    """A stage of one index."""

    ticker: str
    stage: Stage
    definition: Definition
    calendar: Calendar
    resolver: InputResolver = field(repr=False)

    @cached_property
    def key(self) -> StageKey:
        return StageKey(self.ticker, self.stage.name)

    @cached_property
    def base_date(self) -> pd.Timestamp:
        return as_day(self.definition.base_date)

    @property
    def market_keys(self) -> list[MarketKey]:
        """What it reads of the market, including the records that any stage may consult."""
        own = [key for key in self.stage.keys if isinstance(key, MarketKey)]
        if any(isinstance(read, Source) and read.settings.sources for read in self.stage.inputs):
            own.append(SECOND_SOURCES)
        return list(dict.fromkeys([*own, DISRUPTIONS, DECISIONS]))

    def span(self, to: pd.Timestamp) -> Span:
        days, rules = self.calendar.between(self.base_date, to), self.definition.only_rules
        limits = rules.max_carry, rules.max_rate_carry
        return Span(self.ticker, self.calendar, self.base_date, days, *limits)

    def failure(self, message: str, breaks_schema: bool = False) -> Result:
        stop = Stop("failed", self.base_date, message, self.ticker, breaks_schema=breaks_schema)
        return Result(self.stage.schema.empty(), stop)


def plain_nodes(resolver: InputResolver, rules: Rules) -> list[Node]:
    """The stages that an index would have if these were its only rules, and it had no anchor."""
    try:
        stages = rules.stages(resolver)
    except ValueError as error:
        raise DefinitionError.at(resolver.ticker, str(error)) from None
    definition, calendar = Definition(rules), resolver.calendars[rules.calendar]
    return [Node(resolver.ticker, stage, definition, calendar, resolver) for stage in stages]


def run_stage(
    node: Node, market: Market, upstream: Mapping[StageKey, Result], to: pd.Timestamp
) -> Result:
    """The stage's rows from its base date to `to`, or to where it has to stop. Not validated."""
    stage = node.stage
    for key in stage.upstream:
        if (stop := upstream[key].stop) and stop.kind == "failed":
            return Result(stage.schema.empty(), replace(stop, day=node.base_date))

    span, rows = node.span(to), None
    days = span.days
    if stage.name == LEVELS:
        span.flags += node.definition.only_rules.parameter_flags(node.base_date)
    try:
        with suppress(StoppedAtBase):
            _wait_for_later_bases(span, node)
            _inherit_stops(span, stage, upstream)
            if len(span.days):
                if stage.name == LEVELS:
                    check_calendar(span, node.calendar)
                reads = {n: _resolve(r, market, upstream, span) for n, r in stage.reads.items()}
                # Days past a stop may divide by zero; validation guards the rest.
                with np.errstate(all="ignore"):
                    rows = stage.calculate(span, **reads, **stage.parameters)
    except CalculationError as error:
        return node.failure(str(error))

    if rows is None:
        return Result(stage.schema.empty(), span.stop)
    end = span.stop.day if span.stop else node.calendar.after(days[-1])
    flags = sorted({flag for flag in span.flags if flag.date < end})
    return Result(stage.schema.conform(_before(rows, end)), span.stop, tuple(flags))


def _wait_for_later_bases(span: Span, node: Node) -> None:
    """Only a stand-in that the rules ask for is invented for the days before an index began."""
    for read in node.stage.inputs:
        key = read.key if isinstance(read, Source) and not read.flat_before_base else read
        if isinstance(key, StageKey) and key.ticker != node.ticker:
            begins = node.resolver.indices[key.ticker].base_date
            if begins > node.definition.base_date:
                span.wait(
                    span.base_date,
                    f"waiting for a start: {node.ticker} begins on {iso(span.base_date)}, but "
                    f"{key.ticker} only on {begins}. Give {node.ticker} a base_date from {begins} "
                    f"on, or run `indexloom start {node.ticker} DATE LEVEL`.",
                )


def _inherit_stops(span: Span, stage: Stage, upstream: Mapping[StageKey, Result]) -> None:
    """A stage goes no further than the stages whose rows it takes as they are."""
    for read in stage.inputs:
        if not isinstance(read, StageKey):
            continue
        if stop := upstream[read].stop:
            span.stop_at(stop)
            span.days = span.days[span.days < stop.day]
        if read.stage == LEVELS and read.ticker != span.ticker:
            rows = upstream[read].rows
            for day in rows["date"][_bare_levels(rows) & (rows["date"] > span.base_date)].head(1):
                span.halt(day, f"{read.ticker} has a kept level for {iso(day)}, but no holdings")


def _resolve(read: Read, market: Market, upstream: Mapping[StageKey, Result], span: Span) -> object:
    if isinstance(read, list):
        return [_resolve(item, market, upstream, span) for item in read]
    if isinstance(read, MarketKey):
        return market.rows(read)
    if isinstance(read, StageKey):
        # Stages line their inputs up by the last day, and stored ones may go further.
        return _before(upstream[read].rows, span.calendar.after(span.days[-1]))
    key = read.key
    given = upstream[key] if isinstance(key, StageKey) else Result(market.rows(key))
    rows = given.rows
    if read.anchored and isinstance(key, StageKey):
        rows = without_jump(rows, upstream[StageKey(key.ticker, LEVELS)].rows, span.base_date)
    records = market.rows(DISRUPTIONS), market.rows(DECISIONS)
    second_sources = market.rows(SECOND_SOURCES) if read.settings.sources else None
    return Feed(read, rows, given.stop, *records, second_sources)


def _before(rows: pd.DataFrame, end: pd.Timestamp) -> pd.DataFrame:
    if rows.empty:
        return rows
    kept = rows["date"].to_numpy() < end.to_datetime64()
    count = np.count_nonzero(kept)
    # Mostly the rows are in order of date, and a slice copies nothing.
    return rows.iloc[:count] if kept[:count].all() else rows[kept]


def _bare_levels(rows: pd.DataFrame) -> np.ndarray:
    """Which rows of a `levels` stage have only a kept level, which today's data cannot give."""
    rest = rows.select_dtypes(exclude=[int, bool]).drop(columns=["date", "level"]).isna()
    return np.asarray(rest.all(axis=1) & np.isfinite(rows["level"]) & (rest.shape[1] > 0))


def calculated_rows(node: Node, rows: pd.DataFrame) -> pd.DataFrame:
    """Those that its schema holds for: all but the bare levels."""
    if node.stage.name != LEVELS:
        return rows
    return rows[~_bare_levels(rows[node.stage.schema.names])].reset_index(drop=True)


def schema_faults(node: Node, rows: pd.DataFrame) -> list[str]:
    """A line for each row that fails the stage's Pandera schema, naming the row by its key."""
    if rows.empty:
        return []
    schema = node.stage.schema

    def name(row: int) -> str:
        values = (rows[column].iloc[row] for column in schema.key)
        return " ".join(iso(v) if isinstance(v, pd.Timestamp) else str(v) for v in values)

    rows = calculated_rows(node, rows)
    return [f"{name(violation.row)}: {violation}" for violation in schema.violations(rows)]


def describe_faults(node: Node, faults: list[str]) -> str:
    more = f"; and {len(faults) - ROWS_NAMED} more" if len(faults) > ROWS_NAMED else ""
    return f"{node.key} fails its schema: {'; '.join(faults[:ROWS_NAMED])}{more}"


def validated(node: Node, result: Result) -> Result:
    """`result`, or a failure that names the rows which break the stage's schema."""
    if node.stage.schema.admits(result.rows) or not (faults := schema_faults(node, result.rows)):
        return result
    return node.failure(describe_faults(node, faults), breaks_schema=True)
