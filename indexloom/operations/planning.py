"""What has to be materialised: wherever the stored rows differ from a fresh calculation.

Comparing results, instead of reasoning about inputs, finds the first day that a change affects
for any index type. A fingerprint of each index's inputs spares the comparison when nothing moved.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from math import ceil

import pandas as pd

from indexloom.catalogue import Catalogue
from indexloom.engine.calendars import iso
from indexloom.engine.digests import code_digest, digest_of
from indexloom.engine.graph import MarketKey, StageKey, Stop
from indexloom.engine.walk import Node
from indexloom.operations import cores
from indexloom.operations.cluster import spread
from indexloom.operations.comparing import Findings, Part, compare
from indexloom.operations.spool import Spool
from indexloom.warehouse import Warehouse
from indexloom.warehouse.days import Period
from indexloom.warehouse.loads import input_versions, market_version, read_market
from indexloom.warehouse.outputs import StageOutput
from indexloom.warehouse.stages import StageStore
from indexloom.warehouse.versions import Provenance
from indexloom.warehouse.writes import Verified, read_verified, record_verified

# Fewer indices are compared sooner than another process starts; more take too much memory at once.
FEWEST_IN_A_PART = 12
MOST_IN_A_PART = 100
ROWS_IN_A_TRANSACTION = 500_000


@dataclass(frozen=True)
class Task:
    """A range of one stage's partitions."""

    node: Node
    first: pd.Timestamp
    last: pd.Timestamp


@dataclass(frozen=True)
class Outcome:
    """What a plan that has been carried out leaves to say, beside its rows."""

    verified: set[str] = field(default_factory=set)
    #: For each stage that failed, the day that was attempted, and why.
    failures: dict[StageKey, tuple[pd.Timestamp, Stop]] = field(default_factory=dict)


@dataclass
class Plan:
    to: pd.Timestamp
    market_version: int
    #: In calculation order.
    tasks: list[Task] = field(default_factory=list)
    #: Where each index stops once the tasks are done, if before `to`.
    stops: dict[str, Stop | None] = field(default_factory=dict)
    #: For each index with stored levels that no longer hold, the first such day.
    out_of_date: dict[str, pd.Timestamp] = field(default_factory=dict)
    #: Of the tasks, with the rows and warnings of their days.
    results: Spool = field(default_factory=Spool)
    #: Of the indices that were compared.
    fingerprints: dict[str, str] = field(default_factory=dict)

    @property
    def verified(self) -> set[str]:
        """The indices whose stored rows are right once the tasks are done."""
        return {
            t for t in self.fingerprints if not (stop := self.stops[t]) or stop.kind != "failed"
        }

    def failure(self, task: Task) -> Stop | None:
        stop = self.results.stops[task.node.key]
        return stop if stop and stop.kind == "failed" else None

    @property
    def outcome(self) -> Outcome:
        failures = {t.node.key: (t.first, stop) for t in self.tasks if (stop := self.failure(t))}
        return Outcome(self.verified, failures)


def unverified(
    catalogue: Catalogue, warehouse: Warehouse, tickers: Sequence[str], to: pd.Timestamp
) -> tuple[dict[str, str], dict[str, Stop | None]]:
    """The fingerprints of the indices that may have changed, and where the others stop."""
    with warehouse.connect():
        versions, verified = input_versions(warehouse), read_verified(warehouse)
    fingerprints, stops = {}, {}
    for ticker in catalogue.lineage(tickers):
        fingerprint = _fingerprint(catalogue, ticker, versions, to)
        if ticker in verified and verified[ticker].fingerprint == fingerprint:
            stops[ticker] = verified[ticker].stop
        else:
            fingerprints[ticker] = fingerprint
    return fingerprints, stops


def make_plan(
    catalogue: Catalogue,
    warehouse: Warehouse,
    tickers: Sequence[str],
    to: pd.Timestamp,
    cluster: str | None = None,
) -> Plan:
    """What brings `tickers`, and all that they read, up to date as far as `to`."""
    with warehouse.connect():
        plan = Plan(to, market_version(warehouse))
        plan.fingerprints, plan.stops = unverified(catalogue, warehouse, tickers, to)
        if not plan.fingerprints:
            return plan
        store, nodes = StageStore(warehouse), catalogue.nodes_for(plan.fingerprints)
        keys = {key for node in nodes for key in node.market_keys}
        market = read_market(warehouse, keys)

        def part_of(part: Sequence[str]) -> Part:
            compared = [node for ticker in part for node in catalogue.stages(ticker)]
            return Part(catalogue.nodes_for(part), store.read(compared), store.flags(list(part)))

        families = _families(catalogue, list(plan.fingerprints))
        found: Iterable[Findings]
        if cluster:
            every = [ticker for family in families for ticker in family]
            found = spread(cluster, compare, (market.only(keys), to), every, part_of)
        elif len(parts := list(_parts(families))) > 1:
            found = cores.spread(compare, (market.only(keys), to), map(part_of, parts))
        else:
            found = [compare((market, to), part_of(parts[0]))]
        ranges: dict[StageKey, Period] = {}
        for each in found:
            ranges |= each.ranges
            plan.results.add(each.results)
            plan.stops |= each.stops
            plan.out_of_date |= each.out_of_date
    plan.tasks = [Task(node, *ranges[node.key]) for node in nodes if node.key in ranges]
    # In calculation order, however the work was shared.
    plan.stops = {ticker: plan.stops[ticker] for ticker in catalogue.lineage(tickers)}
    return plan


def _families(catalogue: Catalogue, tickers: list[str]) -> list[list[str]]:
    """Groups that read no index in common, so that nothing is calculated twice."""
    family_of: dict[str, list[str]] = {}
    for ticker in catalogue.lineage(tickers):
        family_of[ticker] = family = [ticker]
        for read in catalogue.reads(ticker):
            if family_of[read] is not family:
                smaller, family = sorted([family, family_of[read]], key=len)
                family += smaller
                family_of |= dict.fromkeys(smaller, family)
    families: dict[str, list[str]] = {}
    for ticker in tickers:
        families.setdefault(family_of[ticker][0], []).append(ticker)
    return list(families.values())


def _parts(families: list[list[str]]) -> Iterator[list[str]]:
    """Enough to keep each core busy. Only a family that is too large for one part is split."""
    count = sum(map(len, families))
    size = min(max(ceil(count / (2 * cores.available())), FEWEST_IN_A_PART), MOST_IN_A_PART)
    part: list[str] = []
    for family in families:
        for start in range(0, len(family), MOST_IN_A_PART):
            part += family[start : start + MOST_IN_A_PART]
            if len(part) >= size:
                yield part
                part = []
    if part:
        yield part


def store_plan(
    catalogue: Catalogue, warehouse: Warehouse, plan: Plan, run_id: str | None = None
) -> Iterator[list[StageOutput]]:
    """Write the tasks that did not fail, giving those of each transaction, and note the outcome."""
    store, provenance = StageStore(warehouse), Provenance(catalogue, plan.market_version, run_id)
    due = [task for task in plan.tasks if not plan.failure(task)]
    batch, rows = list[StageOutput](), 0
    for task in due:
        batch.append(StageOutput(task.node, plan.results[task.node.key], task.first, task.last))
        rows += len(batch[-1].rows)
        if rows >= ROWS_IN_A_TRANSACTION or task is due[-1]:
            store.write_all(batch, provenance)
            yield batch
            batch, rows = [], 0
    if verified := {t: Verified(plan.fingerprints[t], plan.stops[t]) for t in plan.verified}:
        record_verified(warehouse, catalogue, verified, plan.to, plan.market_version)


def _fingerprint(
    catalogue: Catalogue, ticker: str, versions: dict[MarketKey, int], to: pd.Timestamp
) -> str:
    nodes = catalogue.nodes_for([ticker])
    inputs = sorted({(str(key), versions.get(key, 0)) for n in nodes for key in n.market_keys})
    last_day = iso(nodes[-1].calendar.on_or_before(to))
    # With the code in it, a release that corrects a rule restates its levels.
    return digest_of([code_digest(), catalogue.lineage_digests(ticker), inputs, last_day])
