"""Any rulebook, written as named daily variables. docs/types/formula.md has the language.

A text goes through `parsing` and `checking` into a `program`. `evaluation` calculates that by
column, and `stepping` day by day where it has to.
"""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, field_validator, model_validator

from indexloom.engine.calendars import as_day
from indexloom.engine.feeds import Kind
from indexloom.engine.flags import About, Check, Flag
from indexloom.engine.graph import LEVELS, Read, Stage
from indexloom.engine.hooks.audit_sheet import AuditSheet
from indexloom.engine.hooks.explained_day import ExplainedDay
from indexloom.engine.hooks.factsheet import Factsheet, Panel
from indexloom.engine.hooks.stored import Stages
from indexloom.engine.index_rules import ArraySweep, RulesWithBaseValue, WarmUp
from indexloom.engine.resolver import InputResolver
from indexloom.engine.schedules import Schedule
from indexloom.errors import PlacedError, suggest
from indexloom.rules.common.inputs import INPUT_ROWS
from indexloom.rules.formula import audit
from indexloom.rules.formula.circles import place_of
from indexloom.rules.formula.explanation import Explainer
from indexloom.rules.formula.inputs import Role, inputs
from indexloom.rules.formula.panels import variable_panels
from indexloom.rules.formula.program import Program, Rulebook, counted_in, program_of, within
from indexloom.rules.formula.stages import (
    INPUTS,
    LEVEL_ROWS,
    VARIABLE_ROWS,
    VARIABLES,
    Terms,
    evaluated,
    levels,
    values_of,
    variables,
)
from indexloom.rules.formula.sweeping import levels_and_trades
from indexloom.rules.formula.timeline import Timeline
from indexloom.rules.formula.tracing import Trace
from indexloom.rules.formula.tree import LEVEL, NUMBER, Shape
from indexloom.rules.formula.warm_up import warm_up_of
from indexloom.rules.formula.written import (
    Identifier,
    Sources,
    Text,
    Value,
    refuse_split_formulas,
    shape_of,
)

UNUSED_NAME = Check(
    "unused_name",
    holds=False,
    about=About.PARAMETER,
    when="A formula's level does not depend on one of its variables, parameters, inputs or "
    "schedules.",
    remedy="Look for a typo, or remove the name.",
)
LEVEL_WITHOUT_PAST = Check(
    "level_without_past",
    holds=False,
    about=About.PARAMETER,
    when="A formula's `level` never reads an earlier level, so it jumps from `base_value`.",
    remedy="Chain it on `level[t-1]`, unless the jump is meant.",
)

MOST_VARIABLES = 500
_KINDS: dict[str, Kind] = {"prices": "price", "rates": "rate", "factors": "factor"}
_OF_NAMES = (*_KINDS, "parameters", "schedules", "variables")
# A variable of this name has the value bought and sold at each close, for a sweep's turnover.
_TRADED = "traded"


class Formula(RulesWithBaseValue):
    type: Literal["formula"]
    prices: dict[Identifier, Sources] = Field(default_factory=dict)
    rates: dict[Identifier, Sources] = Field(default_factory=dict)
    factors: dict[Identifier, Sources] = Field(default_factory=dict)
    parameters: dict[Identifier, Value] = Field(default_factory=dict)
    schedules: dict[Identifier, Schedule] = Field(default_factory=dict)
    initial: dict[str, Text] = Field(default_factory=dict)
    variables: dict[Identifier, Text] = Field(default_factory=dict, max_length=MOST_VARIABLES)
    level: Text

    is_proportional = False

    @model_validator(mode="before")
    @classmethod
    def _not_split(cls, given: Any) -> Any:
        refuse_split_formulas(given, ())
        for key in ("variables", "initial") if isinstance(given, Mapping) else ():
            refuse_split_formulas(given.get(key), (key,))
        return given

    @field_validator(*_OF_NAMES, "initial", mode="before")
    @classmethod
    def _without_removed(cls, given: Any) -> Any:
        """A change takes a name away by giving it no value."""
        if isinstance(given, Mapping):
            return {name: value for name, value in given.items() if value is not None}
        return {} if given is None else given

    @model_validator(mode="after")
    def _checked(self) -> Self:
        given: dict[str, str] = {}
        for key, name in self._names():
            if given.setdefault(name, key) != key:
                raise PlacedError(f"this name is also given under `{given[name]}`", (key, name))
        for name in self.initial.keys() - self.variables.keys():
            hint = " It begins at `base_value`." if name == LEVEL else suggest(name, self.variables)
            raise PlacedError(f"is none of the `variables`.{hint}", ("initial", name))
        program_of(self._rulebook())
        return self

    def _names(self) -> Iterator[tuple[str, str]]:
        return ((key, name) for key in _OF_NAMES for name in getattr(self, key))

    def _formulas(self) -> dict[str, str]:
        return self.variables | {LEVEL: self.level}

    def _counted(self) -> set[str]:
        """The parameters that stand as lags or windows."""
        texts = {place_of(name): text for name, text in self._formulas().items()}
        counted = set[str]()
        for place, text in (texts | {("initial", n): t for n, t in self.initial.items()}).items():
            with within(place, text):
                counted |= counted_in(text)
        return counted & self.parameters.keys()

    def _rulebook(self) -> Rulebook:
        sources = self.prices | self.rates | self.factors
        counts = {name: self.parameters[name] for name in sorted(self._counted())}
        return Rulebook(
            tuple(self._formulas().items()),
            tuple(self.initial.items()),
            tuple(
                (n, Shape((len(s),)) if isinstance(s, list) else NUMBER) for n, s in sources.items()
            ),
            tuple((name, shape_of(value)) for name, value in self.parameters.items()),
            tuple(self.schedules),
            tuple((n, v if isinstance(v, float) else shape_of(v)) for n, v in counts.items()),
        )

    @property
    def program(self) -> Program:
        return program_of(self._rulebook())

    @property
    def traded_variable(self) -> str | None:
        node = self.program.formulas.get(_TRADED)
        return _TRADED if node and node.shape == NUMBER else None

    def terms(self) -> Terms:
        program = self.program
        roles = {}
        for key, kind in _KINDS.items():
            for name, given in getattr(self, key).items():
                sources = tuple(given) if isinstance(given, list) else (given,)
                for column in ("close", "high", "low"):
                    if (
                        role := name if column == "close" else f"{column}({name})"
                    ) in program.inputs:
                        roles[role] = Role(kind, sources, column, *program.inputs[role])
        values = self.parameters, self.schedules, self.base_value, self.rounding
        return Terms(program.rulebook, roles, *values)

    def stages(self, resolver: InputResolver) -> list[Stage]:
        terms, found = self.terms(), []
        if names := dict.fromkeys(name for role in terms.roles.values() for name in role.sources):
            feeds: dict[str, Read] = {"feeds": list(map(resolver.source, names))}
            found.append(Stage(INPUTS, INPUT_ROWS, inputs, feeds, {"roles": terms.roles}))
        reads: dict[str, Read] = {INPUTS: resolver.own(INPUTS)} if found else {}
        return [
            *found,
            Stage(VARIABLES, VARIABLE_ROWS, variables, reads, {"terms": terms}),
            Stage(LEVELS, LEVEL_ROWS, levels, {VARIABLES: resolver.own(VARIABLES)}),
        ]

    def parameter_flags(self, base_date: pd.Timestamp) -> list[Flag]:
        program = self.program
        flags = [
            UNUSED_NAME.flag(base_date, f"the level does not depend on {name}, under `{key}`")
            for key, name in self._names()
            if name not in program.used and name != _TRADED
        ]
        if not program.on_circle(LEVEL):
            message = (
                "`level` never reads its own past, so it jumps from base_value on the first day. "
                "Did you mean `level[t-1] * …`?"
            )
            flags.append(LEVEL_WITHOUT_PAST.flag(base_date, message))
        return flags

    def explain(self, day: ExplainedDay) -> None:
        has_inputs = bool(self.program.inputs)
        rules, rows = day.followed(INPUTS if has_inputs else VARIABLES)
        assert isinstance(rules, Formula)
        terms, read = rules.terms(), rows if has_inputs else None
        days = as_day(rules.base_date), as_day(day.date)
        found = evaluated([terms], read, day.calendar, *days)
        if not found.variables[LEVEL][-2] > 0 or np.isnan(found.variables[LEVEL][-1]):
            raise day.inconsistent()
        Explainer(day, Trace(found), terms.roles, read).explain()

    def audit(self, sheet: AuditSheet) -> None:
        audit.audit(self, sheet)

    def describe(self) -> str:
        return f"Written as formulas: level = {' '.join(self.level.split())}"

    def panels(self, sheet: Factsheet) -> list[Panel]:
        return [*variable_panels(sheet, self.program, self.terms().roles), sheet.volatility()]

    def traded(self, stages: Stages) -> np.ndarray:
        if name := self.traded_variable:
            return values_of(stages[VARIABLES], name)
        return super().traded(stages)

    def array_sweep(self) -> ArraySweep | None:
        return levels_and_trades

    def whole_parameters(self) -> set[tuple[str | int, ...]]:
        return {("parameters", name) for name in self._counted()}

    def warm_up(self, resolver: InputResolver, day: date) -> WarmUp:
        calendar, program = resolver.calendars[self.calendar], self.program
        days = as_day(min(self.base_date, day)), calendar.after(as_day(day))
        return warm_up_of(program, Timeline(calendar, *days, program.days_back, self.schedules))

    def sources_from(self, resolver: InputResolver) -> dict[str, pd.Timestamp]:
        calendar, roles = resolver.calendars[self.calendar], self.terms().roles.values()
        return {
            source: calendar.shift(as_day(self.base_date), min(role.first, 0))
            for role in sorted(roles, key=lambda role: -role.first)
            for source in role.sources
        }
