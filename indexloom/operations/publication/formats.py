"""How levels are written for clients, and so which differences they can see."""

from collections.abc import Iterator, Sequence
from datetime import date
from math import isnan

import pandas as pd

from indexloom.engine.definition import Definition
from indexloom.engine.rounding import (
    Rounding,
    SignificantDigits,
    as_decimal,
    decimals_of,
    shortest_digits,
)
from indexloom.operations.home import Home
from indexloom.operations.publication.suspended import is_covered
from indexloom.warehouse.published import pending_changes


def level_text(level: float, decimals: float | None) -> str:
    """Empty for no level. Without decimals, it has all its digits."""
    if isnan(level):
        return ""
    if decimals is None or isnan(decimals):
        return shortest_digits(level)
    return f"{as_decimal(level, int(decimals)):f}"


def decimals_on(index: Definition, day: date, level: float) -> int | None:
    """Those with which that level of that day is published."""
    rounding = _rounding_on(index, day)
    return None if rounding is None else max(decimals_of(level, rounding), 0)


def _rounding_on(index: Definition, day: date) -> Rounding:
    return index.on(day).rounding if index.publish_decimals is None else index.publish_decimals


def changes_to_release(home: Home, tickers: Sequence[str]) -> pd.DataFrame:
    """As `pending_changes` has them, with two more columns.

    `shows` is whether a client's file would differ. `restates` is whether that is for another
    level than they have.
    """
    kinds = {"ticker": "str", "first_day": "datetime64[us]", "name": "str"}
    kinds |= {"decimals": "float64", "digits": "float64"}
    formats = pd.DataFrame(_formats(home, tickers), columns=list(kinds))
    changes = pending_changes(home.warehouse, formats.astype(kinds))
    changes = changes[~is_covered(home, changes)].assign(shows=True)
    again = changes[changes["was_released"]]
    hidden = [
        row.Index
        for row in again.itertuples()
        if level_text(row.old, row.old_decimals) == level_text(row.new, row.decimals)
    ]
    if hidden:
        changes.loc[hidden, "shows"] = False
        changes.loc[hidden, "name"] = changes["old_name"].astype("str").fillna(changes["name"])
    is_other = changes["old"] != changes["new"]
    return changes.assign(restates=changes["was_released"] & changes["shows"] & is_other)


def _formats(
    home: Home, tickers: Sequence[str]
) -> Iterator[tuple[str, date, str, int | None, int | None]]:
    for ticker in tickers:
        index = home.catalogue.definitions[ticker]
        later = {period.first for period in index.periods if period.first > index.first_day}
        for day in (index.first_day, *later):
            if isinstance(rounding := _rounding_on(index, day), SignificantDigits):
                yield ticker, day, index.title, None, rounding.digits
            else:
                yield ticker, day, index.title, rounding, None
