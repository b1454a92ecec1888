"""A reviewed stock index with a divisor. The defaults are the US 20 AI Select methodology's.

The daily calculation and the corporate actions are assumed from common practice.
"""

from dataclasses import replace
from datetime import date
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from indexloom.engine.calendars import Calendar, as_day
from indexloom.engine.graph import LEVELS, MarketKey, Read, Source, Stage
from indexloom.engine.hooks.audit_sheet import AuditSheet
from indexloom.engine.hooks.explained_day import ExplainedDay
from indexloom.engine.hooks.factsheet import Factsheet, Panel
from indexloom.engine.hooks.special_days import SpecialDays
from indexloom.engine.hooks.stored import Stages, StoredIndex
from indexloom.engine.index_rules import Period, RulesWithBaseValue, WarmUp
from indexloom.engine.parameters import CalendarName, InputSettings, Name
from indexloom.engine.resolver import InputResolver
from indexloom.rules.common.exchange_rates import pair_reads
from indexloom.rules.equity import (
    audit,
    explanation,
    holdings,
    licensees,
    selection,
    units,
    weights,
)
from indexloom.rules.equity.candidates import Criteria
from indexloom.rules.equity.next_open import next_open
from indexloom.rules.equity.prices import VALUE_TRADED_DAYS
from indexloom.rules.equity.reviews import QUARTERS, Reviews, Schedule
from indexloom.rules.equity.setting import Rulebook

# Business days within which a list is taken to be renewed.
DAYS_TO_LAST_LIST = 265


class Equity(RulesWithBaseValue):
    type: Literal["equity"]
    universe: Name | None = None
    tier: Name | None = None
    count: int | None = Field(None, ge=1)
    weighting: Literal["market_cap", "equal", "price", "given"] = "market_cap"
    cap: float = Field(1, gt=0, le=1)
    reviews: Reviews = Field(default_factory=Schedule)
    max_facts_age: int = Field(100, ge=0)
    # The calendars of stocks that do not follow the others', by currency or by security.
    exchanges: dict[Name, CalendarName] = Field(default_factory=dict)

    assumptions = (
        "The equity calculation and its corporate action rules are assumed from common practice."
    )

    @model_validator(mode="after")
    def _compatible(self) -> "Equity":
        if self.weighting == "price" and self.cap < 1:
            raise ValueError("`weighting: price` holds one share of each, so it can have no `cap`")
        if self.reviews == "lists" and self.count:
            raise ValueError("`reviews: lists` holds each whole list, so it can have no `count`")
        return self

    @property
    def rulebook(self) -> Rulebook:
        return Rulebook(self.reviews, self.universe or "", self.currency, self.weighting)

    def criteria(self, resolver: InputResolver) -> Criteria:
        full_lists = self._described(resolver, "universe", "full_lists").full_lists
        full_lists |= self.reviews == "lists"
        return Criteria(self.tier, self.count, full_lists, self.max_facts_age)

    def _described(self, resolver: InputResolver, table: str, setting: str) -> InputSettings:
        """What `inputs:` says of its own universe, or else of the whole table."""
        own = (self.universe or "").casefold()
        for name, described in resolver.inputs.items():
            if name.casefold() == own and setting in described.model_fields_set:
                return described
        return resolver.inputs.get(table, InputSettings())

    def _exchange(self, resolver: InputResolver) -> Calendar:
        own = "nyse" if self.calendar == "weekdays" else self.calendar
        return resolver.calendars[self._described(resolver, "stocks", "calendar").calendar or own]

    def market_reads(self, resolver: InputResolver) -> dict[str, Read]:
        stocks = resolver.market_source("stocks", MarketKey("stocks"))
        reads: dict[str, Read] = {
            "stocks": replace(stocks, calendar=self._exchange(resolver)),
            "actions": MarketKey("actions"),
            "universe": MarketKey("universe"),
        }
        if self.exchanges:
            others = sorted(self.exchanges.items())
            reads["exchanges"] = [Source(n, stocks.key, resolver.calendars[c]) for n, c in others]
        if limited := [name for name, known in resolver.inputs.items() if known.max_move]:
            reads["limited"] = [
                resolver.market_source(name, MarketKey("stocks")) for name in limited
            ]
        if self.currency:
            reads |= pair_reads(resolver, self.currency, self.calendar)
        return reads

    def stages(self, resolver: InputResolver) -> list[Stage]:
        whole, rules = self.market_reads(resolver), {"rulebook": self.rulebook}
        # Lists are their own schedule, which every stage needs.
        market = {
            n: read for n, read in whole.items() if n != "universe" or self.reviews == "lists"
        }
        weighted = market | {"weights": resolver.own("weights")}
        level = self.named("base_value", "decimals")
        return [
            Stage(
                "selection",
                selection.SELECTION_ROWS,
                selection.selection,
                whole,
                rules | {"criteria": self.criteria(resolver)},
            ),
            Stage(
                "weights",
                weights.WEIGHT_ROWS,
                weights.weights,
                market | {"selection": resolver.own("selection")},
                rules | {"cap": self.cap},
            ),
            Stage("pro_forma", weights.PRO_FORMA_ROWS, weights.pro_forma, weighted, rules),
            Stage("units", units.UNIT_ROWS, units.units, weighted, rules | level),
            Stage(LEVELS, units.LEVEL_ROWS, units.levels, {"units": resolver.own("units")}, level),
        ]

    def explain(self, day: ExplainedDay) -> None:
        explanation.explain(day)

    def audit(self, sheet: AuditSheet) -> None:
        audit.audit(self, sheet)

    def describe(self) -> str:
        whose = f"the {self.tier} tier" if self.tier else self.universe or "its universe"
        which = f"the {self.count} largest issuers" if self.count else "the stocks"
        if not isinstance(self.reviews, Schedule):
            when = "as they are listed"
        elif self.reviews.dates is not None:
            when = "reviewed on listed dates"
        else:
            times = {1: "yearly", len(QUARTERS): "quarterly", 12: "monthly"}
            count = len(self.reviews.months)
            when = f"reviewed {times.get(count, f'{count} times a year')}"
        return f"The price return of {which} of {whose}, {when}."

    def panels(self, sheet: Factsheet) -> list[Panel]:
        last = sheet.levels.index[-1]
        return [holdings.constituents_panel(sheet.stored, last), sheet.volatility()]

    def traded(self, stages: Stages) -> np.ndarray:
        return holdings.traded(stages)

    def weight_held(self, stored: StoredIndex, instrument: str, day: date) -> float:
        return holdings.weight_held(stored, instrument, day)

    def special_days(self, stored: StoredIndex) -> list[SpecialDays]:
        return holdings.special_days(stored)

    def securities(self, stored: StoredIndex, day: date, pro_forma: bool) -> pd.DataFrame:
        return holdings.holdings(stored, day, pro_forma)

    def licensee_files(
        self, stored: StoredIndex, resolver: InputResolver, first: date, last: date, coming: Period
    ) -> dict[str, pd.DataFrame]:
        calendar = resolver.calendars[self.calendar]
        opening = partial(next_open, self, coming, stored, resolver)
        return licensees.files(stored, calendar, first, last, opening)

    def warm_up(self, resolver: InputResolver, day: date) -> WarmUp:
        """A base date takes a scheduled review as it was made, but a list at its own close."""
        if not isinstance(self.reviews, Schedule):
            days = 0 if self.weighting == "price" else DAYS_TO_LAST_LIST
            return WarmUp(days, "the drift of its weights since its last list", spare=days)
        calendar, exchange = resolver.calendars[self.calendar], self._exchange(resolver)
        last = self.reviews.in_force(as_day(day), exchange)
        days = len(calendar.between(last.effective, as_day(day))) if self.rulebook.by_issuer else 0
        reason = "the review before the last (an issuer's share class may date from an earlier one)"
        return WarmUp(days, reason, spare=days)

    def tables_from(self, resolver: InputResolver) -> dict[str, date]:
        first = as_day(self.base_date)
        if not isinstance(self.reviews, Schedule):
            return {}
        first = self.reviews.in_force(first, self._exchange(resolver)).selection
        oldest = first - pd.Timedelta(days=self.max_facts_age)
        tables = {"stocks": first - VALUE_TRADED_DAYS, "universe": first, "actions": oldest}
        tables |= {"series": first} if self.currency else {}
        return {table: day.date() for table, day in tables.items()}
