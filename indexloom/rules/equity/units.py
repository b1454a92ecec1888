"""The daily holdings, the divisor and the price return level."""

import numpy as np
import pandas as pd

from indexloom.calendars import iso
from indexloom.feeds import Feed, report_carry
from indexloom.rounding import round_half_up
from indexloom.rules.chaining import LEVEL
from indexloom.rules.equity.arrays import Arrays, arrays_of, joined, of_review, taken
from indexloom.rules.equity.book import Book
from indexloom.rules.equity.reviews import reviews
from indexloom.rules.equity.selection import PER_SECURITY, SECURITY
from indexloom.rules.equity.stock_market import StockMarket
from indexloom.rules.equity.weights import PRICE, PRICE_DATE
from indexloom.rules.holdings import HOLDING_POINTS, INDEX_VALUE, daily_totals
from indexloom.schema import DATE, Column, Schema
from indexloom.span import Span

_DIVISORS = (
    Column("opening_divisor", "float", "The divisor of this day's level.", nullable=True, gt=0),
    Column("divisor", "float", "The divisor after the close.", nullable=True, gt=0),
    Column("divisor_cause", "text", "Why the divisor changed on this day.", nullable=True),
)
UNIT_ROWS = Schema(
    DATE,
    SECURITY,
    Column("opening_units", "float", "Index shares at the open, after the day's actions.", ge=0),
    Column("previous_close", "float", "The previous close, adjusted for those actions.", ge=0),
    PRICE,
    PRICE_DATE,
    Column("carried", "bool", "Whether it has no close of this day."),
    Column("actions", "text", "The day's corporate actions.", nullable=True),
    Column("dividend", "float", "The ordinary dividend per share that goes ex.", ge=0),
    Column("special_dividend", "float", "The special dividend per share that goes ex.", ge=0),
    HOLDING_POINTS,
    Column("units", "float", "Index shares after the close, and any rebalance.", ge=0),
    Column("weight", "float", "Their weight at the close.", ge=0, le=1),
    *_DIVISORS,
    INDEX_VALUE,
    key=PER_SECURITY,
)
LEVEL_ROWS = Schema(DATE, LEVEL, HOLDING_POINTS, *_DIVISORS)
_ABSORBED = ("special_dividend", "delisting")
# The columns that are the same for all of a day's rows.
_OF_THE_DAY = ("date", *(column.name for column in _DIVISORS), "index_value")
_OF_THE_BOOK = (
    "opening_units",
    "previous_close",
    "price",
    "price_date",
    "dividend",
    "special_dividend",
    "units",
)


def units(
    span: Span,
    stocks: Feed,
    actions: pd.DataFrame,
    weights: pd.DataFrame,
    *,
    base_value: float,
    decimals: int | None,
) -> pd.DataFrame:
    """Each security's index shares and price, and the divisor with the cause of each change.

    `level = Σ units × price / divisor`. The divisor absorbs special dividends, delistings and
    rebalances, so that none of them moves the level.
    """
    market = StockMarket(stocks.rows, actions)
    effective = {
        max(span.calendar.on_or_after(review.effective), span.base_date): review.effective
        for review in reviews(span, stocks.source.calendar)
    }
    gaps = _Gaps(span, stocks, market)
    table = arrays_of(weights)
    book = Book(span, market, taken(table, []), span.base_date)
    level, divisor = round_half_up(base_value, decimals), np.nan
    holdings, counts, daily, values = list[Arrays](), [], [], []
    for day in span.days:
        if span.stop and day >= span.stop.day:
            break
        held_before, causes = book.units > 0, []
        book.advance(day)
        gaps.check(book, day)
        applied = [action for actions in book.applied.values() for action in actions]
        causes += [f"{a.action} of {a.security}" for a in applied if a.action in _ABSORBED]
        opening_value = float((book.opening_units * book.previous_close).sum())
        if causes or decimals is not None:
            divisor = opening_value / level if opening_value else np.nan
        opening_divisor = divisor
        if opening_value:
            level = round_half_up(
                float((book.opening_units * book.price).sum()) / divisor, decimals
            )
        parts = [_holdings(book, held_before)]

        if day in effective and level > 0:
            review = of_review(table, effective[day])
            book = Book(span, market, review, bought=day).advance_to(day)
            parts = _after_rebalance(parts[0], _holdings(book, book.units > 0))
            causes.append("base date" if day == span.base_date else "rebalance")
        if decimals is not None:
            causes.append("rounding")
        sold = book.applied and (book.opening_units != book.units).any()
        if day in effective or decimals is not None or sold:
            divisor = book.value / level if book.value and level else np.nan

        holdings += parts
        counts.append(sum(len(part["units"]) for part in parts))
        values.append(book.value or 1)
        daily.append((day, opening_divisor, divisor, "; ".join(causes) or None, level))
        if level == 0:
            span.end(day, f"ended at zero on {iso(day)}")
            span.warn(day, "zero_level", "the level fell to zero, which ends the index")

    by_day = pd.DataFrame(daily, columns=_OF_THE_DAY).astype({"divisor_cause": "str"})
    columns = joined(holdings)
    day_of_row = np.arange(len(counts)).repeat(counts)[columns["shown"]]
    rows = by_day.iloc[day_of_row].reset_index(drop=True).assign(**taken(columns, columns["shown"]))
    earned = rows["opening_units"] * (rows["price"] - rows["previous_close"])
    return rows.assign(
        carried=rows["price_date"] < rows["date"],
        holding_points=(earned / rows["opening_divisor"]).where(rows["opening_divisor"] > 0, 0) + 0,
        weight=rows["units"] * rows["price"] / np.array(values)[day_of_row],
    )


def _holdings(book: Book, shown: np.ndarray) -> Arrays:
    """The book's day. Only the entries that are `shown` become rows."""
    actions = np.empty(len(shown), object)
    for i, applied in book.applied.items():
        actions[i] = "; ".join(
            a.action + ("" if np.isnan(a.value) else f" {a.value:g}") for a in applied
        )
    own = {name: getattr(book, name) for name in _OF_THE_BOOK}
    return own | {"security": book.securities, "actions": actions, "shown": shown}


def _after_rebalance(old: Arrays, new: Arrays) -> list[Arrays]:
    """The rows of those held during the day with their new units, and of those that join."""
    old, new = taken(old, old["shown"]), taken(new, new["shown"])
    coming = dict(zip(new["security"], new["units"], strict=True))
    old["units"] = np.array([coming.pop(security, 0.0) for security in old["security"]], float)
    new["shown"] = np.array([security in coming for security in new["security"]], bool)
    new["opening_units"] = np.zeros(len(new["shown"]))
    return [old, new]


class _Gaps:
    """One halted stock is carried without limit. A day without any of them is absent data."""

    def __init__(self, span: Span, stocks: Feed, market: StockMarket) -> None:
        self._span, self._market, self._in_a_row = span, market, 0
        self._open = set(span.days[stocks.source.calendar.has_each(span.days)])
        self._disrupted, self._accepted = set(stocks.disrupted()), set(stocks.accepted())

    def check(self, book: Book, day: pd.Timestamp) -> None:
        if day not in self._open:
            return
        span, held, today = self._span, book.opening_units > 0, day.to_datetime64()
        missing = held & (book.price_date < today)
        if not np.count_nonzero(missing):
            self._in_a_row = 0
            return
        for i in np.flatnonzero(missing):
            report_carry(span, day, book.securities[i], day, pd.Timestamp(book.price_date[i]), None)
        self._in_a_row = self._in_a_row + 1 if missing.sum() == held.sum() > 1 else 0
        if not self._in_a_row or day in self._accepted:
            return
        has_later = (self._market.last_priced(book.columns[held]) > today).any()
        if not has_later and day not in self._disrupted:
            span.wait(day, f"waiting for stocks of {iso(day)}; no constituent has a price")
        elif self._in_a_row > span.max_carry:
            last = pd.Timestamp(book.price_date[held].max())
            report_carry(span, day, "stocks", day, last, f"{span.max_carry} business days")


def levels(
    span: Span, units: pd.DataFrame, *, base_value: float, decimals: int | None
) -> pd.DataFrame:
    """The price return level: `Σ units × price / divisor`. With no constituents it stays."""
    divisors = units.drop_duplicates("date")[list(_OF_THE_DAY)]
    totals = daily_totals(units, "holding_points").merge(divisors, on="date")
    rows = pd.DataFrame({"date": span.days}).merge(totals, on="date", how="left")
    return rows.assign(
        level=rows["level"].ffill().fillna(round_half_up(base_value, decimals)),
        holding_points=rows["holding_points"].fillna(0),
    )
