"""Calculating variants, with each stage that several of them share calculated once."""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from indexloom.analysis.sweeps.figures import Outcome, figures_of, shares_traded
from indexloom.analysis.sweeps.grid import Grid
from indexloom.engine.calendars import DAY, Calendar, as_day
from indexloom.engine.chain_linking import ChainLinkedResult
from indexloom.engine.definition import Definition
from indexloom.engine.graph import DECISIONS, LEVELS, Result, Source, StageKey, Stop
from indexloom.engine.hooks.stored import Stages
from indexloom.engine.index_rules import ArraySweep, Rules
from indexloom.engine.market import Market
from indexloom.engine.resolver import InputResolver
from indexloom.engine.statistics import business_days_a_year, scales_on, years_spanned
from indexloom.engine.walk import Node, as_decided, calculate_stage, nodes_of, validated
from indexloom.errors import DefinitionError

# A row of an array costs about as much as eight floats, and a thousand fit in 300 MB.
FEWEST_IN_AN_ARRAY, MOST_IN_AN_ARRAY = 8, 1000

Results = dict[StageKey, Result]


@dataclass(frozen=True)
class Study:
    """All that is needed to calculate any of a sweep's variants, here or on a worker."""

    grid: Grid
    #: The index that is swept, and all that it reads, as they are without a variant's values.
    definitions: Mapping[str, Definition]
    #: That of the index that is swept.
    resolver: InputResolver
    market: Market
    to: pd.Timestamp
    #: The indices that a variant changes, each after those that it reads.
    changing: Sequence[str]
    #: The stages of the others.
    fixed: Results
    keep_levels: bool

    @property
    def calendar(self) -> Calendar:
        return self.resolver.calendars[self.definitions[self.resolver.ticker].calendar]

    @property
    def days(self) -> pd.DatetimeIndex:
        """Without those of warm-up."""
        first_day = as_day(self.definitions[self.resolver.ticker].first_day)
        return self.calendar.between(first_day, self.to)

    def numbers(self) -> list[int]:
        """All variants, with those together that can be calculated as an array."""
        return sorted(range(1, len(self.grid.points) + 1), key=self._structure)

    def outcomes(self, numbers: Sequence[int]) -> Iterator[Outcome]:
        singles: dict[int, Mapping[str, Definition]] = {}
        for _, group in groupby(numbers, self._structure):
            alike = {}
            for number in group:
                try:
                    alike[number] = self.grid.changed(self.grid.points[number - 1])
                except DefinitionError as error:
                    yield self._refused(number, error)
            while len(alike) >= FEWEST_IN_AN_ARRAY and (at_once := self._array_sweep(alike)):
                some = {number: alike.pop(number) for number in list(alike)[:MOST_IN_AN_ARRAY]}
                for outcome in self._as_array(at_once, some):
                    del some[outcome.number]
                    yield outcome
                singles |= some
            singles |= alike
        yield from self._one_by_one(singles)

    def _structure(self, number: int) -> list[float]:
        """A variant's values other than the index's own fractions."""
        pairs = zip(self.grid.axes, self.grid.points[number - 1], strict=True)
        return [value for axis, value in pairs if axis.whole or axis.ticker != self.resolver.ticker]

    def _array_sweep(self, alike: Mapping[int, Mapping[str, Definition]]) -> ArraySweep | None:
        """Rounding, a termination and most chain-links are for one variant at a time."""
        ticker, decisions = self.resolver.ticker, self.market.rows(DECISIONS)
        index = next(iter(alike.values()), {}).get(ticker)
        decided = decisions["decision"][decisions["subject"] == ticker].isin(["terminate", "keep"])
        if index is None or index.changes or decided.any():
            return None
        rules = index.only_rules
        if rules.rounding is not None or (index.anchor and not rules.is_proportional):
            return None
        return rules.array_sweep()

    def _as_array(
        self, at_once: ArraySweep, alike: Mapping[int, Mapping[str, Definition]]
    ) -> Iterator[Outcome]:
        """Leaves out any variant whose levels the stages would warn of or refuse."""
        ticker, (number, first) = self.resolver.ticker, next(iter(alike.items()))
        nodes = self._nodes(first)
        results = self._calculate(nodes, range(len(nodes)), {})
        model = self._outcome(number, first, nodes, results)
        base_date = nodes[-1].base_date
        own = first[ticker].only_rules.parameter_flags(base_date)
        is_own_halt = model.stop and (model.stop.kind, model.stop.origin) == ("halted", ticker)
        if (
            not model.days
            or is_own_halt
            or set(results[StageKey(ticker, LEVELS)].flags).difference(own)
        ):
            return
        shared = [pair for pair in model.flags if pair[0] != ticker or pair[1] not in own]
        days, stages = self.days[: model.days], _stages_of(ticker, results)
        variants = {number: changed[ticker] for number, changed in alike.items()}
        with np.errstate(all="ignore"):
            span = nodes[-1].span(days[-1])
            rules = [variant.only_rules for variant in variants.values()]
            found = at_once(rules, self._resolver(ticker, first), span, stages)
        years, days_a_year = years_spanned(days), business_days_a_year(self.calendar, days)
        for number, (levels, traded) in zip(variants, found, strict=True):
            if anchor := variants[number].anchor:
                ratio = anchor.level / levels[-len(days)] if levels[-len(days)] > 0 else np.nan
                levels, traded = levels[-len(days) :] * ratio, traded[-len(days) :] * ratio
                levels[0] = anchor.level
            if 0 < levels[-1] < np.inf and (np.isfinite(traded.sum()) or np.isnan(traded).all()):
                figures = figures_of(years, days_a_year, levels, shares_traded(traded, levels)[1:])
                own = variants[number].only_rules.parameter_flags(base_date)
                flags, kept = (*shared, *((ticker, n) for n in own)), self._kept(levels)
                yield replace(model, number=number, flags=flags, figures=figures, levels=kept)

    def _one_by_one(self, variants: Mapping[int, Mapping[str, Definition]]) -> Iterator[Outcome]:
        known: dict[Hashable, int] = {}
        plans = []
        for number, changed in variants.items():
            try:
                nodes = self._nodes(changed)
            except DefinitionError as error:
                yield self._refused(number, error)
            else:
                plans.append((_identities(nodes, known), number, nodes))
        uses = Counter(identity for identities, *_ in plans for identity in identities)
        held: dict[int, Result] = {}
        # In this order variants that share a stage follow one another, and it is soon let go.
        for identities, number, nodes in sorted(plans):
            results = self._calculate(nodes, identities, held)
            yield self._outcome(number, variants[number], nodes, results)
            uses.subtract(identities)
            held = {identity: result for identity, result in held.items() if uses[identity]}

    def _resolver(self, ticker: str, changed: Mapping[str, Definition]) -> InputResolver:
        return replace(self.resolver, ticker=ticker, indices={**self.definitions, **changed})

    def _nodes(self, changed: Mapping[str, Definition]) -> list[Node]:
        nodes = (
            node
            for t in self.changing
            for node in nodes_of(self._resolver(t, changed), changed.get(t, self.definitions[t]))
        )
        return [as_decided(node, self.market.rows(DECISIONS)) for node in nodes]

    def _calculate(
        self, nodes: list[Node], identities: Sequence[int], held: dict[int, Result]
    ) -> Results:
        results = dict(self.fixed)
        for node, identity in zip(nodes, identities, strict=True):
            if identity not in held:
                result = calculate_stage(node, self.market, results, self.to)
                held[identity] = validated(node, result)
            results[node.key] = held[identity]
        return results

    def _outcome(
        self, number: int, changed: Mapping[str, Definition], nodes: list[Node], results: Results
    ) -> Outcome:
        result = results[StageKey(self.resolver.ticker, LEVELS)]
        flags = tuple((node.ticker, n) for node in nodes for n in results[node.key].flags)
        days = self.days[self.days <= result.rows["date"].max()]
        if days.empty:
            return Outcome(number, result.stop, flags)
        rows = np.searchsorted(result.rows["date"].to_numpy(), days.values, "right") - 1
        levels = result.rows["level"].to_numpy()[rows]
        ticker, definitions = self.resolver.ticker, {**self.definitions, **changed}
        shares = _shares(definitions, ticker, results, days[0], days[-1])
        scales = scales_on(days.values, definitions[ticker].rescalings)
        days_a_year = business_days_a_year(self.calendar, days)
        figures = figures_of(years_spanned(days), days_a_year, levels / scales, shares)
        return Outcome(number, result.stop, flags, len(days), figures, self._kept(levels))

    def _kept(self, levels: np.ndarray) -> np.ndarray:
        return levels if self.keep_levels else np.zeros(0)

    def _refused(self, number: int, error: DefinitionError) -> Outcome:
        return Outcome(number, Stop("failed", self.to, error.problem, error.origin))


def _stages_of(ticker: str, results: Results) -> dict[str, pd.DataFrame]:
    return {key.stage: result.rows for key, result in results.items() if key.ticker == ticker}


def _shares(
    definitions: Mapping[str, Definition],
    ticker: str,
    results: Results,
    after: pd.Timestamp,
    last: pd.Timestamp,
) -> np.ndarray:
    """What is traded on those days. A total return index trades what it reads."""
    if ticker not in definitions:
        return np.zeros(0)
    levels = results[StageKey(ticker, LEVELS)]
    if isinstance(levels, ChainLinkedResult):
        followed = [
            (
                segment.period.rules,
                {name: result.rows for name, result in segment.stages.items()},
                max(after, segment.days[0] - DAY),
                min(last, segment.days[-1]),
            )
            for segment in levels.segments
        ]
    else:
        followed = [(definitions[ticker].on(last), _stages_of(ticker, results), after, last)]
    parts = [
        _shares(definitions, held, results, *days)
        if (held := rules.holds())
        else _own(rules, stages, *days)
        for rules, stages, *days in followed
    ]
    return np.concatenate([np.zeros(0), *parts])


def _own(rules: Rules, stages: Stages, after: pd.Timestamp, last: pd.Timestamp) -> np.ndarray:
    if stages[LEVELS].empty:
        return np.zeros(0)
    # An earlier stage may go on after the levels have stopped.
    dates = stages[LEVELS]["date"]
    stages = {name: rows[rows["date"] <= dates.iloc[-1]] for name, rows in stages.items()}
    with np.errstate(all="ignore"):
        traded = rules.traded(stages)
    shares = shares_traded(traded, stages[LEVELS]["level"].to_numpy())
    return shares[1:][dates[1:].between(after, last, inclusive="right")]


def _identities(nodes: list[Node], known: dict[Hashable, int]) -> list[int]:
    """A number for each stage, which is the same wherever its rows must be."""
    found: dict[Any, int] = {}
    for node in nodes:
        stage, periods = node.stage, node.definition.periods
        content = (
            *(node.key, stage.calculate, repr(stage.parameters)),
            *((period.rules.max_carry, period.rules.max_rate_carry) for period in periods),
            *(found.get(key, key) for key in stage.keys),
            *(read.base_value for read in stage.inputs if isinstance(read, Source)),
        )
        found[node.key] = known.setdefault(content, len(known))
    return list(found.values())
