"""`holds`."""

from dataclasses import asdict

from pipelines.cli.common import INSPECT, Format, FormatOption, HomeOption, Tickers, app, open_home
from pipelines.cli.output import plain, print_frame, say


@app.command(rich_help_panel=INSPECT)
def holds(
    tickers: Tickers = None, style: FormatOption = Format.table, home: HomeOption = None
) -> None:
    """Print what is calculated but not published, why, and the command that settles it."""
    import pandas as pd

    from indexloom.operations.publication.holds import COLUMNS, hold_lines, read_holds

    opened = open_home(home)
    selected = set(opened.select(tickers))
    found = [h for h in read_holds(opened, suspended=True) if not tickers or h.ticker in selected]
    for fault in opened.faults:
        say(f"Warning: {fault}", "yellow")
    if style != Format.table:
        rows = pd.DataFrame(map(asdict, found), columns=COLUMNS)
        days = dict.fromkeys(["first_day", "last_day"], "datetime64[us]")
        print_frame(rows.astype({**days, "line": "Int64"}), style)
    elif found:
        print(plain("\n".join(hold_lines(found, every=True))))
    else:
        say("Nothing is held.")
