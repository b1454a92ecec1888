"""Setting a sweep up, running it, and gathering its rows."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from indexloom.analysis.sweeps.figures import FIGURES, Outcome
from indexloom.analysis.sweeps.grid import Grid, Values
from indexloom.analysis.sweeps.study import Study
from indexloom.api import Indices, last_day
from indexloom.catalogue import Catalogue
from indexloom.engine.flags import Flag
from indexloom.engine.graph import Stop
from indexloom.engine.market import Market
from indexloom.engine.resolver import InputResolver
from indexloom.engine.walk import calculate_nodes
from indexloom.errors import IndexloomError


def prepare(
    ticker: str,
    vary: Mapping[str, Values],
    read_data: Callable[[], Market] | None,
    indices: Indices | None,
    home: str | PathLike[str] | None,
    to: date | str | None,
    keep_levels: bool,
) -> Study:
    """Without `read_data`, the market is a home's, and `indices` go on top of its definitions."""
    own = [] if indices is None else [indices if isinstance(indices, Mapping) else Path(indices)]
    if read_data:
        catalogue = Catalogue.load(own)
    else:
        from indexloom.operations.home import Home

        opened = Home(Path(home) if home else None)
        if not opened.warehouse_file.exists():
            raise IndexloomError(f"{opened.path} has no market data: load some, or give --data")
        catalogue = Catalogue.load(own, beneath=[opened.indices] if opened.indices.is_dir() else [])
    ticker = catalogue.ticker(ticker)
    lineage = {t: catalogue.definitions[t] for t in catalogue.lineage([ticker])}
    grid, nodes = Grid.of(ticker, lineage, vary), catalogue.nodes_for([ticker])

    if last_day(to).date() < lineage[ticker].first_day:
        raise IndexloomError(f"{ticker} begins on {lineage[ticker].first_day}, after the last day")

    keys = {key for node in nodes for key in node.market_keys}
    if read_data:
        market = read_data().only(keys)
    else:
        from indexloom.warehouse.loads import read_market

        market = read_market(opened.warehouse, keys).only(keys)
    changing = [
        t for t in lineage if not grid.definitions.keys().isdisjoint(catalogue.lineage([t]))
    ]
    fixed = calculate_nodes([n for n in nodes if n.ticker not in changing], market, last_day(to))
    resolver = InputResolver(ticker, lineage, catalogue.inputs, catalogue.calendars)
    return Study(grid, lineage, resolver, market, last_day(to), changing, fixed, keep_levels)


def outcomes(study: Study, cluster: str | None) -> Iterator[Outcome]:
    """Of all variants, in no fixed order."""
    if not cluster:
        return study.outcomes(study.numbers())
    from indexloom.operations.cluster import spread

    return (each for part in spread(cluster, _listed, study, study.numbers()) for each in part)


def _listed(study: Study, numbers: Sequence[int]) -> list[Outcome]:
    return list(study.outcomes(numbers))


@dataclass
class Tally:
    """The outcomes so far, without their levels."""

    study: Study
    stops: dict[int, Stop] = field(default_factory=dict)
    _rows: dict[int, tuple[float, ...]] = field(default_factory=dict)
    _flags: set[tuple[str, Flag]] = field(default_factory=set)

    def add(self, outcome: Outcome) -> None:
        self._rows[outcome.number] = outcome.days, *outcome.figures
        self._flags.update(outcome.flags)
        if stop := outcome.stop:
            origin = f"{stop.origin}: " if stop.is_fault else ""
            self.stops[outcome.number] = replace(stop, origin="", message=origin + stop.message)

    def flags(self) -> list[tuple[str, Flag]]:
        fixed = self.study.fixed.items()
        return sorted(self._flags | {(key.ticker, n) for key, r in fixed for n in r.flags})

    def table(self) -> pd.DataFrame:
        grid, numbers = self.study.grid, sorted(self._rows)
        counts, *figures = np.array([self._rows[number] for number in numbers]).T
        last_days = np.append(self.study.days.values, np.datetime64("NaT"))[counts.astype(int) - 1]
        notes = {number: stop.message for number, stop in self.stops.items()}
        values = zip(*grid.points, strict=True)
        return pd.DataFrame(
            {
                "variant": numbers,
                **{axis.name: column for axis, column in zip(grid.axes, values, strict=True)},
                **dict(zip(FIGURES, figures, strict=True)),
                "last_day": last_days,
                "note": pd.array([notes.get(number) for number in numbers], dtype="str"),
            }
        )
