"""What each type is about, for its factsheet."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from indexloom.calendars import iso
from indexloom.constituents import holdings_of
from indexloom.home import Home
from indexloom.statistics import TRADING_DAYS
from indexloom.warehouse.layout import quoted
from indexloom.warehouse.levels import stored_levels

REALISED_DAYS = 63
# Daily weights are too dense to read over more than this.
RECENT = pd.DateOffset(years=2)


@dataclass
class Panel:
    """Fractions over time, or else `bars` of weights."""

    title: str
    lines: dict[str, pd.Series] = field(default_factory=dict)
    bars: list[tuple[str, float]] = field(default_factory=list)


@dataclass(frozen=True)
class Subject:
    home: Home
    ticker: str
    index: Any
    levels: pd.Series

    def rows(self, stage: str, *columns: str) -> pd.DataFrame:
        sql = (
            f"SELECT date, {', '.join(columns)} FROM {quoted(stage)} WHERE ticker = ? ORDER BY ALL"
        )
        rows = self.home.warehouse.frame(sql, [self.ticker]).set_index("date")
        return rows[self.levels.index[0] : self.levels.index[-1]]

    def recent(self, rows: pd.DataFrame, span: pd.DateOffset = RECENT) -> pd.DataFrame:
        return rows[self.levels.index[-1] - span :]

    def against(self, name: str) -> Panel:
        other = stored_levels(self.home.warehouse, name)
        lines = {
            self.ticker: self.levels,
            name: other[self.levels.index[0] : self.levels.index[-1]],
        }
        growth = {key: line / line.iloc[0] - 1 for key, line in lines.items() if len(line)}
        return Panel("Return since the base date", growth)

    def volatility(self, target: float | None = None) -> Panel:
        realised = self.levels.pct_change().rolling(REALISED_DAYS).std() * np.sqrt(TRADING_DAYS)
        lines = {"realised": realised}
        if target:
            lines["target"] = pd.Series(target, index=self.levels.index)
        return Panel(f"Volatility over {REALISED_DAYS} days", lines)


def _by(rows: pd.DataFrame, name: str, value: str) -> dict[str, pd.Series]:
    return dict(rows.pivot_table(value, "date", name, aggfunc="sum", fill_value=0).items())


def _futures_roll(s: Subject) -> list[Panel]:
    rows = s.rows("roll_weights", "lead_contract", "lead_weight", "next_contract", "next_weight")
    rows = s.recent(rows, pd.DateOffset(months=4))
    legs = [
        rows.set_axis(["contract", "weight", "_", "__"], axis=1),
        rows.set_axis(["_", "__", "contract", "weight"], axis=1),
    ]
    held = pd.concat(legs).query("weight > 0")
    lines = _by(held, "contract", "weight")
    in_order = {name: lines[name] for name in held.sort_index()["contract"].unique()}
    return [Panel("Roll weights, last four months", in_order), s.volatility()]


def _on_underlying(s: Subject) -> list[Panel]:
    return [s.against(s.index.underlying), s.volatility()]


def _bill_total_return(s: Subject) -> list[Panel]:
    return [s.against(s.index.underlying), *_cash(s)]


def _cash(s: Subject) -> list[Panel]:
    return [
        Panel(f"Rate earned ({s.index.rate})", {"rate": s.rows("levels", "rate")["rate"] / 100})
    ]


def _vol_target(s: Subject) -> list[Panel]:
    exposure = s.recent(s.rows("exposures", "actual_exposure"))["actual_exposure"]
    title = f"Exposure to {s.index.underlying}, up to two years"
    return [Panel(title, {"exposure": exposure}), s.volatility(s.index.target)]


def _dynamic_treasury(s: Subject) -> list[Panel]:
    rows = s.recent(s.rows("weights", "constituent", "weight"), pd.DateOffset(months=6))
    targets = {constituent.target for constituent in s.index.constituents}
    target = targets.pop() if len(targets) == 1 else None
    return [
        Panel("Weights, last six months", _by(rows, "constituent", "weight")),
        s.volatility(target),
    ]


def _basket(s: Subject) -> list[Panel]:
    rows = s.rows("weights", "constituent", "weight")
    last = rows[rows.index[-1] :].sort_values("weight", ascending=False)
    title = f"Weights set for {iso(rows.index[-1])}"
    return [Panel(title, bars=list(last.itertuples(index=False))), s.volatility()]


def _month_end(s: Subject) -> list[Panel]:
    exposure = s.rows("exposures", "target_exposure")["target_exposure"]
    return [Panel("Exposure at each month's end", {"exposure": exposure}), s.volatility()]


def _synthetic(s: Subject) -> list[Panel]:
    rows = s.recent(s.rows("levels", "high / level - 1 AS high", "low / level - 1 AS low"))
    return [Panel("High and low against the close, up to two years", dict(rows.items()))]


def _equity(s: Subject) -> list[Panel]:
    day = s.levels.index[-1]
    held = holdings_of(s.home.warehouse, getattr(s.index, "underlying", s.ticker), day.date())
    bars = list(held[["security", "weight"]].itertuples(index=False))
    return [Panel(f"Constituents on {iso(day)}", bars=bars), s.volatility()]


# By type: a sentence on what it is, its panels, and what is assumed or departs in its rules.
TYPES: dict[str, tuple[str, Callable[[Subject], list[Panel]], str | None]] = {
    "futures_roll": (
        "A long position in {root} futures, rolled each month over {roll_days} business days.",
        _futures_roll,
        None,
    ),
    "leveraged": ("{factor:g} times the daily return of {underlying}.", _on_underlying, None),
    "bill_total_return": (
        "The return of {underlying} with that of collateral in 13-week Treasury bills.",
        _bill_total_return,
        None,
    ),
    "cash": ("A deposit that earns {rate}.", _cash, "The cash index's interest rule is assumed."),
    "vol_target": (
        "An exposure to {underlying}, scaled daily to a volatility of {target:.1%}.",
        _vol_target,
        None,
    ),
    "dynamic_treasury": (
        "Treasury indices, each weighted daily by its volatility.",
        _dynamic_treasury,
        "How a Treasury weight's ceiling and floor apply is assumed.",
    ),
    "basket": (
        "A basket that is rebalanced to its weights.",
        _basket,
        "A basket's overlapping rebalances and its costs abroad depart from the methodology.",
    ),
    "month_end_futures": (
        "A long position in {root} futures over each month's last {entry_days} business days.",
        _month_end,
        "The formulas are assumed from a related methodology.",
    ),
    "synthetic_high_low": ("{target} with highs and lows derived from {base}.", _synthetic, None),
    "equity": (
        "The price return of the {count} largest issuers of the {tier} tier, reviewed quarterly.",
        _equity,
        "The equity calculation and its corporate action rules are assumed from common practice.",
    ),
    "equity_return": (
        "{underlying} with dividends reinvested, after a withholding tax of {withholding:.0%}.",
        _equity,
        "The rule for reinvesting dividends is assumed from common practice.",
    ),
}
