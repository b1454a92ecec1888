"""Printing. Results go to standard output, messages to standard error, and text stays text."""

import codecs
import csv
import io
import json
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd
    from rich.console import Console

# Beyond this Rich takes seconds to lay out a table.
MOST_ROWS_STYLED = 300
_IN_ASCII = str.maketrans({"×": "*", "−": "-", "Σ": "sum", "σ": "sigma", "…": "..."})
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


@cache
def _messages() -> "Console":
    """Rich is imported only for a terminal."""
    from rich.console import Console

    return Console(stderr=True, soft_wrap=True, highlight=False, markup=False, emoji=False)


def spell_out_what_cannot_be_encoded() -> None:
    """For a console or a pipe that is not UTF-8."""

    def spelt(error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeEncodeError)
        text = error.object[error.start : error.end].translate(_IN_ASCII)
        return text.encode("ascii", "backslashreplace").decode(), error.end

    codecs.register_error("spelt", spelt)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spelt")


def plain(value: object) -> str:
    """Without the terminal's escape codes."""
    text = "" if value is None else str(value)
    return text if text.isprintable() else _CONTROL.sub("\N{REPLACEMENT CHARACTER}", text)


def say(text: str, style: str = "") -> None:
    if sys.stderr.isatty():
        _messages().print(plain(text), style=style or None)
        return
    try:
        print(plain(text), file=sys.stderr, flush=True)
    except BrokenPipeError:
        # Its reader, such as `head`, has had enough. The work must go on all the same.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())


def tell(lines: Iterable[tuple[str, str]]) -> None:
    """Messages with their severity: info, warning or error."""
    for severity, text in lines:
        style = {"warning": "yellow", "error": "red"}.get(severity, "")
        say(f"{severity.capitalize()}: {text}" if style else text, style)


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], right: Iterable[str] = ()
) -> None:
    """`right` names the columns of numbers. Only the last column, if it is text, may wrap."""
    cells, numeric = [[plain(cell) for cell in row] for row in rows], set(right)
    widths = [max(map(len, column)) for column in zip(headings, *cells, strict=True)]
    if len(cells) > MOST_ROWS_STYLED or not sys.stdout.isatty():
        aligns = [">" if heading in numeric else "<" for heading in headings]
        line = "  ".join(f"{{!s:{a}{width}}}" for a, width in zip(aligns, widths, strict=True))
        print("\n".join(line.format(*row).rstrip() for row in (headings, *cells)))
        return
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False, header_style="bold")
    for heading, width in zip(headings, widths, strict=True):
        wraps = heading not in numeric and width > 30
        justify = "right" if heading in numeric else "left"
        table.add_column(Text(heading), justify=justify, no_wrap=not wraps, overflow="fold")  # type: ignore[arg-type]
    for row in cells:
        table.add_row(*map(Text, row))
    Console(highlight=False).print(table)


def print_levels(levels: "pd.DataFrame", style: str) -> None:
    """`date, ticker, level` as a table, CSV or JSON."""
    from indexloom.engine.rounding import shortest_digits as number

    days = levels["date"].to_numpy().astype("datetime64[D]").astype(str).tolist()
    rows = zip(days, levels["ticker"].tolist(), levels["level"].tolist(), strict=True)
    if style == "json":
        print(json.dumps([{"date": d, "ticker": t, "level": level} for d, t, level in rows]))
    elif style == "csv":
        # The catalogue admits no ticker that needs quoting or could start a formula.
        lines = [f"{day},{ticker},{number(level)}\n" for day, ticker, level in rows]
        sys.stdout.write("date,ticker,level\n" + "".join(lines))
    else:
        print_table(["date", "ticker", "level"], ((d, t, number(v)) for d, t, v in rows), ["level"])


def print_frame(frame: "pd.DataFrame", style: str, shown: Mapping[str, str] | None = None) -> None:
    """Any rows as a table, CSV or JSON. A column named `time` is UTC; other dates are days.

    `shown` has the formats of columns in a table.
    """
    from indexloom.csv_text import as_text

    columns = {}
    for name, column in frame.items():
        if column.dtype.kind == "M":
            column = column.dt.strftime("%Y-%m-%dT%H:%M:%S.%fZ" if name == "time" else "%Y-%m-%d")
        if style == "table" and shown and name in shown:
            column = column.map(shown[name].format, na_action="ignore")
        columns[name] = column.astype(object).where(column.notna(), None).tolist()
    rows = list(zip(*columns.values(), strict=True))
    if style == "json":
        print(json.dumps([dict(zip(columns, row, strict=True)) for row in rows]))
    elif style == "csv":

        def cell(value: object) -> object:
            if isinstance(value, bool):
                return str(value).lower()
            return as_text(value) if isinstance(value, str) else value

        csv.writer(sys.stdout, lineterminator="\n").writerows(
            [columns, *(map(cell, r) for r in rows)]
        )
    else:
        numbers = [name for name, column in frame.items() if column.dtype.kind in "iuf"]
        marked = [["yes" if v is True else None if v is False else v for v in row] for row in rows]
        print_table(list(columns), marked, numbers)


@contextmanager
def progress_bar(label: str, at_once: bool = True) -> Iterator[Callable[[int, int], None]]:
    """Gives a function of the steps done and their total, or 0. Shown only on a terminal.

    Unless `at_once`, the bar begins with the first call. A process that is forked while the bar's
    thread prints could never print.
    """
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn(label), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=_messages(), transient=True, redirect_stdout=False)
    task = bar.add_task(label, total=None)

    def show(done: int, total: int) -> None:
        bar.update(task, completed=done, total=total or None)

        bar.start()

    if at_once:
        bar.start()
    try:
        yield show
    finally:
        bar.stop()
