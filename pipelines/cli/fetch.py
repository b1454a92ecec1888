"""`fetch`."""

import re
from typing import Annotated

import typer

from pipelines.cli.common import From, HomeOption, To, app, check_range, make_home
from pipelines.cli.output import progress_bar, say


@app.command()
def fetch(
    series: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SERIES]...",
            help="Default: USB3MTA, EFFR, SOFR, DGS2 and DGS10. Any other is asked of FRED.",
            show_default=False,
        ),
    ] = None,
    first: From = None,
    last: To = None,
    home: HomeOption = None,
) -> None:
    """Load the public rates from the US Treasury, the New York Fed and FRED."""
    from indexloom.operations.fetch import fetch_into
    from indexloom.operations.settings import SERIES_ID

    check_range(first, last)
    for name in series or ():
        if not re.match(SERIES_ID, name):
            raise typer.BadParameter(f"{name!r} is not the name of a series, such as DGS10")
    opened = make_home(home)
    if opened.demo_marker.exists():
        say(f"Warning: {opened.path} holds the demo's invented data.", "yellow")
    with progress_bar("Fetching"):
        report = fetch_into(opened, series or (), first, last)
    for line in report.done:
        say(line)
    for line in report.failed:
        say(f"Error: {line}", "red")
    if report.failed:
        raise typer.Exit(1)
