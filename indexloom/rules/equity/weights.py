"""Section 3, "Index Weighting", and the announced review before it takes effect."""

from itertools import pairwise
from typing import Unpack

import numpy as np
import pandas as pd

from indexloom.engine.calendars import iso
from indexloom.engine.schema import DATE, Column, Schema
from indexloom.engine.second_sources import check_sources
from indexloom.engine.span import Span
from indexloom.rules.equity.action_checks import ActionChecks
from indexloom.rules.equity.arrays import Arrays, arrays_of, dated, frame_of, of_day, taken
from indexloom.rules.equity.book import Book
from indexloom.rules.equity.candidates import Valuation
from indexloom.rules.equity.price_checks import used_prices
from indexloom.rules.equity.review_checks import OLD_FACTS
from indexloom.rules.equity.reviews import Review
from indexloom.rules.equity.selection import EFFECTIVE_DATE, ISSUER, PER_SECURITY, SECURITY
from indexloom.rules.equity.setting import Inputs, Setting

PRICE = Column("price", "float", "The close, or the latest one before it.", ge=0)
PRICE_DATE = Column("price_date", "date", "The date of that close.")
CURRENCY = Column("currency", "text", "That of the price, if it is stated.", nullable=True)
EXCHANGE_RATE = Column("exchange_rate", "float", "Index currency for one of the price's.", gt=0)
ACTIONS = Column("actions", "text", "The day's corporate actions.", nullable=True)
WEIGHT_ROWS = Schema(
    DATE,
    SECURITY,
    ISSUER,
    Column("weighting_date", "date", "The day whose prices set the weights."),
    EFFECTIVE_DATE,
    PRICE,
    PRICE_DATE,
    CURRENCY,
    EXCHANGE_RATE,
    Column("issuer_size", "float", "Issuer Free Float Market Capitalization.", nullable=True),
    Column("uncapped_weight", "float", "The weight before the cap.", ge=0, le=1),
    Column("weight", "float", "The weight after the cap.", ge=0, le=1),
    Column("target_units", "float", "Weight / price, or 1 by price, before later actions.", ge=0),
    key=PER_SECURITY,
)
PRO_FORMA_ROWS = Schema(
    DATE,
    SECURITY,
    EFFECTIVE_DATE,
    Column("units", "float", "The coming index shares, adjusted for actions so far.", gt=0),
    PRICE,
    PRICE_DATE,
    CURRENCY,
    EXCHANGE_RATE,
    Column("weight", "float", "Their weight at this day's close.", ge=0, le=1),
    ACTIONS,
    key=PER_SECURITY,
)


def capped(weights: np.ndarray, cap: float) -> np.ndarray:
    """Spread what is over the cap on the others in proportion, until none is over.

    A weight of 0 stays 0. Where the cap cannot be met, the others are equal.
    """
    if (count := np.count_nonzero(weights)) * cap <= 1:
        return np.where(weights != 0, 1 / count, 0) if cap < 1 and count else weights
    at_cap, result = np.zeros(len(weights), bool), weights
    while (over := result > cap).any():
        at_cap |= over
        spread = (1 - cap * at_cap.sum()) / weights[~at_cap].sum()
        result = np.where(at_cap, cap, weights * spread)
    return result


def weights(
    span: Span, selection: pd.DataFrame, *, cap: float, **inputs: Unpack[Inputs]
) -> pd.DataFrame:
    """Each review's weights at the weighting date's prices: `W = FMC / Σ FMC`, then capped.

    The price, the given weight or 1 may stand for FMC. A selected security that is delisted by
    then is dropped first, and not replaced.
    """
    rows, stocks = weigh(Setting(span, inputs), selection, cap), inputs["stocks"]
    check_sources(span, stocks.source, stocks.second_sources, used_prices(rows))
    return rows


def weigh(setting: Setting, selection: pd.DataFrame, cap: float) -> pd.DataFrame:
    span, table, parts = setting.span, arrays_of(selection), []
    for review in setting.reviews:
        day = review.weights_row(span.calendar)
        if setting.stopped_by(day):
            break
        rows = _valued(setting, review, of_day(table, review.selection_row(span.calendar)))
        sizes = _sizes(rows, setting.rulebook.weighting)
        if setting.rulebook.weighting == "given" and sizes.any():
            rows, sizes = taken(rows, sizes > 0), sizes[sizes > 0]
        if not len(sizes):
            continue
        for security in rows["security"][(rows["price"] == 0) | (sizes.sum() == 0)][:1]:
            span.halt(day, f"{security} is worth 0 on {iso(review.weighting)}, so it has no weight")
        _check_price_dates(setting, review, rows)
        rows["uncapped_weight"] = sizes / sizes.sum()
        rows["weight"] = capped(rows["uncapped_weight"], cap)
        rows["target_units"] = rows["weight"] / (rows["price"] * rows["exchange_rate"])
        if setting.rulebook.weighting == "price":
            rows["target_units"] = np.ones(len(sizes))
        parts.append(dated(rows, date=day, weighting_date=review.weighting))
    return frame_of(parts) if parts else WEIGHT_ROWS.empty()


def _valued(setting: Setting, review: Review, candidates: Arrays) -> Arrays:
    """The selected that are still listed, with their names and prices of the weighting date."""
    listings = [setting.actions.listing(name, review.selection) for name in candidates["security"]]
    value = Valuation(setting, candidates, listings, review.weighting)
    counted, held = ~np.isnan(candidates["price"]), candidates["selected"] & ~value.delisted
    by_size = setting.rulebook.weighting == "market_cap"
    converted = value.with_other_classes(held) & counted if by_size else held
    day = review.weights_row(setting.span.calendar)
    setting.rates.check_day(value.closes.currency[converted], review.weighting, day)
    rows = candidates | {
        "security": value.names,
        "price": value.closes.price,
        "price_date": value.closes.date,
        "currency": setting.prices.currencies[value.closes.currency],
        "exchange_rate": value.rate,
        "issuer_size": value.issuer_sizes(counted),
    }
    return taken(rows, held)


def _sizes(rows: Arrays, weighting: str) -> np.ndarray:
    return {
        "market_cap": rows["issuer_size"],
        "equal": np.ones(len(rows["price"])),
        "price": rows["price"] * rows["exchange_rate"],
        "given": rows["given_weight"],
    }[weighting]


def _check_price_dates(setting: Setting, review: Review, rows: Arrays) -> None:
    """Where the weighting date is the day of purchase, the units stage warns."""
    if review.weighting == review.effective or setting.rulebook.weighting == "price":
        return
    span = setting.span
    missed = setting.exchanges.days_missed(rows["security"], rows["price_date"], review.weighting)
    for i in np.flatnonzero(missed):
        security, last = rows["security"][i], iso(pd.Timestamp(rows["price_date"][i]))
        message = f"{security} is weighted on {iso(review.weighting)} at its close of {last}"
        if missed[i] > span.max_carry:
            setting.flag_review(review, message, security, review.weighting)
        else:
            day = max(review.weights_row(span.calendar), span.base_date)
            span.flag(day, OLD_FACTS, message, security, review.weighting)


def book_of(
    setting: Setting, checks: ActionChecks, weights: Arrays, review: Review, bought: pd.Timestamp
) -> Book:
    """A review's holdings at the close of its weighting date."""
    rows = of_day(weights, review.weights_row(setting.span.calendar))
    rows["units"] = rows["target_units"]
    return Book(setting, checks, rows, review.weighting, bought).catch_up()


def action_texts(book: Book, day: pd.Timestamp) -> np.ndarray:
    texts = np.empty(len(book.units), object)
    for i, applied in book.applied.items():
        texts[i] = "; ".join(action.text(book.security[i], day) for action in applied)
    return texts


def pro_forma(span: Span, weights: pd.DataFrame, **inputs: Unpack[Inputs]) -> pd.DataFrame:
    """The coming review's holdings, on each day from its announcement until it takes effect."""
    setting, table, parts = Setting(span, inputs), arrays_of(weights), []
    checks, currencies = ActionChecks(setting), list[np.ndarray]()
    for before, review in pairwise(setting.reviews):
        first = max(review.announcement, before.effective)
        days = span.days[(span.days >= first) & (span.days < review.effective)]
        if days.empty:
            continue
        book = book_of(setting, checks, table, review, days[0]).advance_to(days[0])
        for day in days:
            if day > book.day:
                book.advance(day)
            held = book.units > 0
            names = ("security", "units", "price", "price_date", "exchange_rate")
            own = {name: getattr(book, name) for name in names} | {
                "currency": setting.prices.currencies[book.currency],
                "weight": book.units * book.price * book.exchange_rate / book.value,
                "actions": action_texts(book, day),
            }
            parts.append(dated(taken(own, held), date=day, effective_date=review.effective))
            currencies.append(book.currency[held])
    if not parts:
        return PRO_FORMA_ROWS.empty()
    rows = frame_of(parts)
    setting.rates.check_held(np.concatenate(currencies), span.days.searchsorted(rows["date"]))
    # The units stage gives these warnings.
    span.flags.clear()
    return rows
