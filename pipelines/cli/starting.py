"""`sample`, `init`, `start` and `schema`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.common import DayArgument, HomeOption, Ticker, app, make_home
from pipelines.cli.output import plain, print_table, say


@app.command()
def sample(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", file_okay=False)] = Path("tutorial"),
) -> None:
    """Write a few small files of invented prices, to try the other commands on."""
    from indexloom.operations.tutorial import write_tutorial_files

    written = write_tutorial_files(folder)
    say(f"Wrote invented prices into {folder}")
    print_table(["file", "holds"], written.items())


@app.command()
def init(home: HomeOption = None) -> None:
    """Make a home, with commented settings and an example definition. Yours are left alone."""
    from indexloom.operations.initialising import initialise

    made = make_home(home)
    for path in initialise(made):
        say(f"Wrote {path}")
    say(f"Next, put market data into {made.inbox}, and run `indexloom start TICKER DATE LEVEL`.")


# So that a negative level is refused as one, and not as an unknown option.
@app.command(context_settings={"ignore_unknown_options": True})
def start(
    ticker: Ticker,
    day: DayArgument,
    level: Annotated[float, typer.Argument(metavar="LEVEL", help="As published for that day.")],
    warm_up: Annotated[
        int | None,
        typer.Option(
            min=0,
            metavar="DAYS",
            help="At most this many business days beyond those that the rules cannot do without.",
        ),
    ] = None,
    home: HomeOption = None,
) -> None:
    """Continue an index from a published level, on the shortest history that its rules allow."""
    from indexloom.catalogue.sources import STARTED
    from indexloom.operations.starting import start
    from indexloom.operations.starting.text import lines

    made = make_home(home)
    started = start(made, ticker, day, level, warm_up)
    print(plain("\n".join(lines(started))))
    for other in started.unofficial:
        say(
            f"Warning: `indices:` also enables {other}, whose levels are not the official ones. "
            "Start it too, or leave it out.",
            "yellow",
        )
    for dependent, last in started.dependents.items():
        say(
            f"Warning: {dependent} reads {started.ticker}, so its published levels may be restated "
            f"in their last digits. `indexloom decide keep {dependent} {last}` lets them stand.",
            "yellow",
        )
    say(f"The start is in {made.indices / STARTED}. Next: `indexloom run`.")


@app.command()
def schema(
    mapping: Annotated[bool, typer.Option("--mapping", help="That of mappings instead.")] = False,
) -> None:
    """Print the JSON Schema of definition files, with which editors complete and check them."""
    from indexloom.intake.mapping import FileMapping
    from indexloom.operations.initialising import schema_text

    print(
        json.dumps(FileMapping.model_json_schema(), indent=2)
        if mapping
        else schema_text().rstrip("\n")
    )
