"""Settlement prices of the contracts that a futures index needs, carried where missing."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Literal, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from indexloom.engine import plausibility
from indexloom.engine.calendar_checks import warn_of_passed_over
from indexloom.engine.calendars import iso
from indexloom.engine.feeds import (
    START_LATER,
    Feed,
    days_carried,
    report_carry,
    too_little_history,
    wait_for_rows,
)
from indexloom.engine.schema import DATE, Column, Schema
from indexloom.engine.second_sources import check_sources
from indexloom.engine.span import Span
from indexloom.engine.staleness import Repeats, check_frozen
from indexloom.errors import CalculationError

MonthCode = Literal["F", "G", "H", "J", "K", "M", "N", "Q", "U", "V", "X", "Z"]
Root = Annotated[str, Field(pattern=r"^[A-Z0-9]+$")]

SETTLEMENT_ROWS = Schema(
    DATE,
    Column("contract", "text", "A contract that the index holds or buys."),
    Column("settle", "float", "Its settlement price."),
    Column("settle_date", "date", "The day of that settlement."),
    Column("carried", "bool", "Whether an earlier settlement stands in for a missing one."),
    key=("date", "contract"),
)


class _Read(NamedTuple):
    """One contract's prices on the days that it is used."""

    contract: str
    days: np.ndarray
    settle: np.ndarray
    settle_date: np.ndarray
    # Its settlement before the first of those, if it has one.
    earlier: float


def settlements(span: Span, futures: Feed) -> pd.DataFrame:
    """The root's rows on the index's business days and on its own, which can be carried."""
    dates = futures.rows["date"]
    is_used = span.calendar.has_each(dates) | futures.source.calendar.has_each(dates)
    if not is_used.all():
        moved = futures.rows.groupby("contract")["settle"].diff() != 0
        passed_over = dates[~is_used & moved].to_numpy()
        warn_of_passed_over(span, futures.source.calendar, futures.name, passed_over)
    rows = futures.rows[is_used]
    if rows.empty:
        span.wait(span.base_date, f"waiting for {futures.name}, which has no settlements")
    return rows


def contract_prices(
    span: Span,
    futures: Feed,
    rows: pd.DataFrame,
    needed: Mapping[str, np.ndarray],
    wanted: Mapping[str, np.ndarray] | None = None,
) -> pd.DataFrame:
    """`SETTLEMENT_ROWS` of each contract on the days it is `needed`, from `settlements`.

    The span waits where the root has not arrived and halts where a price cannot be carried.
    On days when a contract is only `wanted`, it has a row only if it settled.
    """
    wanted = wanted or {}
    _wait_for_root(span, futures, rows, needed, wanted)
    first_day = pd.Timestamp(min(days[0] for days in needed.values()))
    if first_day < rows["date"].iloc[0]:
        raise too_little_history(futures.name, "settlement", first_day, rows["date"].iloc[0])

    positions = rows.groupby("contract").indices
    all_dates, all_settles = rows["date"].to_numpy(), rows["settle"].to_numpy()
    previous = rows.groupby("contract")["settle"].shift().to_numpy()
    repeats = Repeats(all_dates, all_settles == previous, ~np.isnan(previous))
    max_move, parts = futures.source.settings.max_move, []
    for contract in {**needed, **wanted}:
        mine = positions.get(contract, np.array([], int))
        dates, days = all_dates[mine], needed.get(contract, all_dates[:0])
        if contract in wanted:
            days = np.union1d(days, np.intersect1d(wanted[contract], dates, True))
        if not len(days) or (span.stop and days[0] >= span.stop.day):
            continue
        latest = np.searchsorted(dates, days, "right") - 1
        if latest[0] < 0:
            _no_price(span, contract, pd.Timestamp(days[0]))
            continue
        settle, settle_date = all_settles[mine][latest], dates[latest]
        if (settle_date != days).any():
            _limit_carry(span, futures, contract, pd.DatetimeIndex(days), settle_date)
        history = plausibility.History(dates, all_settles[mine])
        plausibility.check(
            span, contract, "price", days, settle, settle_date, history, max_move=max_move
        )
        check_frozen(span, contract, days, settle_date, history, but=repeats.stale)
        earlier = all_settles[mine[latest[0] - 1]] if latest[0] else np.nan
        parts.append(_Read(contract, days, settle, settle_date, earlier))

    if not parts:
        return SETTLEMENT_ROWS.empty()
    _check_first_prices(span, parts)
    date = np.concatenate([part.days for part in parts])
    settle_date = np.concatenate([part.settle_date for part in parts])
    contracts = np.array([part.contract for part in parts], object)
    prices = pd.DataFrame(
        {
            "date": date,
            "contract": contracts.repeat([len(part.days) for part in parts]),
            "settle": np.concatenate([part.settle for part in parts]),
            "settle_date": settle_date,
            "carried": settle_date < date,
        }
    )
    if len(repeats.stale) or futures.second_sources is not None:
        used = prices.iloc[:, :4].set_axis(["day", "instrument", "value", "date"], axis=1)
        undisrupted = used[~used["date"].isin(futures.disrupted())]
        repeats.flag(span, f"contracts of {futures.name}", rows["contract"], undisrupted)
        check_sources(span, futures.source, futures.second_sources, used)
    return prices


def price_lookup(prices: pd.DataFrame, days: np.ndarray, contracts: np.ndarray) -> np.ndarray:
    """Each contract's price on its day, from `SETTLEMENT_ROWS`; NaN where there is none."""
    asked = pd.DataFrame({"date": days, "contract": pd.array(contracts, dtype="str")})
    return asked.merge(prices, on=["date", "contract"], how="left")["settle"].to_numpy()


def _wait_for_root(
    span: Span, futures: Feed, rows: pd.DataFrame, *uses: Mapping[str, np.ndarray]
) -> None:
    dates = pd.DatetimeIndex(rows["date"])
    # A disruption of a contract in use explains the absence of the root's rows, too.
    following = span.calendar.after(min(dates[-1], span.days[-1])).to_datetime64()
    in_use = tuple(c for use in uses for c, days in use.items() if days[0] <= following <= days[-1])
    wait_for_rows(span, futures, dates, span.days, span.days, in_use)


def _check_first_prices(span: Span, reads: list[_Read]) -> None:
    """A contract's first price has no move to judge, so it is held against the contract before."""
    for old, new in pairwise(sorted(reads, key=lambda read: read.days[0])):
        price, beside = new.settle[0], old.settle[old.days.searchsorted(new.days[0], "right") - 1]
        if price and plausibility.far_apart(price, beside):
            flagged = plausibility.far_apart(price, beside, plausibility.CONTRACT_RATIO)
            flagged = flagged | plausibility.far_apart(price, np.array([new.earlier]))
            pairs = plausibility.Comparison(
                new.days, new.settle, new.settle_date, np.array([beside])
            )
            plausibility.check_beside(
                span, new.contract, new.contract, old.contract, pairs, flagged
            )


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
