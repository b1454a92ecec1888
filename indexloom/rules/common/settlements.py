"""Settlement prices of the contracts that a futures index needs, carried where missing."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from indexloom.engine import plausibility
from indexloom.engine.calendar_checks import warn_of_passed_over
from indexloom.engine.calendars import iso
from indexloom.engine.feeds import START_LATER, Feed, too_little_history
from indexloom.engine.late_data import days_carried, report_carry, wait_for_rows
from indexloom.engine.schema import DATE, Column, Schema
from indexloom.engine.second_sources import check_sources
from indexloom.engine.span import Span
from indexloom.engine.staleness import Repeats, check_frozen
from indexloom.engine.tables import ALIASES
from indexloom.errors import CalculationError
from indexloom.rules.common.contracts import Lookup, deliveries_of, keys_of, name_of, taken

SETTLEMENT_ROWS = Schema(
    DATE,
    Column("contract", "text", "A contract that the index holds or buys."),
    Column("settle", "float", "Its settlement price."),
    Column("settle_date", "date", "The day of that settlement."),
    Column("carried", "bool", "Whether an earlier settlement stands in for a missing one."),
    key=("date", "contract"),
)


class Uses(NamedTuple):
    """An entry for each contract and day on which an index uses it. Entries may repeat."""

    deliveries: np.ndarray
    days: np.ndarray
    #: If not, the contract is only wanted: it then has a row only if it settled.
    is_needed: np.ndarray


class Settlements:
    """A root's rows on the index's business days and on its own, which can be carried."""

    def __init__(self, span: Span, futures: Feed) -> None:
        self.feed, rows = futures, futures.rows
        is_used = span.calendar.has_each(rows["date"]) | futures.source.calendar.has_each(
            rows["date"]
        )
        if not is_used.all():
            moved = rows.groupby("contract")["settle"].diff() != 0
            passed_over = rows["date"][~is_used & moved].to_numpy()
            warn_of_passed_over(span, futures.source.calendar, futures.name, passed_over)
            rows = rows[is_used]
        self.contracts, self.deliveries = rows["contract"], deliveries_of(rows["contract"])
        self.dates, self.settle = rows["date"].to_numpy(), rows["settle"].to_numpy()
        self.lookup = Lookup(self.deliveries, self.dates)
        #: For each row, the same contract's row before it, or -1.
        self.previous = self.lookup.previous()

    def require_from(self, span: Span, first: pd.Timestamp) -> None:
        """Wait for a root that has no rows, and fail if they begin after a day that needs them."""
        if not len(self.dates) and (stored := ALIASES.get(root := self.feed.name)):
            span.halt(
                first, f"the contracts of {root} are stored as {stored}. Write `root: {stored}`"
            )
        elif not len(self.dates):
            span.wait(first, f"waiting for {self.feed.name}, which has no settlements")
        elif first < self.dates[0] and first <= span.base_date:
            raise too_little_history(
                self.feed.name, "settlement", first, pd.Timestamp(self.dates[0])
            )


class _Read(NamedTuple):
    """The prices that are used, by contract and then by day."""

    deliveries: np.ndarray
    days: np.ndarray
    #: The rows of the settlements that gave them, or -1.
    rows: np.ndarray
    #: Where each contract's entries begin, in the order of their first days.
    starts: np.ndarray

    def of_contract(self, start: int) -> slice:
        return slice(start, self.deliveries.searchsorted(self.deliveries[start], "right"))


def contract_prices(span: Span, given: Settlements, uses: Uses) -> pd.DataFrame:
    """`SETTLEMENT_ROWS` of each contract on the days of its use.

    The span waits where the root has not arrived and halts where a price cannot be carried.
    """
    if not len(uses.days):
        return SETTLEMENT_ROWS.empty()
    if len(given.dates):
        _wait_for_root(span, given, uses)
    given.require_from(span, pd.Timestamp(uses.days.min()))
    if not len(given.dates):
        return SETTLEMENT_ROWS.empty()
    read, earlier = _read(given, uses), taken(given.settle, given.previous)
    repeats = Repeats(given.dates, given.settle == earlier, given.previous >= 0)
    doubtful = _doubtful_contracts(given, read, earlier)
    for start in read.starts[np.isin(read.deliveries[read.starts], doubtful)]:
        if not (span.stop and read.days[start] >= span.stop.day):
            _check_contract(span, given, read, read.of_contract(start), repeats)
    _check_first_prices(span, given, read)

    futures, rows, days = given.feed, read.rows[read.rows >= 0], read.days[read.rows >= 0]
    prices = pd.DataFrame(
        {
            "date": days,
            "contract": given.contracts.array.take(rows),
            "settle": given.settle[rows],
            "settle_date": given.dates[rows],
            "carried": given.dates[rows] < days,
        }
    )
    if len(repeats.stale) or futures.second_sources is not None:
        used = prices.iloc[:, :4].set_axis(["day", "instrument", "value", "date"], axis=1)
        undisrupted = used[~used["date"].isin(futures.disrupted())]
        repeats.flag(span, f"contracts of {futures.name}", given.contracts, undisrupted)
        check_sources(span, futures.source, futures.second_sources, used)
    return prices


def _read(given: Settlements, uses: Uses) -> _Read:
    kept = uses.is_needed | (given.lookup.exact(uses.deliveries, uses.days) >= 0)
    deliveries, days = uses.deliveries[kept], uses.days[kept]
    once = np.unique(keys_of(deliveries, days), return_index=True)[1]
    deliveries, days = deliveries[once], days[once]
    starts = np.unique(deliveries, return_index=True)[1]
    in_order = starts[days[starts].argsort(kind="stable")]
    return _Read(deliveries, days, given.lookup.latest(deliveries, days), in_order)


def _doubtful_contracts(given: Settlements, read: _Read, earlier: np.ndarray) -> np.ndarray:
    """All those in which `_check_contract` may find something. Most need no such look."""
    settle = taken(given.settle, read.rows)
    before = np.where(read.deliveries == np.roll(read.deliveries, 1), np.roll(settle, 1), settle)
    doubtful = (read.rows < 0) | (given.dates[read.rows] != read.days) | (settle == 0)
    doubtful |= plausibility.far_apart(settle, before, plausibility.CALM_PRICE_RATIO)
    if max_move := given.feed.source.settings.max_move:
        doubtful |= plausibility.exceeds_move(settle, before, max_move)
    repeats = given.settle == earlier
    return np.union1d(
        read.deliveries[doubtful], given.deliveries[repeats & repeats[given.previous]]
    )


def _check_contract(
    span: Span, given: Settlements, read: _Read, own: slice, repeats: Repeats
) -> None:
    futures, delivery = given.feed, read.deliveries[own.start]
    contract, days, rows = name_of(futures.name, delivery), read.days[own], read.rows[own]
    if rows[0] < 0:
        _no_price(span, contract, pd.Timestamp(days[0]))
        return
    settle, settle_date, every = (
        given.settle[rows],
        given.dates[rows],
        given.lookup.rows_of(delivery),
    )
    if (settle_date != days).any():
        _limit_carry(span, futures, contract, pd.DatetimeIndex(days), settle_date)
    history = plausibility.History(given.dates[every], given.settle[every])
    max_move = futures.source.settings.max_move
    plausibility.check(
        span, contract, "price", days, settle, settle_date, history, max_move=max_move
    )
    check_frozen(span, contract, days, settle_date, history, but=repeats.stale)


def _wait_for_root(span: Span, given: Settlements, uses: Uses) -> None:
    """On the days from its first use to its last. A root without weight is not waited for."""
    days = span.days[(span.days >= uses.days.min()) & (span.days <= uses.days.max())]
    dates = pd.DatetimeIndex(given.dates)
    if days.empty:
        return
    # A disruption of a contract in use explains the absence of the root's rows, too.
    following = span.calendar.after(min(dates.max(), span.days[-1])).to_datetime64()
    in_use = np.unique(uses.deliveries[uses.days == following])
    names = tuple(name_of(given.feed.name, delivery) for delivery in in_use)
    wait_for_rows(span, given.feed, dates, days, days, names)


def _check_first_prices(span: Span, given: Settlements, read: _Read) -> None:
    """A contract's first price has no move to judge, so it is held against the contract before."""
    starts = read.starts[read.rows[read.starts] >= 0]
    old, new = starts[:-1], starts[1:]
    places = Lookup(read.deliveries, read.days).latest(read.deliveries[old], read.days[new])
    price, beside = given.settle[read.rows[new]], given.settle[read.rows[places]]
    for i in np.flatnonzero((price != 0) & plausibility.far_apart(price, beside)):
        own, row = slice(new[i], new[i] + 1), read.rows[new[i] : new[i] + 1]
        earlier = taken(given.settle, given.previous[row])
        flagged = plausibility.far_apart(price[i], beside[i], plausibility.CONTRACT_RATIO)
        flagged = flagged | plausibility.far_apart(price[i], earlier)
        pairs = plausibility.Comparison(read.days[own], price[i:], given.dates[row], beside[i:])
        contract, other = (name_of(given.feed.name, read.deliveries[at[i]]) for at in (new, old))
        plausibility.check_beside(span, contract, contract, other, pairs, flagged)


def _no_price(span: Span, contract: str, day: pd.Timestamp) -> None:
    message = f"{contract} has no settlement on or before {iso(day)}"
    if day <= span.base_date:
        raise CalculationError(f"{message}. {START_LATER}")
    span.halt(day, message)


def _limit_carry(
    span: Span, futures: Feed, contract: str, days: pd.DatetimeIndex, settle_date: np.ndarray
) -> None:
    own = futures.source.calendar
    missed = days_carried(span, own, settle_date, days)
    over = (missed > span.max_carry) & ~days.isin(futures.accepted(contract))
    for row in np.flatnonzero((missed > 0) & own.has_each(days)):
        day = days[row]
        if span.stop and day >= span.stop.day:
            break
        limit = f"{span.max_carry} business days" if over[row] else None
        skipped_by = None if (futures.rows["date"] == day).any() else futures.source
        report_carry(span, day, contract, day, pd.Timestamp(settle_date[row]), limit, skipped_by)
    # On its own holiday, it may lack the settlement of a holiday of the index.
    due = own.shift_each(days, 0)
    for row in np.flatnonzero((settle_date < due.values) & ~span.calendar.has_each(due)):
        report_carry(span, days[row], contract, due[row], pd.Timestamp(settle_date[row]), None)
