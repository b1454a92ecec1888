"""The plain data that the gate is given, and what it gives back."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property
from hashlib import sha256
from typing import Literal, NamedTuple

from indexloom.engine.graph import MarketKey
from indexloom.warehouse.versions import CauseKind

ONE_DAY = timedelta(days=1)
#: As `holds` prints them.
Kind = Literal[
    "doubt",
    "late price",
    "revived value",
    "withdrawal",
    "edit",
    "upgrade",
    "review",
    "approval",
    "out of date",
    "reader",
    "suspended",
]


class Policy(NamedTuple):
    hold: Literal["doubtful", "all", "none"] = "doubtful"
    restatements: Literal["automatic", "review"] = "automatic"
    edits: Literal["automatic", "review"] = "review"


@dataclass(frozen=True)
class Reason:
    """A flag as one index raises it: why the levels of `origin` are held from `day` on."""

    day: date
    origin: str
    kind: Kind
    message: str
    #: These four make it the flag that it is, whichever index raises it and in whatever words.
    code: str = ""
    subject: str = ""
    dated: date | None = None
    values: str = ""
    #: The input that has the subject, if that is an instrument.
    key: MarketKey | None = None
    #: The last load that changed the subject's data of that date.
    loaded: int = 0
    #: Whether an earlier release of indexloom published levels under it.
    went_out: bool = False
    #: Whether it is about a change that waits to go out. Its approval serves only once.
    is_change: bool = False
    can_be_approved: bool = True
    holds_dependents: bool = True

    @cached_property
    def flag(self) -> str:
        """The flag's identity."""
        parts = self.code or self.kind, self.subject or self.origin, self.dated, self.values
        return sha256("\n".join(map(str, parts)).encode()).hexdigest()[:10]

    @property
    def approved_from(self) -> date:
        """An approval through this day or a later one settles it."""
        return max(self.day, self.dated or self.day)


class Edit(NamedTuple):
    """How a definition differs from the one that published levels rest on."""

    ticker: str
    difference: str
    #: Of the definition as it is now.
    digest: str


class Restatement(NamedTuple):
    day: date
    withdraws: bool
    #: NaN for a level that is withdrawn or comes back.
    return_change_bp: float
    cause: str
    kinds: frozenset[CauseKind]
    edits: tuple[Edit, ...] = ()


@dataclass
class Candidate:
    """What the gate knows of one index."""

    ticker: str
    reads: Sequence[str] = ()
    flags: Sequence[Reason] = ()
    #: One that is not enabled only hands its flags on.
    enabled: bool = True
    last_calculated: date = date.max
    #: The first of its last ten calculated days. It matters only before a first publication.
    last_ten_from: date = date.min
    #: None before its first publication.
    last_published: date | None = None
    #: The last load that its last published level saw.
    market_version: int = 0
    #: The first and last day on which clients would see something new.
    pending: tuple[date, date] | None = None
    restatements: Sequence[Restatement] = ()
    #: The first published day that would get other decimals, and those in words.
    other_decimals: tuple[date, str] | None = None
    #: The first day that is too recent for a review.
    recent_from: date = date.max
    #: Under `hold: all`.
    approved_through: date = date.min
    #: The first stored day that a run would change.
    outdated_from: date | None = None
    #: What its released levels rest on. After a typo, it may read none of them.
    rested_on: Collection[str] = ()


class Frozen(NamedTuple):
    """A published index that cannot be calculated, and so cannot follow a correction."""

    ticker: str
    rested_on: Collection[str]
    last_day: date


@dataclass
class Verdict:
    #: The open flags that the index rests on, earliest first.
    reasons: list[Reason] = field(default_factory=list)
    #: The flags that are now waived for it, each with why.
    waived: list[tuple[Reason, str]] = field(default_factory=list)

    @property
    def held_from(self) -> date:
        """Everything before this day goes out."""
        return self.reasons[0].day if self.reasons else date.max


class Outcome(NamedTuple):
    #: Of the enabled indices.
    verdicts: dict[str, Verdict]
    #: Every flag that is raised, be it open, settled or waived.
    raised: set[str]
