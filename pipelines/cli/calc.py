"""`calc`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipelines.cli.common import ClusterOption, Tickers, To, app
from pipelines.cli.output import print_levels, say
from pipelines.cli.reading import with_read_options
from pipelines.cli.running import print_findings

if TYPE_CHECKING:
    from indexloom.intake import ReadOptions


@app.command()
@with_read_options
def calc(
    data: Annotated[
        list[Path], typer.Option(metavar="PATH", help="A market data file or folder. Repeatable.")
    ],
    tickers: Tickers = None,
    indices: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Definitions; their tickers are the default."),
    ] = None,
    to: To = None,
    cluster: ClusterOption = None,
    *,
    options: "ReadOptions",
) -> None:
    """Calculate levels from files and print them as CSV, with no home and no Dagster."""
    from indexloom.api import flags_of, last_day, level_table, read_market, select
    from indexloom.engine.graph import LEVELS, StageKey
    from indexloom.engine.walk import calculate_nodes

    catalogue, selected = select(tickers, indices)
    market = read_market(data, options, say)
    if cluster:
        from indexloom.operations.cluster import calculate_on

        results = calculate_on(cluster, catalogue, selected, market, last_day(to))
    else:
        results = calculate_nodes(catalogue.nodes_for(selected), market, last_day(to))
    stops = {t: stop for t in selected if (stop := results[StageKey(t, LEVELS)].stop)}
    print_levels(level_table(catalogue, results, selected), "csv")
    print_findings(flags_of(catalogue, results, market), stops)
    if any(stop.is_fault for stop in stops.values()):
        raise typer.Exit(1)
