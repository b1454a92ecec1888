"""What a user can say about a file that cannot say it itself."""

from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from indexloom.catalogue.documents import Document
from indexloom.errors import DataError, DefinitionError
from indexloom.intake.mapping import FileMapping

_OPPOSITES = {
    "same_day": "next_day",
    "month_first": "day_first",
    "decimal_point": "decimal_comma",
    "as_traded": "split_adjusted",
}
# What a mapping says itself.
_OF_GUESSES = ("column", "names", "date_column", "table", "with_actions")
_OF_NAMES = ("series", "contract", "security")
Text = Annotated[str, Field(min_length=1)]


class ReadOptions(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        coerce_numbers_to_str=True,
        str_strip_whitespace=True,
        defer_build=True,
    )

    #: The name of the file's one series (or stock), or the one to take out of several.
    series: Text | None = None
    #: Likewise for a contract; or the root, where the file gives only months.
    contract: Text | None = None
    #: Likewise for a stock, whether the file has its prices or its actions.
    security: Text | None = None
    #: The heading, or the number from 1, of the column that holds the price.
    column: Text | None = None
    #: Likewise of the column of names, and of the column of dates.
    names: Text | None = None
    date_column: Text | None = None
    table: Literal["futures", "series", "stocks", "actions", "universe"] | None = None
    #: The list that the file's members belong to, where a home has several.
    universe: Text | None = None
    #: Take the columns of dividends and splits that stand beside prices.
    with_actions: bool | None = None
    #: Prices and dividends are divided by later splits. False vouches that they are not.
    split_adjusted: bool | None = None
    #: The market's zone, in which a time stamp has its date.
    time_zone: Text | None = None
    #: Bars are stamped on the evening before. False vouches that they are not.
    next_day: bool | None = None
    sheet: Text | None = None
    #: The day of a report that has no column of dates.
    day: date | None = None
    day_first: bool | None = None
    decimal_comma: bool | None = None
    encoding: Text | None = None
    #: What the file's rows and columns mean. Nothing that it states is guessed.
    mapping: FileMapping | None = None

    @model_validator(mode="before")
    @classmethod
    def _opposites(cls, given: Any) -> Any:
        """As on the command line, `same_day` is the opposite of `next_day`, and so on."""
        if not isinstance(given, Mapping):
            return given
        return {
            _OPPOSITES.get(key, key): not value
            if key in _OPPOSITES and isinstance(value, bool)
            else value
            for key, value in given.items()
        }

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(f"unknown encoding {name!r}; write it like cp1252") from None
        return name

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        try:
            ZoneInfo(name or "UTC")
        except (KeyError, ValueError, OSError):
            raise ValueError(f"unknown time zone {name!r}; write it like Asia/Tokyo") from None
        return name

    @model_validator(mode="after")
    def _one_kind_of_instrument(self) -> "ReadOptions":
        if self.contract and self.series:
            raise ValueError("give a series or a contract, not both")
        if self.contract and self.table not in (None, "futures"):
            raise ValueError(f"a contract belongs in the futures table, not in {self.table}")
        if self.series and self.table == "futures":
            raise ValueError("a series does not belong in the futures table")
        if self.security and (self.series or self.contract):
            raise ValueError("give only one of a security, a series and a contract")
        if self.security and self.table in ("futures", "series"):
            raise ValueError(f"a security does not belong in the {self.table} table")
        if (self.with_actions or self.split_adjusted) and (
            self.contract or self.table in ("futures", "series")
        ):
            raise ValueError("only stocks have dividends and splits")
        return self

    def overridden_by(self, other: "ReadOptions") -> "ReadOptions":
        given = {name: value for name, value in other if value is not None}
        if other.contract or other.table == "futures":
            given = {"series": None, "table": None} | given
        elif other.series or other.table:
            given = {
                "contract": None,
                "table": None if self.table == "futures" else self.table,
            } | given
        if other.security:
            table = None if self.table in ("futures", "series") else self.table
            given = {"series": None, "contract": None, "table": table} | given
        elif other.series or other.contract or other.table in ("futures", "series"):
            given = {"security": None} | given
        return self.model_copy(update=given)

    @classmethod
    def read(cls, given: Mapping[str, Any], name: str = "options") -> "ReadOptions":
        """As a program or a mapping gives them. `mapping` may be the path of one."""
        if not isinstance(mapping := given.get("mapping"), FileMapping | None):
            given = {**given, "mapping": FileMapping.read(mapping)}
        try:
            return Document(name, given).validate(cls, given, also_known=list(_OPPOSITES))
        except DefinitionError as error:
            raise DataError(str(error)) from None

    def under_mapping(self, shared: bool) -> tuple["ReadOptions", list[str]]:
        """With what the mapping says instead, and the options that it leaves without effect."""
        mapping = self.mapping
        assert mapping
        stated: dict[str, Any] = {"encoding": mapping.encoding}
        stated["decimal_comma"] = mapping.decimal and mapping.decimal == ","
        # An archive's member is no sheet, so workbooks are asked for one only if it may be hidden.
        stated["sheet"] = mapping.sheet if mapping.sheet and "/" not in mapping.sheet else None
        own = self.read(
            mapping.options | {k: v for k, v in stated.items() if v is not None},
            "the mapping's options",
        )
        has_names = all(
            part.wide or {*_OF_NAMES, "root"} & part.columns.keys() for part in mapping.each_part()
        )
        idle = [*_OF_GUESSES, *(_OF_NAMES if shared or has_names or mapping.is_built_in else ())]
        idle += [name for name, value in own if value not in (None, getattr(self, name))]
        idle = [name for name in dict.fromkeys(idle) if getattr(self, name) is not None]
        return self.model_copy(update=dict.fromkeys(idle)).overridden_by(own), idle
