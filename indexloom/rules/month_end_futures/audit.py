"""Its sheet of the audit workbook."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from indexloom.engine.graph import DISRUPTIONS
from indexloom.engine.hooks.audit_sheet import AuditSheet
from indexloom.rules.common import quotes
from indexloom.rules.common.inputs import PRICES
from indexloom.rules.formula.cells.blocks import add_statement
from indexloom.rules.formula.cells.statement import Statement, by_day, by_item
from indexloom.rules.month_end_futures.trades import Holding, MonthEnd

if TYPE_CHECKING:
    from indexloom.rules.month_end_futures import MonthEndFutures


def audit(rules: "MonthEndFutures", sheet: AuditSheet, schedule: MonthEnd) -> None:
    prices, windows = sheet.stages[PRICES], sorted(set(rules.windows))
    holdings = _holdings(sheet, schedule)
    first = min([sheet.opening_day, *holdings["determination_date"]])
    prices = prices[prices["date"] >= sheet.span.calendar.shift(first, -windows[-1] - 1)]
    days = pd.DatetimeIndex(prices["date"].unique())
    volatilities = [f"sqrt(252 * mean(squared_return, {window}))" for window in windows]
    if rules.selection == "highest" and len(windows) > 1:
        volatility = f"max({', '.join(volatilities)})"
    else:
        volatility = f"({' + '.join(volatilities)}) / {len(windows)}"
    factor = (
        "max(min(target / volatility, max_factor), min_factor) if volatility > 0 else max_factor"
    )
    on_determination = {
        "volatility": volatility,
        "exposure": f"leverage * ({factor})",
        "target_units": "level * exposure / total(selected * settle)",
    }
    statement = Statement(
        "level[t-1] + holding_points + cost",
        rules.base_value,
        rules.rounding,
        variables={
            "squared_return": "log(total(selected * settle) / total(selected * settle[t-1])) ** 2",
            **{n: f"{text} if determines else blank" for n, text in on_determination.items()},
        },
        parameters=rules.named("leverage", "target", "min_factor", "max_factor", "cost_points"),
        reads={"settle": quotes.of_settlements(prices)},
        choices={"selected": pd.get_dummies(pd.Series(schedule.selected(days), days), dtype=float)},
        conditions={"determines": pd.Series(True, sheet.stages["exposures"]["date"])},
        items=prices["contract"].unique().tolist(),
        has_floor=False,
    )
    statement.choices["selected"] = statement.choices["selected"].replace(0, np.nan)
    _positions(holdings, statement)
    add_statement(sheet, statement)


def _holdings(sheet: AuditSheet, schedule: MonthEnd) -> pd.DataFrame:
    """A postponed exit can overlap the next month's entry. `position` tells them apart."""
    days, each = sheet.span.days, schedule.holdings(sheet.span, sheet.market.rows(DISRUPTIONS))
    rows = pd.DataFrame(list(each), columns=Holding._fields)
    rows = rows.assign(
        date=days[rows["day"].astype(int)],
        determination_date=days[rows["determination_day"].astype(int)],
        position=rows.groupby("day").cumcount(),
    )
    return rows[rows["date"] > sheet.opening_day]


def _positions(holdings: pd.DataFrame, statement: Statement) -> None:
    opening, traded = [], []
    for position in holdings["position"].unique().tolist() or [0]:
        rows = holdings[holdings["position"] == position]
        suffix = f"_{position + 1}" if position else ""
        shares = {"held": rows["opening"], "traded": rows["closing"] - rows["opening"]}
        for name, share in shares.items():
            own = rows.assign(share=share)[share != 0]
            statement.choices[f"share_{name}{suffix}"] = by_item(own, "contract", "share")
        statement.earlier_days[f"determination{suffix}"] = by_day(rows, "determination_date")
        opening.append(f"share_held{suffix} * at(target_units, determination{suffix})")
        traded.append(f"share_traded{suffix} * at(target_units, determination{suffix})")
    statement.variables |= {
        "opening_units": " + ".join(opening),
        "traded_units": " + ".join(traded),
        "holding_points": "total(opening_units * settle) - total(opening_units * settle[t-1])",
        "cost": "-cost_points * total(abs(traded_units))",
    }
