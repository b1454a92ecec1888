"""Factsheets: one self-contained HTML page for each index, and an overview."""

from collections.abc import Callable, Iterator, Sequence
from math import isfinite
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from indexloom.analysis.report import performance
from indexloom.analysis.report.charts import line_chart
from indexloom.catalogue.differences import chain_links_of
from indexloom.engine.calendars import as_day, iso, today
from indexloom.engine.graph import Rescaling
from indexloom.engine.hooks.factsheet import Factsheet
from indexloom.engine.rounding import as_decimal
from indexloom.engine.statistics import business_days_a_year, drawdowns, without_jumps
from indexloom.errors import IndexloomError
from indexloom.files import write_atomically
from indexloom.operations.home import Home
from indexloom.operations.status import IndexStatus, index_statuses
from indexloom.operations.summaries import day_range
from indexloom.warehouse.decisions import last_kept_day
from indexloom.warehouse.flags import flagged_days
from indexloom.warehouse.levels import stored_levels, suspensions
from indexloom.warehouse.published import count_restated_days
from indexloom.warehouse.stored_index import IndexInWarehouse

OVERVIEW = "index.html"
SHOWN_DECIMALS = 4


def pages_of(home: Home) -> Environment:
    pages = Environment(loader=PackageLoader(__name__), autoescape=True, undefined=StrictUndefined)
    pages.filters.update(day=iso, percent=_percent)
    pages.globals.update(invented=home.demo_marker.exists(), made=iso(today()), overview=OVERVIEW)
    return pages


def write_report(
    home: Home,
    tickers: Sequence[str],
    folder: Path,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> list[str]:
    """Write the pages, and give the tickers that have none for want of levels."""
    pages, sheets, without = pages_of(home), [], []
    for done, status in enumerate(index_statuses(home, tickers)):
        progress(done, len(tickers))
        sheet = _factsheet(home, status)
        if sheet is None:
            without.append(status)
            continue
        folder.mkdir(parents=True, exist_ok=True)
        write_atomically(folder / sheet["file"], pages.get_template("factsheet.html").render(sheet))
        sheets.append(sheet | {"charts": None})
    if not sheets:
        raise IndexloomError("none of these indices has a level; `indexloom status` tells why")
    overview = pages.get_template("overview.html").render(sheets=sheets, without=without)
    write_atomically(folder / OVERVIEW, overview)
    return [status.ticker for status in without]


def _percent(value: float) -> str:
    return f"{value + 0:,.2%}".replace("-", "−") if isfinite(value) else ""


def _factsheet(home: Home, status: IndexStatus) -> dict[str, Any] | None:
    ticker, index = status.ticker, home.catalogue.definitions[status.ticker]
    stored, calendar = (
        IndexInWarehouse(home.warehouse, ticker),
        home.catalogue.calendars[index.calendar],
    )
    with home.warehouse.connect():
        levels = stored.published()
        if levels.empty:
            return None
        # Stages of a former definition, or of a held restatement, are not those of these levels.
        calculated = stored_levels(home.warehouse, ticker).reindex(levels.index)
        is_current = status.state != "out of date" and (calculated == levels).all()
        levels, rules = without_jumps(levels, index.rescalings), index.on(levels.index[-1])
        days_a_year = business_days_a_year(calendar, levels.index)
        sheet = Factsheet(stored, levels, lambda name: _rescalings(home, name), days_a_year)
        panels = rules.panels(sheet) if is_current else []
        caveats = list(_caveats(home, status, levels.index[-1]))
    live_from = as_day(index.commencement_date) if index.commencement_date else None
    falls = pd.Series(drawdowns(levels.to_numpy()), index=levels.index)
    charts = [
        line_chart("Level", {"level": levels}, live_from, percent=False),
        line_chart("Drawdown", {"drawdown": falls}, live_from, below_zero=True),
        *(
            line_chart(p.title, p.lines, live_from, p.percent)
            for p in panels
            if any(v.notna().any() for v in p.lines.values())
        ),
    ]
    decimals = SHOWN_DECIMALS if index.publish_decimals is None else index.publish_decimals
    periods = performance.periods(levels, live_from, calendar)
    return {
        "ticker": ticker,
        "file": _page_name(ticker),
        "index": index,
        "description": rules.describe(),
        "chain_links": chain_links_of(index),
        "last_day": levels.index[-1],
        "value": levels.iloc[-1],
        "level": f"{as_decimal(levels.iloc[-1], decimals):,f}",
        "live_from": live_from,
        "has_back_test": live_from is None or live_from > levels.index[0],
        "periods": periods,
        "by_name": {period.name: period for period in periods},
        "years": performance.years(levels, live_from, calendar),
        "charts": charts,
        "weights": [panel for panel in panels if panel.bars],
        "caveats": caveats,
    }


def _page_name(ticker: str) -> str:
    """On some file systems INDEX.html is the overview."""
    return f"{ticker}_.html" if f"{ticker}.html".lower() == OVERVIEW else f"{ticker}.html"


def _rescalings(home: Home, name: str) -> tuple[Rescaling, ...]:
    definitions = home.catalogue.definitions
    return definitions[name].rescalings if name in definitions else ()


def _caveats(home: Home, status: IndexStatus, last_day: pd.Timestamp) -> Iterator[str]:
    lineage = home.catalogue.lineage([status.ticker])
    if status.state in ("held", "unpublished"):
        # The detail has numbers that clients must not see.
        yield "Later levels, or corrections, are not yet published."
    elif status.state not in ("up to date", "ready") or status.ticker in suspensions(
        home.warehouse
    ):
        yield f"State of the levels: {status.detail}."
    indices = {ticker: home.catalogue.definitions[ticker] for ticker in reversed(lineage)}
    for caveat in dict.fromkeys(index.caveat for index in indices.values() if index.caveat):
        marked = [ticker for ticker, index in indices.items() if index.caveat == caveat]
        yield f"Marked “{caveat}”: {', '.join(marked)}."
    yield from filter(
        None, dict.fromkeys(index.rules_type.assumptions for index in indices.values())
    )
    for check, every in flagged_days(home.warehouse, lineage).items():
        if days := [day for day in every if day <= last_day.date()]:
            when = day_range(days[0], days[-1])
            when = f"on {len(days):,} days from {when}" if len(days) > 1 else f"on {when}"
            yield f"The data raised the warning “{check.replace('_', ' ')}” {when}."
    if any(first <= last_day for first, _ in indices[status.ticker].rescalings):
        yield "Charts and figures show earlier levels in the scale of the latest."
    if kept := last_kept_day(home.warehouse, status.ticker):
        yield f"Levels through {kept} are kept as they were published, whatever was corrected."
    if restated := count_restated_days(home.warehouse, status.ticker):
        yield f"Levels restated since they were first published: {restated:,}."
