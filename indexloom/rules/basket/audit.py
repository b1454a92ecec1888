"""Its sheet of the audit workbook, with the equation numbers of Versa section 3."""

from typing import TYPE_CHECKING

import pandas as pd

from indexloom.engine.graph import DISRUPTIONS
from indexloom.engine.hooks.audit_sheet import AuditSheet
from indexloom.engine.rounding import TIE
from indexloom.rules.basket.constituents import OBSERVED, Constituent, pair_role
from indexloom.rules.basket.schedule import Schedule
from indexloom.rules.basket.units import trading_plan
from indexloom.rules.basket.weights import DAYS_WITHOUT_SIGNAL, RETURN_DAYS
from indexloom.rules.common import quotes
from indexloom.rules.common.inputs import PRICES
from indexloom.rules.formula.cells.blocks import add_statement
from indexloom.rules.formula.cells.statement import Statement, by_item

if TYPE_CHECKING:
    from indexloom.rules.basket import Basket


# (3, 4)
_FUNDED, _UNFUNDED = "price * fx - price[t-1] * fx[t-1]", "(price - price[t-1]) * fx"


def audit(rules: "Basket", sheet: AuditSheet, schedule: Schedule) -> None:
    held, days, units = rules.constituents, sheet.span.days, sheet.stages["units"]
    names, rebalances = [each.name for each in held], schedule.rebalances(sheet.span)
    starts = days[days.searchsorted(rebalances["date"])]
    plan = trading_plan(sheet.span, rebalances, schedule, held, sheet.market.rows(DISRUPTIONS))
    shares = pd.DataFrame(dict(zip(names, (share for share, _ in plan), strict=True)), days)
    opening_units = by_item(units, "constituent", "opening_units")
    observed = {
        f"{field}_date": pd.Series(rebalances[f"{field}_date"].to_numpy(), starts).clip(days[0])
        for field in ("index", "weight")
    }
    is_observed_today = (observed["index_date"] >= starts) & (starts > days[0])
    statement = Statement(
        "level[t-1] + total(holding_points) + total(cost_points)",  # (1)
        rules.base_value,
        rules.rounding,
        initial={"opening_units": "0", "units_to_trade": "0"},
        opening={
            "opening_units": opening_units,
            "units_to_trade": (
                by_item(units, "constituent", "target_units") - opening_units
            ).ffill(),
        },
        parameters={name: [getattr(c, name) for c in held] for name in ("weight", "cost_rate")},
        choices={"share_traded": shares},
        absent={"fx": 1.0, "observed_fx": 1.0},
        conditions={
            "is_funded": [each.funded for each in held],
            "has_signal": [each.weighting == "signal" for each in held],
            "starts_rebalance": pd.Series(True, starts),
            "is_observed_today": is_observed_today,
        },
        earlier_days=observed,
        items=names,
        has_floor=False,
    )
    for prefix in ("", OBSERVED):
        prices, rates = _reads(sheet, held, prefix)
        statement.reads |= {f"{prefix}price": prices, f"{prefix}fx": rates}
    weight = _signals(held, statement) if "signals" in sheet.stages else "weight"
    # Observed today, the level is that before the costs, which depend on it.
    size = "level[t-1] + total(holding_points) if is_observed_today else at(level, index_date)"
    target = f"observed_level * {weight} / (observed_price * observed_fx)"  # (10)
    statement.variables |= {
        "opening_units": "opening_units[t-1] + traded_units[t-1] if day_number > 0 else 0",  # (6)
        "holding_points": f"opening_units * ({_FUNDED} if is_funded else {_UNFUNDED})",
        "observed_level": f"({size}) if starts_rebalance else blank",
        "target_units": f"({target} if observed_price > 0 else 0) if starts_rebalance else blank",
        "units_to_trade": "target_units - opening_units if starts_rebalance "
        "else units_to_trade[t-1]",
        "traded_units": "units_to_trade * share_traded",  # (7 to 9)
        "cost_points": "-abs(traded_units) * price * fx * cost_rate",  # (12)
    }
    add_statement(sheet, statement)


def _reads(
    sheet: AuditSheet, held: list[Constituent], prefix: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The prices and the exchange rates: each day's, or those that a rebalance observes."""
    rows, days, rates = sheet.stages[PRICES], sheet.span.days, []
    if prefix:
        rows = rows[rows["role"].str.startswith(prefix)]
        rows = rows.assign(date=days[days.searchsorted(rows["date"])])
    for each in held:
        named = quotes.of_role(rows[rows["input"] == each.fx], f"{prefix}fx")
        direct, inverse = (
            quotes.of_role(rows, prefix + pair_role(each.name, is_inverse))
            for is_inverse in (False, True)
        )
        rates += [
            pd.concat([named, direct]).assign(item=each.name, inverted=False),
            inverse.assign(item=each.name, inverted=True, value=1 / inverse["value"]),
        ]
    return quotes.of_role(rows, f"{prefix}price", by_item=True), pd.concat(rates)


def _signals(held: list[Constituent], statement: Statement) -> str:
    """Equations 14 to 17. Gives the formula of the weight."""
    fixed = [
        f"item(one_year_return, {number})"
        for number, each in enumerate(held, 1)
        if each.weighting == "fixed"
    ]
    lowest = f"min({', '.join(fixed)})" if len(fixed) > 1 else fixed[0]
    has_begun = f"day_number > {DAYS_WITHOUT_SIGNAL}"
    signal = f"lowest_return - one_year_return - {TIE} <= 0 if defined(one_year_return) else 1"
    statement.variables |= {
        "one_year_return": f"price / price[t-{RETURN_DAYS}] - 1 if {has_begun} else blank",
        "lowest_return": f"{lowest} if {has_begun} else blank",
        "signal": f"(({signal}) if {has_begun} else 1) if has_signal else blank",
    }
    return "weight * (at(signal, weight_date) if has_signal else 1)"
