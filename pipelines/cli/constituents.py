"""`constituents`."""

from datetime import date
from typing import Annotated

import typer

from pipelines.cli.common import (
    Format,
    FormatOption,
    HomeOption,
    Ticker,
    app,
    open_home,
    parse_date,
)
from pipelines.cli.output import print_frame


@app.command()
def constituents(
    ticker: Ticker,
    day: Annotated[
        date | None,
        typer.Argument(parser=parse_date, metavar="[DATE]", help="Default: the last stored day."),
    ] = None,
    pro_forma: Annotated[
        bool, typer.Option("--pro-forma", help="The coming review's, once it is announced.")
    ] = False,
    style: FormatOption = Format.table,
    home: HomeOption = None,
) -> None:
    """Print the securities held, with index shares, prices and weights after a day's close."""
    from indexloom.analysis.constituents import read_constituents

    rows = read_constituents(open_home(home), ticker, day, pro_forma)
    if style == Format.table:
        rows = rows.drop(columns=[name for name in rows if len(rows) and rows[name].isna().all()])
        if "currency" not in rows:
            rows = rows.drop(columns="exchange_rate", errors="ignore")
        rows = rows.assign(
            shares=rows["shares"].map("{:.10f}".format), weight=rows["weight"].map("{:7.2%}".format)
        )
    print_frame(rows, style)
