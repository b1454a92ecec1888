"""Reading the inputs that the formulas name, and lining them up by day."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from indexloom.engine.feeds import Feed, Kind
from indexloom.engine.observing import observe
from indexloom.engine.span import Span
from indexloom.rules.common.inputs import INPUT_ROWS
from indexloom.rules.formula.timeline import Timeline


class Role(NamedTuple):
    """An input as the formulas name it: `P`, or `high(P)`."""

    kind: Kind
    #: A series or ticker for each item.
    sources: tuple[str, ...]
    column: str
    lag: int
    #: The first day that is read, in business days after the base date.
    first: int


def inputs(span: Span, feeds: list[Feed], *, roles: Mapping[str, Role]) -> pd.DataFrame:
    """Each input on each day, as read with the smallest lag that any formula gives it.

    Rates are in percent. An input has no rows before its data begins.
    """
    by_name = {feed.name: feed for feed in feeds}
    parts = [part for name, role in roles.items() for part in _parts(span, name, role, by_name)]
    if not parts:
        return INPUT_ROWS.empty()
    lengths = [len(part["date"]) for part in parts]

    def joined(name: str) -> object:
        values = [part[name] for part in parts]
        if isinstance(values[0], str):
            return pd.array(values, "str").repeat(lengths)
        return np.concatenate(values)

    return pd.DataFrame({name: joined(name) for name in INPUT_ROWS.names}, copy=False)


def _parts(span: Span, name: str, role: Role, feeds: Mapping[str, Feed]) -> Iterator[dict]:
    for source in dict.fromkeys(role.sources):
        feed = feeds[source]
        first = max(role.first, _begins(span, feed, role.column)) + role.lag
        if first < len(span.days) or feed.rows.empty:
            first = min(first, len(span.days) - 1)
            read = observe(span, feed, role.kind, first=first, lag=role.lag, column=role.column)
            labels = {"role": name, "input": source, "field": role.column}
            yield labels | vars(read) | {"date": read.days.values}


def _begins(span: Span, feed: Feed, column: str) -> int:
    """Its first day, counted from the base date. Before an index's, its base value stands."""
    days, known = span.calendar.days, feed.values(column)
    is_flat_before = column == "close" and feed.source.base_value is not None
    first = 1 if known.empty or is_flat_before else days.searchsorted(known.index[0])
    return int(first - days.searchsorted(span.base_date))


def by_role(
    rows: pd.DataFrame | None, roles: Mapping[str, Role], timeline: Timeline
) -> dict[str, np.ndarray]:
    """The stage's rows as the formulas read them: without the lag, and with rates as fractions."""
    if rows is None:
        return {}
    places = rows.groupby(["role", "input"], sort=False).indices
    days, values = (
        timeline.days.values.searchsorted(rows["date"].to_numpy()),
        rows["value"].to_numpy(),
    )
    found = {}
    for name, role in roles.items():
        found[name] = np.full((len(timeline), len(role.sources), 1, 1), np.nan)
        for item, source in enumerate(role.sources):
            own = places.get((name, source), [])
            found[name][days[own] - role.lag, item, 0, 0] = values[own]
        if role.kind == "rate":
            found[name] /= 100
    return found
