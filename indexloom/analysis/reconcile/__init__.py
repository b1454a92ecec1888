"""Comparing our levels with a published series."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from indexloom.analysis.reconcile.ours import Ours
from indexloom.analysis.reconcile.patterns import BP, patterns
from indexloom.analysis.reconcile.special_days import special_days
from indexloom.catalogue.differences import chain_links_of
from indexloom.engine.calendars import as_day, iso
from indexloom.engine.statistics import years_spanned
from indexloom.engine.tables import CLOSE
from indexloom.errors import DataError, IndexloomError
from indexloom.intake import MarketFile
from indexloom.operations.summaries import some_of

WORST_SHOWN = 10
PRECISION_DAYS = 20


@dataclass(frozen=True)
class Reconciliation:
    """`--format json` prints these fields. Differences are ours less the file's."""

    ticker: str
    series: str
    reconciles: bool
    days_compared: int
    first_day: str
    last_day: str
    tolerance_bp: float
    file_decimals: int
    #: The file's level over ours on the first day.
    base_ratio: float
    first_break: str | None
    return_breaks: list[str]
    worst_days: list[dict[str, Any]]
    drift_bp: float
    drift_bp_a_year: float
    only_stored: list[str]
    only_in_file: list[str]
    days_outside_overlap: dict[str, int]
    patterns: list[str]
    #: The anchor and the changes, up to the last day.
    links: list[dict[str, str]]


def published_series(file: MarketFile, ticker: str) -> tuple[str, pd.Series]:
    """The file's only series, or the one named like the ticker."""
    rows = next((batch.rows for batch in file.batches if batch.table == "series"), None)
    if rows is None or rows.empty:
        raise DataError(f"{file.path} has no series of levels")
    rows = rows[rows["fixing"] == CLOSE]
    names = list(rows["series"].unique())
    matches = names if len(names) == 1 else [n for n in names if n.casefold() == ticker.casefold()]
    if len(matches) != 1:
        raise DataError(f"{file.path} has {some_of(names)}; choose one with --series")
    return matches[0], rows[rows["series"] == matches[0]].set_index("date")["close"]


def reconcile(
    our_side: Ours, series: str, theirs: pd.Series, tolerance_bp: float
) -> Reconciliation:
    """A day breaks if its return, or its level rebased to the first day, differs by more than
    the tolerance plus what the file's rounding can account for.
    """
    ticker, ours = our_side.ticker, our_side.levels
    index = our_side.catalogue.definitions.get(ticker)
    if index and index.anchor:
        ours = ours[ours.index >= as_day(index.first_day)]
    both = pd.concat({"ours": ours, "theirs": theirs}, axis=1, join="inner").sort_index()
    if len(both) < 2 or not (both.iloc[0] > 0).all():
        stored = (
            f"from {iso(ours.index[0])} to {iso(ours.index[-1])}" if len(ours) else "for no day"
        )
        raise IndexloomError(
            f"{ticker} is stored {stored}, and the file runs from {iso(theirs.index.min())} to "
            f"{iso(theirs.index.max())}: they need two days in common, from a positive level"
        )

    decimals = _precision(both["theirs"])
    days = _compare(both, 0.5 * 10.0**-decimals, tolerance_bp / BP)
    special = special_days(our_side, days.index)
    broken = days[days["return_breaks"] | days["level_breaks"]]
    worst = days.loc[days["difference"].abs().nlargest(WORST_SHOWN).index]
    first, last = both.index[0], both.index[-1]
    alone = {
        "stored": ours.index.difference(theirs.index),
        "file": theirs.index.difference(ours.index),
    }
    inside = {side: dates[(dates > first) & (dates < last)] for side, dates in alone.items()}
    drift = float(days["drift"].iloc[-1]) * BP
    chain_links = chain_links_of(index) if index else []
    return Reconciliation(
        ticker=ticker,
        series=series,
        reconciles=broken.empty,
        days_compared=len(both),
        first_day=iso(first),
        last_day=iso(last),
        tolerance_bp=tolerance_bp,
        file_decimals=int(decimals.max()),
        base_ratio=float(both["theirs"].iloc[0] / both["ours"].iloc[0]),
        first_break=iso(broken.index[0]) if len(broken) else None,
        return_breaks=list(map(iso, days.index[days["return_breaks"]])),
        worst_days=[
            {
                "date": iso(row.Index),
                "stored_return_bp": row.ours * BP,
                "file_return_bp": row.theirs * BP,
                "difference_bp": row.difference * BP,
                "notes": [kind.name for kind, flags in special.items() if flags[row.Index]],
            }
            for row in worst[worst["difference"] != 0].itertuples()
        ],
        drift_bp=drift,
        drift_bp_a_year=drift / years_spanned(both.index),
        only_stored=list(map(iso, inside["stored"])),
        only_in_file=list(map(iso, inside["file"])),
        days_outside_overlap={side: len(alone[side]) - len(inside[side]) for side in alone},
        patterns=patterns(days, special) if len(broken) else [],
        links=[
            {"date": iso(link.day), "text": link.text}
            for link in chain_links
            if link.day <= last.date()
        ],
    )


def _precision(levels: pd.Series) -> pd.Series:
    """The decimals that each level was rounded to.

    A file may drop final zeros, and a publisher may change its precision: so they are the fewest
    that any run of days around it keeps to.
    """
    # A level that stays at 100 shows nothing.
    moved = levels[levels.diff() != 0]
    written = moved.map(lambda v: max(0, -int(Decimal(f"{v:.12g}").as_tuple().exponent)))
    run = min(PRECISION_DAYS, len(moved))
    fewest = written.rolling(run).max()[::-1].rolling(run, min_periods=1).min()[::-1]
    return fewest.reindex(levels.index).ffill()


def _compare(both: pd.DataFrame, half_unit: pd.Series, tolerance: float) -> pd.DataFrame:
    """A row for each shared day but the first. After a level of 0, only 0 agrees with 0."""
    before = both.shift()
    days = (both / before.where(before > 0) - 1).fillna(0)
    days["difference"] = days["ours"] - days["theirs"]
    rounding = half_unit + half_unit.shift() * (1 + days["theirs"])
    rounding /= before["theirs"].where(before["theirs"] > 0)
    days["allowed"] = tolerance + rounding.fillna(0)
    days["return_breaks"] = days["difference"].abs() > days["allowed"]
    days["calendar_days"] = both.index.to_series().diff().dt.days

    start = both["theirs"].iloc[0]
    rebased = both["ours"] * (start / both["ours"].iloc[0])
    gap, size = (
        rebased - both["theirs"],
        both["theirs"].abs().where(both["theirs"] != 0, rebased.abs()),
    )
    days["drift"] = (gap / size).fillna(0)
    rounding = half_unit + half_unit.iloc[0] * rebased.abs() / start
    days["level_breaks"] = np.abs(gap) > tolerance * size + rounding
    return days.iloc[1:]
