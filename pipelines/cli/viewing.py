"""`levels`, `list` and `status`."""

from datetime import UTC, date, datetime, time
from typing import Annotated

import typer

from pipelines.cli.common import (
    INSPECT,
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
from pipelines.cli.output import print_levels, print_table, say


def parse_time(text: str) -> datetime:
    """As UTC without a zone. A time with no offset is local, and a date means its end."""
    try:
        whole_day = len(text) <= len("YYYY-MM-DD")
        moment = datetime.fromisoformat(text)
        if whole_day:
            moment = datetime.combine(date.fromisoformat(text), time.max)
        return moment.astimezone(UTC).replace(tzinfo=None)
    except (ValueError, OverflowError):
        raise typer.BadParameter(f"write it like 2025-01-31T19:30-05:00, not {text!r}") from None


@app.command(rich_help_panel=INSPECT)
def levels(
    tickers: Tickers = None,
    first: From = None,
    to: To = None,
    as_of: Annotated[
        datetime | None,
        typer.Option(parser=parse_time, metavar="TIME", help="As they stood at that time."),
    ] = None,
    fixing: Annotated[
        str, typer.Option(metavar="NAME", help="A basket's levels at an intraday fixing.")
    ] = "close",
    style: FormatOption = Format.table,
    home: HomeOption = None,
) -> None:
    """Print stored levels."""
    from indexloom.warehouse.levels import read_fixings, read_levels, suspensions

    check_range(first, to)
    if as_of and fixing != "close":
        raise typer.BadParameter("--as-of is for closing levels; fixings keep no versions")
    opened = open_home(home)
    with opened.warehouse.connect():
        tickers = stored_tickers(opened, tickers)
        if fixing == "close":
            rows = read_levels(opened.warehouse, tickers, first, to, as_of)
        else:
            rows = read_fixings(opened.warehouse, fixing, tickers, first, to)
        withheld = [
            day
            for ticker, days in suspensions(opened.warehouse).items()
            if not as_of and ticker in (tickers or [ticker])
            for day in days
            if (first or day) <= day <= (to or day)
        ]
    if withheld:
        say("Suspended levels are left out; `indexloom decisions` lists them.")
    print_levels(rows, style)
    if rows.empty:
        say(f"No such levels are stored in {opened.path}. `indexloom status` tells why.")


@app.command("list", rich_help_panel=INSPECT)
def list_indices(tickers: Tickers = None, home: HomeOption = None) -> None:
    """Print the catalogue."""
    catalogue = open_home(home).catalogue
    rows = []
    for ticker in catalogue.select(tickers):
        index = catalogue.definitions[ticker]
        rows.append(
            (ticker, index.type_name, index.base_date, index.commencement_date, index.title)
        )
    print_table(["ticker", "type", "base date", "live from", "name"], rows)


@app.command(rich_help_panel=INSPECT)
def status(tickers: Tickers = None, home: HomeOption = None) -> None:
    """Print how far each index has got, what is out of date, and what it waits for."""
    from indexloom.rounding import shortest_digits as number
    from indexloom.status import index_statuses

    opened = open_home(home)
    rows = [
        (s.ticker, s.last_day, None if s.level is None else number(s.level), s.state, s.detail)
        for s in index_statuses(opened, opened.catalogue.select(tickers))
    ]
    print_table(["ticker", "last day", "level", "state", "detail"], rows, ["level"])
