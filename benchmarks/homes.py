"""Homes of the last release and of today's code on one market, and what their nights cost."""

import compileall
import json
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

import duckdb
import pandas as pd
import yaml

from benchmarks.timing import Timing, timed
from indexloom.catalogue import Catalogue
from indexloom.engine.calendars import as_day, iso, standard_calendar, today
from indexloom.operations.sample import recent_base_dates
from tests.promises.releases import CHECKOUT, COMMITS, python, unpack

# In the last release, a definition is a Pydantic model.
_DEFINITIONS = """
import json; from indexloom.catalogue import Catalogue
found = Catalogue.load().definitions.items()
dumps = {t: getattr(d, "as_mapping", None) or d.model_dump for t, d in found}
print(json.dumps({t: dump(mode="json", exclude_unset=True) for t, dump in dumps.items()}))
"""
# The last release's sample, since it may not be able to read today's.
_MARKET = """
import sys, pandas as pd; from indexloom.operations.sample import sample_files
first, last = (pd.Timestamp(day).as_unit("us") for day in sys.argv[2:])
pd.to_pickle(dict(sample_files(first, last)), sys.argv[1])
"""
_COMMAND = (
    "import sys; sys.path.insert(0, sys.argv.pop(1)); {}from pipelines.cli import main; main()"
)
# Dagster then hears only of the last day of each asset's history. That release has no such setting.
_LAST_DAYS_ONLY = "import assets.bookkeeping as b; b.EventLog.store_days = lambda *_: None; "


@dataclass(frozen=True)
class Market:
    files: dict[str, pd.DataFrame]
    #: The last day of the history, and then each night's.
    days: Sequence[pd.Timestamp]
    #: Those that differ from the built-in ones.
    base_dates: dict[str, str]


def last_release(folder: Path) -> Path:
    (source := folder / "last-release").mkdir()
    compileall.compile_dir(unpack(max(COMMITS), source), quiet=1)
    return source


def invented_market(release: Path, nights: int, years: int | None = None) -> Market:
    catalogue, days = Catalogue.load(), standard_calendar("nyse").days
    days = days[days <= today()][-nights - 1 :]
    moved = recent_base_dates(catalogue, days[0] - pd.DateOffset(years=years)) if years else {}
    starts = moved.values() or [d.base_date for d in catalogue.definitions.values()]
    path = release.with_name("market.pickle")
    python(release, "-c", _MARKET, path, iso(min(map(as_day, starts))), iso(days[-1]))
    return Market(pd.read_pickle(path), list(days), moved)


class Desk:
    """A home with `times` copies of a release's catalogue, which is run night by night."""

    def __init__(
        self,
        path: Path,
        market: Market,
        times: int,
        source: Path = CHECKOUT,
        short_record: bool = False,
    ) -> None:
        self.path, self._market, self._source = path, market, source
        self._days_run = 0
        for folder in ("inbox", "indices"):
            (path / folder).mkdir(parents=True)
        self._is_patched = short_record and source != CHECKOUT
        short = "dagster: {recent_days: 1}\n" if short_record and source == CHECKOUT else ""
        (path / "settings.yaml").write_text(f"inbox_quiet_seconds: 0\n{short}")
        written = json.loads(python(source, "-c", _DEFINITIONS))
        self.indices = times * len(written)
        for ticker in written.keys() & market.base_dates.keys():
            written[ticker]["base_date"] = market.base_dates[ticker]
        for copy in range(0 if market.base_dates else 1, times):
            names = {ticker: f"{ticker}_{copy}" if copy else ticker for ticker in written}
            copies = {names[t]: _renamed(content, names) for t, content in written.items()}
            (path / "indices" / f"copy-{copy}.yaml").write_text(yaml.safe_dump(copies))

    def run_next(self, *options: str) -> Timing:
        """The history on the first call, and one more day on each later one."""
        after, day = [as_day("1970-01-01"), *self._market.days][self._days_run : self._days_run + 2]
        self._days_run += 1
        for name, rows in self._market.files.items():
            if len(new := rows[(rows["date"] > after) & (rows["date"] <= day)]):
                new.to_csv(self.path / "inbox" / f"{name}-{iso(day)}.csv", index=False)
        command = _COMMAND.format(
            _LAST_DAYS_ONLY if self._is_patched and self._days_run == 1 else ""
        )
        arguments = "run", "--to", iso(day), "--home", self.path, *options
        timing = timed(sys.executable, "-c", command, self._source, *arguments)

        with duckdb.connect(self.path / "warehouse.duckdb", read_only=True) as connection:
            stored = connection.execute("FROM levels WHERE date = ?", [day]).fetchall()
        published = (self.path / "published" / f"levels-{iso(day)}.csv").read_text().splitlines()
        if not len(stored) == len(published) - 1 == self.indices:
            raise RuntimeError(f"not every index was published on {iso(day)}:\n{timing.messages}")
        return timing

    def gigabytes(self) -> float:
        """As `du` counts, so with the blocks that small files leave partly empty."""
        return sum(path.stat().st_blocks for path in self.path.rglob("*")) * 512 / 1e9


def nights_in_turn(desks: Sequence[Desk], nights: int) -> list[Timing]:
    """Each one's median night. They take turns, since the machine's speed drifts."""
    timings = [[desk.run_next() for desk in desks] for _ in range(nights)]
    return [
        Timing(median(t.seconds for t in own), max(t.megabytes for t in own), "")
        for own in zip(*timings, strict=True)
    ]


def _renamed(content: Any, names: dict[str, str]) -> Any:
    if isinstance(content, dict):
        return {key: _renamed(value, names) for key, value in content.items()}
    if isinstance(content, list):
        return [_renamed(value, names) for value in content]
    return names.get(content, content)
