"""What a run did, as the terminal, Dagster's log and the webhook tell it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import pandas as pd

from indexloom.engine.calendars import iso
from indexloom.engine.flags import Flag
from indexloom.engine.graph import Stop
from indexloom.engine.resolver import unused_series
from indexloom.operations.inbox import InboxReport
from indexloom.operations.publication import Publication
from indexloom.operations.publication.holds import hold_lines
from indexloom.operations.summaries import (
    Line,
    finding_lines,
    restatement_line,
    some_of,
    stop_lines,
)

WAIVED_SHOWN = 10
NOT_ENABLED = "not among the settings' `indices`, and so not published"


@dataclass
class RunReport:
    fetched: Sequence[Line] = ()
    inbox: InboxReport = field(default_factory=InboxReport)
    #: The first and last day materialised of each index's levels.
    materialised: dict[str, tuple[pd.Timestamp, pd.Timestamp]] = field(default_factory=dict)
    #: Each index that does not reach the last day, and why.
    stops: dict[str, Stop] = field(default_factory=dict)
    #: Those of them that still wait although their level was due.
    overdue: set[str] = field(default_factory=set)
    #: Warnings about the days materialised.
    flags: list[tuple[str, Flag]] = field(default_factory=list)
    publication: Publication = field(default_factory=Publication)
    #: The tickers in the run whose name a series has, too.
    also_series: Sequence[str] = ()
    #: In the home's definition files or its `indices:` setting.
    faults: Sequence[str] = ()
    #: Tickers that were asked for, but that the settings leave out.
    not_enabled: Sequence[str] = ()
    #: Whether nothing was stored.
    dry_run: bool = False

    def failures(self) -> list[str]:
        return [text for severity, text in self.lines() if severity == "error"]

    def overdue_lines(self) -> list[str]:
        stops = {ticker: stop for ticker, stop in self.stops.items() if ticker in self.overdue}
        return [f"overdue: {text}" for _, text in stop_lines(stops)]

    def lines(self) -> Iterator[Line]:
        yield from (("error", fault) for fault in self.faults)
        yield from self.fetched
        for loaded in self.inbox.loaded:
            yield "info", "\n  ".join([str(loaded), *loaded.notes])
            yield from (("warning", text) for text in loaded.warnings)
        for path in self.inbox.unfinished:
            yield "info", f"{path.name}: still being written, and left for the next run"
        yield from (("warning", text) for text in self.inbox.stuck)
        for reason in self.inbox.refused:
            yield "error", reason
        others = {ticker: stop for ticker, stop in self.stops.items() if ticker not in self.overdue}
        yield from finding_lines(self.flags, others)
        for text in [*map(unused_series, self.also_series), *self.overdue_lines()]:
            yield "warning", text
        yield from publication_lines(self.publication, self.dry_run)
        if self.not_enabled:
            yield "info", f"{some_of(self.not_enabled)}: {NOT_ENABLED}"
        yield "info", self._dry_run_summary() if self.dry_run else self._summary()

    def _summary(self) -> str:
        text = "No level to materialise."
        if self.materialised:
            text = f"Materialised {_extent(self.materialised)}."
        if count := len(self.publication.days):
            text += f" Published {count:,} daily {'files' if count > 1 else 'file'}."
        return text

    def _dry_run_summary(self) -> str:
        released = self.publication.released
        what = f"{_extent(released)}: {some_of(list(released))}" if released else "nothing"
        return f"A run would publish {what}. Nothing was stored."


def publication_lines(publication: Publication, dry_run: bool = False) -> Iterator[Line]:
    for text in [*publication.waived[-WAIVED_SHOWN:], *hold_lines(publication.holds)]:
        yield "warning", f"would be {text}" if dry_run else text
    if len(publication.restatements):
        yield "warning", restatement_line(publication.restatements, dry_run)
    yield from (("warning", text) for text in [*publication.restored, *publication.warnings])
    yield from (("error", text) for text in publication.failures)


def _extent(ranges: Mapping[str, tuple[date, date]]) -> str:
    firsts, lasts = zip(*ranges.values(), strict=True)
    count = "1 index" if len(firsts) == 1 else f"{len(firsts)} indices"
    return f"{count}, {iso(min(firsts))} to {iso(max(lasts))}"
