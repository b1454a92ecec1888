"""Checking the values that an index uses against other sources of them."""

import numpy as np
import pandas as pd

from indexloom.engine.calendars import iso
from indexloom.engine.flags import Check
from indexloom.engine.graph import Source
from indexloom.engine.rounding import TIE
from indexloom.engine.span import Span

SOURCES_DISAGREE = Check(
    "sources_disagree",
    holds=True,
    when="A second source gives another value.",
    remedy="Correct either source, or approve.",
)
UNCONFIRMED_VALUE = Check(
    "unconfirmed_value",
    holds=True,
    when="A second source has not given the value yet.",
    remedy="Load that source's file, or approve.",
)


def check_sources(
    span: Span,
    source: Source,
    given: pd.DataFrame | None,
    used: pd.DataFrame,
    is_rate: bool = False,
) -> None:
    """Flag each used value that a checking source lacks, or gives otherwise.

    Args:
        span: Gets the flags.
        source: The input, whose settings name its sources and their tolerance.
        given: The rows of `SECOND_SOURCE_PRICES`, if the input has sources.
        used: `day, instrument, date, value`: each value with a day whose level reads it.
        is_rate: Whether the tolerance is in points, and not a fraction.
    """
    if given is None or used.empty:
        return
    given, tolerance = given[given["input"] == source.name], source.settings.tolerance
    used = used.sort_values("day").drop_duplicates(["instrument", "date"])
    for name in source.settings.sources[1:]:
        own = given.loc[given["source"] == name, ["instrument", "date", "value"]]
        # A source checks only from its first row on.
        due = used[used["date"] >= own["date"].min()].astype({"instrument": "str"})
        both = due.merge(own, how="left", on=["instrument", "date"], suffixes=("", "_there"))
        size = 1 if is_rate else np.abs(both["value"])
        agrees = np.abs(both["value"] - both["value_there"]) <= (tolerance + TIE) * size
        for row in both[~agrees].itertuples():
            found = f"{row.instrument} is {row.value:.10g} on {iso(row.date)}"
            if np.isnan(row.value_there):
                check, message = UNCONFIRMED_VALUE, f"{found}, and {name} has not given it yet"
            else:
                check, message = SOURCES_DISAGREE, f"{found}, but {name} has {row.value_there:.10g}"
            values = row.value, name, row.value_there
            span.flag(row.day, check, message, row.instrument, row.date, values)
