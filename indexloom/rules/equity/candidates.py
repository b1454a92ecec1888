"""One review's candidates: which of them are eligible, and their ranks."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from indexloom.engine.calendars import iso
from indexloom.rules.equity.actions import Listing
from indexloom.rules.equity.arrays import Arrays
from indexloom.rules.equity.reviews import Review
from indexloom.rules.equity.setting import Setting


@dataclass(frozen=True)
class Criteria:
    tier: str | None
    count: int | None
    #: Whether each date's rows of the universe are the whole list.
    full_lists: bool
    max_facts_age: int


class Valuation:
    """Some listings on a day: their closes, and their sizes in the index's currency."""

    def __init__(
        self, setting: Setting, rows: Arrays, listings: list[Listing], day: pd.Timestamp
    ) -> None:
        self.names = np.array([listing.name_on(day) for listing in listings], object)
        self.columns = setting.prices.columns(self.names)
        self.closes = setting.prices.closes(self.columns, day)
        self.rate = setting.rates.on(self.closes.currency, day)
        dates = zip(listings, rows["facts_date"], self.closes.date, strict=True)
        splits = np.array([listing.split_ratio(start, end) for listing, start, end in dates])
        self._own = rows["float_shares"] * splits * self.closes.price * self.rate
        by_issuer = setting.rulebook.by_issuer
        self._group = pd.factorize(rows["issuer"] if by_issuer else rows["security"])[0]
        dates_of_facts = zip(listings, rows["facts_date"], strict=True)
        self.exits = [setting.actions.exit_of(own, day, known) for own, known in dates_of_facts]
        self.delisted = np.array([left is not None for left in self.exits], bool)

    def issuer_sizes(self, counted: np.ndarray) -> np.ndarray:
        """For each security, the sum of its issuer's `counted` FMCs."""
        return np.asarray(np.bincount(self._group, np.where(counted, self._own, 0))[self._group])

    def with_other_classes(self, chosen: np.ndarray) -> np.ndarray:
        return np.isin(self._group, self._group[chosen])


class Candidates:
    def __init__(
        self,
        setting: Setting,
        criteria: Criteria,
        review: Review,
        facts: Arrays,
        incumbents: set[str],
    ) -> None:
        self.review, self.facts, self.security = review, facts, facts["security"]
        self._setting, self._criteria = setting, criteria
        self.listings = [setting.actions.listing(name, review.selection) for name in self.security]
        # Ties go by first name, so that a rename decides none.
        self._first_names = np.array([own.first_name for own in self.listings], object)
        self._rows = {
            "security": self.security,
            "issuer": np.where(pd.isna(facts["issuer"]), self.security, facts["issuer"]),
            "facts_date": facts["date"],
            "float_shares": facts["shares"] * facts["free_float"],
            "given_weight": facts["weight"],
        }
        self.value = value = Valuation(setting, self._rows, self.listings, review.priced)
        self._traded = setting.prices.value_traded(value.columns, review.priced, setting.rates.each)
        self._ranked = ~value.delisted & ~np.isnan(value.closes.price)
        self._size = value.issuer_sizes(self._ranked)

        in_tier = np.ones(len(self.security), bool)
        if criteria.tier:
            tiers = pd.Series(facts["tier"], dtype="str").str.casefold()
            in_tier = np.asarray(tiers == criteria.tier.casefold())
        #: Whether the universe table admits it, whatever the other tables say.
        self.admitted = facts["in_parent"] & in_tier
        exclusions = {
            "delisted": value.delisted,
            "not yet priced": ~self._ranked,
            "not in the parent index": ~facts["in_parent"],
            f"not in the {criteria.tier} tier": ~in_tier,
        }
        self._reason = np.select(list(exclusions.values()), list(exclusions), "").astype(object)
        self.eligible = self.admitted & self._ranked
        self._needs_sizes = criteria.count is not None or setting.rulebook.weighting == "market_cap"
        #: Those that were preferred to another share class although none has a volume.
        self.preferred_blindly: list[int] = []
        self._rank(self._one_class_each(incumbents))

    def rows(self) -> Arrays:
        return self._rows | {
            "price": np.where(self._ranked, self.value.closes.price, np.nan),
            "issuer_size": np.where(self._ranked, self._size, np.nan),
            "value_traded": self._traded,
            "rank": self._ranks,
            "selected": self.selected,
            "reason": self._reason,
        }

    def selected_on(self, day: pd.Timestamp) -> set[str]:
        """The names that the selected have on a later day."""
        return {self.listings[i].name_on(day) for i in np.flatnonzero(self.selected)}

    @property
    def sized(self) -> np.ndarray:
        """Those whose size the review rests on."""
        return self.value.with_other_classes(self.eligible) & self._ranked & self._needs_sizes

    @property
    def rests_on_facts(self) -> bool:
        """Whether the review uses more of the universe table than who is in it."""
        given = self._setting.rulebook.weighting == "given"
        return bool(self._needs_sizes or self._criteria.tier or given)

    @property
    def currencies_needed(self) -> np.ndarray:
        return np.asarray(self.value.closes.currency[self.sized])

    @property
    def lacking(self) -> str | None:
        """The first column of the universe table that is needed and empty, and where."""
        if self._criteria.tier and pd.isna(self.facts["tier"]).all():
            return "`tier`, which is empty"
        given = self._setting.rulebook.weighting == "given"
        needs = {"shares": self.sized, "free_float": self.sized, "weight": self.selected & given}
        for column, needed in needs.items():
            for i in np.flatnonzero(needed & np.isnan(self.facts[column])):
                row = f"{self.facts['written'][i]} of {iso(pd.Timestamp(self.facts['date'][i]))}"
                return f"`{column}`, which is empty for {row}"
        return None

    def _one_class_each(self, incumbents: set[str]) -> list[int]:
        eligible = np.flatnonzero(self.eligible).tolist()
        if not self._setting.rulebook.by_issuer:
            return eligible

        def precedence(i: int) -> tuple[bool, float, str]:
            return self.security[i] not in incumbents, -self._traded[i], self._first_names[i]

        preferred: dict[str, int] = {}
        for i in sorted(eligible, key=precedence):
            first = preferred.setdefault(self._rows["issuer"][i], i)
            if first != i and not self._traded[first] and self.security[first] not in incumbents:
                self.preferred_blindly.append(first)
        return list(preferred.values())

    def _rank(self, contenders: list[int]) -> None:
        count = self._criteria.count
        self._ranks = np.full(len(self.security), np.nan)
        if self._needs_sizes:
            contenders.sort(key=lambda i: (-self._size[i], self._first_names[i]))
            self._ranks[contenders] = range(1, len(contenders) + 1)
        self._reason[self.eligible] = "another share class comes first"
        self._reason[contenders] = f"ranked below the top {count}"
        self._reason[contenders[:count]] = None
        self.selected = pd.isna(self._reason)
