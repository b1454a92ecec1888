"""N: the index as one set of rules alone would have it, for the days on which they are in force."""

from bisect import bisect_left
from collections import ChainMap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from math import nan
from typing import Any, NamedTuple, cast

import pandas as pd

from indexloom.engine.calendars import as_day, iso
from indexloom.engine.chain_linking.base_values import base_value_for
from indexloom.engine.flags import Check
from indexloom.engine.graph import LEVELS, Result, StageKey, Stop
from indexloom.engine.index_rules import Period, Rules
from indexloom.engine.market import Market
from indexloom.engine.nodes import Node, plain_nodes, run_stage, validated
from indexloom.engine.rounding import round_half_up

SHORT_WARM_UP = Check(
    "short_warm_up",
    holds=False,
    when="After a change or kept levels, the rules have less history than their holdings "
    "depend on.",
    remedy="Load earlier data, or accept it.",
)


class Link(NamedTuple):
    """The level that stands on a day."""

    day: pd.Timestamp
    level: float


@dataclass(frozen=True)
class Inputs:
    """Any stage of the index, with all that the index reads."""

    node: Node
    market: Market
    upstream: Mapping[StageKey, Result]

    def calculate(self, rules: Rules, to: pd.Timestamp) -> dict[str, Result]:
        own: dict[StageKey, Result] = {}
        known = ChainMap(own, cast(Any, self.upstream))
        for node in plain_nodes(self.node.resolver, rules):
            own[node.key] = validated(node, run_stage(node, self.market, known, to))
        return {key.stage: result for key, result in own.items()}

    def through(
        self, link: Link | None, rules: Rules, base_date: pd.Timestamp, to: pd.Timestamp
    ) -> tuple[Rules, dict[str, Result]]:
        """N from that base date. Unless its levels are proportional, it passes through `link`."""
        rules = rules.based_on(base_date.date())
        if rules.is_proportional or link is None or not link.level > 0:
            return rules, self.calculate(rules, to)

        def with_base(base_value: float) -> Rules:
            return rules.model_copy(update={"base_value": base_value})

        def level_from(base_value: float) -> float:
            rows = self.calculate(with_base(base_value), link.day)[LEVELS].rows
            reached = rows["level"][(rows["date"] == link.day) | (rows["level"] == 0)]
            return float(reached.iloc[0]) if len(reached) else nan

        if base_value := base_value_for(link.level, vars(rules)["base_value"], level_from):
            return with_base(base_value), self.calculate(with_base(base_value), to)
        message = f"no base value of {iso(base_date)} leads to {link.level:g} on {iso(link.day)}"
        stop = Stop("halted", base_date, f"{message}. Give it a later base_date.", self.node.ticker)
        nodes = plain_nodes(self.node.resolver, rules)
        return rules, {node.stage.name: Result(node.stage.schema.empty(), stop) for node in nodes}

    def bases_read(self, rules: Rules) -> set[pd.Timestamp]:
        """The base dates of the indices that those rules read."""
        resolver = self.node.resolver
        keys = (key for node in plain_nodes(resolver, rules) for key in node.stage.upstream)
        return {as_day(resolver.indices[key.ticker].base_date) for key in keys}


@dataclass(frozen=True)
class Segment:
    """The `days` that follow one calculation, whose `stages` begin earlier."""

    period: Period
    days: pd.DatetimeIndex
    #: The period's, with the base date and the base value that were calculated from.
    rules: Rules
    stages: dict[str, Result]


def segment_of(
    inputs: Inputs, period: Period, days: pd.DatetimeIndex, kept: pd.Series, standing: float
) -> Segment:
    """`standing` is the level of the day before `days`."""
    node, rules = inputs.node, period.rules
    chain_link_day = None if days[0] == node.base_date else node.calendar.before(days[0])
    link = Link(chain_link_day, standing * period.scale) if chain_link_day else None
    if (anchor := node.definition.anchor) and as_day(anchor.date) in days:
        link = Link(as_day(anchor.date), round_half_up(anchor.level, rules.rounding))
    if len(own := kept[days[0] : days[-1]]):
        chain_link_day = own.index[-1]
        link = Link(own.index[-1], own.iloc[-1])
    if chain_link_day or (link and (link.day == node.base_date or not rules.is_proportional)):
        # Only the linked level is rounded. A tiny N would otherwise lose the day's growth.
        rules = rules.unrounded()
    if chain_link_day is None:
        return Segment(period, days, *inputs.through(link, rules, node.base_date, days[-1]))

    def works(base_date: pd.Timestamp) -> bool:
        return _reaches(inputs.through(link, rules, base_date, chain_link_day)[1], chain_link_day)

    newly_read = inputs.bases_read(rules) - inputs.bases_read(node.definition.on(node.base_date))
    begins = min(node.calendar.on_or_after(max([node.base_date, *newly_read])), chain_link_day)
    used, stages = inputs.through(link, rules, begins, days[-1])
    stop = stages[LEVELS].stop
    is_late = stop is not None and stop.kind in ("waiting", "missing") and stop.day > begins
    if not (_reaches(stages, chain_link_day) or is_late):
        # Its inputs begin later, or these rules would not have survived the past.
        later = _earliest_that(works, node.calendar.between(begins, chain_link_day))
        # If none works, the last one's stop says what is needed at the least.
        if later or stages[LEVELS].rows.empty:
            begins = later or chain_link_day
            used, stages = inputs.through(link, rules, begins, days[-1])
    if begins > node.base_date:
        stages[LEVELS] = _warned_if_short(node, rules, begins, chain_link_day, stages[LEVELS])
    return Segment(period, days, used, stages)


def _earliest_that(
    works: Callable[[pd.Timestamp], bool], days: pd.DatetimeIndex
) -> pd.Timestamp | None:
    return days[bisect_left(days, True, hi=len(days) - 1, key=works)] if works(days[-1]) else None


def _warned_if_short(
    node: Node, rules: Rules, begins: pd.Timestamp, chain_link_day: pd.Timestamp, levels: Result
) -> Result:
    wanted = rules.warm_up(node.resolver, chain_link_day.date())
    had = len(node.calendar.between(begins, chain_link_day)) - 1
    if had >= wanted.days or wanted.precaution:
        return levels
    message = (
        f"the rules that it follows can be calculated only from {iso(begins)}: "
        f"{had} business days of the {wanted.days} advised for {wanted.reason}"
    )
    flag = SHORT_WARM_UP.flag(node.calendar.after(chain_link_day), message)
    return replace(levels, flags=(*levels.flags, flag))


def _reaches(stages: Mapping[str, Result], day: pd.Timestamp) -> bool:
    rows = stages[LEVELS].rows
    return bool((rows["level"][rows["date"] == day] > 0).any())
