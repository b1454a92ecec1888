"""A futures basket's prices, multipliers and weights. Its levels are those of a single roll."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from indexloom.engine.calendars import DATES, iso
from indexloom.engine.feeds import Feed
from indexloom.engine.flags import Check
from indexloom.engine.schema import Column, Schema
from indexloom.engine.span import Span
from indexloom.rules.common.contracts import name_of, price_lookup
from indexloom.rules.common.settlements import Settlements, Uses
from indexloom.rules.futures_basket.multipliers import Holding, Weighting, weightings
from indexloom.rules.futures_roll.stages import roll_of, root_prices, warn_of_overruns, weight_rows

WEIGHTS_NOT_WHOLE = Check(
    "weights_not_whole",
    holds=True,
    when="A year's target weights of a basket of futures do not add up to 1.",
    remedy="Mend them, or approve their scaling.",
)

# How far a year's target weights may be from adding up to 1.
TOLERANCE = 0.001
MULTIPLIER_ROWS = Schema(
    Column("date", "date", "The weighting date."),
    Column("root", "text", "The commodity."),
    Column("year", "int", "The year from whose January roll it applies."),
    Column("target_weight", "float", "The commodity's share of the index on that day.", ge=0),
    Column("contract", "text", "January's lead contract."),
    Column("settle", "float", "Its settlement, if the commodity has any weight.", nullable=True),
    Column("multiplier", "float", "The number of contracts.", ge=0),
    key=("date", "root"),
)


def prices(
    span: Span,
    futures: list[Feed],
    limits: pd.DataFrame,
    *,
    holdings: tuple[Holding, ...],
    weighting_dates: Mapping[int, date] | None,
) -> pd.DataFrame:
    """Settlement prices of the contracts that are held, bought or weighted on each day.

    A missing settlement is the last available one, marked as carried.
    """
    due = [] if weighting_dates is None else list(weightings(span, holdings, weighting_dates))
    given = [Settlements(span, feed) for feed in futures]
    weighted = [_weighted(holding, due) for holding in holdings]
    # For all roots first, so that `start` learns how far back each is read.
    for own, uses in zip(given, weighted, strict=True):
        for first in uses.days[:1]:
            own.require_from(span, pd.Timestamp(first))
    each = zip(given, holdings, weighted, strict=True)
    return pd.concat(root_prices(span, own, limits, holding, uses) for own, holding, uses in each)


def _weighted(holding: Holding, due: Sequence[Weighting]) -> Uses:
    """A commodity is priced if it has a weight, or had one that the new ones must be worth."""
    own = [
        each
        for each in due
        if holding.of_years(each.year) or (each != due[0] and holding.of_years(each.year - 1))
    ]
    deliveries = np.array([holding.january_lead(each.year) for each in own], int)
    return Uses(deliveries, np.array([each.day for each in own], DATES), np.ones(len(own), bool))


def multipliers(
    span: Span,
    prices: pd.DataFrame,
    *,
    holdings: tuple[Holding, ...],
    weighting_dates: Mapping[int, date],
) -> pd.DataFrame:
    """Each year's multipliers: `target weight / settlement of January's lead`, times one factor.

    That factor makes them worth what last year's are at those prices.
    """
    parts, former = [], np.zeros(len(holdings))
    for year, day in weightings(span, holdings, weighting_dates):
        contracts = [name_of(holding.root, holding.january_lead(year)) for holding in holdings]
        weights = np.array([holding.of_years(year) for holding in holdings])
        of_day = prices[prices["date"].to_numpy() == day.to_datetime64()]
        settle = price_lookup(of_day, np.array(day.to_datetime64()), np.array(contracts))
        for i in np.flatnonzero((weights > 0) & ~(settle > 0))[:1]:
            span.halt(
                day, f"{contracts[i]} is {settle[i]:g} on {iso(day)}, so it has no multiplier"
            )
        if abs(weights.sum() - 1) > TOLERANCE:
            message = f"the weights of {year} add up to {weights.sum():g}, and are scaled to 1"
            span.flag(max(day, span.base_date), WEIGHTS_NOT_WHOLE, message)
        worth = np.nansum(former * settle) if former.any() else 1000
        former = np.where(weights > 0, worth * weights / weights.sum() / settle, 0)
        columns = {"target_weight": weights, "contract": contracts, "settle": settle}
        roots = [holding.root for holding in holdings]
        parts.append(
            pd.DataFrame(
                {"date": day, "root": roots, "year": year, **columns, "multiplier": former}
            )
        )
    return pd.concat(parts) if parts else MULTIPLIER_ROWS.empty()


def contract_weights(
    span: Span,
    prices: pd.DataFrame,
    disruptions: pd.DataFrame,
    multipliers: pd.DataFrame | None = None,
    *,
    holdings: tuple[Holding, ...],
) -> pd.DataFrame:
    """Each contract's weight at the close: its roll weight times its year's multiplier.

    Each commodity rolls by its own table, and is held up by its own disruptions alone.
    """
    codes, names = pd.factorize(prices["contract"])
    roots, parts = np.array([name[:-5] for name in names.tolist()], object), []
    for holding in holdings:
        if multipliers is not None:
            own = multipliers[multipliers["root"] == holding.root]
            holding = replace(
                holding, by_year=tuple(zip(own["year"], own["multiplier"], strict=True))
            )
        warn_of_overruns(span, holding.schedule)
        roll = roll_of(span, holding, prices[(roots == holding.root)[codes]], disruptions)
        parts.append(weight_rows(span, roll))
    return pd.concat(parts)
