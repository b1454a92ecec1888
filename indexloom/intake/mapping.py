"""A mapping: what the user says a file's rows and columns mean."""

import os
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, field_validator, model_validator

from indexloom.catalogue.documents import Document
from indexloom.engine.parameters import Parameters
from indexloom.engine.tables import PRICE_COLUMNS, TABLES
from indexloom.errors import DataError, DefinitionError, PlacedError, suggest

#: In the futures table, these may stand for `contract`.
CONTRACT_PARTS = ("root", "month", "year", "delivery")
# `crsp`: a negative price is a midpoint. `holdings`: a fund's cash and totals are left out.
# `auctions`: the 13-week bill's rate. `built-in`: the columns are found as without a mapping.
Rules = Literal["crsp", "holdings", "auctions", "built-in"]
TableName = Literal[
    "futures", "series", "stocks", "actions", "universe", "limits", "disruptions", "decisions"
]


def _as_text(given: Any) -> Any:
    """A cell is text, whatever YAML took it for."""
    if isinstance(given, bool):
        return str(given).lower()
    return "" if given is None else str(given) if isinstance(given, int | float | date) else given


def _as_list(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [given]


Cell = Annotated[str, BeforeValidator(_as_text, json_schema_input_type=str | float | bool | None)]
Cells = Annotated[list[Cell], BeforeValidator(_as_list, json_schema_input_type=list[Cell] | Cell)]
#: A heading, or a column's number from 1.
Place = Annotated[int, Field(strict=True, ge=1)] | Annotated[str, Field(min_length=1)]


class Column(Parameters):
    """Where one of a table's columns comes from."""

    model_config = ConfigDict(serialize_by_alias=True, str_strip_whitespace=False)

    column: Place | None = None
    # A heading or name that must stand above that column, where a header has several rows.
    under: Cell | None = None
    join: list[Place] | None = Field(None, min_length=2)
    between: str = Field("", alias="with")
    value: Cell | None = None
    format: str | None = None
    scale: float | None = None
    rename: dict[Cell, Cell] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = sum(each is not None for each in (self.column, self.join, self.value))
        if given > 1 or not (given or self.format):
            raise ValueError("give one of `column`, `join` and `value`")
        if self.scale == 0:
            raise ValueError("a `scale` of 0 would lose every value")
        if self.format is not None and not any(f"%{year}" in self.format for year in "YyG"):
            raise ValueError('a `format` is written like "%d/%m/%Y", and has the year')
        return self

    @property
    def places(self) -> list[int | str]:
        return self.join or ([] if self.column is None else [self.column])


def _as_column(given: Any) -> Any:
    return given if isinstance(given, Mapping | Column) else {"column": given}


class Unwanted(Parameters):
    model_config = ConfigDict(serialize_by_alias=True)

    values: Cells = Field(alias="not")


WrittenColumn = Annotated[
    Column, BeforeValidator(_as_column, json_schema_input_type=Column | Place)
]


class Part(Parameters):
    """The rows that a file gives for one table."""

    table: TableName | None = None
    # A sheet, a member of an archive, or the path of a JSON document's records.
    sheet: str | None = None
    # The line with the headings, or 0 for none.
    header: int | None = Field(None, ge=0)
    # The dates run across the top, and each row is an instrument's.
    transposed: bool = False
    where: dict[Cell, Unwanted | Cells] = Field(default_factory=dict)
    columns: dict[str, WrittenColumn] = Field(default_factory=dict)
    # The columns that each hold one instrument's prices, with any other names for them.
    wide: Literal["all"] | dict[Cell, Cell] | list[Cell] | None = None
    # What all of those prices are multiplied by.
    scale: float | None = Field(None, gt=0)
    rules: Rules | None = None
    # Further headings that the file must have.
    headings: list[Cell] = Field(default_factory=list)

    @property
    def named(self) -> list[str]:
        """All of the headings that it names."""
        places = (place for column in self.columns.values() for place in column.places)
        wide = [] if self.wide in (None, "all") else list(self.wide or ())
        filtered = [heading for heading in self.where if not heading.isdigit()]
        return [*(p for p in places if isinstance(p, str)), *filtered, *wide, *self.headings]


class FileMapping(Part):
    """A file with several tables lists them as `parts`, which share its other keys."""

    delimiter: str | None = Field(None, min_length=1, max_length=1)
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    # Those of `load`, such as `time_zone`.
    options: dict[str, Any] = Field(default_factory=dict)
    parts: list[Part] = Field(default_factory=list)

    model_config = ConfigDict(str_strip_whitespace=False)

    @field_validator("delimiter", mode="before")
    @classmethod
    def _named_delimiter(cls, given: Any) -> Any:
        return {"tab": "\t", "\\t": "\t", "space": " "}.get(str(given), given)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for number, part in enumerate(self.each_part()):
            _check(part, ("parts", number) if self.parts else ())
        return self

    @property
    def is_built_in(self) -> bool:
        return self.rules in ("built-in", "auctions")

    def each_part(self) -> list[Part]:
        shared = {name: getattr(self, name) for name in Part.model_fields}
        return [
            Part.model_construct(
                **shared
                | {name: getattr(part, name) for name in part.model_fields_set}
                | {"columns": self.columns | part.columns, "where": self.where | part.where}
            )
            for part in self.parts or [Part()]
        ]

    def as_json(self) -> str:
        return self.model_dump_json(exclude_unset=True, by_alias=True)

    @classmethod
    def read(cls, given: "str | os.PathLike[str] | Mapping[str, Any]") -> "FileMapping":
        """From a YAML file, or from what such a file would hold."""
        try:
            document = (
                Document("mapping", given)
                if isinstance(given, Mapping)
                else Document.read(Path(given))
            )
            return document.validate(cls, document.content)
        except DefinitionError as error:
            raise DataError(str(error)) from None


def _check(part: Part, place: tuple[Any, ...]) -> None:
    if part.rules in ("built-in", "auctions"):
        if place or part.columns or part.where or part.wide:
            raise PlacedError(
                "these rules find all of the file's columns themselves", (*place, "rules")
            )
        return
    if part.table is None:
        raise PlacedError(f"say which `table` it is: {', '.join(TABLES)}", place)
    kinds: dict[str, str] = {
        column.name: column.kind for column in TABLES[part.table].schema.columns
    }
    if part.table == "futures":
        kinds |= dict.fromkeys(CONTRACT_PARTS, "text") | {"delivery": "date"}
    for name, column in part.columns.items():
        if problem := _misuse(name, column, kinds):
            raise PlacedError(problem, (*place, "columns", name))
    if problem := _lack(part):
        raise PlacedError(problem, (*place, "columns"))


def _misuse(name: str, column: Column, kinds: Mapping[str, str]) -> str | None:
    if name not in kinds:
        return f"the table has no such column.{suggest(name, kinds) or f' It has {list(kinds)}.'}"
    if column.format and kinds[name] != "date":
        return "only dates have a `format`"
    if column.scale and kinds[name] != "float":
        return "only numbers have a `scale`"
    if not column.places and column.value is None and name != "date":
        return "give one of `column`, `join` and `value`"
    return None


def _lack(part: Part) -> str | None:
    assert part.table
    table, given = TABLES[part.table], set(part.columns)
    price = PRICE_COLUMNS.get(part.table)
    if part.scale and not part.wide:
        return "`scale` belongs to one of the columns"
    if part.wide:
        is_valid = price and not given & {price, table.subject, *CONTRACT_PARTS[1:]}
        return None if is_valid else "`wide` stands for a table's names and prices"
    if parts := given.intersection(CONTRACT_PARTS):
        is_whole = parts - {"root"} in ({"month"}, {"month", "year"}, {"delivery"})
        if "contract" in given or not is_whole:
            return "give `contract`, or else `root` with `month` and `year`, or with `delivery`"
    may_lack = {
        "date",
        *table.optional,
        *([table.subject] if price or part.table == "actions" else []),
    }
    may_lack |= {column.name for column in table.schema.columns if column.nullable}
    lacking = [name for name in table.schema.names if name not in given | may_lack]
    return f"the {part.table} table also needs {', '.join(lacking)}" if lacking else None
