"""`decide approve`: settling the flags that are open, and no others."""

from collections.abc import Iterator, Sequence
from datetime import date

import pandas as pd

from indexloom.engine.graph import MarketKey
from indexloom.engine.tables import ADMINISTRATOR_DECISIONS
from indexloom.errors import DataError
from indexloom.operations.home import Home
from indexloom.operations.publication.assessment import Assessment, assess
from indexloom.operations.publication.flag_record import event_of, last_day_held
from indexloom.operations.publication.gate.facts import ONE_DAY, Reason
from indexloom.operations.publication.holds import origin_of_flag
from indexloom.warehouse.changes import loaded_by_hand
from indexloom.warehouse.decisions import store_decision
from indexloom.warehouse.flags import FlagEvent, record_events
from indexloom.warehouse.loads import Load, account


def approve(
    home: Home, name: str | None, day: date, why: str, flags: Sequence[str] = ()
) -> tuple[Load, list[FlagEvent]]:
    """Settle the open flags of an index, or of all, through a day. Hold the run lock.

    Args:
        home: Has the flags.
        name: The ticker. None is all of them.
        day: Flags of later days stay open.
        why: For the record.
        flags: If any are given, only these are settled.

    Returns:
        The decision, and each flag that it settles, once for each index that it held.
    """
    found, ticker = assess(home), name and home.catalogue.ticker(name)
    named = _named(home, found, ticker)
    _refuse_if_outdated(named, day)
    chosen = _chosen(named, ticker, day, flags)
    if home.settings.publication.four_eyes:
        _refuse_own_loads(home, found, chosen, day)
    settled = {reason.flag for reason in chosen if reason.kind != "approval"}
    events = [
        event_of(reason, found.candidates[each])
        for each, verdict in found.verdicts.items()
        for reason in verdict.reasons
        if reason.flag in settled
    ]
    events += _levels_approved(home, found, [r for r in chosen if r.kind == "approval"], day)
    # No decision is dated beyond what has been calculated.
    last_days = {e.ticker: min(day, e.last_day) for e in events}
    rows = pd.DataFrame({"subject": list(last_days), "date": pd.to_datetime([*last_days.values()])})
    with home.warehouse.transaction():
        rows = rows.assign(decision="approve")
        load = store_decision(
            home.warehouse, ADMINISTRATOR_DECISIONS, rows, why, changes_levels=False
        )
        events = [e._replace(event="approved", reason=why, load_id=load.load_id) for e in events]
        record_events(home.warehouse, events)
    return load, events


def _named(home: Home, found: Assessment, ticker: str | None) -> list[Reason]:
    """The open flags that the index rests on, and its dependents' on its changes."""
    every = [
        (each, reason) for each, verdict in found.verdicts.items() for reason in verdict.reasons
    ]
    if ticker is None:
        return [reason for _, reason in every]
    lineage = home.catalogue.lineage([ticker])
    return [
        reason
        for each, reason in every
        if (reason.origin in lineage and (each == ticker or ticker not in found.verdicts))
        or (reason.is_change and reason.kind != "reader" and reason.subject == ticker)
    ]


def _chosen(
    named: list[Reason], ticker: str | None, day: date, flags: Sequence[str]
) -> list[Reason]:
    whose, asked = ticker or "any index", _asked_for(named, ticker, flags)
    chosen = [reason for reason in asked if reason.approved_from <= day]
    if chosen and {reason.flag for reason in chosen} >= set(flags):
        return chosen
    if later := [reason.approved_from for reason in asked if reason.approved_from > day]:
        raise DataError(f"no level of {whose} is held through {day}, only from {min(later)}")
    if named:
        raise DataError(f"no approval of {whose} settles this: {named[0].message}")
    raise DataError(f"no level of {whose} is held through {day}")


def _asked_for(named: list[Reason], ticker: str | None, flags: Sequence[str]) -> list[Reason]:
    approvable = [reason for reason in named if reason.can_be_approved]
    if unknown := set(flags).difference(reason.flag for reason in approvable):
        raise DataError(
            f"no open flag {min(unknown)} holds {ticker or 'any index'} and can be approved; "
            "`indexloom holds` lists them"
        )
    if flags:
        return [reason for reason in approvable if reason.flag in flags]
    # Leaving a dependent behind is a decision about the index that is corrected.
    return [r for r in approvable if r.kind != "reader" or ticker in (None, r.origin)]


def _refuse_if_outdated(named: Sequence[Reason], day: date) -> None:
    for reason in named:
        if reason.kind == "out of date" and reason.day <= day:
            raise DataError(
                f"the data or the definition of {reason.origin} has changed since it was "
                "calculated. `indexloom run` first, and see what is still held."
            )


def _refuse_own_loads(home: Home, found: Assessment, chosen: Sequence[Reason], day: date) -> None:
    """A flag on a value is about its row. Any other is about all that clients do not have yet."""
    own = loaded_by_hand(home.warehouse, account())
    for reason in chosen:
        if reason.key:
            row = origin_of_flag(home, reason)
            concerned = {reason.loaded, row and row.load_id}
            loads = [load_id for load_id, *_ in own if load_id in concerned]
        else:
            seen = found.candidates[reason.origin].market_version
            nodes = home.catalogue.nodes_for([reason.origin])
            keys = {key for node in nodes for key in node.market_keys}
            read = ((n, first) for n, key, first in own if {key, MarketKey(key.table)} & keys)
            loads = [n for n, first in read if n > seen and (first <= day or reason.is_change)]
        if loads:
            raise DataError(
                f"{account()} made load {loads[0]} by hand, and under `four_eyes` someone else has "
                f"to approve what rests on it: {reason.message}"
            )


def _levels_approved(
    home: Home, found: Assessment, chosen: Sequence[Reason], day: date
) -> Iterator[FlagEvent]:
    """Under `hold: all`, dependents go out too, as far as all that they read is approved."""
    waiting = {
        r.origin: r for v in found.verdicts.values() for r in v.reasons if r.kind == "approval"
    }
    through = {reason.origin: day for reason in chosen}
    for dependent in (
        t for t in home.dependents(list(through)) if t in waiting and t not in through
    ):
        read = (t for t in home.catalogue.lineage([dependent]) if t in waiting and t != dependent)
        firsts = (max(waiting[t].day, through.get(t, date.min) + ONE_DAY) for t in read)
        through[dependent] = min([day, *(first - ONE_DAY for first in firsts)])
    for ticker, last in through.items():
        reason, index = waiting[ticker], found.candidates[ticker]
        if reason.day <= last:
            yield event_of(reason, index, last_day=min(last, last_day_held(index, reason.day)))
