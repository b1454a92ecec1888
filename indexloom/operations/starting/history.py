"""The latest base dates from which an index, and all that it reads, can reach a day."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import pandas as pd

from indexloom.catalogue import Catalogue
from indexloom.engine.calendars import as_day
from indexloom.engine.definition import Definition
from indexloom.engine.graph import Key, MarketKey
from indexloom.engine.history import first_dates_read
from indexloom.engine.index_rules import Rules, WarmUp
from indexloom.engine.resolver import InputResolver

# Records that are consulted if there are any.
_OPTIONAL = ("disruptions", "decisions", "limits")
# Tables that are read whole, and that show by their first row how far back they go.
_CONTINUOUS = ("stocks", "universe")


@dataclass(frozen=True)
class Planned:
    base_date: date
    #: What its rules ask for, and the business days that it gets.
    warm_up: WarmUp
    days: int
    #: Whether it begins where its definition does, and so lacks nothing.
    is_whole: bool
    #: Whether published levels rest on it.
    in_use: bool
    #: The first day that is read of it, which its definition may not go back to.
    read_from: date
    #: Whether more than the advised warm-up can change its holdings.
    may_need_more: bool


class _Warmed(NamedTuple):
    """From `base_date`, these rules have the right holdings at the close of `day`."""

    base_date: pd.Timestamp
    day: pd.Timestamp
    warm_up: WarmUp
    rules: Rules


@dataclass
class History:
    #: Each before those that it reads.
    indices: dict[str, Planned] = field(default_factory=dict)
    #: The first date needed of each input.
    needs: dict[MarketKey, pd.Timestamp] = field(default_factory=dict)
    #: The indices that are needed from before a start which has to stay.
    too_late: dict[str, pd.Timestamp] = field(default_factory=dict)

    def late(self, available: Mapping[MarketKey, pd.Timestamp]) -> list[MarketKey]:
        """The inputs that begin too late. One that is absent may still be loaded in full."""
        return [
            key
            for key, day in self.needs.items()
            if (key.instrument or key.table in _CONTINUOUS) and available.get(key, day) > day
        ]


def shortest_history(
    catalogue: Catalogue, ticker: str, day: date, published: Mapping[str, date], spared: int | None
) -> History:
    """Each index gets at most `spared` optional days of warm-up.

    `published` has the last day of each index that clients have levels of.
    """
    history, needed = History(), {ticker: as_day(day)}
    known, own = catalogue.definitions, catalogue.lineage([ticker])
    in_use = _read_through(catalogue, ((t, last) for t, last in published.items() if t in known))
    anchored = [each for each in catalogue.user_tickers if each != ticker and known[each].anchor]
    relied_on = _ReliedOn(in_use, anchored, catalogue.lineage(anchored))
    for each in reversed(catalogue.lineage([*anchored, ticker])):
        base_date = known[each].base_date
        if each in own:
            _plan(history, catalogue, each, needed.get(each, as_day(day)), relied_on, spared)
            base_date = history.indices[each].base_date
        index = _with_changes(catalogue, each)
        for key, read in _reads(catalogue.resolver(each), index, as_day(base_date), spared):
            if not isinstance(key, MarketKey):
                needed[key.ticker] = min(needed.get(key.ticker, read), read)
            elif each in own and key.table not in _OPTIONAL:
                history.needs[key] = min(history.needs.get(key, read), read)
    return history


class _ReliedOn(NamedTuple):
    """The indices whose base dates may not move later."""

    #: Those on which published levels rest.
    in_use: set[str]
    #: The other indices that have an anchor, and those with all that they read.
    anchored: list[str]
    under_anchored: list[str]


def _with_changes(catalogue: Catalogue, ticker: str) -> Definition:
    """The index without its start, unless its changes are written in the start's own file."""
    unstarted, started = catalogue.unstarted(ticker), catalogue.definitions[ticker]
    return started if started.changes and not unstarted.changes else unstarted


def _plan(
    history: History,
    catalogue: Catalogue,
    ticker: str,
    read_from: pd.Timestamp,
    relied_on: _ReliedOn,
    spared: int | None,
) -> None:
    """Add to `history` the latest base date that gives an index its levels from `read_from` on."""
    unstarted, index = catalogue.unstarted(ticker), _with_changes(catalogue, ticker)
    calendar, in_use = catalogue.calendars[index.calendar], ticker in relied_on.in_use
    earliest, present = as_day(unstarted.base_date), as_day(catalogue.definitions[ticker].base_date)
    first = max(calendar.on_or_before(read_from), earliest)
    wanted = _warm_ups(catalogue.resolver(ticker), index, earliest, first, spared)
    base_date, warmed, warm_up, rules = min(wanted, key=lambda each: each.base_date)
    was_started_for_another = ticker in relied_on.under_anchored and present > earliest
    if in_use and warm_up.days and not warm_up.precaution:
        # A longer warm-up would change its levels.
        if present > first:
            history.too_late[ticker] = first
        base_date = present
    elif in_use or ticker in relied_on.anchored or was_started_for_another:
        base_date = min(base_date, present)
    if index.changes and not unstarted.changes:
        base_date = min(base_date, calendar.before(as_day(index.changes[0].first)))
    history.indices[ticker] = Planned(
        base_date=base_date.date(),
        warm_up=warm_up,
        days=len(calendar.between(base_date, warmed)) - 1,
        is_whole=base_date == earliest,
        in_use=in_use,
        read_from=read_from.date(),
        may_need_more=_is_unbounded(rules, warm_up),
    )


def _read_through(catalogue: Catalogue, last_days: Iterable[tuple[str, date]]) -> set[str]:
    """These indices, and all that they have read by then. A later change has read nothing yet."""
    found, pending = dict[str, date](), list(last_days)
    while pending:
        ticker, last = pending.pop()
        if last > found.get(ticker, date.min):
            found[ticker] = last
            pending += [(read, last) for read in catalogue.reads_between(ticker, date.min, last)]
    return set(found)


def _warm_ups(
    resolver: InputResolver,
    index: Definition,
    earliest: pd.Timestamp,
    day: pd.Timestamp,
    spared: int | None,
) -> Iterator[_Warmed]:
    """For the rules of `day`, and for each later change."""
    calendar = resolver.calendars[index.calendar]
    later = (period for period in index.periods[1:] if as_day(period.first) > day)
    for last, rules in [
        (day, index.on(day)),
        *((calendar.before(as_day(period.first)), period.rules) for period in later),
    ]:
        rules = rules.based_on(earliest.date())
        warm_up = rules.warm_up(resolver, last.date())
        days = warm_up.days
        if spared is not None and (spared < warm_up.spare or _is_unbounded(rules, warm_up)):
            days += spared - warm_up.spare
        yield _Warmed(calendar.between(earliest, last)[-days - 1 :][0], last, warm_up, rules)


def _is_unbounded(rules: Rules, warm_up: WarmUp) -> bool:
    """A security may be held because it was held before, however long ago that began."""
    return rules.holds_securities() and warm_up.spare > 0


def _reads(
    resolver: InputResolver, index: Definition, base_date: pd.Timestamp, spared: int | None
) -> Iterator[tuple[Key, pd.Timestamp]]:
    """Under the rules of its base date, and under each later change from its warm-up on."""
    for warmed in _warm_ups(resolver, index, base_date, base_date, spared):
        moved = warmed.rules.based_on(warmed.base_date.date())
        yield from first_dates_read(resolver, moved).items()
