"""`decide` and `withdraw`: the administrator's acts, each kept with its reason."""

from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from pipelines.cli.common import (
    DayArgument,
    HomeOption,
    Ticker,
    app,
    check_range,
    date_option,
    home_at,
    open_home,
)
from pipelines.cli.output import say, tell

if TYPE_CHECKING:
    from indexloom.operations.decisions import Days
    from indexloom.operations.home import Home
    from indexloom.warehouse.loads import Load

decide = typer.Typer(help="Record a decision of the administrator.", no_args_is_help=True)
withdraw = typer.Typer(
    help="Take back a wrong row, or a whole load or decision.", no_args_is_help=True
)
app.add_typer(decide, name="decide")
app.add_typer(withdraw, name="withdraw")


def _not_blank(text: str) -> str:
    if not text.strip():
        raise typer.BadParameter("give a reason")
    return text.strip()


Reason = Annotated[
    str, typer.Option(callback=_not_blank, metavar="TEXT", help="Why. It is kept in the record.")
]
Instrument = Annotated[
    str, typer.Argument(metavar="INSTRUMENT", help="A root, contract, series or security.")
]
TickerOrAll = Annotated[str, typer.Argument(metavar="TICKER", help="A ticker, or `all`.")]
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
    from indexloom.operations.decisions import declare_disruption

    _recorded(declare_disruption(home_at(home), instrument, _days(day, to), reason))


@decide.command("accept-carry")
def accept(
    instrument: Instrument,
    day: DayArgument,
    reason: Reason,
    to: Until = None,
    home: HomeOption = None,
) -> None:
    """Accept a carried price or rate on days beyond the limit."""
    from indexloom.operations.decisions import accept_carry

    _recorded(accept_carry(home_at(home), instrument, _days(day, to), reason))


@decide.command()
def terminate(ticker: Ticker, day: DayArgument, reason: Reason, home: HomeOption = None) -> None:
    """End an index that touched zero during the day: it closes at 0."""
    from indexloom.operations import decisions

    _recorded(decisions.terminate(home_at(home), ticker, _days(day, day)[0], reason))


@decide.command()
def suspend(
    ticker: TickerOrAll,
    day: DayArgument,
    reason: Reason,
    to: Until = None,
    home: HomeOption = None,
) -> None:
    """Withhold a day's level from publication, with those of the indices that read it."""
    from indexloom.operations import decisions
    from indexloom.operations.summaries import some_of

    opened = open_home(home)
    named = [] if ticker == "all" else [ticker]
    load, tickers = decisions.suspend(opened, named, _days(day, to), reason)
    say(f"Suspended {some_of(tickers)}. `indexloom withdraw load {load.load_id}` lifts that.")
    with opened.run_lock():
        _publish(opened)


@decide.command()
def approve(
    ticker: TickerOrAll,
    day: DayArgument,
    reason: Reason,
    flag: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Settle only this one. May be repeated.")
    ] = None,
    home: HomeOption = None,
) -> None:
    """Settle the open flags that hold an index through a day, and publish what they held."""
    from indexloom.operations.publication import approval

    opened, named = open_home(home), None if ticker == "all" else ticker
    with opened.run_lock():
        load, events = approval.approve(opened, named, day, reason, flag or ())
        for each in {event.flag: event for event in reversed(events)}.values():
            say(f"Approved {each.flag}: {each.origin} {each.first_day}: {each.message}")
        say(f"Recorded as load {load.load_id}.")
        _publish(opened)


@decide.command("use-source")
def use_source(
    instrument: Instrument,
    day: DayArgument,
    source: Annotated[str, typer.Option(metavar="NAME", help="One of the input's `sources`.")],
    reason: Reason,
    home: HomeOption = None,
) -> None:
    """Calculate a day from another source than the first, as when that is down."""
    from indexloom.operations import decisions

    _recorded(decisions.use_source(open_home(home), instrument, _days(day, day)[0], source, reason))


@decide.command()
def keep(ticker: Ticker, day: DayArgument, reason: Reason, home: HomeOption = None) -> None:
    """Let the published levels through a day stand, whatever is corrected. Later ones chain on."""
    from indexloom.operations import decisions

    _recorded(decisions.keep(open_home(home), ticker, _days(day, day)[0], reason))


@decide.command()
def retire(ticker: Ticker, day: DayArgument, reason: Reason, home: HomeOption = None) -> None:
    """End an index, and those that read it, with that day's level."""
    from indexloom.operations import decisions
    from indexloom.operations.summaries import some_of

    load, dependents = decisions.retire(open_home(home), ticker, _days(day, day)[0], reason)
    if dependents:
        say(f"With it end {some_of(dependents)}.")
    _recorded(load)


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
    source: Annotated[
        str | None, typer.Option(metavar="NAME", help="Whose row. Default: the one that is used.")
    ] = None,
    home: HomeOption = None,
) -> None:
    """Withdraw one row. An earlier, different value counts again; without one it is missing."""
    from indexloom.warehouse.withdrawals import withdraw_row

    _withdrawn(withdraw_row(open_home(home).warehouse, instrument, day, reason, which, source))


def _publish(home: "Home") -> None:
    """Hold the run lock."""
    from indexloom.operations.alerts import send_alerts
    from indexloom.operations.publication import publish
    from indexloom.operations.run_report import publication_lines
    from indexloom.operations.summaries import some_of

    publication = publish(home)
    if publication.released and not publication.failures:
        say(f"Published levels of {some_of(list(publication.released))}.")
    tell(("warning", fault) for fault in home.faults)
    tell(publication_lines(publication))
    send_alerts(home, publication=publication)
    if publication.failures:
        raise typer.Exit(1)


def _days(first: date, last: date | None) -> "Days":
    from indexloom.engine.calendars import as_day

    check_range(first, last)
    return as_day(first), as_day(last or first)


def _recorded(load: "Load") -> None:
    say(f"Recorded as load {load.load_id}. The next run applies it.")


def _withdrawn(load: "Load") -> None:
    rows = "1 row changes" if load.corrected == 1 else f"{load.corrected:,} rows change"
    say(f"Recorded as load {load.load_id}; {rows} at the next run.")
