"""What is calculated but not published, with what would settle it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, partial
from pathlib import Path
from shlex import quote

import pandas as pd

from indexloom.engine.calendars import as_day
from indexloom.engine.tables import CORPORATE_ACTIONS, TABLES
from indexloom.operations.home import Home
from indexloom.operations.inbox import where_now
from indexloom.operations.publication.assessment import Assessment, assess
from indexloom.operations.publication.gate.facts import ONE_DAY, Kind, Reason
from indexloom.operations.publication.suspended import suspended_days
from indexloom.operations.summaries import day_range, some_of
from indexloom.warehouse.levels import last_two_levels, stored_levels
from indexloom.warehouse.market_rows import RowOrigin, origin_of

APPROVE = "indexloom decide approve"
WHY = '--reason "WHY"'
# Of a run's lines. `holds` has them all.
LINES_SHOWN = 20
# These are the same for every index, and may be about all of them.
SHARED: tuple[Kind, ...] = ("approval", "upgrade")
#: Those that `holds` prints.
COLUMNS = [
    *("ticker", "first_day", "last_day", "kind", "origin", "reason", "published", "calculated"),
    *("effect_bp", "input", "file", "line", "command", "flag"),
]
_LEADS = {
    "doubt": "Load the right value, or if it is right:",
    "late price": "Load the price, or:",
    "revived value": "Withdraw the row, or if it is right:",
    "withdrawal": "Undo the change, or if it is meant:",
    "edit": "Undo the change, or if it is meant:",
}


@dataclass(frozen=True)
class Hold:
    """One flag, as it holds one index."""

    ticker: str
    first_day: date
    last_day: date
    kind: Kind
    #: The index that raises the flag.
    origin: str
    reason: str
    command: str
    flag: str | None = None
    #: On the day of the effect or, if clients have none of that day, the last that they have.
    published: float | None = None
    calculated: float | None = None
    #: What the effect is measured from: the published level of that day, or the level before.
    against: float | None = None
    input: str | None = None
    #: The table and the date of that input.
    table: str | None = None
    dated: date | None = None
    file: str | None = None
    line: int | None = None

    @property
    def effect_bp(self) -> float | None:
        if not self.against or self.calculated is None:
            return None
        return round((self.calculated / self.against - 1) * 1e4, 2)

    def __str__(self) -> str:
        days = day_range(self.first_day, self.last_day)
        text = self.reason if self.origin == self.ticker else f"{self.origin}: {self.reason}"
        if self.file:
            last = "its last price: " if self.kind == "late price" else ""
            text += f" ({last}{Path(self.file).name}, line {self.line})"
        if self.effect_bp and self.kind != "late price":
            levels = f"{self.calculated:.8g} against {self.against:.8g}"
            text = f"{text.rstrip('.')}. It would be {levels} ({self.effect_bp:+,.0f} bp)"
        return f"{days}: {text.rstrip('.')}. {self.advice} {self.command}"

    @property
    def advice(self) -> str:
        """What leads up to the command."""
        if not self.command.startswith("indexloom decide"):
            return "Undo the change, and then:" if self.kind == "edit" else "To settle it:"
        if self.kind == "reader":
            return "Mend that index, or leave its old levels beside the new ones:"
        return _LEADS.get(self.kind, "To settle it:")


def read_holds(home: Home, suspended: bool = False) -> list[Hold]:
    """With `suspended`, also the levels that the administrator withholds."""
    with home.warehouse.connect():
        return [*holds_of(home, assess(home)), *(_suspensions(home) if suspended else ())]


def holds_of(home: Home, found: Assessment) -> list[Hold]:
    """Each open flag for each index, also one that will hold only the next level."""
    held = dict(iter(found.changes[found.is_held() & found.changes["shows"]].groupby("ticker")))
    kinds = {reason.kind for verdict in found.verdicts.values() for reason in verdict.reasons}
    place, holds = cache(partial(_place, home)), []
    for ticker, verdict in found.verdicts.items():
        for reason in verdict.reasons:
            rows = held.get(ticker, found.changes[:0])
            rows = rows[rows["date"] >= as_day(reason.day)]
            if reason.kind == "out of date" and rows.empty:
                continue
            days = [day.date() for day in rows["date"].iloc[[0, -1]]] if len(rows) else []
            first, last = days or (reason.day, reason.day)
            levels, (file, line) = _levels(home, found, ticker, reason, rows), place(reason)
            said = (
                reason.kind,
                reason.origin,
                reason.message,
                _command(found, ticker, reason, kinds),
            )
            hold = Hold(ticker, first, last, *said, reason.flag, *levels, file=file, line=line)
            if reason.key:
                hold = replace(
                    hold, input=reason.subject, table=reason.key.table, dated=reason.dated
                )
            holds.append(hold)
    return holds


def by_flag(holds: Sequence[Hold]) -> list[list[Hold]]:
    """The holds of each flag, earliest first. What one command settles for all counts as one."""
    groups: dict[object, list[Hold]] = {}
    for hold in holds:
        is_shared = hold.kind == "out of date" or hold.command.startswith(f"{APPROVE} all ")
        groups.setdefault(hold.kind if is_shared else hold.flag or hold.command, []).append(hold)
    return sorted(groups.values(), key=lambda group: min(hold.first_day for hold in group))


def hold_lines(holds: Sequence[Hold], every: bool = False) -> list[str]:
    """One for each flag, with the indices that it holds. Unless `every`, long lists are cut."""
    lines = []
    for first, *rest in by_flag(holds):
        others = [t for t in dict.fromkeys(hold.ticker for hold in rest) if t != first.ticker]
        also = f" [also {', '.join(others) if every else some_of(others)}]" if others else ""
        lines.append(f"{'' if every else 'held: '}{first.ticker} {first}{also}")
    if not every and len(lines) > LINES_SHOWN:
        lines[LINES_SHOWN:] = [
            f"held: {len(lines) - LINES_SHOWN:,} more flags; see `indexloom holds`"
        ]
    return lines


def _levels(
    home: Home, found: Assessment, ticker: str, reason: Reason, rows: pd.DataFrame
) -> tuple[float | None, float | None, float | None]:
    """The published and the calculated level, and the one that the effect is measured from.

    A change is shown on the day that it moves most, and a flagged value on its own day.
    """
    last_published = found.released[ticker].last_level if ticker in found.released else None
    if rows.empty:
        return last_published, None, None
    sizes = (rows["new"] / rows["old"] - 1).abs().dropna()
    if reason.is_change and len(sizes):
        row = rows.loc[sizes.idxmax()]
    else:
        from_its_day = rows[rows["date"] >= as_day(reason.approved_from)]
        row = (from_its_day if len(from_its_day) else rows).iloc[0]
    calculated = None if pd.isna(row["new"]) else float(row["new"])
    if not pd.isna(row["old"]):
        return float(row["old"]), calculated, float(row["old"])
    before = last_two_levels(home.warehouse, ticker, row["date"].date() - ONE_DAY)
    return last_published, calculated, before[0][1] if before else None


def _command(found: Assessment, ticker: str, reason: Reason, open_kinds: set[Kind]) -> str:
    if not reason.can_be_approved:
        return "indexloom run"
    if reason.kind == "reader" and reason.subject:
        waits = found.candidates[reason.subject].outdated_from
        return "indexloom run" if waits else f"indexloom holds {reason.subject}"
    if reason.kind == "late price":
        alike = (r for r in found.verdicts[ticker].reasons if r.kind == reason.kind)
        return _accept_carry(
            reason, {r.dated for r in alike if r.subject == reason.subject and r.dated}
        )
    named, day = reason.origin if reason.origin in found.verdicts else ticker, reason.approved_from
    # Approving all must not wave through another index's bad price.
    if reason.kind in SHARED and open_kinds <= set(SHARED):
        last = max(index.pending[1] for index in found.candidates.values() if index.pending)
        return f"{APPROVE} all {last} {WHY}"
    if reason.kind == "approval" and (pending := found.candidates[named].pending):
        day = pending[1]
    command = f"{APPROVE} {named} {day} --flag {reason.flag} {WHY}"
    if reason.kind == "review" and named in found.released:
        command += f", or indexloom decide keep {named} {found.released[named].last_day} {WHY}"
    return command


def _accept_carry(reason: Reason, missing: set[date]) -> str:
    """For the flag's day, and those `missing` after it with at most a weekend between."""
    last = first = reason.dated or reason.day
    while later := [day for day in missing if last < day <= last + 3 * ONE_DAY]:
        last = max(later)
    days = f"{first} --to {last}" if last > first else first
    return f"indexloom decide accept-carry {quote(reason.subject)} {days} {WHY}"


def origin_of_flag(home: Home, reason: Reason) -> RowOrigin | None:
    """That of the instrument's row of the flag's date, or else of its last one before.

    Where a price and an action disagree, it is the one that was loaded last.
    """
    if reason.key is None:
        return None
    warehouse, name, dated = home.warehouse, reason.subject, reason.dated
    price = origin_of(warehouse, TABLES[reason.key.table], name, dated, or_before=True)
    action = origin_of(warehouse, CORPORATE_ACTIONS, name, dated)
    return max(filter(None, [price, action]), key=lambda each: each.load_id, default=None)


def _place(home: Home, reason: Reason) -> tuple[str | None, int | None]:
    origin = origin_of_flag(home, reason)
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
        command = f"indexloom withdraw load {load_id} {WHY}"
        yield Hold(
            ticker, first, last, "suspended", ticker, f"suspended: {why}", command, calculated=level
        )


def by_ticker(holds: Sequence[Hold]) -> dict[str, list[Hold]]:
    found = defaultdict(list)
    for hold in holds:
        found[hold.ticker].append(hold)
    return dict(found)
