"""`load`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from indexloom import DataError
from pipelines.cli.common import HomeOption, app, home_at
from pipelines.cli.output import progress_bar, say
from pipelines.cli.reading import with_read_options

if TYPE_CHECKING:
    from indexloom.intake import ReadOptions
    from indexloom.operations.home import Home


@app.command()
@with_read_options
def load(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Files or folders.")],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print the rows as CSV and store nothing.")
    ] = False,
    print_mapping: Annotated[
        bool, typer.Option("--print-mapping", help="Print how it is read, to edit. Stores nothing.")
    ] = False,
    again: Annotated[
        bool, typer.Option("--again", help="Load a file anew, undoing later corrections to it.")
    ] = False,
    source: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Who gives these rows, as `sources` lists it."),
    ] = None,
    home: HomeOption = None,
    *,
    options: "ReadOptions",
) -> None:
    """Read market data files into the warehouse. Each loads whole or not at all."""
    from indexloom.intake import files_in
    from indexloom.intake.writing import write_tables
    from indexloom.operations.loading import foreseen_warnings, load_file, read_for, splits_among
    from indexloom.warehouse.loads import Delivery

    opened, files, refused = home_at(home), files_in(paths, say), False
    if print_mapping:
        _print_mappings(opened, files, options)
        return
    if opened.demo_marker.exists() and not dry_run:
        say(f"Warning: {opened.path} holds the demo's invented data.", "yellow")
    batches, shared = [], len(files) > 1
    beside = splits_among(opened, files, options, shared)
    with progress_bar("Loading") as progress:
        for done, path in enumerate(files):
            progress(done, len(files))
            try:
                file = read_for(opened, path, options, shared, beside)
                if dry_run:
                    batches += file.batches
                    said, warnings = [path.name, *file.notes], foreseen_warnings(opened, file)
                else:
                    loaded = load_file(opened, file, again, Delivery(source, by_hand=True))
                    said, warnings = [str(loaded), *loaded.notes], loaded.warnings
            except DataError as error:
                say(f"Error: {error}", "red")
                refused = True
                continue
            say("\n  ".join(said))
            for warning in warnings:
                say(f"Warning: {warning}", "yellow")
    if batches:
        sys.stdout.flush()
        write_tables(batches, sys.stdout.buffer)
    if refused:
        raise typer.Exit(1)


def _print_mappings(home: "Home", files: list[Path], options: "ReadOptions") -> None:
    from indexloom.operations.loading import mapping_for

    for number, path in enumerate(files):
        text, refusal = mapping_for(home, path, options)
        if refusal:
            say(f"Warning: this is only a draft. {refusal}", "yellow")
        sys.stdout.flush()
        sys.stdout.buffer.write((f"---\n{text}" if number else text).encode())
