"""Stops and warnings in a few lines each, however many indices share them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date

import pandas as pd

from indexloom.engine.calendars import iso
from indexloom.engine.flags import Flag
from indexloom.engine.graph import Stop

TICKERS_NAMED = 12
WARNINGS_SHOWN = 3

# A severity (info, warning or error) and a text.
Line = tuple[str, str]


def some_of(tickers: Sequence[str]) -> str:
    more = f" and {len(tickers) - TICKERS_NAMED} more" if len(tickers) > TICKERS_NAMED else ""
    return ", ".join(tickers[:TICKERS_NAMED]) + more


def day_range(first: date, last: date) -> str:
    return f"{first} to {last}" if last > first else str(first)


def finding_lines(flags: Iterable[tuple[str, Flag]], stops: Mapping[str, Stop]) -> list[Line]:
    return [*(("warning", text) for text in warning_lines(flags)), *stop_lines(stops)]


def restatement_line(restatements: pd.DataFrame, dry_run: bool = False) -> str:
    tickers, first = list(restatements["ticker"].unique()), restatements["date"].min()
    text = (
        f"{len(restatements):,} levels of {some_of(tickers)} from {iso(first)} on, "
        f"{restatements['review'].sum():,} of them for review"
    )
    if dry_run:
        return f"would restate {text}, after {restatements['cause'].iloc[0]}"
    return f"restated {text}. `indexloom restatements` lists them."


def stop_lines(stops: Mapping[str, Stop]) -> list[Line]:
    """One line for each cause, with the indices that it stops. Faults come last."""
    groups = defaultdict(list)
    for ticker, stop in stops.items():
        groups[stop.is_fault, stop.origin if stop.is_fault else "", stop.message].append(ticker)
    lines = []
    for (is_fault, origin, message), tickers in sorted(groups.items(), key=lambda g: g[0][0]):
        line = f"{origin or some_of(tickers)}: {message}"
        if origin and (others := [ticker for ticker in tickers if ticker != origin]):
            line += f" [also stops {some_of(others)}]"
        lines.append(("error" if is_fault else "info", line))
    return lines


def warning_lines(flags: Iterable[tuple[str, Flag]]) -> list[str]:
    """The latest few of each kind for each group of indices, and a count of the rest."""
    raised_for = defaultdict(set)
    for ticker, flag in flags:
        raised_for[flag].add(ticker)
    groups = defaultdict(list)
    for flag, tickers in sorted(raised_for.items()):
        groups[some_of(sorted(tickers)), flag.check].append(flag)
    lines = []
    for (who, check), group in groups.items():
        if earlier := group[:-WARNINGS_SHOWN]:
            lines.append(f"{who}: {len(earlier)} earlier {check} from {iso(earlier[0].date)} on")
        lines += [f"{who} {iso(n.date)} {check}: {n.message}" for n in group[-WARNINGS_SHOWN:]]
    return lines
