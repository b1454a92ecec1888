"""Checks of the names and facts on which a review is made."""

import numpy as np
import pandas as pd

from indexloom.engine.calendars import iso
from indexloom.engine.flags import Check
from indexloom.rules.equity.action_checks import DELISTED_BUT_PRICED, bare
from indexloom.rules.equity.candidates import Candidates, Criteria
from indexloom.rules.equity.facts import Facts
from indexloom.rules.equity.prices import UNSTATED
from indexloom.rules.equity.setting import Setting

NEVER_PRICED = Check(
    "never_priced",
    holds=False,
    when="An eligible security still has no price at a later review.",
    remedy="Load its prices, or take it off the list.",
)
OLD_FACTS = Check(
    "old_facts",
    holds=False,
    when="A few securities have later facts than a selected one, or a weighting price is up to"
    " `max_carry` days old.",
    remedy="Load the missing row, if there is one.",
)

# How far given weights may be from adding up to 1, or to 100. A fund's leave out its cash.
WEIGHTS_TOLERANCE = 0.03

# A count of shares that is multiplied or divided by more than this from one review to the next.
SHARES_RATIO = 3


class ReviewChecks:
    def __init__(self, setting: Setting, criteria: Criteria, facts: Facts) -> None:
        self._setting, self._criteria, self._facts = setting, criteria, facts
        self._unpriced_before: set[str] = set()
        # The shares of each candidate of the review before, with the date of that count.
        self._shares_before: dict[str, tuple[float, np.datetime64]] = {}

    def check(self, candidates: Candidates) -> None:
        self._candidates, self._review = candidates, candidates.review
        self._of = f"the review of {iso(self._review.selection)}"
        self._unpriced()
        self._delisted_but_priced()
        self._presumed()
        self._short_list()
        if self._setting.rulebook.reviews != "lists":
            self._old_facts()
        self._unstated_currencies()
        self._given_weights()
        self._leaping_shares()
        for i in candidates.preferred_blindly:
            if candidates.selected[i]:
                self._flag(i, "is taken for its issuer by name, as no share class has a `volume`")

    def _flag(self, i: int, problem: str) -> None:
        self._setting.flag_review(self._review, *self._about(i, problem))

    def _warn(self, i: int, check: Check, problem: str) -> None:
        span = self._setting.span
        day = max(self._review.selection_row(span.calendar), span.base_date)
        span.flag(day, check, *self._about(i, problem))

    def _about(self, i: int, problem: str) -> tuple[str, str, pd.Timestamp]:
        facts = self._candidates.facts
        message = f"in {self._of}, {facts['security'][i]} {problem}"
        return message, facts["written"][i], pd.Timestamp(facts["date"][i])

    def _unpriced(self) -> None:
        """Only the first review that leaves a name out is flagged."""
        candidates, review, value = self._candidates, self._review, self._candidates.value
        unpriced = candidates.admitted & ~value.delisted & np.isnan(value.closes.price)
        coming = self._setting.actions.between(review.priced, review.selection)
        demerged = {action.other for action in coming if action.action == "demerger"}
        alike = self._priced_by_bare_name() if unpriced.any() else {}
        for i in np.flatnonzero(unpriced).tolist():
            name = candidates.security[i]
            if name in demerged:
                continue
            hint = f". Is it {alike[bare(name)]}?" if bare(name) in alike else ""
            problem = f"is eligible, but has no price by {iso(review.priced)} and is left out{hint}"
            if name in self._unpriced_before:
                self._warn(i, NEVER_PRICED, problem)
            else:
                self._flag(i, problem)
        self._unpriced_before = set(candidates.security[unpriced])

    def _priced_by_bare_name(self) -> dict[str, str]:
        prices = self._setting.prices
        closes = prices.closes(prices.columns(prices.names), self._review.priced)
        return {bare(n): n for n, p in zip(prices.names, closes.price, strict=True) if p >= 0}

    def _delisted_but_priced(self) -> None:
        value, exchanges = self._candidates.value, self._setting.exchanges
        current = exchanges.days_missed(value.names, value.closes.date, self._review.priced) == 0
        for i in np.flatnonzero(self._candidates.admitted & value.delisted & current).tolist():
            left = value.exits[i]
            if left and value.closes.date[i] > left.date.to_datetime64():
                self._warn(
                    i,
                    DELISTED_BUT_PRICED,
                    f"has prices, but stays out after its {left.action} on {iso(left.date)}. A "
                    "name counts again after five days without a price, with a new universe row.",
                )

    def _presumed(self) -> None:
        """Flagged once, since the name may be another company's by now."""
        candidates, presumed = self._candidates, self._facts.presumed
        for i in np.flatnonzero(candidates.selected).tolist():
            name, written = candidates.security[i], candidates.facts["written"][i]
            if name in presumed and written != name:
                presumed.remove(name)
                self._flag(i, f"is selected on the facts of {written}, which is its former name")

    def _short_list(self) -> None:
        lists = self._facts.lists(self._review.selection)[-2:]
        before, latest = lists[0], lists[-1]
        if self._criteria.full_lists and 2 * latest.rows < before.rows:
            first = self._candidates.facts["written"][0]
            message = (
                f"{self._of} takes the {latest.rows} rows of {iso(latest.date)}, from {first} on, "
                f"as the whole list. The list before had {before.rows}."
            )
            self._setting.flag_review(self._review, message, first, latest.date)

    def _old_facts(self) -> None:
        every, limit = self._facts.lists(self._review.selection), self._criteria.max_facts_age
        dates, selected = self._candidates.facts["date"], self._candidates.selected
        for known in map(pd.Timestamp, np.unique(dates[selected])):
            own, *later = (listed for listed in every if listed.date >= known)
            # A few later rows are an update. Many are a list, which the name may have left.
            lists = [listed for listed in later if 2 * listed.rows > own.rows]
            old, age = (
                f"is selected on its facts of {iso(known)}",
                (self._review.selection - known).days,
            )
            for i in np.flatnonzero(selected & (dates == known.to_datetime64())).tolist():
                if lists:
                    absent = f"but is not in the list of {iso(lists[-1].date)}"
                    self._flag(i, f"{old}, {absent}. If it has left, set `full_lists`.")
                elif age > limit and self._candidates.rests_on_facts:
                    self._flag(i, f"{old}, which are {age} days old")
                elif later:
                    self._warn(i, OLD_FACTS, f"{old}; others' are of {iso(later[-1].date)}")

    def _unstated_currencies(self) -> None:
        eligible, codes = self._candidates.eligible, self._candidates.value.closes.currency
        stated = codes[eligible & (codes != UNSTATED)]
        if len(stated) and not self._setting.rulebook.currency:
            currency = self._setting.prices.currencies[stated[0]]
            for i in np.flatnonzero(eligible & (codes == UNSTATED)).tolist():
                self._flag(i, f"has no currency, nor has the index. It is taken as {currency}.")

    def _given_weights(self) -> None:
        facts, criteria = self._candidates.facts, self._criteria
        if self._setting.rulebook.weighting != "given" or criteria.count or criteria.tier:
            return
        listed = facts["in_parent"] & (criteria.full_lists | ~self._candidates.value.delisted)
        total = np.nansum(facts["weight"][listed])
        if listed.any() and min(abs(total - 1), abs(total / 100 - 1)) > WEIGHTS_TOLERANCE:
            problem = f"and the others have weights that add up to {total:g}, and are scaled to 1"
            self._flag(int(listed.argmax()), problem)

    def _leaping_shares(self) -> None:
        """Of those whose size the review rests on, after the splits in between."""
        candidates, facts = self._candidates, self._candidates.facts
        listings, before = candidates.listings, self._shares_before
        counts = zip(listings, facts["shares"], facts["date"], strict=True)
        self._shares_before = {own.first_name: (shares, dated) for own, shares, dated in counts}
        for i in np.flatnonzero(candidates.sized).tolist():
            shares, (old, dated) = facts["shares"][i], before.get(listings[i].first_name, (0, None))
            if dated is None or not old or shares == old:
                continue
            expected = old * listings[i].split_ratio(dated, facts["date"][i])
            if max(shares, expected) > SHARES_RATIO * min(shares, expected):
                count = (
                    f"has {shares:,.0f} shares, against {old:,.0f} on {iso(pd.Timestamp(dated))}"
                )
                self._flag(i, f"{count}, and no split explains that")
