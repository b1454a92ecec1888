"""Putting a home's calculated levels before the gate."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date

import pandas as pd

from indexloom.engine.calendars import as_day
from indexloom.operations.home import Home
from indexloom.operations.planning import make_plan
from indexloom.operations.publication.gate import (
    Candidate,
    Frozen,
    Policy,
    Restatement,
    Verdict,
    decide,
)
from indexloom.operations.publication.load_flags import LoadFlags
from indexloom.operations.publication.published_state import PublishedState
from indexloom.operations.publication.stage_flags import StageFlags
from indexloom.operations.publication.suspended import is_covered
from indexloom.warehouse import published
from indexloom.warehouse.flags import StoredFlag
from indexloom.warehouse.levels import latest_levels
from indexloom.warehouse.published import Released
from indexloom.warehouse.writes import verified_through

# US 20 AI Select methodology, section 6: an error of the last two business days is restated.
RECENT_DAYS = 2


@dataclass
class Assessment:
    #: `ticker, date, old, new, restates, cause`, wherever calculated and released levels differ.
    changes: pd.DataFrame
    released: Mapping[str, Released] = field(default_factory=dict)
    #: In calculation order.
    candidates: Mapping[str, Candidate] = field(default_factory=dict)
    verdicts: Mapping[str, Verdict] = field(default_factory=dict)
    open_flags: Mapping[str, list[StoredFlag]] = field(default_factory=dict)
    #: Each index's last calculated day.
    last_days: Mapping[str, date] = field(default_factory=dict)

    def is_held(self) -> pd.Series:
        """For each of the changes."""
        held_from = {t: as_day(v.held_from) for t, v in self.verdicts.items() if v.reasons}
        first = self.changes["ticker"].map(held_from).astype(self.changes["date"].dtype)
        return self.changes["date"] >= first


def policy_of(home: Home) -> Policy:
    """A home from before there was a gate holds nothing until its settings say so."""
    given = home.settings.publication
    from_before = home.warehouse.first_format_version() == 1
    return Policy(given.hold or ("none" if from_before else "doubtful"), given.restatements)


def assess(home: Home, also: Collection[str] = ()) -> Assessment:
    """Of the indices with levels to release, and `also` of those named."""
    with home.warehouse.connect():
        first_days = {t: home.catalogue.definitions[t].first_day for t in home.enabled}
        changes = published.pending_changes(home.warehouse, first_days)
        changes = changes[~is_covered(home, changes)]
        if changes.empty and not also:
            return Assessment(changes.assign(cause=None))
        facts = _Facts(home, changes, also)
        candidates = {ticker: facts.candidate(ticker) for ticker in facts.last_days}
        verdicts = decide(list(candidates.values()), policy_of(home), facts.frozen())
    changes = _with_causes(home, candidates, changes)
    return Assessment(
        changes, facts.released, candidates, verdicts, facts.stage_flags.open, facts.last_days
    )


class _Facts:
    """What the warehouse says of the indices with changes, their dependents, and what they read."""

    def __init__(self, home: Home, changes: pd.DataFrame, also: Collection[str]) -> None:
        self._home, catalogue, warehouse = home, home.catalogue, home.warehouse
        self.released = published.released(warehouse)
        spans = changes.groupby("ticker")["date"].agg(["min", "max"]).itertuples()
        self._pending = {ticker: (first.date(), last.date()) for ticker, first, last in spans}
        self._restated = restated = _restatements(home, changes[changes["restates"]])
        self._rested_on = published.released_lineages(warehouse) if restated else {}
        # They read a restated index when they were last released, whatever they read now.
        self._former = [t for t, lineage in self._rested_on.items() if lineage & restated.keys()]
        dependents = dict.fromkeys([*home.dependents(restated), *self._former])
        in_production = self.released.keys() & home.enabled
        compared = [*(ticker for ticker in dependents if ticker in in_production), *also]
        latest = latest_levels(warehouse)
        #: In calculation order.
        self.last_days = {
            ticker: latest[ticker][0] if ticker in latest else date.min
            for ticker in catalogue.lineage([*self._pending, *compared])
        }
        self._outdated, self._failed = _outdated(home, self._pending, compared, self.last_days)
        self._approved = published.approved_through(warehouse)
        self._states = _published_states(home, self.released, restated)
        self.stage_flags = StageFlags(catalogue, warehouse, self.last_days)
        self._load_flags = LoadFlags(catalogue, warehouse, self.last_days)

    def candidate(self, ticker: str) -> Candidate:
        catalogue, since = self._home.catalogue, self._states.get(ticker)
        index = Candidate(
            ticker,
            reads=catalogue.reads(ticker),
            started=since is not None,
            pending=self._pending.get(ticker),
            restatements=self._restated.get(ticker, ()),
            approved_through=self._approved.get(ticker, date.min),
            rested_on=self._rested_on.get(ticker, ()),
        )
        if day := self._outdated.get(ticker):
            index.outdated_from = day
            index.outdated_for_clients = bool(since and day <= since.last_day)
        if index.restatements and (last_day := self.last_days[ticker]) > date.min:
            calendar = catalogue.stages(ticker)[0].calendar
            index.recent_from = calendar.shift(as_day(last_day), -RECENT_DAYS).date()
        if since:
            index.flags = [
                *self.stage_flags.reasons(ticker, since),
                *self._load_flags.reasons(ticker, since),
            ]
        return index

    def frozen(self) -> list[Frozen]:
        return [
            Frozen(ticker, self._rested_on[ticker], self.released[ticker].last_day or date.min)
            for ticker in self._former
            if ticker in self._failed or ticker in self._home.stopped
        ]


def _published_states(
    home: Home, released: Mapping[str, Released], restated: Mapping[str, list[Restatement]]
) -> dict[str, PublishedState]:
    """An index that is not enabled stands or falls with those that read it."""
    enabled, found = set(home.enabled), dict[str, PublishedState]()
    for dependent in sorted(released.keys() & enabled, key=lambda t: released[t].market_version):
        last_day, _, version = released[dependent]
        days = {change.day for change in restated.get(dependent, ())}
        for ticker in (
            t for t in home.catalogue.lineage([dependent]) if t == dependent or t not in enabled
        ):
            every = days.union(found[ticker].restated if ticker in found else ())
            found[ticker] = PublishedState(dependent, last_day or date.min, version, sorted(every))
    return found


def _restatements(home: Home, changes: pd.DataFrame) -> dict[str, list[Restatement]]:
    if changes.empty:
        return {}
    details = published.restatement_details(home.warehouse, changes["ticker"].unique().tolist())
    found: dict[str, list[Restatement]] = {}
    for row in changes.merge(details, how="left", on=["ticker", "date"]).itertuples():
        causes, kinds = (
            list(v) if pd.api.types.is_list_like(v) else [] for v in (row.causes, row.kinds)
        )
        # The calculation has not changed, so it is where the index begins that has.
        cause = "; ".join(dict.fromkeys(causes)) or f"definition of {row.ticker}"
        found.setdefault(row.ticker, []).append(
            Restatement(
                row.date.date(), pd.isna(row.new), row.return_change_bp, cause, frozenset(kinds)
            )
        )
    return found


def _outdated(
    home: Home,
    pending: Mapping[str, tuple[date, date]],
    dependents: Collection[str],
    last_days: Mapping[str, date],
) -> tuple[dict[str, date], set[str]]:
    """From when each stored calculation is not that of today's data, and the indices that fail.

    Right after a run, only those that fail are out of date.
    """
    tickers = list(dict.fromkeys([*pending, *dependents]))
    compared = verified_through(home.warehouse, tickers)
    to = max([compared or date.min, *last_days.values(), *(last for _, last in pending.values())])
    plan = make_plan(home.catalogue, home.warehouse, tickers, as_day(to))
    found = {t: day.date() for t, day in plan.out_of_date.items() if t in tickers}
    failed = {t for t in tickers if (stop := plan.stops.get(t)) and stop.kind == "failed"}
    return found | {t: first for t, (first, _) in pending.items() if t in failed}, failed


def _with_causes(
    home: Home, candidates: Mapping[str, Candidate], changes: pd.DataFrame
) -> pd.DataFrame:
    """The changes with the cause of each restatement, which also says if a value came back."""
    causes = []
    for ticker in changes["ticker"][changes["restates"]].unique():
        flags = (d for each in home.catalogue.lineage([ticker]) for d in candidates[each].flags)
        revived = [flag for flag in flags if flag.kind == "revived value"][:1]
        causes += [
            "; ".join([change.cause, *(d.message for d in revived if d.day <= change.day)])
            for change in candidates[ticker].restatements
        ]
    index = changes.index[changes["restates"]]
    return changes.assign(cause=pd.Series(causes, index, dtype="str"))
