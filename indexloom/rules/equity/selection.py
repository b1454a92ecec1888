"""Sections 2 and 3: eligibility, and the selection of the largest issuers."""

import numpy as np
import pandas as pd

from indexloom.feeds import Feed, too_little_history, wait_for_rows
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

    market, parts, incumbents = StockMarket(stocks.rows, actions), [], list[str]()
    for review in due:
        day = span.calendar.on_or_after(review.selection)
        if span.stop and day >= span.stop.day:
            break
        known = universe.iloc[: universe["date"].searchsorted(review.selection, "right")]
        facts = known.drop_duplicates("security", keep="last").reset_index(drop=True)
        rows = _ranked(facts, market, review, tier, incumbents)
        rows["selected"] = rows["rank"] <= count
        rows.loc[rows["rank"] > count, "reason"] = f"ranked below the top {count}"
        incumbents = rows["security"][rows["selected"]].tolist()
        if not incumbents:
            span.warn(day, "no_constituents", f"no security of the {tier} tier is eligible")
        parts.append(rows.assign(date=day, effective_date=review.effective))
    return pd.concat(parts)


def issuer_sizes(
    rows: pd.DataFrame, market: StockMarket, counted: np.ndarray, day: pd.Timestamp
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each security's close as of `day`, its date, and the sum of its issuer's `counted` FMCs."""
    price, price_date = market.closes(market.columns(rows["security"]), day)
    splits = market.split_ratio(rows["security"], rows["facts_date"].to_numpy(), price_date)
    own = (rows["float_shares"] * splits * price).where(counted, 0)
    return price, price_date, own.groupby(rows["issuer"]).transform("sum").to_numpy()


def _ranked(
    facts: pd.DataFrame, market: StockMarket, review: Review, tier: str, incumbents: list[str]
) -> pd.DataFrame:
    rows = facts[["security", "issuer"]].assign(
        facts_date=facts["date"], float_shares=facts["shares"] * facts["free_float"]
    )
    delisted = market.delisted_by(rows["security"], review.selection)
    price, _, size = issuer_sizes(rows, market, ~delisted, review.selection)
    ranked = ~delisted & ~np.isnan(price)
    exclusions = {
        "delisted": delisted,
        "not yet priced": ~ranked,
        "not in the parent index": ~facts["in_parent"].to_numpy(),
        f"not in the {tier} tier": np.asarray(facts["tier"].str.casefold() != tier.casefold()),
    }
    rows = rows.assign(
        price=np.where(ranked, price, np.nan),
        issuer_size=np.where(ranked, size, np.nan),
        value_traded=market.value_traded(market.columns(rows["security"]), review.selection),
        incumbent=rows["security"].isin(incumbents),
        reason=np.select(list(exclusions.values()), list(exclusions), ""),
    )
    eligible = rows[rows["reason"] == ""]
    preferred = eligible.sort_values(
        ["incumbent", "value_traded", "security"], ascending=[False, False, True]
    ).drop_duplicates("issuer")
    rows.loc[eligible.index.difference(preferred.index), "reason"] = (
        "another share class comes first"
    )
    order = preferred.sort_values(["issuer_size", "security"], ascending=[False, True]).index
    rows["rank"] = pd.Series(np.arange(1.0, len(order) + 1), index=order)
    return rows.assign(reason=rows["reason"].mask(rows["reason"] == ""))
