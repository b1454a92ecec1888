"""`load`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from indexloom import DataError
from pipelines.cli.common import CALCULATE, HomeOption, app, named_home
from pipelines.cli.output import progress_bar, say
from pipelines.cli.reading import with_read_options

if TYPE_CHECKING:
    from indexloom.intake import ReadOptions


@app.command(rich_help_panel=CALCULATE)
@with_read_options
def load(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Files or folders.")],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print the rows as CSV and store nothing.")
    ] = False,
    again: Annotated[
        bool, typer.Option("--again", help="Load a file anew, undoing later corrections to it.")
    ] = False,
    home: HomeOption = None,
    *,
    options: "ReadOptions",
) -> None:
    """Read market data files into the warehouse. Each loads whole or not at all."""
    from indexloom.home import Home
    from indexloom.intake import files_in
    from indexloom.intake.writing import write_tables
    from indexloom.loading import load_file, read_for

    opened, files, refused = Home(named_home(home), say), files_in(paths, say), False
    if opened.demo_marker.exists() and not dry_run:
        say(f"Warning: {opened.path} holds the demo's invented data.", "yellow")
    batches = []
    with progress_bar("Loading") as progress:
        for done, path in enumerate(files):
            progress(done, len(files))
            try:
                file = read_for(opened, path, options, shared=len(files) > 1)
            except DataError as error:
                say(f"Error: {error}", "red")
                refused = True
                continue
            batches += file.batches if dry_run else []
            heading = path.name if dry_run else str(load_file(opened, file, again))
            say("\n  ".join([heading, *file.notes]))
    if batches:
        sys.stdout.flush()
        write_tables(batches, sys.stdout.buffer)
    if refused:
        raise typer.Exit(1)
