"""python -m benchmarks.evidence

Compares the examples and built-in indices with their publishers' levels, and rewrites the table in
docs/evidence.md. INDEXLOOM_REFERENCE_DATA names the folder that has those levels and the data.
"""

import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import yaml

import indexloom
from indexloom.catalogue import Catalogue

EXAMPLES = Path(__file__).parents[1] / "examples"
DEFINITIONS = sorted([*EXAMPLES.glob("*.yaml"), *EXAMPLES.glob("formulas/*.yaml")])
PAGE = Path(__file__).parents[1] / "docs/evidence.md"
# The groups of series that share a row.
FAMILIES = {"single-commodity": "Bloomberg single commodities", "gsci": "S&P GSCI commodities"}
HEADING = "| series | types | from | to | days | exact | decimals | largest gap |"


class Official(NamedTuple):
    """A publisher's levels, with `date` and `level` as printed, and the data that rebuilds them."""

    ticker: str
    levels: pd.DataFrame
    decimals: int
    data: tuple[Path, ...]
    family: str | None = None


@dataclass(frozen=True)
class Comparison:
    official: Official
    #: The days on which our level, rounded half up, is the one printed.
    exact: int
    #: Between our unrounded level and the print, in points.
    gap: Decimal


def groups_of(reference: Path) -> dict[str, Any]:
    lists = (reference / "official" / name for name in ("official.yaml", "strategies.yaml"))
    return {
        name: group for path in lists for name, group in yaml.safe_load(path.read_text()).items()
    }


def official_series(reference: Path) -> Iterator[Official]:
    for name, group in groups_of(reference).items():
        levels = pd.read_csv(reference / "official" / name / "levels.csv", dtype=str)
        data = tuple(reference / path for path in group["data"])
        for ticker, printed in group["tickers"].items():
            own = levels[levels["ticker"] == ticker]
            yield Official(ticker, own, printed["decimals"], data, FAMILIES.get(name))
    data = (reference / "market/futures/NG.csv", reference / "market/series/USB3MTA.csv")
    yield Official(
        "BCOMNGTR", pd.read_csv(reference / "published/BCOMNGTR.csv", dtype=str), 4, data
    )


def example_of(ticker: str) -> Path | None:
    return next((path for path in DEFINITIONS if f"\n{ticker}:" in path.read_text("utf-8")), None)


def compare(official: Official, indices: Path | None = None) -> Comparison:
    """Raises KeyError for a day on which the publisher has a level and we have none."""
    indices = indices or example_of(official.ticker)
    days = official.levels["date"]
    rows = indexloom.calculate(official.ticker, official.data, indices, days.max()).levels
    by_day = dict(zip(rows["date"].dt.strftime("%Y-%m-%d"), rows["level"].tolist(), strict=True))
    ours = [Decimal(repr(by_day[day])) for day in days]
    pairs = list(zip(ours, map(Decimal, official.levels["level"]), strict=True))
    unit = Decimal(1).scaleb(-official.decimals)
    return Comparison(
        official,
        sum(level.quantize(unit, ROUND_HALF_UP) == printed for level, printed in pairs),
        max(abs(level - printed) for level, printed in pairs),
    )


def table(comparisons: list[Comparison]) -> str:
    catalogue = Catalogue.load(DEFINITIONS)
    lines = [HEADING, "|" + " --- |" * HEADING.count(" |")]
    for name, group in groupby(comparisons, lambda c: c.official.family or c.official.ticker):
        lines.append(f"| {' | '.join(_cells(name, list(group), catalogue))} |")
    return "\n".join(lines) + "\n"


def _cells(name: str, group: list[Comparison], catalogue: Catalogue) -> list[str]:
    lineage = catalogue.lineage([each.official.ticker for each in group])
    types = dict.fromkeys(catalogue.definitions[ticker].type_name for ticker in lineage)
    dates = pd.concat(each.official.levels["date"] for each in group)
    decimals = sorted({each.official.decimals for each in group})
    return [
        name if len(group) == 1 else f"{len(group)} {name}",
        ", ".join(f"`{name}`" for name in reversed(types)),
        dates.min(),
        dates.max(),
        f"{len(dates):,}",
        f"{sum(each.exact for each in group):,}",
        " or ".join(map(str, decimals)),
        f"{Decimal(f'{max(each.gap for each in group):.2g}'):f}",
    ]


def with_table(page: str, new: str) -> str:
    start = page.index(HEADING)
    return page[:start] + new + page[page.index("\n\n", start) + 1 :]


if __name__ == "__main__":
    if not (folder := os.environ.get("INDEXLOOM_REFERENCE_DATA")):
        sys.exit("set INDEXLOOM_REFERENCE_DATA to the folder with the official levels")
    found = table([compare(official) for official in official_series(Path(folder))])
    PAGE.write_text(with_table(PAGE.read_text("utf-8"), found), "utf-8")
    print(found, end="")
