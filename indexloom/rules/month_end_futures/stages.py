"""The stages of the end-of-month index."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from indexloom.engine.calendars import iso
from indexloom.engine.feeds import Feed
from indexloom.engine.rounding import Rounding, round_half_up
from indexloom.engine.schema import DATE, Column, Scaling, Schema
from indexloom.engine.span import Span
from indexloom.rules.common.chaining import warn_if_parts_rounded_away
from indexloom.rules.common.contracts import deliveries_of, price_lookup
from indexloom.rules.common.holdings import (
    HOLDING_POINTS,
    INDEX_VALUE,
    UNFLOORED_LEVEL,
    daily_totals,
    flag_if_not_positive,
)
from indexloom.rules.common.settlements import Settlements, Uses, contract_prices
from indexloom.rules.common.windows import realised_volatility
from indexloom.rules.month_end_futures.trades import MonthEnd

_DETERMINATION = Column("date", "date", "A Unit Determination Date.")
_COST = Column(
    "cost_points",
    "float",
    "The cost of this day's trade, in points.",
    le=0,
    scaling=Scaling.IN_THE_DAY,
)
VOLATILITY_ROWS = Schema(
    _DETERMINATION,
    Column("window_days", "int", "The Lookback Window.", ge=1),
    Column("volatility", "float", "sqrt(252 × the mean squared log return).", ge=0),
    key=("date", "window_days"),
)
EXPOSURE_ROWS = Schema(
    _DETERMINATION,
    Column("volatility", "float", "The highest of the windows' volatilities, or their mean.", ge=0),
    Column("volatility_factor", "float", "The target over that, within its limits.", ge=0),
    Column("target_exposure", "float", "The leverage times the factor."),
)
UNIT_ROWS = Schema(
    DATE,
    Column("contract", "text", "The selected contract, or one whose exit was postponed."),
    Column("opening_units", "float", "The units at the open.", scaling=Scaling.IN_THE_DAY),
    Column(
        "incremental_units", "float", "The units traded at the close.", scaling=Scaling.IN_THE_DAY
    ),
    Column(
        "target_units",
        "float",
        "The month's full position, on the day that fixes it.",
        nullable=True,
        scaling=Scaling.AT_CLOSE,
    ),
    HOLDING_POINTS,
    _COST,
    INDEX_VALUE,
    Column("postponed", "bool", "Whether a disruption holds up a trade that is due."),
    key=("date", "contract"),
)
LEVEL_ROWS = Schema(DATE, UNFLOORED_LEVEL, HOLDING_POINTS, _COST)


def _return_days(span: Span, schedule: MonthEnd, windows: tuple[int, ...]) -> pd.DatetimeIndex:
    """The days from the start of the first determination's longest window, or the base date."""
    ahead = span.calendar.between(span.base_date, span.base_date + pd.DateOffset(months=2))
    first = int(schedule.determination_days(replace(span, days=ahead))[0]) - max(windows) + 1
    return span.days_from(min(first, 1))


def prices(
    span: Span, futures: Feed, *, schedule: MonthEnd, windows: tuple[int, ...]
) -> pd.DataFrame:
    """Settlements of the contract selected on each day and on the next, and of any still held.

    A missing one is carried, and traded on.
    """
    given = Settlements(span, futures)
    if not len(given.dates):
        given.require_from(span, span.base_date)
    days = _return_days(span, schedule, windows)
    days = days.insert(0, span.calendar.before(days[0]) if len(days) else span.base_date)
    held = list(schedule.holdings(span, futures.disruptions))
    selected = schedule.selected(days), schedule.selected(span.calendar.shift_each(days, 1))
    contracts = np.concatenate([*selected, [holding.contract for holding in held]])
    dates = np.concatenate([days.values, days.values, span.days.values[[h.day for h in held]]])
    uses = Uses(deliveries_of(contracts), dates, np.ones(len(dates), bool))
    found = contract_prices(span, given, uses)
    for bad in found[found["settle"] <= 0].sort_values("date").head(1).itertuples():
        settled = f"{bad.contract} settled at {bad.settle:g} on {iso(bad.settle_date)}"
        span.halt(bad.date, f"{settled}, and must be positive")
    return found


def volatilities(
    span: Span, prices: pd.DataFrame, *, schedule: MonthEnd, windows: tuple[int, ...]
) -> pd.DataFrame:
    """Each window's volatility on the days that fix units.

    A day's return is that of the contract selected on that day.
    """
    fixed = span.days[schedule.determination_days(span)]
    if fixed.empty:
        return VOLATILITY_ROWS.empty()
    days = _return_days(span, schedule, windows)
    contracts, before = schedule.selected(days), span.calendar.shift_each(days, -1)
    returns = np.log(
        price_lookup(prices, days.values, contracts)
        / price_lookup(prices, before.values, contracts)
    )
    ends = days.searchsorted(fixed) + 1
    return pd.concat(
        pd.DataFrame({"date": fixed, "window_days": window}).assign(
            volatility=realised_volatility(returns, window)[ends - window]
        )
        for window in windows
    )


def exposures(
    span: Span,
    volatilities: pd.DataFrame,
    *,
    leverage: float,
    target: float,
    selection: str,
    min_factor: float,
    max_factor: float,
) -> pd.DataFrame:
    """The leverage times the Volatility Factor: the target over the volatility, within limits."""
    by_day = volatilities.groupby("date")["volatility"]
    volatility = by_day.max() if selection == "highest" else by_day.mean()
    factor = (target / volatility).clip(min_factor, max_factor)
    columns = {"volatility": volatility, "volatility_factor": factor}
    return pd.DataFrame(columns | {"target_exposure": leverage * factor}).reset_index()


def units(
    span: Span,
    prices: pd.DataFrame,
    exposures: pd.DataFrame,
    disruptions: pd.DataFrame,
    *,
    schedule: MonthEnd,
    base_value: float,
    decimals: Rounding,
    cost_points: float,
) -> pd.DataFrame:
    """The units held and traded, and what they earned and cost.

    A month's units are `level × exposure / price` at the close of its determination date.
    """
    days, selected = span.days, schedule.selected(span.days)
    positions = days.get_indexer(prices["date"]).tolist()
    settle = dict(
        zip(
            zip(positions, prices["contract"].tolist(), strict=True),
            prices["settle"].tolist(),
            strict=True,
        )
    )
    exposure = dict(
        zip(days.get_indexer(exposures["date"]).tolist(), exposures["target_exposure"], strict=True)
    )
    holdings = defaultdict(list)
    for holding in schedule.holdings(span, disruptions):
        holdings[holding.day].append(holding)

    level, targets, rows = round_half_up(base_value, decimals), dict[int, float](), []
    for t in range(len(days)):
        day = {}
        for contract in sorted({selected[t], *(holding.contract for holding in holdings[t])}):
            own = [holding for holding in holdings[t] if holding.contract == contract]
            opening = sum(targets[h.determination_day] * h.opening for h in own)
            traded = sum(targets[h.determination_day] * (h.closing - h.opening) for h in own)
            earned = opening * (settle[t, contract] - settle[t - 1, contract]) if opening else 0
            day[contract] = (
                opening,
                traded,
                earned,
                -abs(traded) * cost_points,
                any(h.postponed for h in own),
            )
        level = round_half_up(level + sum(row[2] + row[3] for row in day.values()), decimals)
        if t in exposure:
            targets[t] = level * exposure[t] / settle[t, selected[t]]
        for contract, (opening, traded, earned, cost, postponed) in day.items():
            target = targets.get(t, np.nan) if contract == selected[t] else np.nan
            rows.append(
                (t, contract, opening, traded, target, earned, cost + 0.0, level, postponed)
            )
    frame = pd.DataFrame(rows, columns=UNIT_ROWS.names)
    return frame.assign(date=days[frame["date"]])


def levels(span: Span, units: pd.DataFrame) -> pd.DataFrame:
    """The previous level, plus opening units × the price change, less units traded × the cost."""
    rows = daily_totals(units, "holding_points", "cost_points")
    flag_if_not_positive(span, rows)
    warn_if_parts_rounded_away(span, rows, LEVEL_ROWS)
    return rows
