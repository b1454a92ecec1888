"""The volatility target's prices, exposures, units and levels."""

from collections.abc import Iterator, Mapping
from datetime import date
from itertools import chain
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from indexloom.engine.feeds import Feed
from indexloom.engine.observing import observe
from indexloom.engine.parameters import Parameters
from indexloom.engine.percentages import Fraction
from indexloom.engine.plausibility import ZERO_LEVEL
from indexloom.engine.schema import DATE, Column, Scaling, Schema
from indexloom.engine.span import Span
from indexloom.rules.common.chaining import LEVEL, calendar_days, warn_if_parts_rounded_away
from indexloom.rules.common.high_low import range_rows
from indexloom.rules.common.inputs import Inputs, input_rows, require_positive
from indexloom.rules.vol_target import equations
from indexloom.rules.vol_target.signals import all_signals_are

EXPOSURE_ROWS = Schema(
    DATE,
    Column("direction", "int", "The lagged Exposure Direction.", among=(-1, 1)),
    Column("risk_scalar", "float", "The lagged Risk Factor Scalar.", nullable=True),
    Column("preliminary_exposure", "float", "PremE: before the limit of equation 16."),
    Column("target_exposure", "float", "TE."),
    Column("actual_exposure", "float", "AE: the target exposure after the threshold."),
    Column("cash_exposure", "float", "CE."),
)
_POINTS = (
    Column(
        "underlying_points",
        "float",
        "RU: what the underlying's units earned, in points.",
        scaling=Scaling.IN_THE_DAY,
    ),
    Column(
        "cash_points",
        "float",
        "RC: what the cash units earned, in points.",
        scaling=Scaling.IN_THE_DAY,
    ),
    Column(
        "deduction_points", "float", "RD: the deduction, in points.", scaling=Scaling.IN_THE_DAY
    ),
)
UNIT_ROWS = Schema(
    DATE,
    Column("determination_date", "date", "The day whose exposures these units take."),
    Column(
        "index_value",
        "float",
        "The level, which is one recursion with the units.",
        scaling=Scaling.EQUALS_LEVEL,
    ),
    Column(
        "underlying_units",
        "float",
        "The underlying's units at the close.",
        scaling=Scaling.AT_CLOSE,
    ),
    Column("cash_units", "float", "The cash index's units at the close.", scaling=Scaling.AT_CLOSE),
    *_POINTS,
    Column(
        "trade_cost",
        "float",
        "RTC: the cost of this day's trade, borne the next day.",
        le=0,
        scaling=Scaling.AT_CLOSE,
    ),
)
LEVEL_ROWS = Schema(
    DATE,
    LEVEL,
    *_POINTS,
    Column(
        "cost_points",
        "float",
        "RTC(t-1): the cost of the previous day's trade.",
        le=0,
        scaling=Scaling.IN_THE_DAY,
    ),
    Column(
        "floor_points",
        "float",
        "What holding the level at zero adds to the other parts.",
        scaling=Scaling.IN_THE_DAY,
    ),
)


class Threshold(Parameters):
    type: Literal["absolute", "relative"]
    value: Annotated[float, Fraction(0.9)] = Field(ge=0)


def prices(
    span: Span,
    underlying: Feed,
    cash: Feed | None = None,
    adjustment: Feed | None = None,
    risk_scalar: Feed | None = None,
    *,
    first: dict[str, int],
    lags: dict[str, int],
    snap_switch_date: date | None,
) -> pd.DataFrame:
    """The underlying, the cash index and any factors, with the history that the windows need."""
    parts = []
    for role, feed in (("price", underlying), ("cash", cash)):
        if feed:
            observed = observe(span, feed, first=first[role])
            require_positive(span, feed, observed)
            parts.append(input_rows(role, feed, observed))
    if "range" in first:
        parts += range_rows(span, underlying, first["range"], snap_switch_date)
    for role, feed in (("adjustment", adjustment), ("risk_scalar", risk_scalar)):
        if feed:
            observed = observe(span, feed, "factor", first=first["factor"], lag=lags[role])
            if role == "adjustment":
                require_positive(span, feed, observed, "value")
            parts.append(input_rows(role, feed, observed))
    return pd.concat(parts)


def exposures(
    span: Span,
    volatilities: pd.DataFrame,
    prices: pd.DataFrame,
    signals: pd.DataFrame | None = None,
    **parameters: Any,
) -> pd.DataFrame:
    """The exposures determined on each day.

    `TE = max(min(TE_MAX, VT / V), TE_MIN) × Dir` (15). A risk scalar scales that, and its size is
    then limited again (16, 17). The actual exposure follows it when it has moved by the
    threshold (12 to 14), and the index type sets the exposure to cash (8 to 11).
    """
    volatility = volatilities["volatility"].to_numpy()
    columns = exposure_columns(volatility, Inputs(prices), signals, **parameters)
    return pd.DataFrame({"date": volatilities["date"], **columns})


def exposure_columns(
    volatility: np.ndarray,
    inputs: Inputs,
    signals: pd.DataFrame | None,
    *,
    target: float,
    min_exposure: float,
    max_exposure: float,
    sign: int,
    risk_scalar: float | str | None,
    threshold: Threshold | None,
    index_type: str,
) -> dict[str, Any]:
    count = len(volatility)
    direction = np.ones(count, int)
    if signals is not None:
        # (19). The signals begin earlier by the direction lag.
        direction = np.where(all_signals_are(1, signals), sign, -sign)[:count]
    scalar = inputs.last(count, "risk_scalar") if isinstance(risk_scalar, str) else risk_scalar
    signed = None if signals is None else inputs.shaped(direction)
    preliminary = wanted = equations.preliminary_exposure(
        volatility, target, min_exposure, max_exposure, signed, scalar
    )
    if scalar is not None:
        wanted = equations.target_exposure(preliminary, max_exposure)
    actual = wanted
    if threshold:
        actual = equations.actual_exposure(wanted, threshold.value, threshold.type == "relative")
    return {
        "direction": direction,
        "risk_scalar": np.nan if scalar is None else scalar,
        "preliminary_exposure": preliminary,
        "target_exposure": wanted,
        "actual_exposure": actual,
        "cash_exposure": equations.cash_exposure(actual, index_type),
    }


def units(
    span: Span, exposures: pd.DataFrame, prices: pd.DataFrame, **parameters: Any
) -> pd.DataFrame:
    """The units held from each close, and what the previous ones earned.

    `Unit(t) = AE(d) × I(t - lag) / IU(t - lag)`, and likewise for cash (6, 7). The trades of
    the base date and the day after it cost nothing.
    """
    count, days = len(span.days), day_values(span, exposures, Inputs(prices), **parameters)
    # Adding zero turns -0 into 0.
    values = np.fromiter(chain.from_iterable(days), float).reshape(count, -1) + 0.0
    columns = dict(zip(equations.DAY_VALUES, values.T, strict=True))
    columns |= {"date": span.days, "determination_date": exposures["date"].to_numpy()[:count]}
    return pd.DataFrame({name: columns[name] for name in UNIT_ROWS.names})


def day_values(
    span: Span, exposures: Mapping[str, Any], inputs: Inputs, *, has_cash: bool, **parameters: Any
) -> Iterator[tuple[Any, ...]]:
    count = len(span.days)
    length = count + max(parameters["input_price_lag"] - 1, 0)
    return equations.index_values(
        # The exposures begin on the base date's determination date.
        np.asarray(exposures["actual_exposure"])[:count],
        np.asarray(exposures["cash_exposure"])[:count],
        inputs.last(length, "price"),
        inputs.last(length, "cash") if has_cash else np.ones(length),
        calendar_days(span.days),
        **parameters,
    )


def levels(span: Span, units: pd.DataFrame) -> pd.DataFrame:
    """The level, and its change in parts.

    `I(t) = max(I(t-1) + RU(t) + RC(t) + RTC(t-1) + RD(t), 0)`, and 0 stays 0 (1).
    """
    level = units["index_value"].to_numpy()
    parts = {column.name: units[column.name].to_numpy() for column in _POINTS}
    parts["cost_points"] = np.insert(units["trade_cost"].to_numpy()[:-1], 0, 0)
    unfloored = np.insert(level[:-1], 0, level[0]) + sum(parts.values())
    if (zeros := np.flatnonzero(level == 0)).size:
        span.flag(
            span.days[zeros[0]], ZERO_LEVEL, "the level fell to zero, where it stays", values=()
        )
    floor = np.where(level == 0, -unfloored, 0) + 0.0
    rows = pd.DataFrame({"date": span.days, "level": level, **parts, "floor_points": floor})
    warn_if_parts_rounded_away(span, rows, LEVEL_ROWS)
    return rows
