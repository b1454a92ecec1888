"""From calculated levels, through the gate, to the record of published ones and their files."""

from dataclasses import dataclass, field
from datetime import date

import pandas as pd

from indexloom.operations.home import Home
from indexloom.operations.publication.assessment import Assessment, assess
from indexloom.operations.publication.files import failure, write_due_files, write_left_over_files
from indexloom.operations.publication.holds import Hold, holds_of, read_holds
from indexloom.operations.publication.licensee_files import due_licensee_days, write_licensee_files
from indexloom.warehouse.journal import read_restatements
from indexloom.warehouse.published import last_release, record_passed, record_release

__all__ = ["Hold", "Publication", "publish", "read_holds", "release", "waived_line"]


@dataclass
class Publication:
    #: For each index, the first and last day that went out.
    released: dict[str, tuple[date, date]] = field(default_factory=dict)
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
        earlier, before = write_left_over_files(home), last_release(home.warehouse)
        result = release(home)
        days, result.failures = write_due_files(home)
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
        going, passed = found.changes[~found.is_held()], _passed_warnings(found)
        if len(going) or len(passed):
            with home.warehouse.transaction():
                if len(going):
                    record_release(home.warehouse, going, list(found.verdicts))
                if len(passed):
                    record_passed(home.warehouse, passed)
        spans = going.groupby("ticker")["date"].agg(["min", "max"]).itertuples()
        return Publication(
            {ticker: (first.date(), last.date()) for ticker, first, last in spans},
            holds_of(home, found),
            [waived_line(*row[:4]) for row in passed.itertuples(index=False) if row.waived],
            {ticker: verdict.held_from for ticker, verdict in found.verdicts.items()},
        )


def waived_line(ticker: str, day: date, kind: str, message: str) -> str:
    return f"published although flagged, under `hold: none`: {ticker} {day} {kind}: {message}"


def _passed_warnings(found: Assessment) -> pd.DataFrame:
    """Those that hold nothing now must not hold a later day."""
    rows = []
    for ticker, verdict in found.verdicts.items():
        waived = {(flag.day, flag.instrument) for flag in verdict.waived}
        rows += [
            (ticker, day, row["kind"], row["message"], (day, row["instrument"]) in waived)
            for row in found.warnings.get(ticker, ())
            if (day := row["date"]) < verdict.held_from and day <= found.last_days[ticker]
        ]
    return pd.DataFrame(rows, columns=["ticker", "date", "kind", "message", "waived"])
