"""The daily holdings, the divisor and the price return level."""

import json
from typing import NamedTuple, Unpack

import numpy as np
import pandas as pd

from indexloom.engine.calendars import iso
from indexloom.engine.plausibility import ZERO_LEVEL
from indexloom.engine.rounding import Rounding, round_half_up
from indexloom.engine.schema import DATE, Column, Scaling, Schema
from indexloom.engine.span import Span
from indexloom.rules.common.chaining import LEVEL
from indexloom.rules.common.holdings import HOLDING_POINTS, INDEX_VALUE, daily_totals
from indexloom.rules.equity.action_checks import ActionChecks
from indexloom.rules.equity.actions import Action
from indexloom.rules.equity.arrays import Arrays, arrays_of, taken
from indexloom.rules.equity.book import Book
from indexloom.rules.equity.gaps import Gaps, check_entrants
from indexloom.rules.equity.price_checks import check_prices
from indexloom.rules.equity.reviews import Review
from indexloom.rules.equity.selection import PER_SECURITY, SECURITY
from indexloom.rules.equity.setting import Inputs, Setting
from indexloom.rules.equity.weights import (
    ACTIONS,
    CURRENCY,
    EXCHANGE_RATE,
    PRICE,
    PRICE_DATE,
    action_texts,
    book_of,
)

_DIVISORS = (
    Column(
        "opening_divisor",
        "float",
        "The divisor of this day's level.",
        nullable=True,
        gt=0,
        scaling=Scaling.INVERSELY_IN_THE_DAY,
    ),
    Column(
        "divisor",
        "float",
        "The divisor after the close.",
        nullable=True,
        gt=0,
        scaling=Scaling.INVERSELY_AT_CLOSE,
    ),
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
    CURRENCY,
    EXCHANGE_RATE,
    Column("previous_exchange_rate", "float", "That of the previous close.", gt=0),
    Column("rate_series", "text", "The series that gave the exchange rate.", nullable=True),
    Column("rate_date", "date", "The date of its row.", nullable=True),
    ACTIONS,
    Column("action_rows", "text", "Their date, name, kind and value, as JSON.", nullable=True),
    Column(
        "dividend",
        "float",
        "The ordinary dividend per share that is paid. Where it is null, `actions` says why.",
        nullable=True,
        ge=0,
    ),
    Column("special_dividend", "float", "The special dividend per share that goes ex.", ge=0),
    HOLDING_POINTS,
    Column("units", "float", "Index shares after the close, and any rebalance.", ge=0),
    Column("weight", "float", "Their weight at the close.", ge=0, le=1),
    *_DIVISORS,
    INDEX_VALUE,
    key=PER_SECURITY,
)
LEVEL_ROWS = Schema(DATE, LEVEL, HOLDING_POINTS, *_DIVISORS)
#: In `actions`, what comes before the reason. Only a total return has to wait for that dividend.
UNCONVERTED = ", not converted: "
REBALANCE_AT_CLOSE, NEW_LIST = "rebalance", "rebalance at the open"
_ABSORBED = ("special_dividend", "capital_return", "delisting", "merger")
_ABSORBED_BY_PRICE = (*_ABSORBED, "split", "spin_off", "rights")
# They change who is held, and are named among the causes although the opening value stays.
_NAMED = ("rename", "demerger")
# The columns that are the same for all of a day's rows.
_OF_THE_DAY = ("date", *(column.name for column in _DIVISORS), "index_value")
_OF_THE_BOOK = (
    *("security", "opening_units", "previous_close", "price", "price_date", "currency"),
    *("exchange_rate", "previous_exchange_rate", "dividend", "special_dividend", "units"),
)


class _Close(NamedTuple):
    #: The values of `_OF_THE_DAY`.
    of_the_day: tuple[object, ...]
    holdings: list[Arrays]
    market_value: float


def units(
    span: Span,
    weights: pd.DataFrame,
    *,
    base_value: float,
    decimals: Rounding,
    **inputs: Unpack[Inputs],
) -> pd.DataFrame:
    """Each security's index shares and price, and the divisor with the cause of each change.

    `level = Σ units × price × exchange rate / divisor`. The divisor absorbs special dividends,
    delistings, mergers and rebalances, so that none of them moves the level.
    """
    setting = Setting(span, inputs)
    index = _Index(setting, arrays_of(weights), round_half_up(base_value, decimals), decimals)
    closes: list[_Close] = []
    for day in span.days:
        if setting.stopped_by(day):
            break
        closes.append(index.close(day))
        if index.level == 0:
            span.end(day, f"ended at zero on {iso(day)}")
            span.flag(day, ZERO_LEVEL, "the level fell to zero, which ends the index", values=())
    rows = _unit_rows(setting, closes)
    check_prices(setting, rows)
    return rows


class _Index:
    """The level and the divisor, from one close to the next."""

    def __init__(self, setting: Setting, weights: Arrays, level: float, decimals: Rounding) -> None:
        self._setting, self._weights, self._decimals = setting, weights, decimals
        self.level, self._divisor = level, np.nan

        self._checks, self._gaps = ActionChecks(setting), Gaps(setting)
        by_price = setting.rulebook.weighting == "price"
        self._absorbed = _ABSORBED_BY_PRICE if by_price else _ABSORBED
        base, calendar = setting.span.base_date, setting.span.calendar
        self._at_open = {review.selection: review for review in setting.reviews if review.at_open}
        self._at_close = {
            max(calendar.on_or_after(review.effective), base): review
            for review in setting.reviews
            if not review.at_open
        }
        nothing = taken(weights | {"units": weights["target_units"]}, [])
        self._book = Book(setting, self._checks, nothing, base, base)

    def close(self, day: pd.Timestamp) -> _Close:
        """Take the index through a day: its open, its closing level, and any rebalance."""
        causes = self._open(day)
        book, opening_divisor = self._book, self._divisor
        if book.opening_value:
            closing_value = float((book.opening_units * book.price * book.exchange_rate).sum())
            self.level = round_half_up(closing_value / self._divisor, self._decimals)
        holdings = [_holdings(book, book.shown, day)]
        review, rounded = self._at_close.get(day), self._decimals is not None
        if review and self.level > 0:
            book = self._buy(review, day, day)
            holdings = _after_rebalance(holdings[0], _holdings(book, book.units > 0, day))
            causes.append(
                "base date" if day == self._setting.span.base_date else REBALANCE_AT_CLOSE
            )
        if rounded:
            causes.append("rounding")
        if review or rounded or (book.applied and (book.opening_units != book.units).any()):
            self._divisor = book.value / self.level if book.value and self.level else np.nan

        of_the_day = day, opening_divisor, self._divisor, "; ".join(causes) or None, self.level
        return _Close(of_the_day, holdings, book.value)

    def _open(self, day: pd.Timestamp) -> list[str]:
        """Take a new list, the day's actions and its prices. Gives why the divisor changes."""
        causes = []
        if review := self._at_open.get(day):
            self._buy(review, day, review.effective)
            causes.append(NEW_LIST)
        book = self._book
        book.advance(day)
        self._gaps.check(book, day)
        applied = [action for actions in book.applied.values() for action in actions]
        absorbs = any(action.action in self._absorbed for action in applied)
        if causes or absorbs or self._decimals is not None:
            self._divisor = book.opening_value / self.level if book.opening_value else np.nan
        causes += dict.fromkeys(a.title for a in applied if a.action in self._absorbed + _NAMED)
        return causes

    def _buy(self, review: Review, reported: pd.Timestamp, close: pd.Timestamp) -> Book:
        book = book_of(self._setting, self._checks, self._weights, review, reported)
        check_entrants(self._setting, review, self._book, book.advance_to(close))
        self._book = book
        return book


def _check_rates(setting: Setting, columns: Arrays, day_of_row: np.ndarray) -> None:
    """Of the currencies that are held. A stock that leaves at 0 is worth nothing at any rate."""
    paid = columns["price"] + np.nan_to_num(columns["dividend"])
    held = columns["opening_units"] * paid + columns["units"] > 0
    setting.rates.check_held(columns["currency"][held], day_of_row[held])


def has_cause(divisor_causes: pd.Series, cause: str) -> pd.Series:
    """Whether each value of `divisor_cause`, which is a list, has that very entry."""
    return ("; " + divisor_causes.astype("str") + ";").str.contains(f"; {cause};", regex=False)


def _unit_rows(setting: Setting, closes: list[_Close]) -> pd.DataFrame:
    by_day = pd.DataFrame([close.of_the_day for close in closes], columns=_OF_THE_DAY)
    by_day = by_day.astype({"divisor_cause": "str"})
    parts = [part for close in closes for part in close.holdings]
    shown = np.concatenate([part["shown"] for part in parts])
    columns = {name: np.concatenate([part[name] for part in parts])[shown] for name in parts[0]}
    counts = [sum(len(part["units"]) for part in close.holdings) for close in closes]
    day_of_row = np.arange(len(closes)).repeat(counts)[shown]
    if setting.prices.has_currencies:
        _check_rates(setting, columns, day_of_row)
    rows = by_day.iloc[day_of_row].reset_index(drop=True).assign(**columns)

    value = rows["price"] * rows["exchange_rate"]
    earned = rows["opening_units"] * (
        value - rows["previous_close"] * rows["previous_exchange_rate"]
    )
    market_value = np.array([close.market_value or 1 for close in closes])[day_of_row]
    rate_series, rate_date = setting.rates.origins(columns["currency"], rows["date"].to_numpy())
    return rows.assign(
        carried=rows["price_date"] < rows["date"],
        currency=pd.array(setting.prices.currencies, dtype="str").take(columns["currency"]),
        rate_series=rate_series,
        rate_date=rate_date,
        holding_points=(earned / rows["opening_divisor"]).where(rows["opening_divisor"] > 0, 0) + 0,
        weight=rows["units"] * rows["price"] * rows["exchange_rate"] / market_value,
    )


def _holdings(book: Book, shown: np.ndarray, day: pd.Timestamp) -> Arrays:
    """The book's day. Only the entries that are `shown` become rows."""
    action_rows = np.empty(len(shown), object)
    for i, applied in book.applied.items():
        action_rows[i] = json.dumps(list(map(_table_row, applied)))
    own, texts = {name: getattr(book, name) for name in _OF_THE_BOOK}, action_texts(book, day)
    for i, problem in book.unconverted.items():
        own["dividend"] = np.where(np.arange(len(shown)) == i, np.nan, own["dividend"])
        texts[i] += UNCONVERTED + problem.replace("; ", ", ")
    return own | {"actions": texts, "action_rows": action_rows, "shown": shown}


def _table_row(action: Action) -> list[object]:
    value = None if np.isnan(action.value) else action.value
    return [iso(action.date), action.written, action.action, value]


def _after_rebalance(old: Arrays, new: Arrays) -> list[Arrays]:
    """The rows of those held during the day with their new units, and of those that join."""
    old, new = taken(old, old["shown"]), taken(new, new["shown"])
    coming = dict(zip(new["security"], new["units"], strict=True))
    old["units"] = np.array([coming.pop(security, 0.0) for security in old["security"]], float)
    new["shown"] = np.array([security in coming for security in new["security"]], bool)
    new["opening_units"] = np.zeros(len(new["shown"]))
    return [old, new]


def levels(
    span: Span, units: pd.DataFrame, *, base_value: float, decimals: Rounding
) -> pd.DataFrame:
    """The price return level: `Σ units × price / divisor`. With no constituents it stays."""
    divisors = units.drop_duplicates("date")[list(_OF_THE_DAY)]
    totals = daily_totals(units, "holding_points").merge(divisors, on="date")
    rows = pd.DataFrame({"date": span.days}).merge(totals, on="date", how="left")
    return rows.assign(
        level=rows["level"].ffill().fillna(round_half_up(base_value, decimals)),
        holding_points=rows["holding_points"].fillna(0),
    )
