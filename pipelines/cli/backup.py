"""`backup` and `restore`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.common import HomeOption, app, home_at
from pipelines.cli.output import progress_bar, say


@app.command()
def backup(
    folder: Annotated[
        Path | None, typer.Argument(help="A new folder. Default: one beside the home.")
    ] = None,
    home: HomeOption = None,
) -> None:
    """Copy the home consistently, also while it is in use, and print where to."""
    from indexloom.operations.backup import back_up

    opened = home_at(home)
    stamp = datetime.now().strftime("%Y%m%d-%H%M%S")
    target = folder or opened.path.with_name(f"{opened.path.name}-backup-{stamp}")
    with progress_bar("Copying"):
        count = back_up(opened, target)
    say(f"Backed up {count:,} files.")
    print(target)


@app.command()
def restore(
    folder: Annotated[Path, typer.Argument(help="What `backup` wrote.")], home: HomeOption = None
) -> None:
    """Check a backup and make a new home from it. A home with files in it is never overwritten."""
    from indexloom.operations.backup import restore

    target = home_at(home).path
    with progress_bar("Copying"):
        count = restore(folder, target)
    say(f"Restored {count:,} files to {target}.")
