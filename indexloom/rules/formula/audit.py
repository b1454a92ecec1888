"""Its sheet of the audit workbook: its own formulas."""

from math import nan
from typing import TYPE_CHECKING

import pandas as pd

from indexloom.engine.hooks.audit_sheet import AuditSheet
from indexloom.engine.spreadsheet.cells import EPOCH_SERIAL
from indexloom.rules.formula.cells.blocks import add_statement
from indexloom.rules.formula.cells.statement import Statement
from indexloom.rules.formula.inputs import Role
from indexloom.rules.formula.stages import INPUTS, VARIABLES

if TYPE_CHECKING:
    from indexloom.rules.formula import Formula


def audit(rules: "Formula", sheet: AuditSheet) -> None:
    roles, lists = rules.terms().roles, (rules.prices | rules.rates | rules.factors).values()
    statement = Statement(
        rules.level,
        rules.base_value,
        rules.rounding,
        opening={name: _values(sheet.stages[VARIABLES], name) for name in rules.initial},
        parameters=rules.parameters,
        reads={name: _reads(sheet, name, role) for name, role in roles.items()},
        absent=dict.fromkeys([*roles, *rules.initial], nan),
        schedules=rules.schedules,
        items=_items([own for own in lists if isinstance(own, list)]),
    )
    add_statement(sheet, statement, rules.program)


def _items(lists: list[list[str]]) -> list[str]:
    """Items are named after the first list of inputs, unless another is as long."""
    if lists and all(own == lists[0] or len(own) != len(lists[0]) for own in lists):
        return lists[0]
    return []


def _reads(sheet: AuditSheet, name: str, role: Role) -> pd.DataFrame:
    """As the formulas read them: without the lag, and with rates as fractions."""
    rows, places = sheet.stages[INPUTS], pd.DataFrame({"input": role.sources})
    rows = rows[rows["role"] == name].merge(places.reset_index(names="item"), on="input")
    factor = 0.01 if role.kind == "rate" else 1.0
    days = sheet.span.calendar.shift_each(pd.DatetimeIndex(rows["date"]), -role.lag)
    return rows.assign(date=days, factor=factor, value=rows["value"] * factor)


def _values(variables: pd.DataFrame, name: str) -> pd.DataFrame:
    """By date, with a column for each item."""
    rows = variables[variables["variable"] == name]
    serial = (rows["date_value"] - pd.Timestamp(0)).dt.days + EPOCH_SERIAL
    rows = rows.assign(value=rows["value"].fillna(serial))
    return rows.pivot(index="date", columns=["item", "inner_item"], values="value")
