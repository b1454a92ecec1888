"""`explain`, `reconcile` and `report`."""

import json
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import asdict
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pipelines.cli.common import (
    DayArgument,
    HomeOption,
    Ticker,
    Tickers,
    app,
    open_home,
    stored_ticker,
)
from pipelines.cli.output import plain, progress_bar, say
from pipelines.cli.reading import with_read_options
from pipelines.cli.running import print_findings
from pipelines.cli.viewing import parse_time

if TYPE_CHECKING:
    from indexloom.analysis.reconcile.ours import Ours
    from indexloom.intake import ReadOptions


class Style(StrEnum):
    text = "text"
    json = "json"


StyleOption = Annotated[Style, typer.Option("--format", help="How to print it.")]


def _print(result: Any, lines: Iterable[str], style: Style) -> None:
    if style == Style.json:
        print(json.dumps(asdict(result), default=str, indent=1))
    else:
        print(plain("\n".join(lines)))


@app.command()
def explain(
    ticker: Ticker,
    day: DayArgument,
    depth: Annotated[
        int | None, typer.Option(min=0, help="How many indices upstream to explain. Default: all.")
    ] = None,
    as_of: Annotated[
        datetime | None,
        typer.Option(parser=parse_time, metavar="TIME", help="The level that clients had then."),
    ] = None,
    style: StyleOption = Style.text,
    home: HomeOption = None,
) -> None:
    """Show how a stored level came about, down to the files and lines of its inputs."""
    from indexloom.analysis.explain import explain
    from indexloom.analysis.explain.as_of import explain_as_of
    from indexloom.analysis.explain.text import lines

    opened = open_home(home)
    with opened.warehouse.connect():
        ticker = stored_ticker(opened, ticker)
        if as_of:
            result = explain_as_of(opened, ticker, day, as_of, depth)
        else:
            result = explain(opened, ticker, day, depth)
    _print(result, lines(result), style)


@app.command()
@with_read_options
def reconcile(
    ticker: Ticker,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Published levels, in any layout.")],
    tolerance_bp: Annotated[
        float, typer.Option(min=0, max=1e4, help="What may differ beyond the file's rounding.")
    ] = 0.1,
    data: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="PATH", help="Calculate from this market data, with no home. Repeatable."
        ),
    ] = None,
    indices: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The definitions that go with --data.")
    ] = None,
    style: StyleOption = Style.text,
    home: HomeOption = None,
    *,
    options: "ReadOptions",
) -> None:
    """Compare our levels with published ones, and name the pattern. Exits with 1 on a break."""
    from indexloom.analysis.reconcile import published_series, reconcile
    from indexloom.analysis.reconcile.ours import Ours
    from indexloom.analysis.reconcile.text import lines
    from indexloom.intake import read_file
    from indexloom.operations.loading import checked, read_for

    if tolerance_bp != tolerance_bp:
        raise typer.BadParameter("--tolerance-bp must be a number")
    if indices and not data:
        raise typer.BadParameter("--indices needs --data; a home has its own definitions")
    with ExitStack() as stack:
        if data:
            ours, read = _calculated(ticker, data, indices), checked(read_file(file, options))
        else:
            opened = open_home(home)
            ticker, read = stored_ticker(opened, ticker), read_for(opened, file, options)
            stack.enter_context(opened.warehouse.connect())
            ours = Ours.stored(opened, ticker)
        say("\n  ".join([file.name, *read.notes]))
        for warning in read.warnings:
            say(f"Warning: {warning}", "yellow")
        result = reconcile(ours, *published_series(read, ours.ticker), tolerance_bp)
    _print(result, lines(result), style)
    if not result.reconciles:
        raise typer.Exit(1)


def _calculated(name: str, data: list[Path], indices: Path | None) -> "Ours":
    """As `calc` does it. An index that a fault stops is not compared."""
    from indexloom.analysis.reconcile.ours import Ours
    from indexloom.api import last_day, read_market, select
    from indexloom.engine.graph import LEVELS, StageKey
    from indexloom.engine.walk import calculate_nodes

    catalogue, (ticker,) = select(name, indices)
    market = read_market(data, tell=say)
    results = calculate_nodes(catalogue.nodes_for([ticker]), market, last_day(None))
    stop = results[StageKey(ticker, LEVELS)].stop
    flags = [(key.ticker, flag) for key, result in results.items() for flag in result.flags]
    print_findings(flags, {ticker: stop} if stop else {})
    if stop and stop.is_fault:
        raise typer.Exit(1)
    return Ours.calculated(catalogue, ticker, results, market)


@app.command()
def report(
    tickers: Tickers = None,
    output: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: reports/ in the home.")
    ] = None,
    home: HomeOption = None,
) -> None:
    """Write an HTML factsheet for each index and an overview, and print the overview's path."""
    from indexloom.analysis.report import OVERVIEW, write_report
    from indexloom.operations.summaries import some_of

    opened = open_home(home)
    folder, selected = output or opened.path / "reports", opened.select(tickers)
    with progress_bar("Writing factsheets") as progress:
        without = write_report(opened, selected, folder, progress)
    if without:
        say(f"No levels yet, and so no factsheet: {some_of(without)}")
    print(folder / OVERVIEW)
