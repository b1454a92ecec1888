"""`load`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from indexloom import DataError
from pipelines.cli.common import CALCULATE, HomeOption, app, named_home
from pipelines.cli.output import progress_bar, say


@app.command(rich_help_panel=CALCULATE)
def load(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Files or folders.")],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print the rows as CSV and store nothing.")
    ] = False,
    again: Annotated[
        bool, typer.Option("--again", help="Load a file anew, undoing later corrections to it.")
    ] = False,
    home: HomeOption = None,
) -> None:
    """Read market data files into the warehouse. Each loads whole or not at all."""
    from indexloom.home import Home
    from indexloom.intake import files_in
    from indexloom.loading import load_file, read_for
    from indexloom.tables import TABLES

    opened, files, refused = Home(named_home(home), say), files_in(paths), False
    if opened.demo_marker.exists() and not dry_run:
        say(f"Warning: {opened.path} holds the demo's invented data.", "yellow")
    with progress_bar("Loading") as progress:
        for done, path in enumerate(files):
            progress(done, len(files))
            try:
                file = read_for(opened, path)
            except DataError as error:
                say(f"Error: {error}", "red")
                refused = True
                continue
            if dry_run:
                for batch in file.batches:
                    batch.rows[TABLES[batch.table].schema.names].to_csv(sys.stdout, index=False)
            else:
                say("\n  ".join([str(load_file(opened, file, again)), *file.notes]))
    if refused:
        raise typer.Exit(1)
