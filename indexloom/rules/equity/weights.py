"""Section 3, "Index Weighting", and the announced review before it takes effect."""

import numpy as np
import pandas as pd

from indexloom.calendars import iso
from indexloom.feeds import Feed
from indexloom.rules.equity.arrays import arrays_of, dated, frame_of, of_review, taken
from indexloom.rules.equity.book import Book
from indexloom.rules.equity.reviews import reviews
from indexloom.rules.equity.selection import (
    EFFECTIVE_DATE,
    ISSUER,
    PER_SECURITY,
    SECURITY,
    issuer_sizes,
)
from indexloom.rules.equity.stock_market import StockMarket
from indexloom.schema import DATE, Column, Schema
from indexloom.span import Span

PRICE = Column("price", "float", "The close, or the latest one before it.", ge=0)
PRICE_DATE = Column("price_date", "date", "The date of that close.")
WEIGHT_ROWS = Schema(
    DATE,
    SECURITY,
    ISSUER,
    Column("weighting_date", "date", "The day whose prices set the weights."),
    EFFECTIVE_DATE,
    PRICE,
    PRICE_DATE,
    Column("issuer_size", "float", "Issuer Free Float Market Capitalization.", ge=0),
    Column("uncapped_weight", "float", "The weight before the cap.", ge=0, le=1),
    Column("weight", "float", "The weight after the cap.", ge=0, le=1),
    Column("target_units", "float", "The weight over the price, before later actions.", ge=0),
    key=PER_SECURITY,
)
PRO_FORMA_ROWS = Schema(
    DATE,
    SECURITY,
    EFFECTIVE_DATE,
    Column("units", "float", "The coming index shares, adjusted for actions so far.", gt=0),
    PRICE,
    PRICE_DATE,
    Column("weight", "float", "Their weight at this day's close.", ge=0, le=1),
    key=PER_SECURITY,
)


def capped(weights: np.ndarray, cap: float) -> np.ndarray:
    """Spread what is over the cap on the others in proportion, until none is over.

    Where the cap cannot be met, the weights are equal.
    """
    if np.count_nonzero(weights) * cap <= 1:
        return np.full(len(weights), 1 / len(weights)) if cap < 1 else weights
    at_cap, result = np.zeros(len(weights), bool), weights
    while (over := result > cap).any():
        at_cap |= over
        spread = (1 - cap * at_cap.sum()) / weights[~at_cap].sum()
        result = np.where(at_cap, cap, weights * spread)
    return result


def weights(
    span: Span,
    stocks: Feed,
    actions: pd.DataFrame,
    selection: pd.DataFrame,
    *,
    weighting: str,
    cap: float,
) -> pd.DataFrame:
    """Each review's weights at the weighting date's prices: `W = FMC / Σ FMC`, then capped.

    A selected security that is delisted by then is dropped first, and not replaced.
    """
    market, table, parts = StockMarket(stocks.rows, actions), arrays_of(selection), []
    for review in reviews(span, stocks.source.calendar):
        day = span.calendar.on_or_after(review.weighting)
        if day > span.days[-1]:
            break
        rows = of_review(table, review.effective)
        found = issuer_sizes(rows, market, ~np.isnan(rows["price"]), review.weighting)
        rows["price"], rows["price_date"], rows["issuer_size"] = found
        listed = ~market.delisted_by(rows["security"], review.weighting)
        rows = taken(rows, rows["selected"] & listed)
        sizes = rows["issuer_size"] if weighting == "market_cap" else np.ones(len(rows["price"]))
        if not len(sizes):
            continue
        for security in rows["security"][(rows["price"] == 0) | (sizes.sum() == 0)][:1]:
            span.halt(day, f"{security} is worth 0 on {iso(review.weighting)}, so it has no weight")
        rows["uncapped_weight"] = sizes / sizes.sum()
        rows["weight"] = capped(rows["uncapped_weight"], cap)
        rows["target_units"] = rows["weight"] / rows["price"]
        parts.append(dated(rows, date=day, weighting_date=review.weighting))
    return frame_of(parts) if parts else WEIGHT_ROWS.empty()


def pro_forma(
    span: Span, stocks: Feed, actions: pd.DataFrame, weights: pd.DataFrame
) -> pd.DataFrame:
    """The coming review's holdings, on each day from its announcement until it takes effect."""
    market, table, parts = StockMarket(stocks.rows, actions), arrays_of(weights), []
    for review in reviews(span, stocks.source.calendar):
        days = span.days[(span.days >= review.announcement) & (span.days < review.effective)]
        if days.empty:
            continue
        book = Book(span, market, of_review(table, review.effective), days[0])
        book.advance_to(days[0])
        for day in days:
            if day > book.day:
                book.advance(day)
            held = book.units > 0
            own = {name: getattr(book, name) for name in ("units", "price", "price_date")}
            own |= {"security": book.securities, "weight": book.units * book.price / book.value}
            parts.append(dated(taken(own, held), date=day, effective_date=review.effective))
    # The units stage gives these warnings.
    span.notices.clear()
    return frame_of(parts) if parts else PRO_FORMA_ROWS.empty()
