"""From calculated levels, through the gate, to the record of published ones and their files."""

from dataclasses import dataclass, field
from datetime import date

import pandas as pd

from indexloom.operations.home import Home
from indexloom.operations.publication.assessment import Assessment, assess
from indexloom.operations.publication.files import FileWriter, failure
from indexloom.operations.publication.flag_record import closed_by_rules, new_events
from indexloom.operations.publication.holds import Hold, holds_of, read_holds
from indexloom.operations.publication.licensee_files import due_licensee_days, write_licensee_files
from indexloom.operations.publication.notices import write_notices
from indexloom.operations.sources import follow_definitions
from indexloom.warehouse.flags import GATE_OFF, FlagEvent, record_events, standing_events
from indexloom.warehouse.journal import read_restatements
from indexloom.warehouse.levels import published_tickers
from indexloom.warehouse.published import last_release, record_release

__all__ = ["Hold", "Publication", "publish", "read_holds", "release", "waived_line"]

# The gate has all unreleased levels in memory, and a new index brings its whole history.
NEW_INDICES_AT_A_TIME = 500


@dataclass
class Publication:
    #: For each index, the first and last day that went out.
    released: dict[str, tuple[date, date]] = field(default_factory=dict)
    #: Every day on which any level did.
    released_days: set[date] = field(default_factory=set)
    holds: list[Hold] = field(default_factory=list)
    #: What went out although flagged, under `hold: none`.
    waived: list[str] = field(default_factory=list)
    #: Of each index that the gate has seen.
    held_from: dict[str, date] = field(default_factory=dict)
    #: The published indices that cannot be calculated, while what they read is corrected.
    frozen: list[str] = field(default_factory=list)
    #: The changes to levels that clients had.
    restatements: pd.DataFrame = field(default_factory=pd.DataFrame)
    #: The days whose file was written.
    days: list[date] = field(default_factory=list)
    #: A line for each published file that somebody had altered.
    restored: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)


def publish(home: Home) -> Publication:
    """Release what the gate lets through, and write the files that are due. Hold the run lock."""
    with home.warehouse.kept_open():
        files = FileWriter(home)
        files.finish_interrupted()
        before = last_release(home.warehouse)
        result = release(home)
        behind = result.held_from | dict.fromkeys(result.frozen, date.min)
        result.failures = files.write_due(result.released_days, behind)
        result.days, result.restored = sorted(files.written), files.restored
        result.warnings += [
            f"{ticker} keeps its old levels from {day} on, beside a correction to what it reads"
            for ticker, day in files.not_restated.items()
        ]
        try:
            write_licensee_files(home, result.held_from)
        except OSError as error:
            result.failures.append(failure("the constituents", error))
        try:
            edited = {
                h.ticker for h in result.holds if h.kind in ("edit", "withdrawal", "out of date")
            }
            result.warnings += write_notices(home, unsettled=edited)
        except OSError as error:
            result.failures.append(failure("a notice", error))
        if result.released:
            result.restatements = read_restatements(home.warehouse, after=before)
    return result


def release(home: Home) -> Publication:
    """Add what the gate lets through to the record. No file is written."""
    result = Publication()
    with home.warehouse.connect(write=True):
        follow_definitions(home)
        later = _new_indices(home)
        while True:
            later = later[NEW_INDICES_AT_A_TIME:]
            _release(home, assess(home, due_licensee_days(home), without=set(later)), result)
            if not later:
                return result


def _new_indices(home: Home) -> list[str]:
    """Those of which nothing is on record, each after those that it reads."""
    if len(home.enabled) <= NEW_INDICES_AT_A_TIME:
        return []
    flagged = (each.ticker for each in standing_events(home.warehouse))
    new = set(home.enabled).difference(published_tickers(home.warehouse), flagged)
    return [ticker for ticker in home.catalogue.lineage(home.enabled) if ticker in new]


def _release(home: Home, found: Assessment, result: Publication) -> None:
    """What goes out is added to `result`, and what stays held replaces what it had."""
    going, events = found.changes[~found.is_held()], new_events(home, found)
    if len(going) or events:
        with home.warehouse.transaction():
            if len(going):
                record_release(home.warehouse, going, list(found.verdicts))
            record_events(home.warehouse, events)
    spans = going[going["shows"]].groupby("ticker")["date"].agg(["min", "max"]).itertuples()
    result.released |= {ticker: (first.date(), last.date()) for ticker, first, last in spans}
    result.released_days |= {day.date() for day in going["date"].unique()}
    waived = (waived_line(each) for each in events if each.reason == GATE_OFF)
    result.waived = list(dict.fromkeys([*result.waived, *waived]))
    result.warnings += closed_by_rules(home, events)
    result.holds = holds_of(home, found)
    result.held_from = {ticker: verdict.held_from for ticker, verdict in found.verdicts.items()}
    result.frozen = [each.ticker for each in found.frozen]


def waived_line(flag: FlagEvent) -> str:
    what = f"{flag.origin} {flag.first_day} {flag.message}"
    return f"published although flagged, under `hold: none`: {what}"
