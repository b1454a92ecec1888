"""Funded and unfunded constituents, rebalanced to their weights. Versa section 3."""

from dataclasses import replace
from datetime import date
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from indexloom.engine.calendars import Calendar, as_day, iso
from indexloom.engine.graph import DISRUPTIONS, FIXINGS, LEVELS, Read, Source, Stage, StageKey
from indexloom.engine.hooks.audit_sheet import AuditSheet
from indexloom.engine.hooks.explained_day import ExplainedDay
from indexloom.engine.hooks.factsheet import Factsheet, Panel
from indexloom.engine.hooks.special_days import SpecialDays
from indexloom.engine.hooks.stored import Stages, StoredIndex
from indexloom.engine.index_rules import RulesWithBaseValue, WarmUp
from indexloom.engine.parameters import CalendarName, Lag, Parameters
from indexloom.engine.resolver import InputResolver
from indexloom.engine.schedules import Dates, written_schedule
from indexloom.engine.span import Span
from indexloom.errors import suggest
from indexloom.rules.basket import audit, explanation, fixings, prices, units, weights
from indexloom.rules.basket.constituents import Constituent, Quotes, own_currencies
from indexloom.rules.basket.schedule import FREQUENCIES, ObservationLags, Schedule
from indexloom.rules.common.exchange_rates import pair_reads
from indexloom.rules.common.inputs import INPUT_ROWS, PRICES, refuse_repeats
from indexloom.rules.common.turnover import trading_days


class ObservationCalendars(Parameters):
    index: CalendarName | None = None
    price: CalendarName | None = None
    fx: CalendarName | None = None
    weight: CalendarName | None = None


class Calendars(Parameters):
    rebalance: CalendarName | None = None
    determination: CalendarName | None = None
    # One for all Data Fields, or one for each.
    observation: CalendarName | ObservationCalendars | None = None

    @field_validator("observation", mode="before")
    @classmethod
    def _by_field(cls, given: Any) -> Any:
        return ObservationCalendars.model_validate(given) if isinstance(given, dict) else given

    def observed_on(self, field: str) -> str | None:
        if isinstance(self.observation, ObservationCalendars):
            return dict(self.observation)[field]
        return self.observation


class Basket(RulesWithBaseValue):
    type: Literal["basket"]
    rebalance: str | Dates
    cut_off_days: Lag | None = None
    determination_lag: Lag = 0
    observation_lag: ObservationLags = Field(default_factory=ObservationLags)
    constituents: list[Constituent] = Field(min_length=1)
    calendars: Calendars = Field(default_factory=Calendars)

    assumptions = (
        "A basket's overlapping rebalances and its costs abroad depart from the methodology."
    )

    @field_validator("rebalance", mode="before")
    @classmethod
    def _frequency_or_schedule(cls, given: Any) -> Any:
        if not isinstance(given, str):
            return written_schedule(given)
        if given in FREQUENCIES:
            return given
        try:
            return written_schedule(given)
        except ValueError:
            known = (
                f"must be {', '.join(FREQUENCIES)}, a schedule such as {{day: last business day}} "
                f"or a list of dates, not {given!r}."
            )
            raise ValueError(known + suggest(given, FREQUENCIES)) from None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        refuse_repeats([constituent.name for constituent in self.constituents])
        if all(constituent.weighting == "signal" for constituent in self.constituents):
            name = self.constituents[0].name
            raise ValueError(f"{name} is signal-weighted, and needs a fixed-weighted constituent")
        return self

    def stages(self, resolver: InputResolver) -> list[Stage]:
        constituents = tuple(sorted(self.constituents, key=lambda constituent: constituent.name))
        schedule, foreign = self._schedule(resolver), self._foreign(resolver)
        feeds: dict[str, Read] = {
            "feeds": [resolver.source(constituent.name) for constituent in constituents],
            "rates": [resolver.source(fx) for fx in sorted({c.fx for c in constituents if c.fx})],
        }
        if self.currency and foreign:
            feeds |= pair_reads(resolver, self.currency, self.calendar)
        own: dict[str, Read] = {"prices": resolver.own(PRICES)}
        held = {"constituents": constituents}
        timed = held | {"schedule": schedule}
        stated = set[str]().union(*own_currencies(constituents, resolver).values())
        currencies = {
            "foreign": foreign,
            "mixed_currencies": () if self.currency else tuple(sorted(stated)),
        }
        found = [Stage(PRICES, INPUT_ROWS, prices.prices, feeds, timed | currencies)]
        if any(constituent.weighting == "signal" for constituent in constituents):
            found.append(Stage("signals", weights.SIGNAL_ROWS, weights.signals, own, held))
        measures = {stage.name: resolver.own(stage.name) for stage in found}
        return [
            *found,
            Stage("weights", weights.WEIGHT_ROWS, weights.weights, measures, timed),
            Stage(
                "units",
                units.UNIT_ROWS,
                units.units,
                {**own, "weights": resolver.own("weights"), "disruptions": DISRUPTIONS},
                timed | self.named("base_value", "decimals"),
            ),
            Stage(LEVELS, units.LEVEL_ROWS, units.levels, {"units": resolver.own("units")}),
            Stage(
                FIXINGS,
                fixings.FIXING_ROWS,
                fixings.fixings,
                {
                    **feeds,
                    **{name: resolver.own(name) for name in (PRICES, "units", LEVELS)},
                    "baskets": self._fixings_of_baskets(resolver),
                },
                held | {"foreign": foreign, "decimals": self.rounding},
            ),
        ]

    def _foreign(self, resolver: InputResolver) -> dict[str, str]:
        """The indices in another currency that have no `fx`, each with its pair, as in EURUSD."""
        if not self.currency:
            return {}
        own = own_currencies(self.constituents, resolver)
        for name, currencies in own.items():
            if len(currencies) > 1:
                raise ValueError(f"{name} changes its currency, so it needs an `fx`")
        return {
            name: code + self.currency for name, (code,) in own.items() if code != self.currency
        }

    def _fixings_of_baskets(self, resolver: InputResolver) -> list[Source]:
        return [
            replace(resolver.source(name), key=StageKey(name, FIXINGS))
            for name in sorted(constituent.name for constituent in self.constituents)
            if name in resolver.indices and resolver.indices[name].type_name == self.type
        ]

    def explain(self, day: ExplainedDay) -> None:
        explanation.explain(self, day)

    def audit(self, sheet: AuditSheet) -> None:
        audit.audit(self, sheet, self._schedule(sheet.resolver))

    def describe(self) -> str:
        return "A basket that is rebalanced to its weights."

    def panels(self, sheet: Factsheet) -> list[Panel]:
        rows = sheet.rows("weights", "constituent", "weight")
        last = rows[rows.index[-1] :].sort_values("weight", ascending=False)
        title = f"Weights set for {iso(rows.index[-1])}"
        return [Panel(title, bars=list(last.itertuples(index=False))), sheet.volatility()]

    def traded(self, stages: Stages) -> np.ndarray:
        rows, total = stages["units"], np.zeros(len(stages[LEVELS]))
        quotes = Quotes.last(stages[PRICES], len(total))
        for held in self.constituents:
            traded = rows["incremental_units"][rows["constituent"] == held.name].abs().to_numpy()
            price, fx = quotes.price_and_fx(held)
            total += traded * price * fx
        return total

    def weight_held(self, stored: StoredIndex, instrument: str, day: date) -> float:
        return units.weight_held(self.constituents, stored, instrument, day)

    def special_days(self, stored: StoredIndex) -> list[SpecialDays]:
        return [trading_days(stored)]

    def warm_up(self, resolver: InputResolver, day: date) -> WarmUp:
        calendar, base_date = resolver.calendars[self.calendar], as_day(self.base_date)
        days = calendar.between(base_date, as_day(day))
        span = Span(resolver.ticker, calendar, base_date, days, self.max_carry, self.max_rate_carry)
        starts = self._schedule(resolver).rebalances(span)["date"]
        lag = self.determination_lag + max(dict(self.observation_lag).values())
        # With lags, costs or steps, a rebalance's units depend a little on the one's before.
        steps = max(constituent.rebalance_days for constituent in self.constituents) - 1
        alone = not (lag or steps or any(c.cost_rate for c in self.constituents))
        since = [int((days > start).sum()) for start in starts.tail(1 if alone else 4)]
        # Steps that the next rebalance cuts short only approach their target.
        cut_short = steps and len(since) > 1 and since[-2] - since[-1] <= steps + lag
        least, most = since[-2:][0] + lag, since[0] + 5 * lag
        if cut_short:
            most += 25 * steps
        reason = "its last rebalance" if alone else "its last rebalances"
        if any(constituent.weighting == "signal" for constituent in self.constituents):
            signal = weights.DAYS_WITHOUT_SIGNAL + 1
            return WarmUp(most + signal, f"{reason} and a year of signals", most - least)
        return WarmUp(most, reason, most - least)

    def _schedule(self, resolver: InputResolver) -> Schedule:
        def named(name: str | None) -> Calendar:
            calendar = resolver.calendars[name or self.calendar]
            if problem := calendar.too_early(as_day(self.base_date)):
                raise ValueError(problem)
            return calendar

        return Schedule(
            self.rebalance,
            self.determination_lag,
            self.observation_lag,
            self.cut_off_days,
            named(self.calendars.rebalance),
            named(self.calendars.determination),
            {field: named(self.calendars.observed_on(field)) for field, _ in self.observation_lag},
        )
