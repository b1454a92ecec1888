"""`audit`."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.common import (
    HomeOption,
    Ticker,
    To,
    app,
    check_range,
    date_option,
    open_home,
    stored_ticker,
)
from pipelines.cli.output import say


@app.command()
def audit(
    ticker: Ticker,
    output: Annotated[
        Path, typer.Option(metavar="FILE.xlsx", dir_okay=False, help="The workbook to write.")
    ],
    first: Annotated[
        date | None, date_option("--from", "The first day. Default: a year before the last.")
    ] = None,
    last: To = None,
    home: HomeOption = None,
) -> None:
    """Write a workbook whose formulas rebuild the stored levels. Exits with 1 if any differs."""
    from indexloom.analysis.audit import write_audit
    from indexloom.engine.calendars import iso
    from indexloom.operations.summaries import some_of

    check_range(first, last)
    if output.suffix.lower() != ".xlsx":
        raise typer.BadParameter(f"--output must end in .xlsx, not {output.name!r}")
    if not output.parent.is_dir():
        raise typer.BadParameter(f"--output is in {output.parent}, and there is no such folder")
    opened = open_home(home)
    ticker = stored_ticker(opened, ticker)
    summary = write_audit(opened, ticker, first, last, output)
    period = f"{ticker} from {iso(summary.basis.first)} to {iso(summary.basis.last)}"
    differing = summary.differing_days()
    say(f"Wrote {output}: {period}. {'Some days differ' if differing else 'Every day agrees'}.")
    if unpublished := summary.unpublished_days(ticker):
        say(f"Warning: clients do not have the stored level of {some_of(unpublished)}", "yellow")
    for name, days in differing.items():
        say(f"Error: the formulas do not give the stored level of {name} on {some_of(days)}", "red")
    if differing:
        say("If data, a calendar or indexloom has changed since the last run, run it again first.")
        raise typer.Exit(1)
