"""The stages of a rolled futures index: prices, roll weights, levels."""

import numpy as np
import pandas as pd

from indexloom.engine.calendars import iso
from indexloom.engine.feeds import Feed
from indexloom.engine.flags import Check
from indexloom.engine.rounding import Rounding
from indexloom.engine.schema import DATE, Column, Schema
from indexloom.engine.span import Span
from indexloom.rules.common.chaining import LEVEL, chain
from indexloom.rules.common.contracts import (
    Lookup,
    deliveries_of,
    keys_of,
    name_of,
    names_of,
    price_lookup,
    taken,
)
from indexloom.rules.common.settlements import SETTLEMENT_ROWS, Settlements, Uses, contract_prices
from indexloom.rules.futures_roll.legs import LEGS, by_contract
from indexloom.rules.futures_roll.limits import Moves, warn_of_unrecorded
from indexloom.rules.futures_roll.roll import Roll, Settled
from indexloom.rules.futures_roll.schedules import RollSchedule, Schedule

ROLL_OVERRUN = Check(
    "roll_overrun",
    holds=False,
    when="A roll does not fit into its month.",
    remedy="Check `roll_start` and `roll_days`.",
)


PRICE_ROWS = Schema(
    *SETTLEMENT_ROWS.columns,
    Column("limit_move", "float", "The day's move, if it is the root's limit.", nullable=True),
    key=SETTLEMENT_ROWS.key,
)
ROLL_WEIGHT_ROWS = Schema(
    DATE,
    Column("day_count", "int", "The business day's number in its month.", ge=1),
    Column("lead_contract", "text", "The contract being rolled out of."),
    Column("next_contract", "text", "The contract being rolled into."),
    Column("lead_weight", "float", "The lead contract's weight at the close.", ge=0, le=1),
    Column("next_weight", "float", "The next contract's weight at the close.", ge=0, le=1),
    Column("disruption", "text", "Why the weights were held, if they were.", nullable=True),
)
CONTRACT_WEIGHT_ROWS = Schema(
    DATE,
    Column("contract", "text", "A contract that is held at the open or the close."),
    Column("weight", "float", "How many of it are held at the close, with any multiplier.", ge=0),
    Column("disruption", "text", "Why its root's weights were held, if they were.", nullable=True),
    key=("date", "contract"),
)
_VALUES = (
    LEVEL,
    Column("wav", "float", "WAV: today's prices at yesterday's roll weights.", nullable=True),
    Column("pwav", "float", "PWAV: yesterday's prices at the same weights.", nullable=True, gt=0),
)
_RETURN = Column("excess_return", "float", "DER: WAV / PWAV - 1.")
LEVEL_ROWS = Schema(DATE, *_VALUES, _RETURN)
#: Those of the monthly table.
LEVEL_ROWS_BY_LEG = Schema(
    DATE,
    *_VALUES,
    Column("lead_return", "float", "The lead contract's part of the day's return."),
    Column("next_return", "float", "The next contract's part of the day's return."),
    _RETURN,
)


def prices(span: Span, futures: Feed, limits: pd.DataFrame, *, schedule: Schedule) -> pd.DataFrame:
    """Settlement prices of the contracts that are held or bought on each day.

    A missing settlement is the last available one, marked as carried.
    """
    return root_prices(span, Settlements(span, futures), limits, schedule)


def root_prices(
    span: Span,
    given: Settlements,
    limits: pd.DataFrame,
    schedule: Schedule,
    also: Uses | None = None,
) -> pd.DataFrame:
    """`also` has prices that are needed beside those of the roll."""
    moves = Moves(given, limits)
    roll = Roll(span, schedule, Settled(given.lookup, moves.limit_move), given.feed.disruptions)
    warn_of_unrecorded(span, roll, moves)
    # Before the missing price of an expired contract is blamed.
    roll.halt_if_expired()
    uses = Uses(*map(np.concatenate, zip(roll.uses(), also, strict=True))) if also else roll.uses()
    found = contract_prices(span, given, uses)
    rows = given.lookup.exact(deliveries_of(found["contract"]), found["date"].to_numpy())
    return found.assign(limit_move=taken(moves.limit_move, rows))


def roll_of(
    span: Span, schedule: Schedule, prices: pd.DataFrame, disruptions: pd.DataFrame
) -> Roll:
    """From one root's rows of the `prices` stage."""
    real = prices[~prices["carried"]]
    lookup = Lookup(deliveries_of(real["contract"]), real["date"].to_numpy())
    roll = Roll(span, schedule, Settled(lookup, real["limit_move"].to_numpy()), disruptions)
    roll.warn_of_long_disruptions()
    return roll


def roll_weights(
    span: Span, prices: pd.DataFrame, disruptions: pd.DataFrame, *, schedule: RollSchedule
) -> pd.DataFrame:
    """The weights of the lead and the next contract at each close (Table 4).

    They move in equal steps over the roll period. A recorded disruption, a limit move or a missing
    settlement holds them, and the next clean close catches up.
    """
    roll = roll_of(span, schedule, prices, disruptions)
    warn_of_overruns(span, schedule)
    deliveries, weights = roll.closing
    return pd.DataFrame(
        {
            "date": span.days,
            "day_count": span.calendar.day_of_month(span.days),
            **{
                f"{leg}_contract": names_of(schedule.root, deliveries[:, i])
                for i, leg in enumerate(LEGS)
            },
            **{f"{leg}_weight": weights[:, i] for i, leg in enumerate(LEGS)},
            "disruption": _disruptions(roll, np.arange(len(span.days))),
        }
    )


def contract_weights(
    span: Span, prices: pd.DataFrame, disruptions: pd.DataFrame, *, schedule: Schedule
) -> pd.DataFrame:
    """Each contract's weight at the close, as a number of contracts.

    A recorded disruption, a limit move or a missing settlement holds the weights, and the next
    clean close catches up.
    """
    return weight_rows(span, roll_of(span, schedule, prices, disruptions))


def weight_rows(span: Span, roll: Roll) -> pd.DataFrame:
    """`CONTRACT_WEIGHT_ROWS` of one root. A contract has a last row of 0 on the day it is sold."""
    contracts, legs = map(np.hstack, zip(roll.opening, roll.closing, strict=True))
    day, leg = np.nonzero(legs)
    deliveries, closing = contracts[day, leg], legs[day, leg] * (leg >= legs.shape[1] // 2)
    keys = keys_of(deliveries, span.days.values[day])
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    return pd.DataFrame(
        {
            "date": span.days.values[day[first]],
            "contract": names_of(roll.schedule.root, deliveries[first]),
            "weight": np.bincount(which, closing),
            "disruption": _disruptions(roll, day[first]),
        }
    )


def _disruptions(roll: Roll, days: np.ndarray) -> pd.api.extensions.ExtensionArray:
    reasons = pd.Series(roll.disruptions, dtype="str")
    return reasons.array.take(reasons.index.get_indexer(days), allow_fill=True)


def warn_of_overruns(span: Span, schedule: RollSchedule) -> None:
    """Warn on each month's first close that has to take over the roll of the month before."""
    for row, *deliveries, left in schedule.overruns(span.calendar, span.days):
        lead, following = (name_of(schedule.root, delivery) for delivery in deliveries)
        span.flag(
            span.days[row],
            ROLL_OVERRUN,
            f"the roll from {lead} to {following} does not fit into its "
            f"month: the last {left:.0%} moves at once. Is roll_start too late?",
        )


def levels(
    span: Span,
    prices: pd.DataFrame,
    weights: pd.DataFrame,
    *,
    base_value: float,
    decimals: Rounding,
) -> pd.DataFrame:
    """The excess return of the rolled position.

    `IndexER(t) = IndexER(t-1) × (1 + DER)`, where `DER = WAV / PWAV - 1`

    WAV is the sum of yesterday's closing weights times today's settlements, and PWAV takes those
    of t-1. The lot size cancels. A level at or below zero is published as 0 and is the last.
    """
    days, held = span.days.values, by_contract(weights)
    held = held[(held["weight"] > 0) & (held["date"] < days[-1])]
    day, weight = days.searchsorted(held["date"].to_numpy()) + 1, held["weight"].to_numpy()
    both = price_lookup(prices, days[np.stack([day, day - 1])], held["contract"])
    today, before = weight * both

    def total(values: np.ndarray, of: np.ndarray | slice = slice(None)) -> np.ndarray:
        return np.bincount(day[of], values[of], len(days))

    wav, pwav = (np.append(np.nan, total(values)[1:]) for values in (today, before))
    if (bad := np.flatnonzero(pwav <= 0)).size:
        message = f"the contracts held on {iso(span.days[bad[0] - 1])} are worth {pwav[bad[0]]:g}"
        span.halt(span.days[bad[0]], f"{message}, so they have no return")
    returns = {"excess_return": wav / pwav - 1}
    if "leg" in held:
        for leg in LEGS:
            own = (held["leg"] == leg).to_numpy()
            returns[f"{leg}_return"] = (total(today, own) - total(before, own)) / pwav
    returns = {name: np.append(0, values[1:]) for name, values in returns.items()}
    level = chain(span, base_value, 1 + returns["excess_return"], decimals)
    return pd.DataFrame({"date": days, "level": level, "wav": wav, "pwav": pwav, **returns})
