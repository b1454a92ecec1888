"""N: the index as one set of rules alone would have it, for the days on which they are in force."""

from bisect import bisect_left
from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, cast

import pandas as pd

from indexloom.engine.calendars import as_day, iso
from indexloom.engine.flags import Check
from indexloom.engine.graph import LEVELS, Result, StageKey
from indexloom.engine.index_rules import Period, Rules
from indexloom.engine.market import Market
from indexloom.engine.nodes import Node, plain_nodes, run_stage, validated

SHORT_WARM_UP = Check("short_warm_up", holds=False)


@dataclass(frozen=True)
class Inputs:
    """Any stage of the index, with all that the index reads."""

    node: Node
    market: Market
    upstream: Mapping[StageKey, Result]

    def calculate(
        self, rules: Rules, base_date: pd.Timestamp, to: pd.Timestamp
    ) -> dict[str, Result]:
        own: dict[StageKey, Result] = {}
        known = ChainMap(own, cast(Any, self.upstream))
        for node in plain_nodes(self.node.resolver, rules.based_on(base_date.date())):
            own[node.key] = validated(node, run_stage(node, self.market, known, to))
        return {key.stage: result for key, result in own.items()}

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
    stages: dict[str, Result]


def segment_of(inputs: Inputs, period: Period, days: pd.DatetimeIndex, kept: pd.Series) -> Segment:
    node, rules = inputs.node, period.rules
    chain_link_day = None if days[0] == node.base_date else node.calendar.before(days[0])
    chain_link_day = max(kept[days[0] : days[-1]].index, default=chain_link_day)
    if chain_link_day or (node.definition.anchor and node.definition.first_day == rules.base_date):
        # Only the linked level is rounded. A tiny N would otherwise lose the day's growth.
        rules = rules.unrounded()
    if chain_link_day is None:
        return Segment(period, days, inputs.calculate(rules, node.base_date, days[-1]))

    newly_read = inputs.bases_read(rules) - inputs.bases_read(node.definition.on(node.base_date))
    begins = min(node.calendar.on_or_after(max([node.base_date, *newly_read])), chain_link_day)
    stages = inputs.calculate(rules, begins, days[-1])
    stop = stages[LEVELS].stop
    is_late = stop is not None and stop.kind in ("waiting", "missing") and stop.day > begins
    if not (_reaches(stages, chain_link_day) or is_late):
        # Its inputs begin later, or these rules would not have survived the past.
        later = _earliest_that_works(inputs, rules, node.calendar.between(begins, chain_link_day))
        # If none works, the last one's stop says what is needed at the least.
        if later or stages[LEVELS].rows.empty:
            begins = later or chain_link_day
            stages = inputs.calculate(rules, begins, days[-1])
    if begins > node.base_date:
        stages[LEVELS] = _warned_if_short(node, rules, begins, chain_link_day, stages[LEVELS])
    return Segment(period, days, stages)


def _earliest_that_works(
    inputs: Inputs, rules: Rules, days: pd.DatetimeIndex
) -> pd.Timestamp | None:
    """The first of `days` that, as the base date, gives a level for the last."""

    def works(base_date: pd.Timestamp) -> bool:
        return _reaches(inputs.calculate(rules, base_date, days[-1]), days[-1])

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
