"""One description of a table, from which come its dtypes, its SQL and its Pandera schema.

Pandera is imported on first validation, so that commands which only read do not pay for it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from indexloom.calendars import DATES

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

    def to_pandera(self) -> "pa.Column":
        import pandera.pandas as pa

        checks = []
        if self.kind == "float":
            checks.append(pa.Check(lambda values: ~np.isinf(values), error="must be finite"))
        if self.ge is not None:
            checks.append(pa.Check.ge(self.ge, error=f"must be at least {self.ge:g}"))
        if self.gt is not None:
            checks.append(pa.Check.gt(self.gt, error=f"must be above {self.gt:g}"))
        if self.le is not None:
            checks.append(pa.Check.le(self.le, error=f"must be at most {self.le:g}"))
        if self.among is not None:
            allowed = ", ".join(map(str, self.among))
            checks.append(pa.Check.isin(self.among, error=f"must be one of {allowed}"))
        # Dtypes are settled by `Schema.conform`.
        return pa.Column(checks=checks, nullable=self.nullable, description=self.description)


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
        return pd.DataFrame({c.name: pd.Series(dtype=DTYPES[c.kind]) for c in self.columns})

    def conform(self, rows: pd.DataFrame) -> pd.DataFrame:
        """`rows` with exactly these columns and dtypes, sorted by the key."""
        if rows.empty:
            return self.empty()
        rows = rows[self.names]
        dtypes = {c.name: DTYPES[c.kind] for c in self.columns}
        wrong = {name: dtypes[name] for name in dtypes if rows[name].dtype != dtypes[name]}
        if wrong:
            rows = rows.astype(wrong)
        if len(self.key) > 1 or not rows[self.key[0]].is_monotonic_increasing:
            rows = rows.sort_values(list(self.key), kind="stable")
        return rows.reset_index(drop=True)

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
