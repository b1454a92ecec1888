"""One description of a table, from which come its dtypes, its SQL and its Pandera schema.

Pandera is imported on first validation, so that commands which only read do not pay for it.
"""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from indexloom.engine.calendars import DATES

if TYPE_CHECKING:
    import pandera.pandas as pa

Kind = Literal["date", "float", "int", "bool", "text"]
DTYPES = {"date": DATES, "float": "float64", "int": "int64", "bool": "bool", "text": "str"}
SQL_TYPES = {
    "date": "DATE",
    "float": "DOUBLE",
    "int": "BIGINT",
    "bool": "BOOLEAN",
    "text": "VARCHAR",
}


class Scaling(Enum):
    """How a column follows the level, when an anchor, a change or a kept level moves that.

    Rounding and keeping move the level once more at the close, so the time of day matters.
    """

    #: It does not: a price, a weight, a return.
    NONE = auto()
    #: In proportion, as what is held at the open, or is earned or traded during the day.
    IN_THE_DAY = auto()
    #: In proportion, as what is held at the close.
    AT_CLOSE = auto()
    #: Inversely, as the divisor of the day's level.
    INVERSELY_IN_THE_DAY = auto()
    #: Inversely, as the divisor after the close.
    INVERSELY_AT_CLOSE = auto()
    #: It repeats the day's closing level, to the last digit.
    EQUALS_LEVEL = auto()


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    description: str
    nullable: bool = False
    ge: float | None = None
    gt: float | None = None
    le: float | None = None
    among: tuple[object, ...] | None = None
    scaling: Scaling = Scaling.NONE

    @cached_property
    def rules(self) -> dict[str, Callable[[Any], Any]]:
        """What each value must be, with a test that takes an array or a Series of them."""
        rules: dict[str, Callable[[Any], Any]] = {}
        if self.kind == "float":
            rules["must be finite"] = np.isfinite
        if self.ge is not None:
            rules[f"must be at least {self.ge:g}"] = partial(operator.le, self.ge)
        if self.gt is not None:
            rules[f"must be above {self.gt:g}"] = partial(operator.lt, self.gt)
        if self.le is not None:
            rules[f"must be at most {self.le:g}"] = partial(operator.ge, self.le)
        if self.among is not None:
            allowed = ", ".join(map(str, self.among))
            rules[f"must be one of {allowed}"] = partial(_is_among, self.among)
        return rules

    def admits(self, values: pd.Series) -> bool:
        given = values.array if self.kind == "text" else values.to_numpy()
        missing = pd.isna(given)
        if missing.any():
            if not self.nullable:
                return False
            given = given[~missing]
        return all(test(given).all() for test in self.rules.values())

    def to_pandera(self) -> "pa.Column":
        import pandera.pandas as pa

        checks = [pa.Check(test, name=rule, error=rule) for rule, test in self.rules.items()]
        # Dtypes are settled by `Schema.conform`.
        return pa.Column(checks=checks, nullable=self.nullable, description=self.description)


def _is_among(allowed: tuple[object, ...], values: Any) -> pd.Series:
    return pd.Series(values).isin(allowed)


DATE = Column("date", "date", "The business day.")


@dataclass(frozen=True)
class Violation:
    """A rule that a row breaks. `row` is the row's position."""

    row: int
    column: str
    value: object
    rule: str

    def __str__(self) -> str:
        if self.rule == "not_nullable":
            return f"{self.column} is missing"
        if self.rule == "unique":
            return f"another row has the same {self.column}"
        return f"{self.column} {self.rule}, not {self.value!r}"


@dataclass(frozen=True, init=False)
class Schema:
    columns: tuple[Column, ...]
    key: tuple[str, ...]

    def __init__(self, *columns: Column, key: Sequence[str] = ("date",)) -> None:
        object.__setattr__(self, "columns", columns)
        object.__setattr__(self, "key", tuple(key))

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def empty(self) -> pd.DataFrame:
        return self._empty.copy(deep=False)

    @cached_property
    def _empty(self) -> pd.DataFrame:
        return pd.DataFrame({c.name: pd.Series(dtype=DTYPES[c.kind]) for c in self.columns})

    @cached_property
    def _dtypes(self) -> list[Any]:
        return [pd.api.types.pandas_dtype(DTYPES[column.kind]) for column in self.columns]

    def conform(self, rows: pd.DataFrame, is_sorted: bool = False) -> pd.DataFrame:
        """`rows` with exactly these columns and dtypes, sorted by the key."""
        if rows.empty:
            return self.empty()
        if list(rows.columns) != self.names:
            rows = rows[self.names]
        pairs = zip(self.names, rows.dtypes, self._dtypes, strict=True)
        if wrong := {name: wanted for name, given, wanted in pairs if given != wanted}:
            rows = rows.astype(wrong)
        if not is_sorted and not _one_row_a_day(rows):
            rows = rows.sort_values(list(self.key), kind="stable")
        return rows.reset_index(drop=True)

    def admits(self, rows: pd.DataFrame) -> bool:
        """Whether Pandera would pass `rows`. The rules are the same, at a tenth of the cost."""
        return all(column.admits(rows[column.name]) for column in self.columns) and (
            _one_row_a_day(rows) or not rows.duplicated(list(self.key)).any()
        )

    @cached_property
    def pandera(self) -> "pa.DataFrameSchema":
        import pandera.pandas as pa

        key = list(self.key)
        unique = pa.Check(lambda rows: ~rows.duplicated(key), error="unique", ignore_na=False)
        return pa.DataFrameSchema({c.name: c.to_pandera() for c in self.columns}, checks=unique)

    def violations(self, rows: pd.DataFrame) -> list[Violation]:
        """What Pandera finds wrong with `rows`, in row order."""
        from pandera.errors import SchemaErrors

        try:
            self.pandera.validate(rows.reset_index(drop=True), lazy=True, inplace=True)
        except SchemaErrors as errors:
            cases = errors.failure_cases[["index", "column", "failure_case", "check"]]
            found = {
                Violation(int(row), " and ".join(self.key), None, rule)
                if rule == "unique"
                else Violation(int(row), column, value, rule)
                for row, column, value, rule in cases.itertuples(index=False)
            }
            return sorted(found, key=lambda violation: (violation.row, violation.column))
        return []


def _one_row_a_day(rows: pd.DataFrame) -> bool:
    """Then any key is unique and in order, since every key begins with the date."""
    dates = rows["date"].to_numpy()
    return bool((dates[1:] > dates[:-1]).all())
