"""The gate: which calculated levels may be published. It reads and writes nothing."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Literal, NamedTuple

from indexloom.engine.graph import MarketKey
from indexloom.warehouse.journal import REVIEW_THRESHOLD_BP
from indexloom.warehouse.versions import CauseKind

ONE_DAY = timedelta(days=1)
Kind = Literal[
    "doubt",
    "late price",
    "revived value",
    "withdrawal",
    "edit",
    "upgrade",
    "review",
    "approval",
    "out of date",
    "reader",
    "suspended",
]
# Approving an index that they read does not settle these.
OWN_FLAGS: tuple[Kind, ...] = ("doubt", "late price", "revived value", "out of date")


class Policy(NamedTuple):
    hold: Literal["doubtful", "all", "none"]
    restatements: Literal["automatic", "review"]


class Reason(NamedTuple):
    """Why the levels of `origin` are held from `day` on."""

    day: date
    origin: str
    kind: Kind
    message: str
    #: The market data at fault, if any.
    instrument: str = ""
    dated: date | None = None
    key: MarketKey | None = None


class Restatement(NamedTuple):
    day: date
    withdraws: bool
    #: NaN for a level that is withdrawn or comes back.
    return_change_bp: float
    cause: str
    kinds: frozenset[CauseKind]


@dataclass
class Candidate:
    """What the gate knows of one index."""

    ticker: str
    reads: Sequence[str] = ()
    #: Whether it, or an index that rests on it, has had its first publication.
    started: bool = True
    #: The first and last day that is new or restated.
    pending: tuple[date, date] | None = None
    restatements: Sequence[Restatement] = ()
    flags: Sequence[Reason] = ()
    #: The first day that is too recent for a review.
    recent_from: date = date.max
    approved_through: date = date.min
    #: The first stored day that a run would change, and whether clients have such a day.
    outdated_from: date | None = None
    outdated_for_clients: bool = False
    #: What its released levels rest on. After a typo, it may read none of them.
    rested_on: Collection[str] = ()


class Frozen(NamedTuple):
    """A published index that cannot be calculated, and so cannot follow a correction."""

    ticker: str
    rested_on: Collection[str]
    last_day: date


@dataclass
class Verdict:
    #: Those of the indices that it reads, and its own, earliest first.
    reasons: list[Reason] = field(default_factory=list)
    #: Everything before this day goes out.
    held_from: date = date.max
    #: The flags that only `hold: none` lets through.
    waived: list[Reason] = field(default_factory=list)


def decide(
    candidates: Sequence[Candidate], policy: Policy, frozen: Sequence[Frozen] = ()
) -> dict[str, Verdict]:
    """`candidates` come after those that they read."""
    own = {index.ticker: list(_own_reasons(index, policy)) for index in candidates}
    if policy.hold != "none":
        for index in candidates:
            own[index.ticker] += _waits_for_frozen(index, frozen)
    while True:
        verdicts = _covering_dependents(candidates, own)
        waits = [*_waits_for_dependents(candidates, verdicts), *_whole_edits(candidates, verdicts)]
        if not waits:
            break
        for reason in waits:
            own[reason.origin].append(reason)
    if policy.hold == "none":
        for index in candidates:
            verdict = verdicts[index.ticker]
            verdict.waived = [flag for flag in _flags(index) if flag.day < verdict.held_from]
    return verdicts


def _flags(index: Candidate) -> list[Reason]:
    return [d for d in index.flags if index.started and d.day > index.approved_through]


def _own_reasons(index: Candidate, policy: Policy) -> Iterator[Reason]:
    def reason(day: date, kind: Kind, message: str) -> Reason:
        return Reason(day, index.ticker, kind, message)

    if index.outdated_from:
        message = "its data or definition has changed since it was calculated"
        yield reason(index.outdated_from, "out of date", message)
    if policy.hold == "all" and index.pending and index.pending[1] > index.approved_through:
        day = max(index.pending[0], index.approved_through + ONE_DAY)
        yield reason(day, "approval", "every level waits for approval (hold: all)")
    if policy.hold != "none":
        yield from _flags(index)
    found: dict[Kind, Reason] = {}
    for change in _unapproved(index):
        for kind, message in _objections(change, index.recent_from, policy):
            found.setdefault(kind, reason(change.day, kind, message))
    yield from found.values()


def _objections(
    change: Restatement, recent_from: date, policy: Policy
) -> Iterator[tuple[Kind, str]]:
    if policy.hold != "none":
        if change.withdraws and ("definition" in change.kinds or "asked" not in change.kinds):
            yield "withdrawal", f"published levels would be withdrawn, after {change.cause}"
        if "upgrade" in change.kinds:
            yield "upgrade", f"published levels would be restated, after {change.cause}"
    size = abs(round(change.return_change_bp, 8))
    if policy.restatements == "review" and change.day < recent_from:
        if size > REVIEW_THRESHOLD_BP:
            yield "review", f"the day's return would change by {size:,.1f} bp, after {change.cause}"
        elif size != size:
            yield "review", f"a level would go or come back, after {change.cause}"


def _covering_dependents(
    candidates: Sequence[Candidate], own: Mapping[str, list[Reason]]
) -> dict[str, Verdict]:
    verdicts: dict[str, Verdict] = {}
    for index in candidates:
        days, reasons = [reason.day for reason in own[index.ticker]], list[Reason]()
        for upstream in (verdicts[ticker] for ticker in index.reads):
            if upstream.reasons:
                days.append(max(upstream.held_from, index.approved_through + ONE_DAY))
                reasons += upstream.reasons
        reasons = sorted(
            dict.fromkeys([*reasons, *own[index.ticker]]), key=lambda reason: reason.day
        )
        verdicts[index.ticker] = Verdict(reasons, min(days, default=date.max))
    return verdicts


def _unapproved(index: Candidate, first: date = date.min) -> list[Restatement]:
    """Its restatements from a day on that nobody has approved."""
    first = max(first, index.approved_through + ONE_DAY)
    return [change for change in index.restatements if change.day >= first]


def _whole_edits(
    candidates: Sequence[Candidate], verdicts: Mapping[str, Verdict]
) -> Iterator[Reason]:
    """An edit that is flagged on some day may be a typo, and is then wrong on the others too."""
    for index in candidates:
        verdict = verdicts[index.ticker]
        edited = {c.day: c.cause for c in _unapproved(index) if "definition" in c.kinds}
        own = (r for r in verdict.reasons if r.origin == index.ticker and r.kind != "out of date")
        flagged = next((reason.day for reason in own if reason.day in edited), None)
        if flagged and (first := min(edited)) < verdict.held_from:
            message = f"it would be restated after {edited[first]}, which is held from {flagged}"
            yield Reason(first, index.ticker, "edit", message)


def _waits_for_frozen(index: Candidate, frozen: Sequence[Frozen]) -> Iterator[Reason]:
    for dependent in (dependent for dependent in frozen if index.ticker in dependent.rested_on):
        if days := [c.day for c in _unapproved(index) if c.day <= dependent.last_day]:
            message = f"its correction waits for {dependent.ticker}, which cannot be calculated"
            yield Reason(days[0], index.ticker, "reader", message)


def _waits_for_dependents(
    candidates: Sequence[Candidate], verdicts: Mapping[str, Verdict]
) -> Iterator[Reason]:
    """A correction waits until every dependent index can be restated with it."""
    below: dict[str, set[str]] = {}
    # For each index, the dependents that keep levels which no longer hold, with the first and last.
    stale: dict[str, list[tuple[str, date, date]]] = {}
    for index in candidates:
        below[index.ticker] = set(index.reads).union(*(below[ticker] for ticker in index.reads))
        held_from = verdicts[index.ticker].held_from
        days = [change.day for change in index.restatements if change.day >= held_from]
        if index.outdated_from and index.outdated_for_clients:
            days += [index.outdated_from, date.max]
        if days:
            for ticker in below[index.ticker].union(index.rested_on):
                stale.setdefault(ticker, []).append((index.ticker, min(days), max(days)))
    for index in candidates:
        mixed = [
            (changes[0].day, dependent)
            for dependent, first, last in stale.get(index.ticker, ())
            if (changes := _unapproved(index, first)) and changes[0].day <= last
        ]
        if mixed and min(mixed)[0] < verdicts[index.ticker].held_from:
            day, dependent = min(mixed)
            message = f"its correction waits for that of {dependent}, which reads it"
            yield Reason(day, index.ticker, "reader", message, dependent)
