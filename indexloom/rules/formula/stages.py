"""The stages that follow the inputs: variables and levels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from indexloom.engine.calendars import DATES, Calendar, iso
from indexloom.engine.rounding import Rounding
from indexloom.engine.schedules import Dates
from indexloom.engine.schema import DATE, Column, Scaling, Schema
from indexloom.engine.span import Span
from indexloom.rules.common import chaining
from indexloom.rules.formula.arithmetic import as_dates
from indexloom.rules.formula.evaluation import Evaluation
from indexloom.rules.formula.inputs import Role, by_role
from indexloom.rules.formula.parsing import EPOCH
from indexloom.rules.formula.program import Rulebook, program_of
from indexloom.rules.formula.stepping import evaluate
from indexloom.rules.formula.timeline import Timeline
from indexloom.rules.formula.tracing import Trace
from indexloom.rules.formula.tree import LEVEL

INPUTS, VARIABLES = "inputs", "variables"
VARIABLE_ROWS = Schema(
    DATE,
    Column("variable", "text", "Its name. `level` is one of them."),
    Column("item", "int", "Its place in a list, from 1, and 0 if it is no list.", ge=0),
    Column("inner_item", "int", "The same within an item of a list of lists.", ge=0),
    Column("value", "float", "Empty if it is undefined, or a date.", nullable=True),
    Column("date_value", "date", "Its value, if that is a date.", nullable=True),
    key=("date", "variable", "item", "inner_item"),
)
LEVEL_ROWS = Schema(
    DATE,
    chaining.LEVEL,
    Column("points", "float", "The change since the day before.", scaling=Scaling.IN_THE_DAY),
)


@dataclass(frozen=True)
class Terms:
    """What the variables depend on, beside the inputs' values."""

    rulebook: Rulebook
    roles: Mapping[str, Role]
    parameters: Mapping[str, Any]
    schedules: Mapping[str, Dates]
    base_value: float
    rounding: Rounding


def evaluated(
    variants: Sequence[Terms],
    inputs: pd.DataFrame | None,
    calendar: Calendar,
    base_date: pd.Timestamp,
    last: pd.Timestamp,
) -> Evaluation:
    """The variants may differ only in their base value and their parameters' values."""
    terms = variants[0]
    program = program_of(terms.rulebook)
    timeline = Timeline(calendar, base_date, last, program.days_back, terms.schedules)
    parameters = {
        name: _side_by_side([each.parameters[name] for each in variants]).reshape(
            1, *shape.axes, -1
        )
        for name, shape in terms.rulebook.parameters
    }
    base_value = _side_by_side([each.base_value for each in variants])
    read = by_role(inputs, terms.roles, timeline)
    return evaluate(Evaluation(program, timeline, read, parameters, base_value, terms.rounding))


def _side_by_side(values: list[Any]) -> np.ndarray:
    """With a last axis for the variants, of length 1 if they agree."""
    if values.count(values[0]) == len(values):
        values = values[:1]
    return np.moveaxis(np.array(_as_numbers(values), float), 0, -1).copy()


def _as_numbers(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return list(map(_as_numbers, value))
    return (value - EPOCH).days if isinstance(value, date) else value


def variables(span: Span, inputs: pd.DataFrame | None = None, *, terms: Terms) -> pd.DataFrame:
    """Each variable's value on each day, with a row for each item of a list.

    An undefined level halts the index. A level at or below zero is 0 and is the last.
    """
    found = evaluated([terms], inputs, span.calendar, span.base_date, span.days[-1])
    base = found.timeline.base
    levels = found.variables[LEVEL][base:].ravel()
    for row in np.flatnonzero(~(levels > 0))[:1].tolist():
        if levels[row] == 0:
            span.end(span.days[row], f"ended at zero on {iso(span.days[row])}")
        else:
            span.halt(span.days[row], _why_undefined(Trace(found), terms.roles, base + row))
    if terms.rounding is not None:
        unrounded = found.on_every_day(found.column(found.program.formulas[LEVEL])).ravel()
        chaining.warn_if_rounded_away(span, levels, unrounded[base + 1 :] - levels[:-1])
    return _rows(found, span.days)


def _rows(found: Evaluation, days: pd.DatetimeIndex) -> pd.DataFrame:
    """In the order of their key, which saves sorting them."""
    shapes = {name: node.shape for name, node in sorted(found.program.formulas.items())}
    each_day = [
        (name, *(*(place + 1 for place in places), 0, 0)[:2], shape.is_date)
        for name, shape in shapes.items()
        for places in np.ndindex(shape.sizes)
    ]
    names, items, inner_items, is_date = zip(*each_day, strict=True)
    of_days = (found.variables[name][found.timeline.base :] for name in shapes)
    values = np.hstack([each.reshape(len(days), -1) for each in of_days])
    dates = np.full(values.shape, np.datetime64("NaT", "D"), DATES)
    dates[:, is_date], values[:, is_date] = as_dates(values[:, is_date]), np.nan
    columns = {
        "date": days.values.repeat(len(names)),
        "variable": pd.array(names, "str").take(np.tile(np.arange(len(names)), len(days))),
        "item": np.tile(items, len(days)),
        "inner_item": np.tile(inner_items, len(days)),
    }
    return pd.DataFrame(
        columns | {"value": values.ravel(), "date_value": dates.ravel()}, copy=False
    )


def _why_undefined(trace: Trace, roles: Mapping[str, Role], day: int) -> str:
    variable, node, first_day, items = trace.origin(day)
    what = f"the level of {trace.date(day)} is undefined"
    item = int(np.argwhere(items)[0, 0])
    if node.op == "input":
        return (
            f"{what}: {variable} reads {node.value} ({roles[node.value].sources[item]}) of "
            f"{trace.date(first_day)}, before its data begins. Load earlier data, or give a later "
            "base_date, as `indexloom start TICKER DATE LEVEL` does."
        )
    part = " ".join(trace.program.text(variable)[node.start : node.end].split())
    read = trace.day_read(node, first_day)
    values = " and ".join(trace.shown(arg, read).strip("()") for arg in node.args)
    return (
        f"{what}: in {variable} on {trace.date(first_day)}, `{part}` has no value"
        f"{f' for item {item + 1}' if node.shape.sizes else ''}{values and f', given {values}'}"
    )


def values_of(rows: pd.DataFrame, name: str) -> np.ndarray:
    """Of a variable that is a single number."""
    return np.asarray(rows["value"].to_numpy()[np.asarray(rows["variable"].array == name)])


def levels(span: Span, variables: pd.DataFrame) -> pd.DataFrame:
    """The variable `level`."""
    level = values_of(variables, LEVEL)
    if level[-1] == 0:
        chaining.flag_ending_at_zero(span, span.days[-1])
    return pd.DataFrame(
        {"date": span.days, "level": level, "points": np.diff(level, prepend=level[0])}
    )
