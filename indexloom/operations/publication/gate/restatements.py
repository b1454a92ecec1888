"""The flags that the gate raises itself: on changes to levels that clients have."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from math import isnan

from indexloom.operations.publication.gate.facts import (
    Candidate,
    Frozen,
    Kind,
    Policy,
    Reason,
    Restatement,
    Verdict,
)
from indexloom.warehouse.journal import REVIEW_THRESHOLD_BP


def objections(lineage: Sequence[Candidate], policy: Policy) -> Iterator[Reason]:
    """To the restatements of a lineage's last index. One cause is one flag, for all indices."""
    index, seen = lineage[-1], set[tuple[Kind, str]]()
    reviews_edits = policy.edits == "review" or policy.hold == "all"
    # Withdrawals come first, so that an edit which has any is shown as one.
    for change in sorted(index.restatements, key=lambda change: not change.withdraws):
        for kind, what in _objections(change, index.recent_from, policy, reviews_edits):
            if (kind, change.cause) not in seen:
                seen.add((kind, change.cause))
                yield from _flags(lineage, change, kind, what)
    if index.other_decimals and reviews_edits:
        day, decimals = index.other_decimals
        message = f"its published levels would be written {decimals}"
        reason = Reason(day, index.ticker, "edit", message, "decimals", values=decimals)
        yield replace(reason, is_change=True, holds_dependents=False)


def _objections(
    change: Restatement, recent_from: date, policy: Policy, reviews_edits: bool
) -> Iterator[tuple[Kind, str]]:
    unasked = "definition" in change.kinds or "asked" not in change.kinds
    if policy.hold != "none" and change.withdraws and unasked:
        yield "withdrawal", "published levels would be withdrawn"
    elif change.edits and reviews_edits:
        yield "edit", "published levels would be restated"
    if policy.hold != "none" and "upgrade" in change.kinds:
        yield "upgrade", "published levels would be restated"
    size = abs(round(change.return_change_bp, 8))
    if policy.restatements == "review" and change.day < recent_from:
        if size > REVIEW_THRESHOLD_BP:
            yield "review", f"the day's return would change by {size:,.1f} bp"
        elif isnan(size):
            yield "review", "a level would go or come back"


def _flags(
    lineage: Sequence[Candidate], change: Restatement, kind: Kind, what: str
) -> Iterator[Reason]:
    message = f"{what}, after {change.cause}"
    reason = Reason(change.day, lineage[-1].ticker, kind, message, is_change=True)
    if change.edits and kind in ("edit", "withdrawal"):
        for ticker, difference, digest in change.edits:
            said = f"{message}: {difference}"
            yield replace(reason, message=said, code="edit", subject=ticker, values=digest)
    else:
        first = next(i for i in lineage if any(c.cause == change.cause for c in i.restatements))
        yield replace(reason, subject=first.ticker, values=change.cause)


def waits_for_frozen(index: Candidate, frozen: Sequence[Frozen]) -> Iterator[Reason]:
    for dependent in (dependent for dependent in frozen if index.ticker in dependent.rested_on):
        for change in index.restatements[:1]:
            if change.day <= dependent.last_day:
                message = f"its correction waits for {dependent.ticker}, which cannot be calculated"
                yield _wait(index, change, message, dependent="")


def waits(
    enabled: Sequence[Candidate],
    lineages: Mapping[str, Sequence[Candidate]],
    verdicts: Mapping[str, Verdict],
) -> list[Reason]:
    """What else has to wait, given what is held so far."""
    whole_edits = (r for index in enabled for r in _whole_edit(index, verdicts[index.ticker]))
    return [*whole_edits, *_waits_for_dependents(enabled, lineages, verdicts)]


def _whole_edit(index: Candidate, verdict: Verdict) -> Iterator[Reason]:
    """An edit that is flagged on some day may be a typo, and is then wrong on the others too."""
    if edited := {change.day for change in index.restatements if "definition" in change.kinds}:
        for reason in verdict.reasons:
            is_flag = reason.kind not in ("out of date", "approval", "reader")
            if is_flag and reason.day in edited and min(edited) < verdict.held_from:
                subject = reason.subject or reason.origin
                yield replace(reason, day=min(edited), origin=index.ticker, subject=subject)


def _waits_for_dependents(
    enabled: Sequence[Candidate],
    lineages: Mapping[str, Sequence[Candidate]],
    verdicts: Mapping[str, Verdict],
) -> Iterator[Reason]:
    """A correction waits until every dependent index can be restated with it."""
    # For each index, the dependents that keep levels which no longer hold, with the first and last.
    stale: dict[str, list[tuple[str, date, date]]] = {}
    for index in enabled:
        held_from = verdicts[index.ticker].held_from
        days = [change.day for change in index.restatements if change.day >= held_from]
        if index.outdated_from and index.outdated_from <= (index.last_published or date.min):
            days += [index.outdated_from, date.max]
        if days:
            for ticker in {each.ticker for each in lineages[index.ticker][:-1]}.union(
                index.rested_on
            ):
                stale.setdefault(ticker, []).append((index.ticker, min(days), max(days)))
    for index in enabled:
        for dependent, first, last in stale.get(index.ticker, ()):
            change = next((c for c in index.restatements if first <= c.day <= last), None)
            if change and change.day < verdicts[index.ticker].held_from:
                message = f"its correction waits for that of {dependent}, which reads it"
                yield _wait(index, change, message, dependent)


def _wait(index: Candidate, change: Restatement, message: str, dependent: str) -> Reason:
    values = f"{index.ticker} {change.cause}"
    about = "reader", dependent, change.day, values
    return Reason(change.day, index.ticker, "reader", message, *about, is_change=True)
