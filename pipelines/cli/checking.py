"""`explain`, `reconcile` and `report`."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pipelines.cli.common import (
    INSPECT,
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
from pipelines.cli.viewing import parse_time

if TYPE_CHECKING:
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


@app.command(rich_help_panel=INSPECT)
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


@app.command(rich_help_panel=INSPECT)
@with_read_options
def reconcile(
    ticker: Ticker,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Published levels, in any layout.")],
    tolerance_bp: Annotated[
        float, typer.Option(min=0, max=1e4, help="What may differ beyond the file's rounding.")
    ] = 0.1,
    style: StyleOption = Style.text,
    home: HomeOption = None,
    *,
    options: "ReadOptions",
) -> None:
    """Compare stored levels with published ones, and name the pattern. Exits with 1 on a break."""
    from indexloom.analysis.reconcile import published_series, reconcile
    from indexloom.analysis.reconcile.text import lines
    from indexloom.operations.loading import read_for

    if tolerance_bp != tolerance_bp:
        raise typer.BadParameter("--tolerance-bp must be a number")
    opened = open_home(home)
    ticker = stored_ticker(opened, ticker)
    read = read_for(opened, file, options)
    say("\n  ".join([file.name, *read.notes]))
    for warning in read.warnings:
        say(f"Warning: {warning}", "yellow")
    result = reconcile(opened, ticker, *published_series(read, ticker), tolerance_bp)
    _print(result, lines(result), style)
    if not result.reconciles:
        raise typer.Exit(1)


@app.command(rich_help_panel=INSPECT)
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
