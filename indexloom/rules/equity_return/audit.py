"""Its sheet of the audit workbook."""

from typing import TYPE_CHECKING

import pandas as pd

from indexloom.engine.hooks.audit_sheet import AuditSheet
from indexloom.rules.equity.quotes import amounts
from indexloom.rules.equity_return.withholding import rates_of
from indexloom.rules.formula.cells.blocks import add_statement
from indexloom.rules.formula.cells.statement import Statement, by_day

if TYPE_CHECKING:
    from indexloom.rules.equity_return import EquityReturn


def audit(rules: "EquityReturn", sheet: AuditSheet) -> None:
    """It takes the holdings' values from the underlying's sheet, and adds the dividends."""
    days, every = sheet.span.days, sheet.rows_of(rules.underlying, "units")
    rows = every[every["date"].between(max(sheet.opening_day, days[0]), days[-1], "right")]
    rows = rows[rows["opening_units"] > 0]
    paying = rows[(rows["dividend"] > 0) | (rows["special_dividend"] > 0)]
    statement = Statement("level[t-1]", rules.base_value, rules.rounding)
    statement.items = sorted(set(paying["security"])) or ["none"]
    statement.parameters["withholding"] = rules.withholding
    if isinstance(rules.withholding, dict):
        rates = rates_of(sheet.span, every, rules.withholding).groupby(every["security"]).last()
        statement.parameters["withholding"] = rates.reindex(statement.items, fill_value=0).tolist()

    # Days that only the underlying's calendar has compound into this index's next day.
    own = pd.DataFrame({"value_date": rows["date"].unique(), "input": rules.underlying})
    own["date"] = days[days.searchsorted(own["value_date"])]
    for number, step in own.groupby(own.groupby("date").cumcount()):
        suffix = f"_{number + 1}" if number else ""
        _growth(statement, step, paying[paying["date"].isin(step["value_date"])], suffix)
        statement.level += f" * growth{suffix}"
    add_statement(sheet, statement)


def _growth(statement: Statement, days: pd.DataFrame, paying: pd.DataFrame, suffix: str) -> None:
    """`days` has each `date` of this index, with one `value_date` of the underlying."""
    dates, underlying = paying["date"], days["input"].iloc[0]
    entries = {"date": dates, "item": paying["security"], "entry": paying["security"]}
    held = pd.DataFrame(entries).assign(input=underlying, value_date=dates)
    of_payers = {
        "opening_units": held.assign(field="opening_units"),
        "previous_fx": held.assign(field="previous_fx"),
        "fx": held.assign(field="fx"),
        **{kind: amounts(paying, kind, paying[kind]) for kind in ("dividend", "special_dividend")},
    }
    own_days = by_day(days.rename(columns={"date": "own", "value_date": "date"}), "own")
    for name, rows in of_payers.items():
        statement.reads[name + suffix] = rows.assign(date=own_days[rows["date"]].to_numpy())
    for name in ("level", "opening_value", "closing_value"):
        statement.reads[f"underlying_{name}{suffix}"] = days.assign(field=name)
    statement.conditions[f"has_holdings{suffix}"] = pd.Series(True, days["date"])
    paid, tax = f"paid{suffix}", f"tax{suffix}"
    special = f"opening_units{suffix} * special_dividend{suffix} * previous_fx{suffix}"
    value = f"underlying_closing_value{suffix} + total({paid}) - total({tax})"
    # The administrator can end the underlying at zero whatever its prices.
    growth = f"({value}) / underlying_opening_value{suffix} if underlying_level{suffix} > 0 else 0"
    ordinary = f"opening_units{suffix} * dividend{suffix} * fx{suffix}"
    statement.variables |= {
        paid: ordinary,
        tax: f"({ordinary} + {special}) * withholding",
        f"growth{suffix}": f"({growth}) if has_holdings{suffix} else 1",
    }
