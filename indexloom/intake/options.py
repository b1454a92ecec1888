"""What a user can say about a file that cannot say it itself."""

from datetime import date
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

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
    #: The heading, or the number from 1, of the column that holds the price.
    column: Text | None = None
    table: Literal["futures", "series", "stocks"] | None = None
    sheet: Text | None = None
    #: The day of a report that has no column of dates.
    day: date | None = None
    day_first: bool | None = None
    decimal_comma: bool | None = None
    encoding: Text | None = None

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(f"unknown encoding {name!r}; write it like cp1252") from None
        return name

    @model_validator(mode="after")
    def _one_kind_of_instrument(self) -> "ReadOptions":
        if self.contract and self.series:
            raise ValueError("give a series or a contract, not both")
        if self.contract and self.table not in (None, "futures"):
            raise ValueError(f"a contract belongs in the futures table, not in {self.table}")
        if self.series and self.table == "futures":
            raise ValueError("a series does not belong in the futures table")
        return self

    def overridden_by(self, other: "ReadOptions") -> "ReadOptions":
        given = other.model_dump(exclude_none=True)
        if other.contract or other.table == "futures":
            given = {"series": None, "table": None} | given
        elif other.series or other.table:
            given = {
                "contract": None,
                "table": None if self.table == "futures" else self.table,
            } | given
        return self.model_copy(update=given)
