"""Parameters that look like percentages, where fractions belong.

They are flagged and not refused, since an unusual index may mean them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import pandas as pd
from pydantic import BaseModel

from indexloom.engine.flags import About, Check, Flag

PERCENT_FOR_FRACTION = Check(
    "percent_for_fraction",
    holds=True,
    about=About.PARAMETER,
    when="A parameter is so large that it looks like a percentage.",
    remedy="Write 5% as 0.05, or approve what is meant.",
)


@dataclass(frozen=True)
class Fraction:
    """Marks a field with the largest size that is likely to be meant."""

    largest: float

    def problems(self, what: str, value: float) -> Iterator[str]:
        if abs(value) > self.largest:
            yield f"{what} {value:g}, which is {value:,.0%}. Parameters are fractions: 5% is 0.05."


VOLATILITY = Fraction(1)
#: Of the index's level, as an exposure or a weight is.
MULTIPLE = Fraction(10)
#: A year's.
CHARGE = Fraction(0.1)

#: Over or under a rate. They are mostly a few basis points, so percent is easily typed.
SPREAD = Fraction(0.03)
TRADING_COST = Fraction(0.01)
INTEREST_RATE = Fraction(0.2)


def too_large(rules: BaseModel, base_date: pd.Timestamp) -> list[Flag]:
    """A flag for each marked field, at any depth, that is too large."""
    return [PERCENT_FOR_FRACTION.flag(base_date, message) for message in _problems(rules, "")]


def _problems(part: BaseModel, place: str) -> Iterator[str]:
    marks = _marks(type(part))
    for name, value in vars(part).items():
        if isinstance(value, float):
            if name in marks:
                yield from marks[name].problems(f"{place}{name} is", value)
        elif isinstance(value, list | tuple):
            for number, item in enumerate(value):
                if isinstance(item, BaseModel):
                    yield from _problems(item, f"{place}{name}.{getattr(item, 'name', number)}.")
        elif isinstance(value, BaseModel):
            yield from _problems(value, f"{place}{name}.")


@cache
def _marks(model: type[BaseModel]) -> dict[str, Fraction]:
    return {
        name: mark
        for name, field in model.model_fields.items()
        for mark in field.metadata
        if isinstance(mark, Fraction)
    }
