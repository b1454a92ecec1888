"""How a level comes about, in the formula language, with the data that the formulas name."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import pandas as pd

from indexloom.engine.rounding import Rounding
from indexloom.engine.schedules import Dates
from indexloom.rules.formula.program import Program, Rulebook, program_of
from indexloom.rules.formula.tree import LEVEL, NUMBER, Shape
from indexloom.rules.formula.written import shape_of

#: By date. A frame has a column for each item: by its name, or else by its two places.
Daily: TypeAlias = pd.Series | pd.DataFrame
#: Names that the statement of a built-in type has without giving them.
BLANK, DAY_NUMBER = "blank", "day_number"


@dataclass
class Statement:
    """What a type's `audit` hook says.

    Two more names can be used. `day_number` counts business days from 0 on the base date.
    `blank` leaves a cell empty, and so does a product with it.
    """

    level: str
    #: None if the level is calculated on the base date too.
    base_value: float | None
    rounding: Rounding
    variables: dict[str, str] = field(default_factory=dict)
    initial: dict[str, str] = field(default_factory=dict)
    #: What each variable with an `initial` was, for a workbook that begins after the base date.
    opening: dict[str, Daily] = field(default_factory=dict)
    #: Numbers, dates or lists, which get cells on the first sheet.
    parameters: dict[str, Any] = field(default_factory=dict)
    #: Rows with a `date` and the fields of a `Quote`. Those of a list have an `item`.
    reads: dict[str, pd.DataFrame] = field(default_factory=dict)
    #: What the rules have chosen. It is shown as given values.
    choices: dict[str, Daily] = field(default_factory=dict)
    #: What stands for a read or a choice that a day lacks, if not `blank`. NaN is undefined.
    absent: dict[str, float] = field(default_factory=dict)
    #: True or false: always, by item, or by day. They get no cells, but choose a cell's formula.
    conditions: dict[str, bool | list[bool] | Daily] = field(default_factory=dict)
    schedules: Mapping[str, Dates] = field(default_factory=dict)
    #: Further schedules for `at`: by date, the day that is meant.
    earlier_days: dict[str, pd.Series] = field(default_factory=dict)
    #: The names of its lists' items.
    items: Sequence[str] = ()
    #: Whether a level below zero is 0.
    has_floor: bool = True

    def program(self) -> Program:
        by_item = Shape((len(self.items),))
        inputs = {name: by_item if "item" in rows else NUMBER for name, rows in self.reads.items()}
        for name, values in (self.choices | self.conditions).items():
            inputs[name] = by_item if isinstance(values, list | pd.DataFrame) else NUMBER
        return program_of(
            Rulebook(
                tuple((self.variables | {LEVEL: self.level}).items()),
                tuple(self.initial.items()),
                (*inputs.items(), (BLANK, NUMBER), (DAY_NUMBER, NUMBER)),
                tuple((name, shape_of(value)) for name, value in self.parameters.items()),
                (*self.schedules, *self.earlier_days),
                (),
            )
        )


def by_item(rows: pd.DataFrame, item: str, column: str) -> pd.DataFrame:
    """One column of a stage that has a row for each day and item."""
    return rows.pivot(index="date", columns=item, values=column)


def by_day(rows: pd.DataFrame, column: str) -> pd.Series:
    """One column of a stage that has a row for each day."""
    return rows.set_index("date")[column]
