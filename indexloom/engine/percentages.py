"""Parameters that look like percentages, where fractions belong.

They are warned of and not refused, since an unusual index may mean them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import pandas as pd
from pydantic import BaseModel

from indexloom.engine.graph import Flag

CHECK = "percent_for_fraction"


@dataclass(frozen=True)
class Fraction:
    """Marks a field with the largest size that is likely to be meant."""

    largest: float

    def doubts(self, what: str, value: float) -> Iterator[str]:
        if abs(value) > self.largest:
            yield f"{what} {value:g}, which is {value:,.0%}. Parameters are fractions: 5% is 0.05."


VOLATILITY = Fraction(1)
#: Of the index's level, as an exposure or a weight is.
MULTIPLE = Fraction(10)
#: A year's.
CHARGE = Fraction(0.1)
TRADING_COST = Fraction(0.01)


def flags(definition: BaseModel, base_date: pd.Timestamp) -> list[Flag]:
    """One for each marked field, at any depth, that is too large."""
    return [Flag(base_date, CHECK, message) for message in _doubts(definition, "")]


def _doubts(part: BaseModel, place: str) -> Iterator[str]:
    marks = _marks(type(part))
    for name, value in vars(part).items():
        if isinstance(value, float):
            if name in marks:
                yield from marks[name].doubts(f"{place}{name} is", value)
        elif isinstance(value, list | tuple):
            for number, item in enumerate(value):
                if isinstance(item, BaseModel):
                    yield from _doubts(item, f"{place}{name}.{getattr(item, 'name', number)}.")
        elif isinstance(value, BaseModel):
            yield from _doubts(value, f"{place}{name}.")


@cache
def _marks(model: type[BaseModel]) -> dict[str, Fraction]:
    return {
        name: mark
        for name, field in model.model_fields.items()
        for mark in field.metadata
        if isinstance(mark, Fraction)
    }
