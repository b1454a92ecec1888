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
from indexloom.operations.publication.gate import Candidate, Policy, Reason, decide
from indexloom.operations.publication.lateness import LATE_SHARE
from indexloom.rules import declared_checks

pytestmark = pytest.mark.slow


@dataclass
class InMemory:
    results: dict
    ticker: str

    def rows(self, stage, *columns, day=None, last=None):
        rows = self.results[StageKey(self.ticker, stage)].rows.set_index("date")[list(columns)]
        return rows if day is None else rows.loc[as_day(day) : as_day(last or day)]


def holds_a_level(flag, index, stored, market):
    if (check := declared_checks()[flag.check]).about is not About.GAP:
        return check.holds
    # With no row of its root or table that night, the index waits instead.
    keys = MarketKey("futures", root_of(flag.instrument)), MarketKey("stocks")
    table = market.rows(keys[0] if root_of(flag.instrument) != flag.instrument else keys[1])
    arrived = (table["date"] == flag.dated).any() and flag.instrument in set(table.iloc[:, 1])
    return (
        arrived
        and index.on(flag.date).weight_held(stored, flag.instrument, flag.date.date()) > LATE_SHARE
    )


def replay(catalogue, market):
    """By ticker, the number of levels after its first, and the reasons of each that was held."""
    results = calculate_nodes(catalogue.nodes.values(), market, as_day("2026-05-29"))
    tickers, nights = catalogue.lineage(catalogue.definitions), defaultdict(list)
    days = {t: set(results[StageKey(t, LEVELS)].rows["date"].iloc[1:]) for t in tickers}
    for key, result in results.items():
        index, stored = catalogue.definitions[key.ticker], InMemory(results, key.ticker)
        for flag in result.flags:
            if holds_a_level(flag, index, stored, market):
                reason = Reason(
                    flag.date.date(), key.ticker, "doubt", f"{flag.check}: {flag.message}"
                )
                nights[flag.date].append(reason)
    held = defaultdict(list)
    for night, reasons in sorted(nights.items()):
        candidates = [
            Candidate(t, catalogue.reads(t), flags=[r for r in reasons if r.origin == t])
            for t in tickers
        ]
        for ticker, verdict in decide(candidates, Policy("doubtful", "automatic")).items():
            if night in days[ticker] and verdict.held_from <= night.date():
                held[ticker].append(verdict.reasons[0])
    return {ticker: len(days[ticker]) for ticker in tickers}, held


def test_fewer_than_one_in_200_commodity_and_versa_levels_are_held(reference):
    catalogue = Catalogue.load()
    counts, held = replay(catalogue, read_market(reference / "market"))
    groups = defaultdict(list)
    for ticker in counts:
        types = {catalogue.definitions[t].type_name for t in catalogue.lineage([ticker])}
        group = "equity" if "equity" in types else "commodity" if "futures_roll" in types else None
        groups["Versa" if ticker.startswith("VERSA") else group].append(ticker)
    shares = {}
    for group in ("commodity", "Versa", "equity"):
        reasons = Counter(reason.message for t in groups[group] for reason in held[t])
        total = sum(counts[ticker] for ticker in groups[group])
        assert total > 10_000
        shares[group] = reasons.total() / total
        print(f"\n{group}: {reasons.total():,} of {total:,} levels held")
        print(*(f"{count:5} {message}" for message, count in reasons.items()), sep="\n")
    assert 0 < shares["commodity"] < 1 / 200
    assert shares["Versa"] < 1 / 200
