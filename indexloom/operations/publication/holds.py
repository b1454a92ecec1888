"""What is calculated but not published, with what would settle it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from datetime import date
from pathlib import Path
from shlex import quote

import pandas as pd

from indexloom.engine.tables import CORPORATE_ACTIONS, TABLES
from indexloom.operations.home import Home
from indexloom.operations.inbox import where_now
from indexloom.operations.publication.assessment import Assessment, assess
from indexloom.operations.publication.gate import Kind, Reason
from indexloom.operations.publication.suspended import suspended_days
from indexloom.operations.summaries import day_range, some_of
from indexloom.warehouse.levels import stored_levels
from indexloom.warehouse.market_rows import origin_of

APPROVE = "indexloom decide approve"

ALL = "all"
WHY = '--reason "WHY"'
# Of one index's reasons, which are one for each kind and instrument.
REASONS_SHOWN = 10
# These are the same for every index, and may be about all of them.
SHARED: tuple[Kind, ...] = ("approval", "upgrade")
# Where they name no input, these are what a bad one leads to.
_CONSEQUENCES: tuple[Kind, ...] = ("doubt", "withdrawal")


@dataclass(frozen=True)
class Hold:
    """`holds` prints the fields that `COLUMNS` names."""

    ticker: str
    first_day: date
    last_day: date
    kind: Kind
    #: The index whose reason it is.
    origin: str
    reason: str
    #: On the first day or, if clients have none of that day, the last that they have.
    published: float | None
    calculated: float | None
    effect_bp: float | None
    input: str | None
    file: str | None
    line: int | None
    command: str
    #: Whom the command approves, if it is an approval: a ticker, or `ALL`.
    approves: str | None = None

    def __str__(self) -> str:
        days = day_range(self.first_day, self.last_day)
        text = self.reason if self.origin == self.ticker else f"{self.origin}: {self.reason}"
        if self.file:
            last = "its last price: " if self.kind == "late price" else ""
            text += f" ({last}{Path(self.file).name}, line {self.line})"
        if self.effect_bp is not None and self.kind != "late price":
            levels = f"{self.calculated:.8g} against {self.published:.8g}"
            text = f"{text.rstrip('.')}. It would be {levels} ({self.effect_bp:+,.0f} bp)"
        return f"{days}: {text.rstrip('.')}. {self.advice}"

    @property
    def advice(self) -> str:
        lead = {
            "doubt": "Load the right value, or if it is right:",
            "late price": "Load the price, or:",
            "revived value": "Withdraw the row, or if it is right:",
            "withdrawal": "Undo the change, or if it is meant:",
            "edit": "Undo the change, or if it is meant:",
        }
        if self.kind == "reader" and self.approves:
            return f"Mend that index, or leave its old levels beside the new ones: {self.command}"
        return f"{lead.get(self.kind, 'To settle it:')} {self.command}"


COLUMNS = [field.name for field in fields(Hold) if field.name != "approves"]


def read_holds(home: Home, suspended: bool = False) -> list[Hold]:
    """With `suspended`, also the levels that the administrator withholds."""
    with home.warehouse.connect():
        return [*holds_of(home, assess(home)), *(_suspensions(home) if suspended else ())]


def holds_of(home: Home, found: Assessment) -> list[Hold]:
    held = dict(iter(found.changes[found.is_held()].groupby("ticker")))
    holds = []
    for ticker in (t for t in found.verdicts if t in held):
        for reason in _worth_showing(found.verdicts[ticker].reasons):
            rows = held[ticker][held[ticker]["date"] >= pd.Timestamp(reason.day)]
            if len(rows):
                holds.append(_hold(home, found, ticker, reason, rows, reason.origin in held))
    return holds


def _worth_showing(reasons: Sequence[Reason]) -> list[Reason]:
    """Not what merely follows from another, such as an inverse at zero after a price in cents."""
    if stale := next((reason for reason in reasons if reason.kind == "out of date"), None):
        reasons = [*(reason for reason in reasons if reason.day < stale.day), stale]
    cause = next((reason for reason in reasons if reason.key), None)
    firsts: dict[tuple[str, Kind, str], Reason] = {}
    for reason in reasons:
        follows = cause and cause.day <= reason.day and reason.kind in _CONSEQUENCES
        if reason.key or not follows:
            firsts.setdefault((reason.origin, reason.kind, reason.instrument), reason)
    return list(firsts.values())[:REASONS_SHOWN]


def hold_lines(holds: Sequence[Hold], every: bool = False) -> list[str]:
    """One for each reason, with the indices that it covers; or one for `every` hold."""
    if every:
        return [f"{hold.ticker} {hold}" for hold in holds]
    groups: dict[tuple[str, str], list[Hold]] = {}
    # Each index is named under its earliest cause only.
    first_origins = {hold.ticker: hold.origin for hold in reversed(holds)}
    for hold in (hold for hold in holds if hold.origin == first_origins[hold.ticker]):
        shared = hold.kind == "out of date" or hold.approves == ALL
        key = (hold.kind, "") if shared else (hold.origin, hold.reason)
        groups.setdefault(key, []).append(hold)
    lines = []
    for first, *rest in groups.values():
        others = [t for t in dict.fromkeys(hold.ticker for hold in rest) if t != first.ticker]
        also = f" [also {some_of(others)}]" if others else ""
        lines.append(f"held: {first.ticker} {first}{also}")
    return lines


def _hold(
    home: Home, found: Assessment, ticker: str, reason: Reason, rows: pd.DataFrame, at_origin: bool
) -> Hold:
    first, last = rows.iloc[0], rows["date"].iloc[-1].date()
    published = found.released[ticker].last_level if ticker in found.released else None
    published = published if pd.isna(first["old"]) else float(first["old"])
    calculated = None if pd.isna(first["new"]) else float(first["new"])
    effect = None
    if published and calculated is not None:
        effect = round((calculated / published - 1) * 1e4, 2)
    command, approves = _mending_command(found, reason), None
    if command is None:
        subject = reason.origin if at_origin else ticker
        command, approves = _approval(found, reason, subject, first["date"].date())
    return Hold(
        *(ticker, first["date"].date(), last, reason.kind, reason.origin, reason.message),
        *(published, calculated, effect, reason.instrument if reason.key else None),
        *_place(home, reason),
        command,
        approves,
    )


def _mending_command(found: Assessment, reason: Reason) -> str | None:
    """The command that settles a hold, unless that is an approval."""
    if reason.kind == "out of date":
        return "indexloom run"
    if reason.kind == "reader" and reason.instrument:
        waits = found.candidates[reason.instrument].outdated_from
        return "indexloom run" if waits else f"indexloom holds {reason.instrument}"
    if reason.kind == "late price":
        reasons = found.verdicts[reason.origin].reasons
        alike = (r for r in reasons if (r.kind, r.instrument) == (reason.kind, reason.instrument))
        last = max(r.dated for r in alike if r.dated)
        days = f"{reason.dated}" if last == reason.dated else f"{reason.dated} --to {last}"
        return f"indexloom decide accept-carry {quote(reason.instrument)} {days} {WHY}"
    return None


def _approval(found: Assessment, reason: Reason, ticker: str, day: date) -> tuple[str, str]:
    """The command, and whom it approves."""
    index = found.candidates[ticker]
    if reason.kind != "doubt":
        restated = [change.day for change in index.restatements if reason.kind != "approval"]
        day = max(day, *(restated or index.pending or [day]))
    # Approving all must not wave through another index's bad price.
    kinds = (each.kind for verdict in found.verdicts.values() for each in verdict.reasons)
    shared = reason.kind in SHARED and set(kinds) <= {*SHARED, "edit", "reader"}
    subject = ALL if shared else ticker
    command = f"{APPROVE} {subject} {day} {WHY}"
    if reason.kind == "review" and (kept := found.released[ticker].last_day):
        command += f", or indexloom decide keep {ticker} {kept} {WHY}"
    return command, subject


def _place(home: Home, reason: Reason) -> tuple[str | None, int | None]:
    """The file and line of the instrument's row of that date, or else of its last one before.

    Where a price and an action disagree, it is the one that was loaded last.
    """
    if reason.key is None:
        return None, None
    warehouse, name, dated = home.warehouse, reason.instrument, reason.dated
    price = origin_of(warehouse, TABLES[reason.key.table], name, dated, or_before=True)
    action = origin_of(warehouse, CORPORATE_ACTIONS, name, dated)
    origin = max(filter(None, [price, action]), key=lambda each: each.load_id, default=None)
    if origin is None or origin.file is None:
        return None, origin and origin.line
    path = where_now(home, origin.load_id, Path(origin.file))
    return f"{path} [{origin.part}]" if origin.part else str(path), origin.line


def _suspensions(home: Home) -> Iterator[Hold]:
    days: dict[tuple[int, str, str], list[date]] = {}
    for row in suspended_days(home):
        days.setdefault((row.load_id, row.ticker, row.reason), []).append(row.day)
    for (load_id, ticker, why), group in days.items():
        levels = stored_levels(home.warehouse, ticker)
        levels = levels[levels.index.isin(pd.to_datetime(group))]
        if levels.empty:
            continue
        first, last, level = levels.index[0].date(), levels.index[-1].date(), float(levels.iloc[0])
        yield Hold(
            *(ticker, first, last, "suspended", ticker, f"suspended: {why}", None, level),
            *(None, None, None, None, f"indexloom withdraw load {load_id} {WHY}"),
        )
