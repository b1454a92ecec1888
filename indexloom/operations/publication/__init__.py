"""From calculated levels, through the gate, to the record of published ones and their files."""

from dataclasses import dataclass, field
from datetime import date

import pandas as pd

from indexloom.operations.home import Home
from indexloom.operations.publication.assessment import Assessment, assess
from indexloom.operations.publication.files import (
    due_days,
    failure,
    write_due_files,
    write_left_over_files,
)
from indexloom.operations.publication.holds import Hold, holds_of, read_holds
from indexloom.operations.publication.licensee_files import due_licensee_days, write_licensee_files
from indexloom.warehouse.flags import StoredFlag, WaivedFlag, record_passed
from indexloom.warehouse.journal import read_restatements
from indexloom.warehouse.published import last_release, record_release

__all__ = ["Hold", "Publication", "publish", "read_holds", "release", "waived_line"]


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
    #: The changes to levels that clients had.
    restatements: pd.DataFrame = field(default_factory=pd.DataFrame)
    #: The days whose file was written.
    days: list[date] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)


def publish(home: Home) -> Publication:
    """Release what the gate lets through, and write the files that are due. Hold the run lock.

    What is due comes from the warehouse, so a publication that a crash cut short is finished.
    """
    with home.warehouse.kept_open():
        due = due_days(home)
        earlier, before = write_left_over_files(home, due), last_release(home.warehouse)
        result = release(home)
        due.unwritten.update(result.released_days)
        days, result.failures = write_due_files(home, due)
        try:
            write_licensee_files(home, result.held_from)
        except OSError as error:
            result.failures.append(failure("the constituents", error))
        if result.released:
            result.restatements = read_restatements(home.warehouse, after=before)
    result.days = sorted({*earlier, *days})
    return result


def release(home: Home) -> Publication:
    """Add what the gate lets through to the record. No file is written."""
    with home.warehouse.connect(write=True):
        found = assess(home, also=due_licensee_days(home))
        going, passed = found.changes[~found.is_held()], _passed_flags(found)
        if len(going) or passed:
            with home.warehouse.transaction():
                if len(going):
                    record_release(home.warehouse, going, list(found.verdicts))
                if passed:
                    record_passed(home.warehouse, passed)
        spans = going.groupby("ticker")["date"].agg(["min", "max"]).itertuples()
        return Publication(
            released={ticker: (first.date(), last.date()) for ticker, first, last in spans},
            released_days={day.date() for day in going["date"].unique()},
            holds=holds_of(home, found),
            waived=[waived_line(flag) for flag, is_waived in passed.items() if is_waived],
            held_from={ticker: verdict.held_from for ticker, verdict in found.verdicts.items()},
        )


def waived_line(flag: StoredFlag | WaivedFlag) -> str:
    what = f"{flag.ticker} {flag.day} {flag.check}: {flag.message}"
    return f"published although flagged, under `hold: none`: {what}"


def _passed_flags(found: Assessment) -> dict[StoredFlag, bool]:
    """Those that hold nothing now, and so must not hold a later day, with whether it is waived."""
    passed = {}
    for ticker, verdict in found.verdicts.items():
        waived = {(reason.day, reason.instrument) for reason in verdict.waived}
        for flag in found.open_flags.get(ticker, ()):
            if flag.day < verdict.held_from and flag.day <= found.last_days[ticker]:
                passed[flag] = (flag.day, flag.instrument) in waived
    return passed
