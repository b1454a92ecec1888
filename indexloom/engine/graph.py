"""An index as a small graph of stages: their keys, what they read, and what they give."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import pandas as pd

from indexloom.engine.calendars import Calendar
from indexloom.engine.flags import Flag
from indexloom.engine.parameters import InputSettings
from indexloom.engine.schema import Schema

LEVELS = "levels"
# The stage, if an index has it, with its levels at other times than the close.
FIXINGS = "fixings"


class StageKey(NamedTuple):
    ticker: str
    stage: str

    def __str__(self) -> str:
        return f"{self.ticker}/{self.stage}"


@dataclass(frozen=True)
class MarketKey:
    """A market data table, or the rows of one futures root or series in it."""

    table: str
    instrument: str | None = None

    def __str__(self) -> str:
        return "/".join(filter(None, ("market", self.table, self.instrument)))


Key = StageKey | MarketKey
DISRUPTIONS = MarketKey("disruptions")
DECISIONS = MarketKey("decisions")

# What the sources that only check an input have given.
SECOND_SOURCES = MarketKey("second_sources")


class Rescaling(NamedTuple):
    """From `first` on, an index's levels are `scale` times what they would have been."""

    first: pd.Timestamp
    scale: float


@dataclass(frozen=True)
class Source:
    """An input named in a definition: another index, a market series or a futures root."""

    name: str
    key: Key
    # The days on which it is expected; those of the reading index if not known.
    calendar: Calendar
    # An auction result is carried instead of waited for.
    weekly_auction: bool = False
    # An index's level before its base date.
    base_date: pd.Timestamp | None = None
    base_value: float | None = None
    flat_before_base: bool = True
    # Then its levels may be read in another scale than that of its base value.
    anchored: bool = False
    rescalings: tuple[Rescaling, ...] = ()
    # What `inputs:` says of it.
    settings: InputSettings = field(default_factory=InputSettings)


Read = Key | Source | list[Source]


@dataclass(frozen=True)
class Stage:
    """One step of an index: `calculate(span, **reads, **parameters)` gives its rows.

    `calculate` is pure, and its docstring is the asset's description. A `Key` arrives as a
    DataFrame, a `Source` as a `Feed`. Two stages with the same function, parameters and inputs
    give the same rows, so pass a stage only the parameters that it uses.
    """

    name: str
    schema: Schema
    calculate: Callable[..., pd.DataFrame]
    reads: Mapping[str, Read]
    parameters: Mapping[str, Any] = field(default_factory=dict)

    @property
    def description(self) -> str:
        return inspect.getdoc(self.calculate) or ""

    @property
    def inputs(self) -> list[Source | Key]:
        return [
            item
            for read in self.reads.values()
            for item in (read if isinstance(read, list) else [read])
        ]

    @property
    def keys(self) -> list[Key]:
        return list(dict.fromkeys(i.key if isinstance(i, Source) else i for i in self.inputs))

    @property
    def upstream(self) -> list[StageKey]:
        return [key for key in self.keys if isinstance(key, StageKey)]


# ended: the index is over. waiting: data has not arrived. halted: bad or absent data needs
# someone's attention. missing: an upstream stage was never stored. failed: no row can be trusted.
StopKind = Literal["failed", "ended", "halted", "missing", "waiting"]
FAULTS = ("failed", "halted", "missing")


@dataclass(frozen=True)
class Stop:
    """Why a stage has no rows from `day` on. `origin` is the index where that began."""

    kind: StopKind
    day: pd.Timestamp
    message: str
    origin: str
    #: For a wait: the day (YYYY-MM-DD) before which the data cannot be expected.
    due: str = ""
    #: For a failure: whether the rows were calculated, but broke their stage's schema.
    breaks_schema: bool = False

    @property
    def is_fault(self) -> bool:
        return self.kind in FAULTS


@dataclass(frozen=True)
class Result:
    """A stage's rows from its base date. Without a `stop`, they reach the day asked for."""

    rows: pd.DataFrame
    stop: Stop | None = None
    flags: tuple[Flag, ...] = ()
