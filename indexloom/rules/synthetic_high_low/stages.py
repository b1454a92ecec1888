"""The inputs, and the close with its high and low."""

from datetime import date

import numpy as np
import pandas as pd

from indexloom.engine.calendars import as_day, iso
from indexloom.engine.feeds import Feed
from indexloom.engine.observing import observe
from indexloom.engine.rounding import Rounding, round_half_up
from indexloom.engine.schema import DATE, Column, Scaling, Schema
from indexloom.engine.span import Span
from indexloom.rules.common.chaining import LEVEL
from indexloom.rules.common.high_low import observe_range
from indexloom.rules.common.inputs import Inputs, input_rows, require_positive
from indexloom.rules.common.windows import moving_covariance

LEVEL_ROWS = Schema(
    DATE,
    LEVEL,
    Column(
        "high",
        "float",
        "The derived high or, from the change date, the target's own.",
        gt=0,
        scaling=Scaling.AT_CLOSE,
    ),
    Column(
        "low",
        "float",
        "The derived low or, from the change date, the target's own.",
        gt=0,
        scaling=Scaling.AT_CLOSE,
    ),
    Column(
        "high_snap",
        "float",
        "The target's own, if it has one.",
        nullable=True,
        scaling=Scaling.AT_CLOSE,
    ),
    Column(
        "low_snap",
        "float",
        "The target's own, if it has one.",
        nullable=True,
        scaling=Scaling.AT_CLOSE,
    ),
    Column("beta", "float", "The target's beta to the base, before the change.", nullable=True),
)


def prices(
    span: Span, target: Feed, base: Feed, *, window: int, change_date: date | None
) -> pd.DataFrame:
    """The target's closes, with the base's prices until the change date and its own range after."""
    derived = len(span.days if change_date is None else span.days[span.days < as_day(change_date)])
    closes = observe(span, target, first=-window if derived else 0)
    require_positive(span, target, closes)
    parts = [input_rows("price", target, closes)]
    for column in ("high_snap", "low_snap"):
        snaps = target.values(column).reindex(closes.days)
        rows = input_rows(column, target, closes, column).assign(value=snaps.to_numpy())
        parts.append(rows[snaps.notna().to_numpy() & ~closes.carried])
    if derived:
        with span.until(span.days[derived - 1]):
            closes = observe(span, base, first=-window)
            require_positive(span, base, closes)
            parts.append(input_rows("base", base, closes))
            for side, observed in zip(("high", "low"), observe_range(span, base, 0), strict=True):
                parts.append(input_rows(f"base_{side}", base, observed, side))
    if derived < len(span.days):
        if target.values("high").empty or target.values("low").empty:
            message = f"{target.name} has no high and low values, needed from {change_date}"
            span.halt(span.days[derived], message)
        else:
            own = observe_range(span, target, derived)
            parts += [
                input_rows(s, target, o, s) for s, o in zip(("high", "low"), own, strict=True)
            ]
    return pd.concat(parts)


def levels(span: Span, prices: pd.DataFrame, *, window: int, decimals: Rounding) -> pd.DataFrame:
    """The target's close with a high and a low.

    `HighTarget = CloseTarget × (1 + (HighBase / CloseBase - 1) × Beta)`, and likewise the low
    (1 to 5). Beta is that of daily returns over the window (6 to 11).
    """
    inputs, count = Inputs(prices), len(span.days)

    def every(role: str) -> np.ndarray:
        return np.asarray(inputs.rows(role)["value"])

    close, derived = inputs.last(count, "price"), len(every("base_high"))
    rows = pd.DataFrame({"date": span.days, "beta": np.nan})
    ranges = {side: every(side) for side in ("high", "low")}
    if derived:
        base, target = every("base"), every("price")[: derived + window]
        base_return, target_return = base[1:] / base[:-1] - 1, target[1:] / target[:-1] - 1
        variance = moving_covariance(base_return, base_return, window)
        beta = moving_covariance(target_return, base_return, window) / variance
        rows.loc[: derived - 1, "beta"] = beta
        for side in ranges:
            reach = every(f"base_{side}") / base[window:] - 1
            made = close[:derived] * (1 + reach * beta)
            ranges[side] = np.concatenate([made, ranges[side]])
            if (bad := np.flatnonzero(~(made > 0))).size:
                day = span.days[bad[0]]
                span.halt(day, f"a beta of {beta[bad[0]]:g} on {iso(day)} gives no positive {side}")
    for column in ("high_snap", "low_snap"):
        rows[column] = rows["date"].map(inputs.rows(column).set_index("date")["value"])
    return rows.assign(level=[round_half_up(value, decimals) for value in close.tolist()], **ranges)
