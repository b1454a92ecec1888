"""`levels`, `list` and `status`."""

from dataclasses import fields
from datetime import UTC, date, datetime, time
from typing import TYPE_CHECKING, Annotated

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
    home_at,
    open_home,
    stored_tickers,
)
from pipelines.cli.output import print_frame, print_levels, print_table, say, tell

if TYPE_CHECKING:
    import pandas as pd

    from indexloom.operations.home import Home
    from indexloom.operations.status import IndexStatus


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


@app.command()
def levels(
    tickers: Tickers = None,
    first: From = None,
    to: To = None,
    as_of: Annotated[
        datetime | None,
        typer.Option(parser=parse_time, metavar="TIME", help="As they stood at that time."),
    ] = None,
    fixing: Annotated[
        str, typer.Option(metavar="NAME", help="Levels at an intraday fixing.")
    ] = "close",
    calculated: Annotated[
        bool, typer.Option("--calculated", help="The calculation, held levels included.")
    ] = False,
    style: FormatOption = Format.table,
    home: HomeOption = None,
) -> None:
    """Print the levels that clients have."""
    from indexloom.warehouse.levels import read_fixings, read_levels, suspensions

    check_range(first, to)
    if as_of and fixing != "close":
        raise typer.BadParameter("--as-of is for closing levels; fixings keep no versions")
    opened = open_home(home)
    with opened.warehouse.connect():
        tickers = stored_tickers(opened, tickers)
        if fixing == "close":
            rows = read_levels(opened.warehouse, tickers, first, to, as_of, calculated)
        else:
            rows = read_fixings(opened.warehouse, fixing, tickers, first, to, calculated)
        withheld = [
            day
            for ticker, days in suspensions(opened.warehouse).items()
            if not as_of and not calculated and ticker in (tickers or [ticker])
            for day in days
            if (first or day) <= day <= (to or day)
        ]
    if calculated:
        rows = _without_warm_up(opened, rows)
    if withheld:
        say("Suspended levels are left out; `indexloom decisions` lists them.")
    print_levels(rows, style)
    if rows.empty and as_of:
        say("No such levels had been published by then. `--as-of` is a time of publication.")
    elif rows.empty:
        say(f"No such levels are stored in {opened.path}. `indexloom status` tells why.")


def _without_warm_up(home: "Home", levels: "pd.DataFrame") -> "pd.DataFrame":
    definitions = home.catalogue.definitions
    first_days = {
        t: definitions[t].first_day for t in levels["ticker"].unique() if t in definitions
    }
    return levels[~(levels["date"] < levels["ticker"].map(first_days).astype(levels["date"].dtype))]


@app.command("list")
def list_indices(
    tickers: Tickers = None,
    every: Annotated[bool, typer.Option("--all", help="Also those that are not enabled.")] = False,
    home: HomeOption = None,
) -> None:
    """Print the catalogue."""

    opened = home_at(home)
    catalogue, rows = opened.catalogue, []
    for ticker in catalogue.select(tickers) if every else opened.select(tickers):
        index = catalogue.definitions[ticker]
        rows.append(
            (ticker, index.type_name, index.base_date, index.commencement_date, index.title)
        )
    print_table(["ticker", "type", "base date", "live from", "name"], rows)
    if opened.faults:
        tell(("error", fault) for fault in opened.faults)
        raise typer.Exit(1)


@app.command()
def status(
    tickers: Tickers = None,
    check: Annotated[
        bool, typer.Option("--check", help="Exit with 1 if anything needs attention.")
    ] = False,
    style: FormatOption = Format.table,
    home: HomeOption = None,
) -> None:
    """Print how far each index has got, what is held or out of date, and what it waits for."""
    import pandas as pd

    from indexloom.operations.status import IndexStatus, statuses_of

    opened = open_home(home)
    statuses = statuses_of(opened, tickers or ())
    if style == Format.table:
        rows = [(s.ticker, s.last_day, _level_text(opened, s), s.state, s.detail) for s in statuses]
        print_table(["ticker", "last day", "level", "state", "detail"], rows, ["level"])
    else:
        frame = pd.DataFrame(statuses, columns=[field.name for field in fields(IndexStatus)])
        print_frame(frame.astype({"last_day": "datetime64[us]"}), style)
    if check and any(status.attention for status in statuses):
        raise typer.Exit(1)


def _level_text(home: "Home", status: "IndexStatus") -> str | None:
    """As in the clients' files or, where those have every digit, to eight of them."""
    from indexloom.engine.rounding import SignificantDigits, decimals_of
    from indexloom.operations.publication.formats import decimals_on, level_text

    level, day = status.level, status.last_day
    if level is None or day is None:
        return None
    index = home.catalogue.definitions.get(status.ticker or "")
    decimals = decimals_on(index, day, level) if index else None
    if decimals is None:
        decimals = max(decimals_of(level, SignificantDigits(8)), 0)
    return level_text(level, decimals)
