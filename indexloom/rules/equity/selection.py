"""Sections 2 and 3: eligibility, and the selection of the largest issuers."""

import numpy as np
import pandas as pd

from indexloom.feeds import Feed, too_little_history, wait_for_rows
from indexloom.rules.equity.arrays import Arrays, arrays_of, dated, frame_of, taken
from indexloom.rules.equity.reviews import Review, reviews
from indexloom.rules.equity.stock_market import StockMarket
from indexloom.schema import Column, Schema
from indexloom.span import Span

SECURITY = Column("security", "text", "A listed share class.")
ISSUER = Column("issuer", "text", "The company.")
EFFECTIVE_DATE = Column("effective_date", "date", "The review takes effect after this day's close.")
PER_SECURITY = ("date", "security")
SELECTION_ROWS = Schema(
    Column("date", "date", "The Selection Date."),
    SECURITY,
    ISSUER,
    EFFECTIVE_DATE,
    Column("facts_date", "date", "The date of its row in the universe table."),
    Column("float_shares", "float", "Shares × free float, as of that row.", ge=0),
    Column("price", "float", "Its latest close, if it is ranked.", nullable=True),
    Column("issuer_size", "float", "Issuer Free Float Market Capitalization.", nullable=True),
    Column("value_traded", "float", "The 90-day average daily value traded.", ge=0),
    Column("rank", "float", "Its place among the eligible issuers.", nullable=True, ge=1),
    Column("selected", "bool", "Whether it is in the review."),
    Column("reason", "text", "Why it is out.", nullable=True),
    key=PER_SECURITY,
)


def selection(
    span: Span,
    stocks: Feed,
    actions: pd.DataFrame,
    universe: pd.DataFrame,
    *,
    tier: str,
    count: int,
) -> pd.DataFrame:
    """Every candidate of each review, with its rank or the reason that it is out.

    Members of the parent index in the tier are eligible, one share class for each issuer: the
    one in the index, or else the most traded. The largest issuers by free float are selected.
    """
    for name, rows in (("stocks", stocks.rows), ("universe", universe)):
        if rows.empty:
            span.wait(span.base_date, f"waiting for the {name} table, which has no data")
    wait_for_rows(
        span, stocks, pd.DatetimeIndex(stocks.rows["date"].unique()), span.days, span.days
    )
    due = reviews(span, stocks.source.calendar)
    for name, rows in (("stocks", stocks.rows), ("universe", universe)):
        if rows["date"].iloc[0] > due[0].selection:
            raise too_little_history("the index", name, due[0].selection, rows["date"].iloc[0])

    market, parts, incumbents = StockMarket(stocks.rows, actions), [], set[str]()
    table = arrays_of(universe.assign(in_tier=universe["tier"].str.casefold() == tier.casefold()))
    latest: dict[str, int] = {}
    known = 0
    for review in due:
        day = span.calendar.on_or_after(review.selection)
        if span.stop and day >= span.stop.day:
            break
        start, known = known, table["date"].searchsorted(review.selection.to_datetime64(), "right")
        latest.update(zip(table["security"][start:known], range(start, known), strict=True))
        rows = _ranked(taken(table, sorted(latest.values())), market, review, tier, incumbents)
        rows["selected"] = rows["rank"] <= count
        rows["reason"][rows["rank"] > count] = f"ranked below the top {count}"
        incumbents = set(rows["security"][rows["selected"]])
        if not incumbents:
            span.warn(day, "no_constituents", f"no security of the {tier} tier is eligible")
        parts.append(dated(rows, date=day, effective_date=review.effective))
    return frame_of(parts)


def issuer_sizes(
    rows: Arrays, market: StockMarket, counted: np.ndarray, day: pd.Timestamp
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each security's close as of `day`, its date, and the sum of its issuer's `counted` FMCs."""
    price, price_date = market.closes(market.columns(rows["security"]), day)
    splits = market.split_ratio(rows["security"], rows["facts_date"], price_date)
    own = np.where(counted & ~np.isnan(price), rows["float_shares"] * splits * price, 0)
    issuer = pd.factorize(rows["issuer"])[0]
    return price, price_date, np.bincount(issuer, own)[issuer]


def _ranked(
    facts: Arrays, market: StockMarket, review: Review, tier: str, incumbents: set[str]
) -> Arrays:
    security, issuer = facts["security"], facts["issuer"]
    rows = {"security": security, "issuer": issuer, "facts_date": facts["date"]}
    rows["float_shares"] = facts["shares"] * facts["free_float"]
    delisted = market.delisted_by(security, review.selection)
    price, _, size = issuer_sizes(rows, market, ~delisted, review.selection)
    traded = market.value_traded(market.columns(security), review.selection)
    ranked = ~delisted & ~np.isnan(price)
    exclusions = {
        "delisted": delisted,
        "not yet priced": ~ranked,
        "not in the parent index": ~facts["in_parent"],
        f"not in the {tier} tier": ~facts["in_tier"],
    }
    reason = np.select(list(exclusions.values()), list(exclusions), "").astype(object)
    eligible = np.flatnonzero(reason == "").tolist()
    reason[eligible] = "another share class comes first"

    preferred: dict[str, int] = {}
    for i in sorted(
        eligible, key=lambda i: (security[i] not in incumbents, -traded[i], security[i])
    ):
        preferred.setdefault(issuer[i], i)
    order = sorted(preferred.values(), key=lambda i: (-size[i], security[i]))
    rank = np.full(len(security), np.nan)
    rank[order], reason[order] = range(1, len(order) + 1), None
    return rows | {
        "price": np.where(ranked, price, np.nan),
        "issuer_size": np.where(ranked, size, np.nan),
        "value_traded": traded,
        "rank": rank,
        "reason": reason,
    }
