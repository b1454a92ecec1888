"""Constituents without a close, and entrants whose prices are flagged."""

import numpy as np
import pandas as pd

from indexloom.engine.calendars import DAY, iso
from indexloom.engine.late_data import report_carry
from indexloom.rules.equity.action_checks import named
from indexloom.rules.equity.actions import Listing
from indexloom.rules.equity.book import Book
from indexloom.rules.equity.close_checks import SMALLEST_VISIBLE_SPLIT, split_question
from indexloom.rules.equity.reviews import Review
from indexloom.rules.equity.setting import Setting

# How long before a selection the count of shares that a split adjusts is usually from.
FACTS_AGE = pd.Timedelta(days=100)


class Gaps:
    """One halted stock is carried without limit. A day without any of them is absent data."""

    def __init__(self, setting: Setting) -> None:
        span, stocks = setting.span, setting.stocks
        self._span, self._prices, self._in_a_row = span, setting.prices, 0
        self._actions, self._exchanges = setting.actions, setting.exchanges
        self._source = stocks.source
        self._disrupted, self._accepted = set(stocks.disrupted()), set(stocks.accepted())

    def check(self, book: Book, day: pd.Timestamp) -> None:
        span, held, today = self._span, book.opening_units > 0, day.to_datetime64()
        stale = held & (book.price_date < today)
        if not np.count_nonzero(stale):
            self._in_a_row = 0
            return
        due = held & self._exchanges.are_open(book.security, day)
        if not due.any():
            return
        missing = stale & due
        skipped_by = None if self._prices.has_day(day) else self._source
        for i in np.flatnonzero(missing):
            last = pd.Timestamp(book.price_date[i])
            report_carry(span, day, book.security[i], day, last, None, skipped_by)
        self._in_a_row = self._in_a_row + 1 if (missing == due).all() and held.sum() > 1 else 0
        if not self._in_a_row or day in self._accepted:
            return
        names = [
            self._actions.listing(n, day).name_on(pd.Timestamp.max) for n in book.security[held]
        ]
        has_later = (self._prices.last_priced(self._prices.columns(names)) > today).any()
        if not has_later and day not in self._disrupted:
            span.wait(day, f"waiting for stocks of {iso(day)}; no constituent has a price")
        elif self._in_a_row > span.max_carry:
            last = pd.Timestamp(book.price_date[held].max())
            report_carry(span, day, "stocks", day, last, f"{span.max_carry} business days")


def check_entrants(setting: Setting, review: Review, old: Book, new: Book) -> None:
    """Those that were held already have their own warnings."""
    missed = setting.exchanges.days_missed(new.security, new.price_date, new.day)
    held = set(old.security[old.units > 0])
    for i in np.flatnonzero((missed > 0) & (new.units > 0)):
        security, last = new.security[i], iso(pd.Timestamp(new.price_date[i]))
        if security not in held:
            message = f"{security} has no close on {iso(new.day)}, and is bought at that of {last}"
            setting.flag_review(review, message, security, new.day)
    if setting.rulebook.reviews != "lists":
        for security in sorted(set(new.security[new.units > 0]) - held):
            _check_splits(setting, review, setting.actions.listing(security, new.day))


def _check_splits(setting: Setting, review: Review, listing: Listing) -> None:
    """Those that its size at the review was adjusted for."""
    for split in listing.between(review.selection - FACTS_AGE, review.weighting):
        if split.action != "split" or max(split.value, 1 / split.value) < SMALLEST_VISIBLE_SPLIT:
            continue
        days = split.date - DAY, setting.exchange.on_or_after(split.date)
        (before, _), (close, dated) = (setting.prices.close_of(listing.name_on(d), d) for d in days)
        question = split_question(split.value, before / split.value, close)
        if question and dated >= split.date:
            message = (
                f"{named(split)} is {split.value:g} for 1, but the price moved from {before:g}"
            )
            setting.flag_review(
                review, f"{message} to {close:g}. {question}", split.written, split.date
            )
