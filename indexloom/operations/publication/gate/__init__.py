"""The gate: which calculated levels may be published. It reads and writes nothing.

A level is held while anything that it rests on has an open flag. A flag is open until it is no
longer raised, or is approved. It can also be waived for one index, which leaves it open for others.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from indexloom.operations.publication.gate import restatements
from indexloom.operations.publication.gate.facts import (
    ONE_DAY,
    Candidate,
    Frozen,
    Outcome,
    Policy,
    Reason,
    Verdict,
)
from indexloom.warehouse.flags import GATE_OFF, HISTORY, PUBLISHED, Ledger

# The flags of so many calculated days hold a first publication.
FIRST_PUBLICATION_DAYS = 10
# For each index, itself and all that it rests on, the most upstream first.
Lineages = Mapping[str, Sequence[Candidate]]


def decide(
    candidates: Sequence[Candidate], policy: Policy, ledger: Ledger, frozen: Sequence[Frozen] = ()
) -> Outcome:
    """`candidates` come after those that they read."""
    lineages = lineages_of(candidates)
    enabled = [index for index in candidates if index.enabled]
    flags, waived = _judge_flags(enabled, lineages, ledger)
    unwaivable = {index.ticker: list(_own_reasons(index, policy)) for index in candidates}
    for index in enabled:
        unwaivable[index.ticker] += restatements.objections(lineages[index.ticker], policy)
        if policy.hold != "none":
            unwaivable[index.ticker] += restatements.waits_for_frozen(index, frozen)

    def verdict(index: Candidate) -> Verdict:
        reasons = [
            reason
            for origin in lineages[index.ticker]
            for reason in unwaivable[origin.ticker]
            if (origin is index or reason.holds_dependents) and reason.flag not in ledger.approved
        ]
        reasons += flags[index.ticker] if policy.hold != "none" else []
        return Verdict(_each_once(reasons), waived[index.ticker])

    while True:
        verdicts = {index.ticker: verdict(index) for index in enabled}
        waits = restatements.waits(enabled, lineages, verdicts)
        if not (new := [reason for reason in waits if reason not in unwaivable[reason.origin]]):
            break
        for reason in new:
            unwaivable[reason.origin].append(reason)
    if policy.hold == "none":
        for ticker, found in verdicts.items():
            found.waived += [(r, GATE_OFF) for r in flags[ticker] if r.day < found.held_from]
    raised = {r.flag for index in candidates for r in (*index.flags, *unwaivable[index.ticker])}
    return Outcome(verdicts, raised)


def lineages_of(candidates: Sequence[Candidate]) -> Lineages:
    found: dict[str, list[Candidate]] = {}
    for index in candidates:
        below = {each.ticker: each for read in index.reads for each in found[read]}
        found[index.ticker] = [*below.values(), index]
    return found


def unsettled(lineage: Sequence[Candidate], ledger: Ledger) -> Iterator[Reason]:
    """The flags under the levels of a lineage's last index that are not approved or waived."""
    index = lineage[-1]
    for reason in (reason for origin in lineage for reason in origin.flags):
        is_settled = reason.flag in ledger.approved or (reason.flag, index.ticker) in ledger.waived
        if reason.can_be_approved and not is_settled and reason.day <= index.last_calculated:
            yield reason


def waiver(reason: Reason, index: Candidate, ledger: Ledger) -> str | None:
    """Why the flag need not hold the index, unless it holds another."""
    if reason.flag in ledger.holding:
        return None
    # A flag on a parameter is dated on the first day of its rules, but concerns them all.
    concerns_all_days = reason.kind == "edit"
    if index.last_published is None:
        return HISTORY if reason.day < index.last_ten_from and not concerns_all_days else None
    if reason.day > index.last_published:
        return None
    changes = [change.day for change in index.restatements[:1]] + [index.outdated_from or date.max]
    is_unchanged = min(changes) == date.max if concerns_all_days else reason.day < min(changes)
    is_old = is_unchanged and reason.loaded <= index.market_version
    return PUBLISHED if is_old or reason.went_out else None


def _judge_flags(
    enabled: Sequence[Candidate], lineages: Lineages, ledger: Ledger
) -> tuple[dict[str, list[Reason]], dict[str, list[tuple[Reason, str]]]]:
    """By index, the flags that hold it, and those that are waived for it."""
    judged = {
        index.ticker: [
            (reason, waiver(reason, index, ledger))
            for reason in _each_once(list(unsettled(lineages[index.ticker], ledger)))
        ]
        for index in enabled
    }
    holding = {reason.flag for each in judged.values() for reason, why in each if why is None}
    held, waived = dict[str, list[Reason]](), dict[str, list[tuple[Reason, str]]]()
    for ticker, each in judged.items():
        held[ticker], waived[ticker] = [], []
        for reason, why in each:
            if why is None or (why == HISTORY and reason.flag in holding):
                held[ticker].append(reason)
            else:
                waived[ticker].append((reason, why))
    return held, waived


def _own_reasons(index: Candidate, policy: Policy) -> Iterator[Reason]:
    ticker = index.ticker
    yield from (reason for reason in index.flags if not reason.can_be_approved)
    if day := index.outdated_from:
        message = "its data or definition has changed since it was calculated"
        yield Reason(day, ticker, "out of date", message, can_be_approved=False)
    if policy.hold == "all" and index.pending and index.pending[1] > index.approved_through:
        day = max(index.pending[0], index.approved_through + ONE_DAY)
        message = "every level waits for approval (hold: all)"
        yield Reason(day, ticker, "approval", message, dated=day, holds_dependents=False)


def _each_once(reasons: list[Reason]) -> list[Reason]:
    """Earliest first."""
    found: dict[str, Reason] = {}
    for reason in sorted(reasons, key=lambda reason: reason.day):
        found.setdefault(reason.flag, reason)
    return list(found.values())
