"""What a run did, as the terminal, Dagster's log and the webhook tell it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date

import pandas as pd

from indexloom.calendars import iso
from indexloom.graph import Notice, Stop
from indexloom.inbox import InboxReport
from indexloom.summaries import Line, finding_lines, restatement_line, stop_lines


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
    notices: list[tuple[str, Notice]] = field(default_factory=list)
    restatements: pd.DataFrame = field(default_factory=pd.DataFrame)
    #: The days whose file was written.
    published: Sequence[date] = ()

    def failures(self) -> list[str]:
        return [text for severity, text in self.lines() if severity == "error"]

    def overdue_lines(self) -> list[str]:
        stops = {ticker: stop for ticker, stop in self.stops.items() if ticker in self.overdue}
        return [f"overdue: {text}" for _, text in stop_lines(stops)]

    def lines(self) -> Iterator[Line]:
        yield from self.fetched
        for loaded in self.inbox.loaded:
            yield "info", "\n  ".join([str(loaded), *loaded.notes])
        for path in self.inbox.unfinished:
            yield "info", f"{path.name}: still being written, and left for the next run"
        for reason in self.inbox.refused:
            yield "error", reason
        others = {ticker: stop for ticker, stop in self.stops.items() if ticker not in self.overdue}
        yield from finding_lines(self.notices, others)
        for text in self.overdue_lines():
            yield "warning", text
        if len(self.restatements):
            yield "warning", restatement_line(self.restatements)
        yield "info", self._summary()

    def _summary(self) -> str:
        text = "No level to materialise."
        if self.materialised:
            firsts, lasts = zip(*self.materialised.values(), strict=True)
            count = "1 index" if len(firsts) == 1 else f"{len(firsts)} indices"
            text = f"Materialised {count}, {iso(min(firsts))} to {iso(max(lasts))}."
        if self.published:
            text += (
                f" Published {len(self.published):,} daily file{'s' * (len(self.published) > 1)}."
            )
        return text
