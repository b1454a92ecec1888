"""`holds`."""

from enum import StrEnum
from typing import Annotated

import typer

from pipelines.cli.common import Format, HomeOption, Tickers, app, open_home
from pipelines.cli.output import plain, print_frame, say


class HoldsFormat(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    html = "html"


@app.command()
def holds(
    tickers: Tickers = None,
    style: Annotated[
        HoldsFormat, typer.Option("--format", help="How to print them. html has a chart of each.")
    ] = HoldsFormat.table,
    home: HomeOption = None,
) -> None:
    """Print every open flag, the levels that it holds, and the command that settles it."""
    import pandas as pd

    from indexloom.operations.publication.holds import COLUMNS, hold_lines, read_holds

    opened = open_home(home)
    selected = set(opened.select(tickers))
    found = [h for h in read_holds(opened, suspended=True) if not tickers or h.ticker in selected]
    for fault in opened.faults:
        say(f"Warning: {fault}", "yellow")
    if style == HoldsFormat.html:
        from indexloom.analysis.report.holds import holds_page

        print(holds_page(opened, found))
    elif style != HoldsFormat.table:
        rows = pd.DataFrame(
            [[getattr(h, name) for name in COLUMNS] for h in found], columns=COLUMNS
        )
        days = dict.fromkeys(["first_day", "last_day"], "datetime64[us]")
        print_frame(rows.astype({**days, "line": "Int64"}), Format(style))
    elif found:
        print(plain("\n".join(hold_lines(found, every=True))))
    else:
        say("Nothing is held.")
