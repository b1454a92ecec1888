"""`run`, `backfill` and `demo`."""

import os
import shlex
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipelines.cli.common import (
    ClusterOption,
    From,
    HomeOption,
    Tickers,
    To,
    app,
    check_range,
    make_home,
    named_home,
    open_home,
)
from pipelines.cli.output import print_table, progress_bar, say, tell

if TYPE_CHECKING:
    from indexloom.engine.flags import Flag
    from indexloom.engine.graph import Stop
    from indexloom.operations.run_report import RunReport

DEMO_HOME = Path("indexloom-demo")


@app.command()
def demo(
    full: Annotated[bool, typer.Option("--full", help="Start on the real base dates.")] = False,
    home: HomeOption = None,
) -> None:
    """Run the whole catalogue on an invented market, in ./indexloom-demo unless a home is named."""
    from indexloom.operations.demo import prepare_demo
    from indexloom.operations.home import HOME_VARIABLE
    from indexloom.warehouse.levels import latest_levels
    from pipelines import runs

    path = named_home(home) or Path(os.environ.get(HOME_VARIABLE) or DEMO_HOME)
    opened = make_home(path)
    say(f"Writing an invented market into {path}")
    prepare_demo(opened, full)
    with progress_bar("Materialising", at_once=False) as progress:
        report = runs.run(opened, progress=progress)
    # What the invented market does on purpose is for `status` and the UI to show.
    report.flags, report.inbox.loaded = [], []
    _print_report(report)

    latest, shown = latest_levels(opened.warehouse), {}
    for ticker, definition in opened.catalogue.definitions.items():
        if ticker in latest:
            day, level = latest[ticker]
            shown[definition.family] = ticker, day, f"{level:,.4f}", definition.title
    print_table(["ticker", "date", "level", "name"], shown.values(), ["level"])
    say("\nThese levels come from invented prices. To see the lineage and the checks:")
    say(f"  {_command()} ui --home {shlex.quote(str(path))}", "bold")


@app.command()
def run(
    tickers: Tickers = None,
    to: To = None,
    dry_run: Annotated[
        bool,
        typer.Option("--dry-run", help="Say what would be published, held and restated, only."),
    ] = False,
    cluster: ClusterOption = None,
    home: HomeOption = None,
) -> None:
    """Load the inbox, then bring indices and what they read up to date, and publish them."""
    from indexloom.engine.calendars import as_day
    from pipelines import runs

    last = as_day(to) if to else None
    if dry_run:
        from indexloom.operations.publication.dry_run import run_on_copy

        report = run_on_copy(open_home(home), tickers or (), last)
    else:
        with progress_bar("Materialising", at_once=False) as progress:
            report = runs.run(make_home(home), tickers or (), last, progress, cluster=cluster)
    _print_report(report)


@app.command()
def backfill(
    tickers: Tickers = None, first: From = None, to: To = None, home: HomeOption = None
) -> None:
    """Materialise a range of days again, of indices and what they read."""
    from indexloom.engine.calendars import as_day
    from pipelines import runs

    check_range(first, to)
    with progress_bar("Materialising") as progress:
        days = first and as_day(first), to and as_day(to)
        report = runs.backfill(open_home(home), tickers or (), *days, progress)
    _print_report(report)


def print_findings(flags: Iterable[tuple[str, "Flag"]], stops: Mapping[str, "Stop"]) -> None:
    from indexloom.operations.summaries import finding_lines

    tell(finding_lines(flags, stops))


def _print_report(report: "RunReport") -> None:
    tell(report.lines())
    if report.failures():
        raise typer.Exit(1)


def _command() -> str:
    """How to start this installation, which need not be on the PATH."""
    import shutil
    import sys

    script = Path(sys.executable).with_name("indexloom")
    found = shutil.which("indexloom")
    if not script.exists() or (found and Path(found).resolve() == script.resolve()):
        return "indexloom"
    return shlex.quote(
        str(script.relative_to(Path.cwd()) if Path.cwd() in script.parent.parents else script)
    )
