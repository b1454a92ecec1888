"""The stages of a rolled futures index: prices, roll weights, levels."""

from collections import defaultdict

import numpy as np
import pandas as pd

from indexloom.engine.calendars import iso
from indexloom.engine.feeds import Feed
from indexloom.engine.flags import Check
from indexloom.engine.schema import DATE, Column, Schema
from indexloom.engine.span import Span
from indexloom.rules.common.chaining import LEVEL, chain
from indexloom.rules.common.settlements import (
    SETTLEMENT_ROWS,
    contract_prices,
    price_lookup,
    settlements,
)
from indexloom.rules.futures_roll.limits import warn_of_unrecorded, with_moves
from indexloom.rules.futures_roll.roll import Position, RollSchedule, roll

LONG_DISRUPTION = Check("long_disruption", holds=False)
ROLL_OVERRUN = Check("roll_overrun", holds=False)

# Section 4: the first disrupted day and four more.
DISRUPTED_DAYS_FOR_REVIEW = 5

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
LEVEL_ROWS = Schema(
    DATE,
    LEVEL,
    Column("wav", "float", "WAV: today's prices at yesterday's roll weights.", nullable=True),
    Column("pwav", "float", "PWAV: yesterday's prices at the same weights.", nullable=True, gt=0),
    Column("lead_return", "float", "The lead contract's part of the day's return."),
    Column("next_return", "float", "The next contract's part of the day's return."),
    Column("excess_return", "float", "DER: WAV / PWAV - 1."),
)


def prices(
    span: Span, futures: Feed, limits: pd.DataFrame, *, schedule: RollSchedule
) -> pd.DataFrame:
    """Settlement prices of the contracts that are held or bought on each day.

    A missing settlement is the last available one, marked as carried.
    """
    rows = with_moves(settlements(span, futures), limits, schedule.root)
    closes = list(roll(schedule, span.calendar, span.days, rows, futures.disruptions))
    warn_of_unrecorded(span, schedule.root, closes, rows)
    held, to_buy = defaultdict(list), defaultdict(list)
    for row, close in enumerate(closes):
        for contract in close.held_at_open:
            held[contract].append(row)
        for contract in close.to_buy:
            to_buy[contract].append(row)
    found = contract_prices(
        span,
        futures,
        rows,
        needed={contract: span.days.values[days] for contract, days in held.items()},
        wanted={contract: span.days.values[days] for contract, days in to_buy.items()},
    )
    limited = rows.loc[rows["limit_move"].notna(), ["date", "contract", "limit_move"]]
    if limited.empty or found.empty:
        return found.assign(limit_move=np.nan)
    return found.merge(limited, on=["date", "contract"], how="left")


def roll_weights(
    span: Span, prices: pd.DataFrame, disruptions: pd.DataFrame, *, schedule: RollSchedule
) -> pd.DataFrame:
    """The weights of the lead and the next contract at each close (Table 4).

    They move in equal steps over the roll period. A recorded disruption, a limit move or a missing
    settlement holds them, and the next clean close catches up.
    """
    closes = list(roll(schedule, span.calendar, span.days, prices[~prices["carried"]], disruptions))
    _warn_of_overruns(span, schedule)
    in_a_row = 0
    for row, close in enumerate(closes):
        in_a_row = in_a_row + 1 if close.disruption else 0
        if in_a_row >= DISRUPTED_DAYS_FOR_REVIEW:
            message = f"{schedule.root} has been disrupted for {in_a_row} business days in a row"
            span.flag(span.days[row], LONG_DISRUPTION, f"{message} ({close.disruption})")
    return pd.DataFrame([close.position for close in closes], columns=Position._fields).assign(
        date=span.days,
        day_count=span.calendar.day_of_month(span.days),
        disruption=[close.disruption for close in closes],
    )


def _warn_of_overruns(span: Span, schedule: RollSchedule) -> None:
    """Warn on each month's first close that has to take over the roll of the month before."""
    for row, left in schedule.overruns(span.calendar, span.days):
        span.flag(
            span.days[row],
            ROLL_OVERRUN,
            f"the roll from {left.lead_contract} to {left.next_contract} does not fit into its "
            f"month: the last {left.lead_weight:.0%} moves at once. Is roll_start too late?",
        )


def levels(
    span: Span,
    prices: pd.DataFrame,
    weights: pd.DataFrame,
    *,
    base_value: float,
    decimals: int | None,
) -> pd.DataFrame:
    """The excess return of the rolled position.

    `IndexER(t) = IndexER(t-1) × (1 + DER)`, where `DER = WAV / PWAV - 1`

    `WAV = YLRW × LCSP(t) + YNRW × NCSP(t)`, and PWAV takes the prices of t-1. The multiplier is
    1 and the lot size cancels. A level at or below zero is published as 0 and is the last.
    """
    days = span.days.values
    yesterday = weights.iloc[: len(days) - 1]

    def weighted(leg: str, on: np.ndarray) -> np.ndarray:
        weight = yesterday[f"{leg}_weight"].to_numpy()
        price = price_lookup(prices, on, yesterday[f"{leg}_contract"].to_numpy())
        return np.insert(np.where(weight > 0, weight * price, 0), 0, np.nan)

    lead, lead_before = weighted("lead", days[1:]), weighted("lead", days[:-1])
    following, following_before = weighted("next", days[1:]), weighted("next", days[:-1])
    wav, pwav = lead + following, lead_before + following_before
    if (bad := np.flatnonzero(pwav <= 0)).size:
        message = f"the contracts held on {iso(span.days[bad[0] - 1])} are worth {pwav[bad[0]]:g}"
        span.halt(span.days[bad[0]], f"{message}, so they have no return")

    def from_base(values: np.ndarray) -> np.ndarray:
        return np.insert(values[1:], 0, 0)

    excess_return = from_base(wav / pwav - 1)
    return pd.DataFrame(
        {
            "date": days,
            "level": chain(span, base_value, 1 + excess_return, decimals),
            "wav": wav,
            "pwav": pwav,
            "lead_return": from_base((lead - lead_before) / pwav),
            "next_return": from_base((following - following_before) / pwav),
            "excess_return": excess_return,
        }
    )
