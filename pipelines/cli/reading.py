"""The options of every command that reads market data files."""

from collections.abc import Callable
from datetime import date
from enum import StrEnum
from functools import wraps
from inspect import Parameter, signature
from pathlib import Path
from typing import Annotated, Any

import typer

from pipelines.cli.common import parse_date


class MarketTable(StrEnum):
    futures = "futures"
    series = "series"
    stocks = "stocks"
    actions = "actions"
    universe = "universe"


def _option(kind: Any, flag: str, text: str, **more: Any) -> Any:
    panel = "Where a file cannot say it"
    return Annotated[kind | None, typer.Option(flag, help=text, rich_help_panel=panel, **more)]


_OPTIONS = {
    "mapping": _option(Path, "--mapping", "What its rows and columns mean.", metavar="FILE"),
    "series": _option(str, "--series", "Name its one series, or pick one.", metavar="NAME"),
    "contract": _option(str, "--contract", "Name its contract, or their root.", metavar="NAME"),
    "security": _option(str, "--security", "Name its one stock, or pick one.", metavar="NAME"),
    "names": _option(str, "--names", "The column of names.", metavar="HEADING"),
    "date_column": _option(str, "--date-column", "The column of dates.", metavar="HEADING"),
    "column": _option(str, "--column", "The price's heading or number.", metavar="HEADING"),
    "table": _option(MarketTable, "--table", "The table that its rows belong in."),
    "universe": _option(str, "--universe", "The list that its members are of.", metavar="NAME"),
    "with_actions": _option(bool, "--with-actions", "Take dividends and splits beside prices."),
    "split_adjusted": _option(
        bool, "--split-adjusted/--as-traded", "Whether later splits must be undone in it."
    ),
    "time_zone": _option(str, "--time-zone", "Date its stamps in this zone.", metavar="ZONE"),
    "next_day": _option(
        bool, "--next-day/--same-day", "Whether its bars are stamped on the evening before."
    ),
    "sheet": _option(str, "--sheet", "Read only this sheet of a workbook.", metavar="NAME"),
    "day": _option(
        date, "--day", "The day of an undated report.", parser=parse_date, metavar="DATE"
    ),
    "day_first": _option(bool, "--day-first/--month-first", "How to read 01/02/2024."),
    "decimal_comma": _option(bool, "--decimal-comma/--decimal-point", "How to read 1,234."),
    "encoding": _option(str, "--encoding", "Its code page, such as cp1251.", metavar="NAME"),
}


def with_read_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the reading flags. It gets them as `options: "ReadOptions"`."""

    @wraps(command)
    def wrapped(**arguments: Any) -> None:
        from pydantic import ValidationError

        from indexloom.intake import ReadOptions
        from indexloom.intake.mapping import FileMapping

        if arguments["mapping"]:
            arguments["mapping"] = FileMapping.read(arguments["mapping"])
        try:
            options = ReadOptions(**{name: arguments.pop(name) for name in _OPTIONS})
        except ValidationError as error:
            fault = error.errors()[0]
            problem = fault["msg"].removeprefix("Value error, ")
            hint = " ".join(f"--{name}".replace("_", "-") for name in fault["loc"])
            raise typer.BadParameter(problem, param_hint=hint or None) from None
        command(**arguments, options=options)

    own = [p for name, p in signature(command).parameters.items() if name != "options"]
    added = [
        Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in _OPTIONS.items()
    ]
    wrapped.__signature__ = signature(command).replace(parameters=own + added)  # type: ignore[attr-defined]
    wrapped.__annotations__ = {parameter.name: parameter.annotation for parameter in own + added}
    return wrapped
