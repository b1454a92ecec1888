"""`restatements`, `loads`, `decisions` and `flags`: what is on record."""

from typing import Annotated

import typer

from pipelines.cli.common import (
    Format,
    FormatOption,
    From,
    HomeOption,
    Tickers,
    To,
    app,
    check_range,
    open_home,
    stored_tickers,
)
from pipelines.cli.output import print_frame


@app.command()
def restatements(
    tickers: Tickers = None,
    first: From = None,
    to: To = None,
    review: Annotated[
        bool, typer.Option("--review", help="Only those that change a day's return by over 3 bp.")
    ] = False,
    style: FormatOption = Format.table,
    home: HomeOption = None,
) -> None:
    """Print the published levels that later changed, with time and cause."""
    from indexloom.warehouse.journal import read_restatements

    check_range(first, to)
    opened = open_home(home)
    rows = read_restatements(opened.warehouse, stored_tickers(opened, tickers), first, to)
    print_frame(rows[rows["review"]] if review else rows, style)


@app.command()
def loads(style: FormatOption = Format.table, home: HomeOption = None) -> None:
    """Print every load, decision and withdrawal with its number."""
    from indexloom.warehouse.journal import read_loads

    print_frame(read_loads(open_home(home).warehouse), style)


@app.command()
def decisions(style: FormatOption = Format.table, home: HomeOption = None) -> None:
    """Print the administrator's decisions with their reasons."""
    from indexloom.warehouse.journal import read_decisions

    print_frame(read_decisions(open_home(home).warehouse), style)


@app.command()
def flags(
    tickers: Tickers = None, style: FormatOption = Format.table, home: HomeOption = None
) -> None:
    """Print when each flag held a level, and who approved, waived or closed it, and why."""
    from indexloom.warehouse.flags import read_events

    opened = open_home(home)
    print_frame(read_events(opened.warehouse, stored_tickers(opened, tickers)), style)
