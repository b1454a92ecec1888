"""Calculating stages. The engine knows no index type."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from indexloom.calendars import Calendar, as_day, iso
from indexloom.definition import Definition
from indexloom.errors import CalculationError
from indexloom.feeds import Feed
from indexloom.graph import (
    DECISIONS,
    DISRUPTIONS,
    LEVELS,
    MarketKey,
    Read,
    Result,
    Stage,
    StageKey,
    Stop,
)
from indexloom.market import Market
from indexloom.span import Span, StoppedAtBase

ROWS_NAMED = 5


@dataclass(frozen=True, eq=False)
class Node:
    """A stage of one index."""

    ticker: str
    stage: Stage
    definition: Definition
    calendar: Calendar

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
        return list(dict.fromkeys([*own, DISRUPTIONS, DECISIONS]))

    def span(self, to: pd.Timestamp) -> Span:
        days = self.calendar.between(self.base_date, to)
        limits = self.definition.max_carry, self.definition.max_rate_carry
        return Span(self.ticker, self.calendar, self.base_date, days, *limits)

    def failure(self, message: str) -> Result:
        stop = Stop("failed", self.base_date, message, self.ticker)
        return Result(self.stage.schema.empty(), stop)


def calculate_stage(
    node: Node, market: Market, upstream: Mapping[StageKey, Result], to: pd.Timestamp
) -> Result:
    """The stage's rows from its base date to `to`, or to where it has to stop. Not validated."""
    stage = node.stage
    for key in stage.upstream:
        if (stop := upstream[key].stop) and stop.kind == "failed":
            return Result(stage.schema.empty(), replace(stop, day=node.base_date))

    span, rows = node.span(to), None
    days = span.days
    try:
        with suppress(StoppedAtBase):
            _inherit_stops(span, stage, upstream)
            if len(span.days):
                reads = {n: _resolve(r, market, upstream, span) for n, r in stage.reads.items()}
                # Days past a stop may divide by zero; validation guards the rest.
                with np.errstate(all="ignore"):
                    rows = stage.calculate(span, **reads, **stage.parameters)
                if stage.name == LEVELS:
                    rows = _apply_termination(span, rows, market.rows(DECISIONS))
    except CalculationError as error:
        return node.failure(str(error))

    if rows is None:
        return Result(stage.schema.empty(), span.stop)
    end = span.stop.day if span.stop else node.calendar.after(days[-1])
    notices = sorted({notice for notice in span.notices if notice.date < end})
    return Result(stage.schema.conform(_before(rows, end)), span.stop, tuple(notices))


def _inherit_stops(span: Span, stage: Stage, upstream: Mapping[StageKey, Result]) -> None:
    """A stage goes no further than the stages whose rows it takes as they are."""
    for read in stage.inputs:
        if isinstance(read, StageKey) and (stop := upstream[read].stop):
            span.stop_at(stop)
            span.days = span.days[span.days < stop.day]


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
    return Feed(read, given.rows, given.stop, market.rows(DISRUPTIONS), market.rows(DECISIONS))


def _before(rows: pd.DataFrame, end: pd.Timestamp) -> pd.DataFrame:
    kept = rows["date"].to_numpy() < end.to_datetime64() if len(rows) else None
    return rows if kept is None or kept.all() else rows[kept]


def _apply_termination(span: Span, rows: pd.DataFrame, decisions: pd.DataFrame) -> pd.DataFrame:
    """Close at zero an index that the administrator saw touch zero during the day."""
    if decisions.empty:
        return rows
    ours = decisions[(decisions["decision"] == "terminate") & (decisions["subject"] == span.ticker)]
    ours = ours[ours["date"].isin(span.days)]
    if ours.empty:
        return rows
    day, reason = ours["date"].iloc[0], ours["reason"].iloc[0]
    message = f"terminated on {iso(day)} by the administrator: {reason}"
    span.end(day, message)
    span.warn(day, "terminated", message)
    return rows.assign(level=rows["level"].mask(rows["date"] == day, 0.0))


def schema_faults(node: Node, rows: pd.DataFrame) -> list[str]:
    """A line for each row that fails the stage's Pandera schema, naming the row by its key."""
    if rows.empty:
        return []
    schema = node.stage.schema

    def name(row: int) -> str:
        values = (rows[column].iloc[row] for column in schema.key)
        return " ".join(iso(v) if isinstance(v, pd.Timestamp) else str(v) for v in values)

    return [f"{name(violation.row)}: {violation}" for violation in schema.violations(rows)]


def describe_faults(node: Node, faults: list[str]) -> str:
    more = f"; and {len(faults) - ROWS_NAMED} more" if len(faults) > ROWS_NAMED else ""
    return f"{node.key} fails its schema: {'; '.join(faults[:ROWS_NAMED])}{more}"


def validated(node: Node, result: Result) -> Result:
    """`result`, or a failure that names the rows which break the stage's schema."""
    if node.stage.schema.admits(result.rows):
        return result
    return node.failure(describe_faults(node, schema_faults(node, result.rows)))


def calculate_nodes(
    nodes: Iterable[Node], market: Market, to: pd.Timestamp
) -> dict[StageKey, Result]:
    """Calculate and validate `nodes`, which come after those that they read."""
    results: dict[StageKey, Result] = {}
    for node in nodes:
        results[node.key] = validated(node, calculate_stage(node, market, results, to))
    return results
