"""`sweep`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipelines.cli.common import (
    ClusterOption,
    Format,
    FormatOption,
    HomeOption,
    Ticker,
    To,
    app,
    named_home,
)
from pipelines.cli.output import print_frame, progress_bar, say
from pipelines.cli.reading import with_read_options
from pipelines.cli.running import print_findings

if TYPE_CHECKING:
    from indexloom.intake import ReadOptions

_VARY = "A parameter and its values: 0.9,0.94 or FIRST:LAST:STEP. Repeatable."
_SHOWN = {"return": "{:.2%}", "volatility": "{:.2%}", "drawdown": "{:.2%}", "turnover": "{:.2f}"}


@app.command()
@with_read_options
def sweep(
    ticker: Ticker,
    vary: Annotated[list[str], typer.Option(metavar="NAME=VALUES", help=_VARY)],
    data: Annotated[
        list[Path] | None,
        typer.Option(metavar="PATH", help="Market data instead of the home's. Repeatable."),
    ] = None,
    indices: Annotated[Path | None, typer.Option(metavar="FILE", help="Definitions.")] = None,
    to: To = None,
    levels: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write all levels here, as Parquet.")
    ] = None,
    cluster: ClusterOption = None,
    style: FormatOption = Format.table,
    home: HomeOption = None,
    *,
    options: "ReadOptions",
) -> None:
    """Print return, volatility, drawdown and turnover for each combination of parameters."""
    from indexloom.analysis.sweeps.runner import Tally, outcomes, prepare
    from indexloom.api import read_market

    if data and named_home(home):
        raise typer.BadParameter("give --data or --home, not both")
    read = partial(read_market, data, options, say) if data else None
    study = prepare(ticker, _parsed(vary), read, indices, named_home(home), to, bool(levels))
    tally, found = Tally(study), outcomes(study, cluster)
    if levels:
        from indexloom.analysis.sweeps.parquet import writing_levels

        found = writing_levels(levels, study, found)
    with progress_bar("Calculating variants") as progress:
        for done, outcome in enumerate(found, 1):
            tally.add(outcome)
            progress(done, len(study.grid.points))

    rows = tally.table()
    if style == Format.table:
        # One note for all is said once, below.
        rows = rows.drop(columns="note") if rows["note"].nunique(dropna=False) == 1 else rows
    print_frame(rows, style, _SHOWN)
    print_findings(tally.flags(), {f"variant {n}": tally.stops[n] for n in sorted(tally.stops)})
    if any(stop.is_fault for stop in tally.stops.values()):
        raise typer.Exit(1)


def _parsed(vary: list[str]) -> dict[str, str]:
    found = {}
    for text in vary:
        name, _, values = map(str.strip, text.rpartition("="))
        if not name or name in found:
            problem = f"{name} is given twice" if name else f"write NAME=VALUES, not {text!r}"
            raise typer.BadParameter(problem, param_hint="--vary")
        found[name] = values
    return found
