"""A home with full history, and what its next night costs."""

from pathlib import Path
from statistics import median
from typing import Any

import yaml

from benchmarks.timing import Timing, indexloom
from indexloom.calendars import as_day, iso, standard_calendar, today
from indexloom.catalogue import Catalogue
from indexloom.home import Home
from indexloom.sample import sample_files
from indexloom.warehouse.levels import latest_levels

NIGHTS = 3


def nightly(path: Path, times: int = 1) -> Timing:
    """The median of a few nights, each with one new day in the inbox, for `times` catalogues."""
    home, built_in = Home(path).make(), Catalogue.load().definitions
    home.settings_file.write_text("inbox_quiet_seconds: 0\n")
    written = {t: d.model_dump(mode="json", exclude_unset=True) for t, d in built_in.items()}
    for copy in range(1, times):
        names = {ticker: f"{ticker}_{copy}" for ticker in built_in}
        copies = {names[ticker]: _renamed(content, names) for ticker, content in written.items()}
        (home.indices / f"copy-{copy}.yaml").write_text(yaml.safe_dump(copies))

    first = min(as_day(definition.base_date) for definition in built_in.values())
    days = standard_calendar("nyse").between(first, today())[-NIGHTS - 1 :]
    files, runs = list(sample_files(first, days[-1])), []
    for after, day in zip([as_day("1970-01-01"), *days], days, strict=False):
        for name, rows in files:
            if len(new := rows[(rows["date"] > after) & (rows["date"] <= day)]):
                new.to_csv(home.inbox / f"{name}-{iso(day)}.csv", index=False)
        runs.append(indexloom("run", "--to", iso(day), "--home", path))
        reached = [last for last, _ in latest_levels(home.warehouse).values()]
        if reached != [day.date()] * times * len(built_in):
            raise RuntimeError(f"not every index reached {iso(day)}:\n{runs[-1].messages}")
    nights = runs[1:]
    return Timing(median(n.seconds for n in nights), max(n.megabytes for n in nights), "")


def _renamed(content: Any, names: dict[str, str]) -> Any:
    if isinstance(content, dict):
        return {key: _renamed(value, names) for key, value in content.items()}
    if isinstance(content, list):
        return [_renamed(value, names) for value in content]
    return names.get(content, content)
