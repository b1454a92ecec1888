"""`indexloom.calculate`: levels from files or DataFrames, with no home and no Dagster."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias, cast

import numpy as np
import pandas as pd

from indexloom.catalogue import Catalogue
from indexloom.engine.calendars import as_day, today
from indexloom.engine.flags import Flag
from indexloom.engine.graph import LEVELS, Result, StageKey
from indexloom.engine.holiday_sources import YEARS
from indexloom.engine.market import Market
from indexloom.engine.resolver import SERIES_WITH_TICKERS_NAME, unused_series
from indexloom.engine.walk import calculate_nodes
from indexloom.errors import CalculationError, DefinitionError, IndexloomError
from indexloom.intake import ReadOptions, files_in, read_sources

Data: TypeAlias = str | PathLike[str] | pd.DataFrame
Indices = str | PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Calculation:
    """What `calculate` gives."""

    #: `date, ticker, level` of the tickers asked for, by date and ticker.
    levels: pd.DataFrame
    #: The rows of every stage that was calculated, by key such as "BCLSE/roll_weights".
    stages: dict[str, pd.DataFrame]
    #: `date, ticker, check, message`.
    warnings: pd.DataFrame
    #: For each ticker asked for whose data ends early, what it waits for.
    waiting: dict[str, str]
    #: What was understood, assumed and skipped in data that is not simply one of our tables.
    notes: list[str]


def calculate(
    tickers: str | Iterable[str] | None = None,
    data: Data | Iterable[Data] = (),
    indices: Indices | None = None,
    to: date | str | None = None,
    *,
    mapping: str | PathLike[str] | Mapping[str, Any] | None = None,
    **options: Any,
) -> Calculation:
    """Calculate indices from their base dates, as far as their data goes. Nothing is stored.

    Args:
        tickers: One or several. Default: those that `indices` defines, or else all built-in ones.
        data: Market data as files, folders or DataFrames. Later ones correct earlier ones.
        indices: A definition file, a folder of them, or a mapping like one.
        to: The last day, as a date or as YYYY-MM-DD. Default: today.
        mapping: What the data's rows and columns mean: a mapping's file, or its content. Among
            several files, those in our own columns need not fit it.
        options: Those of `indexloom load` for reading a file, such as `same_day=True`.

    Returns:
        The levels, every stage's rows, and the warnings. No gate holds a flagged level here.

    Raises:
        DataError: If the data cannot be read.
        DefinitionError: If a definition is wrong, or a ticker is unknown.
        CalculationError: If the data halts one of the indices, or none of it can be calculated.

    Example:
        Twice the daily return of a fund that gains 10% and then loses 5%:

        >>> import indexloom, pandas as pd
        >>> days = ["2024-01-02", "2024-01-03", "2024-01-04"]
        >>> fund = pd.DataFrame({"date": days, "series": "FUND", "close": [100, 110, 104.5]})
        >>> twice = {"type": "leveraged", "underlying": "FUND", "factor": 2, "decimals": 2}
        >>> twice |= {"calendar": "nyse", "base_date": "2024-01-02", "base_value": 1000}
        >>> indexloom.calculate(data=fund, indices={"FUND_2X": twice}).levels
                date   ticker   level
        0 2024-01-02  FUND_2X  1000.0
        1 2024-01-03  FUND_2X  1200.0
        2 2024-01-04  FUND_2X  1080.0
    """
    catalogue, selected = select(tickers, indices)
    notes: list[str] = []
    market = read_market(data, ReadOptions.read(options | {"mapping": mapping}), notes.append)
    results = calculate_nodes(catalogue.nodes_for(selected), market, last_day(to))
    stops = {ticker: results[StageKey(ticker, LEVELS)].stop for ticker in selected}
    faults = {f"{stop.origin}: {stop.message}" for stop in stops.values() if stop and stop.is_fault}
    if faults:
        raise CalculationError("\n".join(sorted(faults)))
    return Calculation(
        levels=level_table(catalogue, results, selected),
        stages={str(key): result.rows for key, result in results.items()},
        warnings=warning_table(flags_of(catalogue, results, market)),
        waiting={t: stop.message for t, stop in stops.items() if stop and stop.kind == "waiting"},
        notes=notes,
    )


def select(
    tickers: str | Iterable[str] | None, indices: Indices | None
) -> tuple[Catalogue, list[str]]:
    """The catalogue with the user's definitions, and the tickers meant."""
    names = [tickers] if isinstance(tickers, str) else list(() if tickers is None else tickers)
    if indices is None:
        catalogue = Catalogue.load()
    else:
        catalogue = Catalogue.load([indices if isinstance(indices, Mapping) else Path(indices)])
        names = names or catalogue.user_tickers
        if not names:
            raise DefinitionError(f"{indices} defines no index; name the tickers to calculate")
    return catalogue, catalogue.select(names)


def read_market(
    data: Data | Iterable[Data],
    options: ReadOptions | None = None,
    tell: Callable[[str], None] = lambda text: None,
) -> Market:
    """`tell` is given what was understood of anything that is not simply one of our tables."""
    sources: list[Path | pd.DataFrame] = []
    is_single = isinstance(data, str | PathLike | pd.DataFrame | pd.Series)
    items: Iterable[Any] = [data] if is_single else cast(Iterable[Data], data)
    for item in items:
        if isinstance(item, pd.DataFrame | pd.Series):
            sources.append(item.to_frame(item.name or "close") if item.ndim == 1 else item)
        else:
            sources += files_in([Path(item)], tell)
    batches = read_sources(sources, options, tell)
    return Market.of((batch.table, batch.rows) for batch in batches)


def last_day(to: date | str | None) -> pd.Timestamp:
    if to is None:
        return today()
    try:
        day = as_day(date.fromisoformat(to) if isinstance(to, str) else to)
    except ValueError:
        raise IndexloomError(f"write the last day as YYYY-MM-DD, not {to!r}") from None
    return min(day, as_day(f"{YEARS[-2]}-12-31"))


def level_table(
    catalogue: Catalogue, results: Mapping[StageKey, Result], tickers: Iterable[str]
) -> pd.DataFrame:
    """Without the days of warm-up."""
    rows = {ticker: results[StageKey(ticker, LEVELS)].rows for ticker in sorted(tickers)}
    for ticker, own in rows.items():
        if anchor := catalogue.definitions[ticker].anchor:
            rows[ticker] = own[own["date"] >= as_day(anchor.date)]
    dates, levels = (np.concatenate([r[n] for r in rows.values()]) for n in ("date", "level"))
    order = dates.argsort(kind="stable")
    owners = np.arange(len(rows)).repeat([len(r) for r in rows.values()])[order]
    names = pd.array(list(rows), dtype="str").take(owners)
    return pd.DataFrame({"date": dates[order], "ticker": names, "level": levels[order]})


def flags_of(
    catalogue: Catalogue, results: Mapping[StageKey, Result], market: Market
) -> list[tuple[str, Flag]]:
    """Each with its ticker: the stages' flags, and one for each series that has a ticker's name."""
    flags = [(key.ticker, flag) for key, result in results.items() for flag in result.flags]
    for ticker in sorted(market.instruments("series") & {key.ticker for key in results}):
        day = as_day(catalogue.definitions[ticker].base_date)
        flags.append((ticker, SERIES_WITH_TICKERS_NAME.flag(day, unused_series(ticker))))
    return flags


def warning_table(flags: Iterable[tuple[str, Flag]]) -> pd.DataFrame:
    rows = sorted((flag.date, ticker, flag.check, flag.message) for ticker, flag in flags)
    return pd.DataFrame(rows, columns=["date", "ticker", "check", "message"])
