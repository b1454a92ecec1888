"""How often the default gate holds a level on real data. `pytest -s` prints the counts.

No row depends on later data, so one calculation has each night's warnings. Every hold is taken as
settled by the next night.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass

import pytest

from indexloom.api import read_market
from indexloom.catalogue import Catalogue
from indexloom.engine.calendars import as_day
from indexloom.engine.flags import About
from indexloom.engine.graph import LEVELS, MarketKey, StageKey
from indexloom.engine.tables import root_of
from indexloom.engine.walk import calculate_nodes
from indexloom.operations.publication.gate import decide
from indexloom.operations.publication.gate.facts import Candidate, Policy, Reason
from indexloom.operations.publication.lateness import LATE_SHARE
from indexloom.rules import declared_checks
from indexloom.warehouse.flags import Ledger

pytestmark = pytest.mark.slow


@dataclass
class InMemory:
    results: dict
    ticker: str

    def rows(self, stage, *columns, day=None, last=None):
        rows = self.results[StageKey(self.ticker, stage)].rows.set_index("date")[list(columns)]
        return rows if day is None else rows.loc[as_day(day) : as_day(last or day)]


def holds_a_level(flag, index, stored, market, inputs):
    if (check := declared_checks()[flag.check]).about is not About.GAP:
        return check.holds
    # With no row of its root or table that night the index waits, and then its calendar decides.
    name = root_of(flag.instrument)
    if name != flag.instrument:
        others = market.rows(MarketKey("futures", name))
    elif len(market.rows(MarketKey("stocks", name))):
        name, others = "stocks", market.rows(MarketKey("stocks"))
    else:
        others = market.rows(MarketKey("series", name))
    was_due = (others["date"] == flag.dated).any() or (name in inputs and inputs[name].calendar)
    weight = index.on(flag.date).weight_held(stored, flag.instrument, flag.date.date())
    return was_due and weight > LATE_SHARE


def replay(catalogue, market):
    """By ticker, the number of levels after its first, and the reasons of each that was held."""
    results = calculate_nodes(catalogue.nodes.values(), market, as_day("2026-05-29"))
    tickers, nights = catalogue.lineage(catalogue.definitions), defaultdict(list)
    days = {t: set(results[StageKey(t, LEVELS)].rows["date"].iloc[1:]) for t in tickers}
    for key, result in results.items():
        index, stored = catalogue.definitions[key.ticker], InMemory(results, key.ticker)
        for flag in result.flags:
            if holds_a_level(flag, index, stored, market, catalogue.inputs):
                about = flag.message, flag.check, flag.instrument, None, flag.values_concerned
                nights[flag.date].append(Reason(flag.date.date(), key.ticker, "doubt", *about))
    held = defaultdict(list)
    for night, reasons in sorted(nights.items()):
        candidates = [
            Candidate(t, catalogue.reads(t), flags=[r for r in reasons if r.origin == t])
            for t in tickers
        ]
        for ticker, verdict in decide(candidates, Policy(), Ledger()).verdicts.items():
            if night in days[ticker] and verdict.held_from <= night.date():
                held[ticker].append(verdict.reasons[0])
    return {ticker: len(days[ticker]) for ticker in tickers}, held


def test_fewer_than_one_in_1000_levels_are_held(reference):
    counts, held = replay(Catalogue.load(), read_market(reference / "market"))
    reasons, total = [reason for each in held.values() for reason in each], sum(counts.values())
    print(f"\n{len(reasons):,} of {total:,} levels held")
    for check, count in Counter(reason.code for reason in reasons).most_common():
        messages = Counter(reason.message for reason in reasons if reason.code == check)
        print(f"{check}: {count} levels, {len(messages)} flags")
        print(*(f"{times:5} {message}" for message, times in messages.items()), sep="\n")
    assert total > 150_000
    assert 0 < len(reasons) < total / 1000
