"""Recording what becomes of each flag, so that an auditor can see who released a level, and why."""

import json
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

from indexloom.operations.home import Home
from indexloom.operations.publication.assessment import Assessment, policy_of
from indexloom.operations.publication.gate.facts import Candidate, Reason
from indexloom.warehouse.flags import GATE_OFF, FlagEvent
from indexloom.warehouse.loads import market_version


def event_of(reason: Reason, index: Candidate, /, **more: Any) -> FlagEvent:
    """That the flag holds the index's levels from its day on, unless `more` says otherwise."""
    return FlagEvent(
        *(reason.flag, "held", index.ticker, reason.day, last_day_held(index, reason.day)),
        *(reason.origin, reason.kind, reason.code or reason.kind, reason.subject or reason.origin),
        *(reason.dated, reason.message, reason.is_change),
    )._replace(**more)


def last_day_held(index: Candidate, first: date) -> date:
    return max(first, index.last_calculated, index.last_published or first)


def new_events(home: Home, found: Assessment) -> list[FlagEvent]:
    """What the gate has just found, and the record does not have yet."""
    held = {(each.flag, each.ticker) for each in found.standing}
    events = list(_ended(home, found))
    for ticker, verdict in found.verdicts.items():
        index = found.candidates[ticker]
        for reason, why in verdict.waived:
            days = {} if why == GATE_OFF else {"last_day": reason.day}
            events.append(event_of(reason, index, event="waived", reason=why, **days))
        events += [
            event_of(reason, index, basis=json.dumps(_basis(home, reason.origin)))
            for reason in verdict.reasons
            # These two are states of an index, and no flags.
            if reason.kind not in ("approval", "out of date") and (reason.flag, ticker) not in held
        ]
    return events


def _ended(home: Home, found: Assessment) -> Iterator[FlagEvent]:
    """Of the flags that are no longer raised. One whose index is gone or left out stays open."""
    for each in (each for each in found.standing if each.flag not in found.raised):
        if each.event == "approved":
            if each.is_change:
                yield each._replace(event="expired", reason="", load_id=None)
        elif (origin := found.candidates.get(each.origin)) and not origin.outdated_from:
            last_day = last_day_held(found.candidates.get(each.ticker, origin), each.first_day)
            yield each._replace(event="closed", reason=_why_closed(home, each), last_day=last_day)


def _basis(home: Home, ticker: str) -> dict[str, dict[str, str]]:
    return {
        "settings": policy_of(home)._asdict(),
        "definitions": dict(home.catalogue.lineage_digests(ticker)),
    }


def closed_by_rules(home: Home, events: Sequence[FlagEvent]) -> list[str]:
    """A line for each flag on a value that an edit or a setting closed. That may be a typo."""
    of_values = (e for e in events if e.event == "closed" and e.kind in ("doubt", "late price"))
    lines = (
        f"{each.origin} {each.first_day} {each.message.rstrip('.')}: this is {each.reason}"
        for each in of_values
        if each.subject != each.origin and _rules_changed(home, each)
    )
    return list(dict.fromkeys(lines))


def _rules_changed(home: Home, held: FlagEvent) -> list[str]:
    then, now = json.loads(held.basis), _basis(home, held.origin)
    settings = [
        f"the setting `{name}` went from {value} to {now['settings'][name]}"
        for name, value in then["settings"].items()
        if now["settings"].get(name, value) != value
    ]
    return settings + [
        f"the definition of {ticker}, or the settings or limits of its inputs, changed"
        for ticker, digest in then["definitions"].items()
        if now["definitions"].get(ticker) != digest
    ]


def _why_closed(home: Home, held: FlagEvent) -> str:
    said = _rules_changed(home, held)
    if (last := market_version(home.warehouse)) > (first := held.market_version + 1):
        said.append(f"loads {first} to {last} came")
    elif last == first:
        said.append(f"load {last} came")
    return f"no longer raised, after {' and '.join(said)}" if said else "no longer raised"
