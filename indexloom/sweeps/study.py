"""Calculating variants, with each stage that several of them share calculated once."""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from indexloom.calendars import Calendar
from indexloom.definition import Definition, Links
from indexloom.engine import Node, calculate_stage, validated
from indexloom.errors import DefinitionError
from indexloom.graph import DECISIONS, LEVELS, Result, Source, StageKey, Stop
from indexloom.market import Market
from indexloom.rules.vol_target import VolTarget
from indexloom.statistics import years_spanned
from indexloom.sweeps.arrays import levels_and_trades
from indexloom.sweeps.figures import Outcome, figures_of, shares_traded
from indexloom.sweeps.grid import Grid
from indexloom.sweeps.turnover import TOTAL_RETURNS, TRADED

# A row of an array costs about as much as eight floats, and a thousand fit in 300 MB.
FEWEST_IN_AN_ARRAY, MOST_IN_AN_ARRAY = 8, 1000

Results = dict[StageKey, Result]


@dataclass(frozen=True)
class Study:
    """All that is needed to calculate any of a sweep's variants, here or on a worker."""

    grid: Grid
    #: Of the index that is swept, with the definitions of all that it reads.
    links: Links
    market: Market
    to: pd.Timestamp
    #: The indices that a variant changes, each after those that it reads.
    changing: Sequence[str]
    #: The stages of the others.
    fixed: Results
    keep_levels: bool

    @property
    def calendar(self) -> Calendar:
        return self.links.calendars[self.links.definitions[self.links.ticker].calendar]

    @property
    def days(self) -> pd.DatetimeIndex:
        base_date = pd.Timestamp(self.links.definitions[self.links.ticker].base_date)
        return self.calendar.between(base_date, self.to)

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
            while self._takes_arrays(alike) and len(alike) >= FEWEST_IN_AN_ARRAY:
                some = {number: alike.pop(number) for number in list(alike)[:MOST_IN_AN_ARRAY]}
                for outcome in self._as_array(some):
                    del some[outcome.number]
                    yield outcome
                singles |= some
            singles |= alike
        yield from self._one_by_one(singles)

    def _structure(self, number: int) -> list[float]:
        """A variant's values other than the index's own fractions."""
        pairs = zip(self.grid.axes, self.grid.points[number - 1], strict=True)
        return [value for axis, value in pairs if axis.whole or axis.ticker != self.links.ticker]

    def _takes_arrays(self, alike: Mapping[int, Mapping[str, Definition]]) -> bool:
        """Rounding and a termination are for one variant at a time."""
        ticker, decisions = self.links.ticker, self.market.rows(DECISIONS)
        index = next(iter(alike.values()), {}).get(ticker)
        ended = (decisions["subject"] == ticker) & (decisions["decision"] == "terminate")
        return isinstance(index, VolTarget) and index.decimals is None and not ended.any()

    def _as_array(self, alike: Mapping[int, Mapping[str, Any]]) -> Iterator[Outcome]:
        """Leaves out any variant that the stages would warn of or refuse."""
        ticker, (number, first) = self.links.ticker, next(iter(alike.items()))
        nodes = self._nodes(first)
        results = self._calculate(nodes, range(len(nodes)), {})
        model = self._outcome(number, first, nodes, results)
        if not model.days or results[StageKey(ticker, LEVELS)].notices:
            return
        days, stages = self.days[: model.days], _stages_of(ticker, results)
        variants = {number: changed[ticker] for number, changed in alike.items()}
        with np.errstate(all="ignore"):
            span = nodes[-1].span(days[-1])
            found = levels_and_trades(
                [*variants.values()], self._links(ticker, first), span, stages
            )
        years = years_spanned(days)
        for number, (levels, traded) in zip(variants, found, strict=True):
            if levels[-1] > 0 and np.isfinite(levels[-1] + traded.sum()):
                figures = figures_of(years, levels, shares_traded(traded, levels)[1:])
                yield replace(model, number=number, figures=figures, levels=self._kept(levels))

    def _one_by_one(self, variants: Mapping[int, Mapping[str, Definition]]) -> Iterator[Outcome]:
        known: dict[Hashable, int] = {}
        plans = []
        for number, changed in variants.items():
            try:
                plans.append((_identities(self._nodes(changed), known), number))
            except DefinitionError as error:
                yield self._refused(number, error)
        uses = Counter(identity for identities, _ in plans for identity in identities)
        held: dict[int, Result] = {}
        # In this order variants that share a stage follow one another, and it is soon let go.
        for identities, number in sorted(plans):
            nodes = self._nodes(variants[number])
            results = self._calculate(nodes, identities, held)
            yield self._outcome(number, variants[number], nodes, results)
            uses.subtract(identities)
            held = {identity: result for identity, result in held.items() if uses[identity]}

    def _links(self, ticker: str, changed: Mapping[str, Definition]) -> Links:
        definitions = {**self.links.definitions, **changed}
        return replace(self.links, ticker=ticker, definitions=definitions)

    def _nodes(self, changed: Mapping[str, Definition]) -> list[Node]:
        nodes = []
        for ticker in self.changing:
            links = self._links(ticker, changed)
            index = links.definitions[ticker]
            try:
                stages = index.stages(links)
            except ValueError as error:
                raise DefinitionError(f"{ticker}: {error}") from None
            nodes += [Node(ticker, s, index, links.calendars[index.calendar]) for s in stages]
        return nodes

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
        result = results[StageKey(self.links.ticker, LEVELS)]
        notices = tuple((node.ticker, n) for node in nodes for n in results[node.key].notices)
        if result.rows.empty:
            return Outcome(number, result.stop, notices)
        levels, days = result.rows["level"].to_numpy(), self.days[: len(result.rows)]
        shares = _shares(self._links(self.links.ticker, changed), results, days)
        figures = figures_of(years_spanned(days), levels, shares)
        return Outcome(number, result.stop, notices, len(days), figures, self._kept(levels))

    def _kept(self, levels: np.ndarray) -> np.ndarray:
        return levels if self.keep_levels else np.zeros(0)

    def _refused(self, number: int, error: DefinitionError) -> Outcome:
        origin, _, problem = str(error).partition(": ")
        return Outcome(number, Stop("failed", self.to, problem, origin))


def _stages_of(ticker: str, results: Results) -> dict[str, pd.DataFrame]:
    return {key.stage: result.rows for key, result in results.items() if key.ticker == ticker}


def _shares(links: Links, results: Results, days: pd.DatetimeIndex) -> np.ndarray:
    """What is traded after the first of `days`. A total return index trades what it reads."""
    ticker = links.ticker
    while (index := links.definitions.get(ticker)) and index.type_name in TOTAL_RETURNS:
        ticker = vars(index)["underlying"]
    stages = _stages_of(ticker, results)
    if index is None or stages[LEVELS].empty:
        return np.zeros(0)
    # An earlier stage may go on after the levels have stopped.
    dates = stages[LEVELS]["date"]
    stages = {name: rows[rows["date"] <= dates.iloc[-1]] for name, rows in stages.items()}
    with np.errstate(all="ignore"):
        traded = TRADED[index.type_name](index, stages)
    shares = shares_traded(traded, stages[LEVELS]["level"].to_numpy())
    return shares[1:][dates[1:].between(days[0], days[-1], inclusive="right")]


def _identities(nodes: list[Node], known: dict[Hashable, int]) -> list[int]:
    """A number for each stage, which is the same wherever its rows must be."""
    found: dict[Any, int] = {}
    for node in nodes:
        stage, index = node.stage, node.definition
        content = (
            *(node.key, stage.calculate, repr(stage.parameters)),
            *(index.max_carry, index.max_rate_carry),
            *(found.get(key, key) for key in stage.keys),
            *(read.base_value for read in stage.inputs if isinstance(read, Source)),
        )
        found[node.key] = known.setdefault(content, len(known))
    return list(found.values())
