"""Putting a home's calculated levels before the gate."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import pandas as pd

from indexloom.engine.calendars import as_day
from indexloom.operations.home import Home
from indexloom.operations.planning import make_plan
from indexloom.operations.publication import gate
from indexloom.operations.publication.edits import Edits, lost_scales
from indexloom.operations.publication.formats import changes_to_release
from indexloom.operations.publication.gate.facts import (
    Candidate,
    Frozen,
    Policy,
    Reason,
    Restatement,
    Verdict,
)
from indexloom.operations.publication.lateness import late_prices, without_light_gaps
from indexloom.operations.publication.load_flags import CODES, LoadFlags
from indexloom.operations.publication.published_state import PublishedState
from indexloom.operations.publication.stage_flags import StageFlags
from indexloom.warehouse import published
from indexloom.warehouse.flags import FlagEvent, approved_through, read_ledger, standing_events
from indexloom.warehouse.levels import latest_levels
from indexloom.warehouse.published import Released
from indexloom.warehouse.writes import verified_through

# US 20 AI Select methodology, section 6: an error of the last two business days is restated.
RECENT_DAYS = 2
# The warehouse format from which a new home reviews edits.
REVIEWS_EDITS_FROM = 3


@dataclass
class Assessment:
    #: As `changes_to_release` has them, with the `cause` of each that clients would see.
    changes: pd.DataFrame
    released: Mapping[str, Released]
    #: In calculation order.
    candidates: Mapping[str, Candidate]
    verdicts: Mapping[str, Verdict]
    #: Every flag that is raised, be it open, settled or waived.
    raised: Collection[str]
    #: The holds and approvals on record.
    standing: Sequence[FlagEvent]
    frozen: Sequence[Frozen]

    def is_held(self) -> pd.Series:
        """For each of the changes."""
        held_from = {t: as_day(v.held_from) for t, v in self.verdicts.items() if v.reasons}
        first = self.changes["ticker"].map(held_from).astype(self.changes["date"].dtype)
        return self.changes["date"] >= first


def policy_of(home: Home) -> Policy:
    """A home keeps the defaults of the release that made it, until its settings say otherwise."""
    given, made_with = home.settings.publication, home.warehouse.first_format_version()
    hold = given.hold or ("none" if made_with == 1 else "doubtful")
    reviews = made_with >= REVIEWS_EDITS_FROM and hold != "none"
    return Policy(hold, given.restatements, given.edits or ("review" if reviews else "automatic"))


def assess(home: Home, also: Collection[str] = (), without: Collection[str] = ()) -> Assessment:
    """What the gate makes of the enabled indices, but for those in `without`.

    `also` names indices that have to be up to date, even with no level to release.
    """
    enabled = [ticker for ticker in home.enabled if ticker not in without]
    with home.warehouse.connect():
        changes, standing = changes_to_release(home, enabled), standing_events(home.warehouse)
        ledger, facts = read_ledger(home.warehouse, standing), _Facts(home, enabled, changes)
        facts.add_flags(standing)
        candidates = list(facts.candidates.values())
        lineages = [each for each in gate.lineages_of(candidates).values() if each[-1].enabled]
        unsettled = [(each[-1], r) for each in lineages for r in gate.unsettled(each, ledger)]
        frozen = facts.add_outdated([*also, *(index.ticker for index, _ in unsettled)])
        # Weighing takes time, and is spared for the gaps that would be waived anyway.
        facts.weigh_gaps([r for index, r in unsettled if not gate.waiver(r, index, ledger)])
        outcome = gate.decide(candidates, policy_of(home), ledger, frozen)
    changes = _with_causes(facts.candidates, changes)
    return Assessment(changes, facts.released, facts.candidates, *outcome, standing, frozen)


class _Facts:
    """What the warehouse says of the enabled indices, and of what they read."""

    def __init__(self, home: Home, enabled: Sequence[str], changes: pd.DataFrame) -> None:
        self._home, warehouse = home, home.warehouse
        self.released, self._latest = published.released(warehouse), latest_levels(warehouse)
        self._enabled, self._changed = set(enabled), set(changes["ticker"].unique())
        restated = changes[changes["restates"]]
        self._lineages = published.released_lineages(warehouse) if len(restated) else {}
        begun = [t for t in enabled if t in self._latest or t in self.released]
        self.candidates = {t: self._candidate(t) for t in home.catalogue.lineage(begun)}
        spans = changes[changes["shows"]].groupby("ticker")["date"].agg(["min", "max"])
        for ticker, first, last in spans.itertuples():
            self.candidates[ticker].pending = first.date(), last.date()
        for ticker, day in approved_through(warehouse).items():
            if ticker in self.candidates:
                self.candidates[ticker].approved_through = day
        self._add_restatements(restated)
        self._add_other_decimals(changes[changes["shows"] & (changes["old"] == changes["new"])])

    def _candidate(self, ticker: str) -> Candidate:
        catalogue = self._home.catalogue
        index = Candidate(
            ticker,
            reads=catalogue.reads(ticker),
            enabled=ticker in self._enabled,
            last_calculated=self._latest[ticker][0] if ticker in self._latest else date.min,
            rested_on=self._lineages.get(ticker, {}).keys() - {ticker},
        )
        if out := self.released.get(ticker):
            index.last_published, index.market_version = (
                out.last_day or date.min,
                out.market_version,
            )
        else:
            index.last_ten_from = self._days_back(index, gate.FIRST_PUBLICATION_DAYS - 1)
        return index

    def _days_back(self, index: Candidate, count: int) -> date:
        """So many business days before its last calculated one."""
        if index.last_calculated == date.min:
            return date.min
        calendar = self._home.catalogue.stages(index.ticker)[0].calendar
        return calendar.shift(as_day(index.last_calculated), -count).date()

    def _add_restatements(self, changes: pd.DataFrame) -> None:
        if changes.empty:
            return
        edits, found = Edits(self._home, self._lineages), defaultdict(list)
        details = published.restatement_details(self._home.warehouse, set(changes["ticker"]))
        for row in changes.merge(details, how="left", on=["ticker", "date"]).itertuples():
            causes, kinds = (
                list(v) if pd.api.types.is_list_like(v) else [] for v in (row.causes, row.kinds)
            )
            # The calculation has not changed, so it is where the index begins that has.
            cause = "; ".join(dict.fromkeys(causes)) or f"definition of {row.ticker}"
            change = row.date.date(), pd.isna(row.new), row.return_change_bp, cause
            behind = edits.behind(
                row.ticker, cause, row.definitions if causes and pd.notna(row.definitions) else None
            )
            found[row.ticker].append(Restatement(*change, frozenset(kinds), behind))
        for ticker, restatements in found.items():
            index = self.candidates[ticker]
            index.restatements = restatements
            index.recent_from = self._days_back(index, RECENT_DAYS)

    def _add_other_decimals(self, changes: pd.DataFrame) -> None:
        for row in changes.drop_duplicates("ticker").itertuples():
            new, old = ("all" if pd.isna(n) else int(n) for n in (row.decimals, row.old_decimals))
            words = f"with {new} decimals instead of {old}"
            self.candidates[row.ticker].other_decimals = row.date.date(), words

    def add_flags(self, standing: Sequence[FlagEvent]) -> None:
        catalogue, warehouse = self._home.catalogue, self._home.warehouse
        last_days = {ticker: index.last_calculated for ticker, index in self.candidates.items()}
        raised = StageFlags(catalogue, warehouse).reasons(last_days)
        gaps = [reason for reason in raised if reason.kind == "late price"]
        flags = [reason for reason in raised if reason.kind != "late price"]
        flags += late_prices(catalogue, warehouse, gaps, last_days)
        flags += self._of_loads(LoadFlags(catalogue, warehouse, last_days, raised), standing)
        by_origin = defaultdict(list)
        for reason in sorted([*flags, *lost_scales(self._home)], key=lambda reason: reason.day):
            by_origin[reason.origin].append(reason)
        for ticker, index in self.candidates.items():
            index.flags = by_origin[ticker]

    def _of_loads(self, checks: LoadFlags, standing: Sequence[FlagEvent]) -> list[Reason]:
        """A new index also rests on the rows that are flagged against what others published."""
        states = self._published_states()
        flags = [r for ticker, since in states.items() for r in checks.reasons(ticker, since)]
        held = {each.ticker for each in standing if each.code in CODES and each.event == "held"}
        others = {PublishedState(), *(states[reason.origin] for reason in flags)}
        others.update(map(self._state, held & self.released.keys()))
        for ticker in sorted(self.candidates.keys() & self._latest.keys() - states.keys()):
            flags += (r for since in sorted(others) for r in checks.reasons(ticker, since))
        return flags

    def weigh_gaps(self, flags: Sequence[Reason]) -> None:
        days = defaultdict(set)
        for gap in (flag for flag in flags if flag.kind == "late price"):
            days[gap.origin].add(gap.day)
        for ticker, own in days.items():
            index, home = self.candidates[ticker], self._home
            index.flags = without_light_gaps(home.catalogue, home.warehouse, index.flags, own)

    def _state(self, ticker: str) -> PublishedState:
        last_day, _, version = self.released[ticker]
        return PublishedState(ticker, last_day or date.min, version)

    def _published_states(self) -> dict[str, PublishedState]:
        """One that has published nothing has that of its dependent that is furthest behind."""
        found = {t: self._state(t) for t in self.released.keys() & self._enabled}
        for state in sorted(found.values(), key=lambda state: state.market_version):
            for ticker in self._home.catalogue.lineage([state.ticker]):
                found.setdefault(ticker, state)
        return found

    def add_outdated(self, also: Collection[str]) -> list[Frozen]:
        """Gives the indices that a correction would leave behind, as they cannot be calculated."""
        home = self._home
        restated = {ticker for ticker, index in self.candidates.items() if index.restatements}
        # They read a restated index when they were last released, whatever they read now.
        former = [t for t, lineage in self._lineages.items() if (lineage.keys() - {t}) & restated]
        in_production = self.released.keys() & self._enabled
        dependents = in_production.intersection([*home.dependents(restated), *former])
        tickers = sorted(self._changed.union(dependents, also) & self.candidates.keys())
        failed = self._compare(tickers) if tickers else set()
        return [
            Frozen(t, self._lineages[t].keys() - {t}, self.released[t].last_day or date.min)
            for t in former
            if t in failed or t in home.stopped
        ]

    def _compare(self, tickers: list[str]) -> set[str]:
        """Note from when each stored calculation is not today's, and give those that fail.

        Right after a run, only they are out of date.
        """
        home, candidates = self._home, self.candidates
        days = [candidates[t].last_calculated for t in home.catalogue.lineage(tickers)]
        days += [pending[1] for ticker in tickers if (pending := candidates[ticker].pending)]
        to = max([verified_through(home.warehouse, tickers) or date.min, *days])
        plan = make_plan(home.catalogue, home.warehouse, tickers, as_day(to))
        failed = {t for t in tickers if (stop := plan.stops.get(t)) and stop.kind == "failed"}
        for index in (candidates[ticker] for ticker in tickers):
            if index.pending and index.ticker in failed:
                index.outdated_from = index.pending[0]
            elif index.ticker in plan.out_of_date:
                index.outdated_from = plan.out_of_date[index.ticker].date()
        return failed


def _with_causes(candidates: Mapping[str, Candidate], changes: pd.DataFrame) -> pd.DataFrame:
    """The changes with the cause of each restatement, which also says if a value came back."""
    causes, lineages = [], gate.lineages_of(list(candidates.values()))
    for ticker in changes["ticker"][changes["restates"]].unique():
        flags = (flag for each in lineages[ticker] for flag in each.flags)
        revived = [flag for flag in flags if flag.kind == "revived value"][:1]
        causes += [
            "; ".join([change.cause, *(d.message for d in revived if d.day <= change.day)])
            for change in candidates[ticker].restatements
        ]
    cause = pd.Series(causes, changes.index[changes["restates"]], dtype="str")
    rewritten = changes["ticker"][changes["shows"] & (changes["old"] == changes["new"])]
    return changes.assign(cause=pd.concat([cause, "decimals of " + rewritten.astype("str")]))
