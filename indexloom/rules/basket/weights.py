"""A basket's prices, signals and weights, with the equation numbers of Versa section 3.

Constituents come sorted by name, as the rows of a day are.
"""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from indexloom.engine import percentages, plausibility
from indexloom.engine.calendars import DAY
from indexloom.engine.feeds import Feed, Observed, as_of, observe
from indexloom.engine.parameters import Name, Parameters, Window
from indexloom.engine.rounding import exceeds
from indexloom.engine.schema import DATE, Column, Schema
from indexloom.engine.span import Span
from indexloom.rules.basket.schedule import Schedule
from indexloom.rules.common.holdings import CONSTITUENT, PER_CONSTITUENT
from indexloom.rules.common.inputs import Inputs, input_rows, require_positive

# Equations 15 and 17.
DAYS_WITHOUT_SIGNAL = 252
RETURN_DAYS = 251

SIGNAL_ROWS = Schema(
    DATE,
    CONSTITUENT,
    Column("measure", "float", "The constituent's 1-year return.", nullable=True),
    Column("bound", "float", "The lowest of the fixed-weighted ones' returns.", nullable=True),
    Column("signal", "int", "The Multi-Asset Signal.", among=(0, 1)),
    key=PER_CONSTITUENT,
)
WEIGHT_ROWS = Schema(
    Column("date", "date", "A Rebalance Start Date."),
    CONSTITUENT,
    Column("weight", "float", "W: the fixed weight, times the signal if it has one."),
    Column("determination_date", "date", "The Units Determination Date."),
    Column("weight_date", "date", "The Observation Date of the weight."),
    Column("index_date", "date", "The Observation Date of the index."),
    key=PER_CONSTITUENT,
)


class Constituent(Parameters):
    name: Name
    weight: float
    funded: bool = True
    fx: Name | None = None
    weighting: Literal["fixed", "signal"] = "fixed"
    rebalance_days: Window = 1
    cost_rate: Annotated[float, percentages.TRADING_COST] = Field(0, ge=0)
    timezone_lagged: bool = False


def prices(
    span: Span,
    feeds: list[Feed],
    rates: list[Feed],
    *,
    constituents: tuple[Constituent, ...],
    schedule: Schedule,
) -> pd.DataFrame:
    """Each day's prices and exchange rates, and those observed for each rebalance.

    A time-zone-lagged constituent's price is its latest one dated before the day.
    """
    rebalances, parts = schedule.rebalances(span), []
    starts = pd.DatetimeIndex(rebalances["date"])
    reads = [("price", f, c.timezone_lagged) for f, c in zip(feeds, constituents, strict=True)]
    for role, feed, lagged in reads + [("fx", feed, False) for feed in rates]:
        dates = pd.DatetimeIndex(rebalances[f"{role}_date"])
        early = len(span.calendar.between(dates[0], span.base_date)) - 1
        daily = observe(span, feed, first=-early, before=lagged)
        if role == "fx":
            require_positive(span, feed, daily)
            if not feed.source.settings.max_move:
                plausibility.check_exchange_rate(
                    span, feed.name, daily.days.values, daily.value, daily.value_date
                )
        observed = replace(as_of(feed, dates - DAY if lagged else dates, dates), days=starts)
        if lagged:
            observed = replace(observed, carried=np.zeros(len(starts), bool))
        require_positive(span, feed, observed)
        if not feed.is_index:
            _check_observed(span, feed.name, observed, daily)
        parts += [input_rows(role, feed, daily), input_rows(f"observed_{role}", feed, observed)]
    return pd.concat(parts)


def _check_observed(span: Span, name: str, observed: Observed, daily: Observed) -> None:
    """An observation calendar may read rows that no day of the index reads, and checks."""
    nearest = daily.value[(daily.value_date.searchsorted(observed.value_date, "right") - 1).clip(0)]
    pairs = plausibility.Comparison(
        observed.days.values, observed.value, observed.value_date, nearest
    )
    plausibility.check_beside(span, name, name, "on the index's nearest day", pairs)


def signals(
    span: Span, prices: pd.DataFrame, *, constituents: tuple[Constituent, ...]
) -> pd.DataFrame:
    """The Multi-Asset Signal of each signal-weighted constituent.

    It is 1 in the first 252 days, and whenever the constituent's 1-year return is at least the
    lowest of the fixed-weighted constituents'. Otherwise it is 0 (15 to 17).
    """
    inputs, count, returns = Inputs(prices), len(span.days), {}
    for constituent in constituents:
        closes, start = inputs.last(count, "price", constituent.name), DAYS_WITHOUT_SIGNAL + 1
        returns[constituent] = np.full(count, np.nan)
        if count > start:
            returns[constituent][start:] = (
                closes[start:] / closes[start - RETURN_DAYS : -RETURN_DAYS] - 1
            )
    bound = np.min([returns[c] for c in constituents if c.weighting == "fixed"], axis=0)
    return pd.concat(
        pd.DataFrame(
            {"date": span.days, "constituent": c.name, "measure": measure, "bound": bound}
        ).assign(signal=~exceeds(bound, measure))
        for c, measure in returns.items()
        if c.weighting == "signal"
    )


def weights(
    span: Span,
    prices: pd.DataFrame,
    signals: pd.DataFrame | None = None,
    *,
    constituents: tuple[Constituent, ...],
    schedule: Schedule,
) -> pd.DataFrame:
    """The weights of each rebalance: fixed (13), or times the signal as observed (14)."""
    gross = sum(abs(c.weight) for c in constituents)
    for message in percentages.MULTIPLE.problems("the sizes of the weights add up to", gross):
        span.flag(span.base_date, percentages.PERCENT_FOR_FRACTION, message)
    rebalances, parts = schedule.rebalances(span), []
    # Before the base date the signal is 1, as it is on the base date.
    observed = (span.days.searchsorted(rebalances["weight_date"], "right") - 1).clip(0)
    for constituent in constituents:
        signal = 1
        if signals is not None and constituent.weighting == "signal":
            signal = signals["signal"][signals["constituent"] == constituent.name].to_numpy()[
                observed
            ]
        parts.append(
            rebalances.assign(constituent=constituent.name, weight=constituent.weight * signal)
        )
    return pd.concat(parts)
