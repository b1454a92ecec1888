"""`decide` and `withdraw`: the administrator's acts, each kept with its reason."""

from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from pipelines.cli.common import (
    OPERATE,
    DayArgument,
    HomeOption,
    Ticker,
    app,
    check_range,
    date_option,
    open_home,
)
from pipelines.cli.output import say

if TYPE_CHECKING:
    from indexloom.decisions import Days
    from indexloom.warehouse.loads import Load

decide = typer.Typer(help="Record a decision of the administrator.", no_args_is_help=True)
withdraw = typer.Typer(
    help="Take back a wrong row, or a whole load or decision.", no_args_is_help=True
)
app.add_typer(decide, name="decide", rich_help_panel=OPERATE)
app.add_typer(withdraw, name="withdraw", rich_help_panel=OPERATE)


def _not_blank(text: str) -> str:
    if not text.strip():
        raise typer.BadParameter("give a reason")
    return text.strip()


Reason = Annotated[str, typer.Option(callback=_not_blank, help="Why. It is kept in the record.")]
Instrument = Annotated[
    str, typer.Argument(metavar="INSTRUMENT", help="A root, contract, series or security.")
]
Until = Annotated[date | None, date_option("--to", "The last day, if there are several.")]


@decide.command()
def disruption(
    instrument: Instrument,
    day: DayArgument,
    reason: Reason,
    to: Until = None,
    home: HomeOption = None,
) -> None:
    """Declare a market disruption: trades are held, and the index does not wait for the price."""
    from indexloom.decisions import declare_disruption

    _recorded(declare_disruption(open_home(home), instrument, _days(day, to), reason))


@decide.command("accept-carry")
def accept(
    instrument: Instrument,
    day: DayArgument,
    reason: Reason,
    to: Until = None,
    home: HomeOption = None,
) -> None:
    """Accept a carried price or rate on days beyond the limit."""
    from indexloom.decisions import accept_carry

    _recorded(accept_carry(open_home(home), instrument, _days(day, to), reason))


@decide.command()
def terminate(ticker: Ticker, day: DayArgument, reason: Reason, home: HomeOption = None) -> None:
    """End an index that touched zero during the day: it closes at 0."""
    from indexloom import decisions

    _recorded(decisions.terminate(open_home(home), ticker, _days(day, day)[0], reason))


@decide.command()
def suspend(
    ticker: Annotated[str, typer.Argument(metavar="TICKER", help="A ticker, or `all`.")],
    day: DayArgument,
    reason: Reason,
    to: Until = None,
    home: HomeOption = None,
) -> None:
    """Withhold a day's level from publication, with those of the indices that read it."""
    from indexloom import decisions
    from indexloom.publication import publish
    from indexloom.summaries import some_of

    opened = open_home(home)
    named = [] if ticker == "all" else [ticker]
    load, tickers = decisions.suspend(opened, named, _days(day, to), reason)
    with opened.run_lock():
        publish(opened)
    say(f"Suspended {some_of(tickers)}. `indexloom withdraw load {load.load_id}` lifts that.")


@withdraw.command("load")
def whole_load(
    number: Annotated[int, typer.Argument(min=1, max=2**62, help="As `indexloom loads` shows it.")],
    reason: Reason,
    home: HomeOption = None,
) -> None:
    """Withdraw all that a file or a decision brought. Earlier values count again."""
    from indexloom.warehouse.withdrawals import withdraw_load

    _withdrawn(withdraw_load(open_home(home).warehouse, number, reason))


@withdraw.command()
def row(
    instrument: Instrument,
    day: DayArgument,
    reason: Reason,
    which: Annotated[
        str | None, typer.Option(help="A table, action or fixing, if the day has several rows.")
    ] = None,
    home: HomeOption = None,
) -> None:
    """Withdraw one row. An earlier, different value counts again; without one it is missing."""
    from indexloom.warehouse.withdrawals import withdraw_row

    _withdrawn(withdraw_row(open_home(home).warehouse, instrument, day, reason, which))


def _days(first: date, last: date | None) -> "Days":
    from indexloom.calendars import as_day

    check_range(first, last)
    return as_day(first), as_day(last or first)


def _recorded(load: "Load") -> None:
    say(f"Recorded as load {load.load_id}. The next run applies it.")


def _withdrawn(load: "Load") -> None:
    say(f"Recorded as load {load.load_id}; {load.corrected:,} rows change at the next run.")
