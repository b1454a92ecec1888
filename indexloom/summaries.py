"""Stops and warnings in a few lines each, however many indices share them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from indexloom.calendars import iso
from indexloom.graph import Notice, Stop

TICKERS_NAMED = 12
WARNINGS_SHOWN = 3


def some_of(tickers: Sequence[str]) -> str:
    more = f" and {len(tickers) - TICKERS_NAMED} more" if len(tickers) > TICKERS_NAMED else ""
    return ", ".join(tickers[:TICKERS_NAMED]) + more


def stop_lines(stops: Mapping[str, Stop]) -> list[tuple[Stop, str]]:
    """One line for each cause, with the indices that it stops. Faults come last."""
    groups = defaultdict(list)
    for ticker, stop in stops.items():
        groups[stop.is_fault, stop.origin if stop.is_fault else "", stop.message].append(ticker)
    lines = []
    for (is_fault, origin, message), tickers in sorted(groups.items(), key=lambda g: g[0][0]):
        line = f"{origin or some_of(tickers)}: {message}"
        if is_fault and (others := [ticker for ticker in tickers if ticker != origin]):
            line += f" [also stops {some_of(others)}]"
        lines.append((stops[tickers[0]], line))
    return lines


def warning_lines(notices: Iterable[tuple[str, Notice]]) -> list[str]:
    """The latest few of each kind for each group of indices, and a count of the rest."""
    readers = defaultdict(set)
    for ticker, notice in notices:
        readers[notice].add(ticker)
    groups = defaultdict(list)
    for notice, tickers in sorted(readers.items()):
        groups[some_of(sorted(tickers)), notice.check].append(notice)
    lines = []
    for (who, check), group in groups.items():
        if earlier := group[:-WARNINGS_SHOWN]:
            lines.append(f"{who}: {len(earlier)} earlier {check} from {iso(earlier[0].date)} on")
        lines += [f"{who} {iso(n.date)} {check}: {n.message}" for n in group[-WARNINGS_SHOWN:]]
    return lines
