"""The holdings at the next open, for the newest day, whose successor is not calculated yet."""

from contextlib import suppress
from math import isclose
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from indexloom.engine.feeds import Feed
from indexloom.engine.graph import DECISIONS, DISRUPTIONS, LEVELS, MarketKey, Read, Source
from indexloom.engine.hooks.stored import StoredIndex
from indexloom.engine.index_rules import Period
from indexloom.engine.market import Market
from indexloom.engine.nodes import plain_nodes
from indexloom.engine.resolver import InputResolver
from indexloom.engine.span import Span, StoppedAtBase
from indexloom.engine.walk import calculate_nodes
from indexloom.rules.common.exchange_rates import inverse_of
from indexloom.rules.equity.action_checks import NAME_LINGERS, ActionChecks
from indexloom.rules.equity.arrays import arrays_of
from indexloom.rules.equity.book import Book
from indexloom.rules.equity.currencies import main_unit
from indexloom.rules.equity.selection import SELECTION_ROWS, select
from indexloom.rules.equity.setting import Inputs, Setting
from indexloom.rules.equity.weights import WEIGHT_ROWS, book_of, weigh

if TYPE_CHECKING:
    from indexloom.rules.equity import Equity


def next_open(
    closing_rules: "Equity",
    coming: Period,
    stored: StoredIndex,
    resolver: InputResolver,
    day: pd.Timestamp,
    closing: pd.DataFrame,
) -> pd.DataFrame | None:
    """As the units stage will have them. None if the next day is going to halt or to wait."""
    calendar, rules = resolver.calendars[closing_rules.calendar], cast("Equity", coming.rules)
    following = calendar.after(day)
    if vars(rules) != vars(closing_rules):
        closing = _closing_under(resolver, rules, _market(stored, rules), day)
    lists = stored.market("universe", day.date())["date"] if rules.reviews == "lists" else None
    may_be_listed = lists is not None and ((lists > day) & (lists <= following)).any()
    if closing.empty:
        return None

    # A new list needs the whole history, to tell a re-used name from a delisted one.
    first = None if may_be_listed else closing["price_date"].min() - NAME_LINGERS
    days = pd.DatetimeIndex([day, following])
    span = Span(resolver.ticker, calendar, day, days, rules.max_carry, rules.max_rate_carry)
    market = _market(stored, rules, first, closing)
    reads = {name: _resolved(read, market) for name, read in rules.market_reads(resolver).items()}
    setting = Setting(span, cast(Inputs, reads | {"rulebook": rules.rulebook}))
    with suppress(StoppedAtBase), np.errstate(all="ignore"):
        book = _book(setting, rules, resolver, closing, may_be_listed)
        book.open(following)
        if span.stop is None:
            level = stored.rows(LEVELS, "level", day=day.date())["level"].iloc[0]
            scale = coming.scale if coming.first == following.date() else 1
            divisor = book.opening_value / (level * scale)
            closing_divisor = closing["divisor"].max()
            # One that has nothing to absorb keeps all of its digits.
            same = isclose(divisor, closing_divisor, rel_tol=1e-13)
            return _rows(setting, book, following, closing_divisor if same else divisor)
    return None


def _market(
    stored: StoredIndex,
    rules: "Equity",
    first: pd.Timestamp | None = None,
    closing: pd.DataFrame | None = None,
) -> Market:
    """With the prices and facts from `first` on, which is enough to go on from `closing`."""
    since = first.date() if first else None
    tables = {name: stored.market(name, since) for name in ("stocks", "universe")}
    if since and closing is not None:
        # A currency may have been stated only in earlier rows.
        stocks, known = tables["stocks"], closing.set_index("security")["currency"]
        stated = stocks["currency"].fillna(stocks["security"].map(known).astype("str"))
        tables["stocks"] = stocks.assign(currency=stated)
    tables |= {
        name: stored.market(name) for name in ("actions", DISRUPTIONS.table, DECISIONS.table)
    }
    if rules.currency:
        stated = pd.concat([tables[name]["currency"] for name in ("stocks", "actions")]).dropna()
        pairs = {main_unit(currency) + rules.currency for currency in stated.unique()}
        tables["series"] = stored.market("series", only=[*pairs, *map(inverse_of, pairs)])
    return Market(tables)


def _closing_under(
    resolver: InputResolver, rules: "Equity", market: Market, day: pd.Timestamp
) -> pd.DataFrame:
    """What other rules hold at a close."""
    results = calculate_nodes(plain_nodes(resolver, rules), market, day)
    units = results[resolver.own("units")].rows
    return units[(units["date"] == day) & (units["units"] > 0)]


def _resolved(read: Read, market: Market) -> Any:
    if isinstance(read, list):
        return [_resolved(item, market) for item in read]
    if isinstance(read, Source):
        records = market.rows(DISRUPTIONS), market.rows(DECISIONS)
        return Feed(read, _resolved(read.key, market), None, *records)
    return market.rows(cast(MarketKey, read))


def _book(
    setting: Setting,
    rules: "Equity",
    resolver: InputResolver,
    closing: pd.DataFrame,
    may_be_listed: bool,
) -> Book:
    checks, (day, following) = ActionChecks(setting), setting.span.days
    if not may_be_listed or not setting.reviews[-1].at_open:
        return Book(setting, checks, arrays_of(closing), day, following)
    setting.reviews = setting.reviews[-1:]
    selection = SELECTION_ROWS.conform(select(setting, rules.criteria(resolver)))
    weights = WEIGHT_ROWS.conform(weigh(setting, selection, rules.cap))
    return book_of(setting, checks, arrays_of(weights), setting.reviews[0], following)


def _rows(setting: Setting, book: Book, day: pd.Timestamp, divisor: float) -> pd.DataFrame:
    names = "security", "opening_units", "previous_close", "previous_exchange_rate"
    rows = pd.DataFrame({name: getattr(book, name) for name in names})
    return rows.assign(
        date=day,
        currency=pd.array(setting.prices.currencies[book.currency], dtype="str"),
        opening_divisor=divisor,
    )
