"""The Typer application, and the options that its commands share."""

import os
import sys
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from indexloom import IndexloomError, __version__
from pipelines.cli.help import Group
from pipelines.cli.output import say

if TYPE_CHECKING:
    from indexloom.operations.home import Home


class _Commands(Group):
    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            # The reader, such as `head`, has had enough.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise typer.Exit(0) from None
        except (IndexloomError, OSError) as error:
            say(f"Error: {error}", "red")
            raise typer.Exit(1) from None


app = typer.Typer(
    cls=_Commands,
    help="An open calculation agent for rules-based financial indices.",
    epilog="New here? `indexloom sample` writes the files for the tutorial in docs/tutorial.md.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


def parse_date(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"write the date as YYYY-MM-DD, not {text!r}") from None
    if not 1961 <= day.year <= 2078:
        raise typer.BadParameter(f"the year must be from 1961 to 2078, not {day.year}")
    return day


def date_option(name: str, text: str) -> Any:
    return typer.Option(name, parser=parse_date, metavar="DATE", help=text)


HomeOption = Annotated[
    Path | None,
    typer.Option(
        "--home",
        metavar="DIR",
        help="The home folder. Default: INDEXLOOM_HOME, or ./indexloom-home.",
    ),
]
Tickers = Annotated[
    list[str] | None,
    typer.Argument(metavar="[TICKER]...", help="Default: all.", show_default=False),
]
Ticker = Annotated[str, typer.Argument(metavar="TICKER")]
DayArgument = Annotated[date, typer.Argument(parser=parse_date, metavar="DATE")]
From = Annotated[date | None, date_option("--from", "The first day.")]
To = Annotated[date | None, date_option("--to", "The last day.")]
FormatOption = Annotated[Format, typer.Option("--format", help="How to print it.")]
ClusterOption = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="A Dask scheduler to spread the work over."),
]

_given: dict[str, Path | None] = {"home": None}


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"indexloom {__version__}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    home: HomeOption = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    _given["home"] = home


def named_home(path: Path | None) -> Path | None:
    """`--home`, whether it stands before or after the command."""
    return path or _given["home"]


def home_at(path: Path | None) -> "Home":
    """Whether it is there or not."""
    from indexloom.operations.home import Home

    return Home(named_home(path), say)


def make_home(path: Path | None) -> "Home":
    """For the commands that begin a home."""
    return home_at(path).make()


def open_home(path: Path | None) -> "Home":
    """One that is there: a mistyped path must not look like a home in which all is quiet."""
    home = home_at(path)
    if not home.exists():
        raise IndexloomError(
            f"there is no home at {home.path}. Name yours with --home or INDEXLOOM_HOME, "
            "or make one with `indexloom init`."
        )
    return home


def stored_tickers(home: "Home", names: list[str] | None) -> list[str] | None:
    """The tickers named, if any. What is stored stays readable when its definition is gone."""
    from indexloom.catalogue import find_ticker
    from indexloom.warehouse.levels import latest_levels, published_tickers

    if not names:
        return None
    known = {*latest_levels(home.warehouse), *published_tickers(home.warehouse)}
    if not known.issuperset(names):
        known.update(home.catalogue.definitions, home.catalogue.stopped)
    return [find_ticker(name, known) for name in names]


def stored_ticker(home: "Home", name: str) -> str:
    return (stored_tickers(home, [name]) or [name])[0]


def check_range(first: date | None, last: date | None) -> None:
    if first and last and first > last:
        raise typer.BadParameter(f"--from {first} is after --to {last}")
