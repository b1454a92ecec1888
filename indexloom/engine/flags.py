"""Checks, and the flags that they raise. A warning is a flag that does not hold a level."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from types import MappingProxyType
from typing import NamedTuple

import pandas as pd

from indexloom.engine.calendars import iso


class About(Enum):
    """What a check looks at. The gate needs this to tell when a flag is no news."""

    #: Anything that the others do not cover.
    VALUE = auto()
    #: A missing value. It holds a level only while the value may be late.
    GAP = auto()
    #: A parameter. The flag is dated on the first day of its rules, and concerns all their days.
    PARAMETER = auto()
    #: The index's own level at zero. It holds nothing if an index that it reads is at zero too.
    ZERO_LEVEL = auto()


class Flag(NamedTuple):
    """One check's finding that a day's level may be wrong."""

    date: pd.Timestamp
    #: The code of the check.
    check: str
    message: str
    #: The instrument and the date (YYYY-MM-DD) of the market data that it is about, if any.
    instrument: str = ""
    dated: str = ""
    #: The values that were found wrong. With other values it is another flag.
    values_concerned: str = ""


@dataclass(frozen=True)
class Check:
    """Declares a check. Write it at the top of the module that raises its flags.

    Args:
        code: Its name in the warehouse, in messages and in the manual.
        holds: Whether its flags hold the level back from clients.
        about: What it looks at.
        table: The market table in which a flag's row is looked for before those of prices.
        when: When it raises a flag, for the manual.
        remedy: What the operator should do then.

    Example:
        >>> from indexloom.engine.plausibility import ZERO_VALUE
        >>> ZERO_VALUE.holds
        True
        >>> ZERO_VALUE.flag(pd.Timestamp("2024-01-05"), "SPY is 0", "SPY", values=[0.0])[1:]
        ('zero_value', 'SPY is 0', 'SPY', '2024-01-05', '0.0')
    """

    code: str
    holds: bool
    about: About = About.VALUE
    table: str | None = None
    when: str = ""
    remedy: str = ""

    def __post_init__(self) -> None:
        if _declared.setdefault(self.code, self) != self:
            raise ValueError(f"the check {self.code} is declared twice, in different ways")

    def flag(
        self,
        day: pd.Timestamp,
        message: str,
        instrument: str = "",
        dated: pd.Timestamp | None = None,
        values: Iterable[object] | None = None,
    ) -> Flag:
        """A flag on the level of `day`.

        Args:
            day: The first day whose level rests on what was found.
            message: What was found, for the operator.
            instrument: The market data at fault, so that a hold can name its file and line.
            dated: The date of that data, if it is not `day`.
            values: What an approval vouches for. By default it is all that the message says.
        """
        concerned = message if values is None else " ".join(map(str, values))
        dated_text = iso(dated or day) if instrument else ""
        return Flag(day, self.code, message, instrument, dated_text, concerned)


_declared: dict[str, Check] = {}
#: By code, those of the modules imported so far. `indexloom.rules.declared_checks` has them all.
CHECKS: Mapping[str, Check] = MappingProxyType(_declared)
