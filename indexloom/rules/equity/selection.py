"""Sections 2 and 3: eligibility, and the selection of the largest issuers."""

from typing import Unpack

import numpy as np
import pandas as pd

from indexloom.engine.calendars import iso
from indexloom.engine.feeds import too_little_history
from indexloom.engine.flags import Check
from indexloom.engine.late_data import wait_for_rows
from indexloom.engine.schema import Column, Schema
from indexloom.engine.span import Span
from indexloom.rules.equity.arrays import Arrays, dated, frame_of
from indexloom.rules.equity.candidates import Candidates, Criteria
from indexloom.rules.equity.facts import Facts
from indexloom.rules.equity.review_checks import ReviewChecks
from indexloom.rules.equity.reviews import Review, Schedule
from indexloom.rules.equity.setting import Inputs, Setting

NO_CONSTITUENTS = Check(
    "no_constituents",
    holds=True,
    when="A review finds no eligible security.",
    remedy="Check the tier's spelling, and the `universe` table.",
)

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
    Column("float_shares", "float", "Shares × free float, as of that row.", nullable=True, ge=0),
    Column("given_weight", "float", "That row's weight.", nullable=True, ge=0),
    Column("price", "float", "Its latest close, if it is ranked.", nullable=True),
    Column("issuer_size", "float", "Issuer Free Float Market Capitalization.", nullable=True),
    Column("value_traded", "float", "The 90-day average daily value traded.", ge=0),
    Column("rank", "float", "Its place among the eligible issuers.", nullable=True, ge=1),
    Column("selected", "bool", "Whether it is in the review."),
    Column("reason", "text", "Why it is out.", nullable=True),
    key=PER_SECURITY,
)


def selection(span: Span, *, criteria: Criteria, **inputs: Unpack[Inputs]) -> pd.DataFrame:
    """Every candidate of each review, with its rank or the reason that it is out.

    Members of the parent index in the tier are eligible, one share class for each issuer: the
    one in the index, or else the most traded. The largest issuers by free float are selected.
    """
    setting, stocks = Setting(span, inputs), inputs["stocks"]
    if stocks.rows.empty:
        span.wait(span.base_date, "waiting for the stocks table, which has no data")
    if setting.universe.empty:
        span.wait(span.base_date, _no_universe(setting.rulebook.universe, inputs["universe"]))
    wait_for_rows(
        span, stocks, pd.DatetimeIndex(stocks.rows["date"].unique()), span.days, span.days
    )
    first = setting.reviews[0].selection
    for name, rows in (("stocks", stocks.rows), ("universe", setting.universe)):
        if rows["date"].iloc[0] > first:
            error = too_little_history("the index", name, first, rows["date"].iloc[0])
            if isinstance(schedule := setting.rulebook.reviews, Schedule):
                needed = f"Its first review is selected on {iso(first)}.{schedule.hint}"
                error.args = (f"{error} {needed}",)
            raise error
    return select(setting, criteria)


def _no_universe(wanted: str, table: pd.DataFrame) -> str:
    if table.empty:
        return "waiting for the universe table, which has no data"
    names = ", ".join(sorted(name or "one without a name" for name in table["universe"].unique()))
    return f"waiting for the universe {wanted or 'without a name'}; the table has only {names}"


def select(setting: Setting, criteria: Criteria) -> pd.DataFrame:
    facts = Facts(setting, criteria.full_lists)
    checks = ReviewChecks(setting, criteria, facts)
    parts: list[Arrays] = []
    previous: Candidates | None = None
    for review in setting.reviews:
        day = review.selection_row(setting.span.calendar)
        if setting.stopped_by(day):
            break
        incumbents = previous.selected_on(review.selection) if previous else set()
        previous = candidates = Candidates(
            setting, criteria, review, facts.on(review.selection), incumbents
        )
        if candidates.lacking:
            setting.span.halt(day, _lacking(candidates.lacking, review))
        setting.rates.check_day(candidates.currencies_needed, review.priced, day)
        if not np.any(candidates.selected):
            which = f" of the {criteria.tier} tier" if criteria.tier else ""
            setting.span.flag(day, NO_CONSTITUENTS, f"no security{which} is eligible")
        checks.check(candidates)
        parts.append(dated(candidates.rows(), date=day, effective_date=review.effective))
    return frame_of(parts)


def _lacking(what: str, review: Review) -> str:
    return f"the review of {iso(review.selection)} needs the universe table's column {what}"
