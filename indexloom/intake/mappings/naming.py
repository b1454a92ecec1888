"""The instruments of mapped prices."""

import re
from collections.abc import Mapping
from functools import cache

import numpy as np
import pandas as pd

from indexloom.engine.tables import ALIASES, FUTURES, STOCKS, Table
from indexloom.intake.cells.contracts import Contract, read_contract, with_month
from indexloom.intake.cells.dates import is_date, month_number
from indexloom.intake.layouts import values
from indexloom.intake.layouts.body import Body
from indexloom.intake.layouts.headings import Heading
from indexloom.intake.layouts.instruments import refuse_twins, securities
from indexloom.intake.rows.mapped import Names


def names_of(table: Table, body: Body, columns: Mapping[str, Heading]) -> Names:
    if "root" in columns:
        return _put_together(body, columns)
    heading = columns[table.subject]
    codes, names = values.texts(body, heading)
    if table is STOCKS:
        return Names(codes, securities(body, heading, codes, names))
    if table is not FUTURES:
        refuse_twins(body, heading, codes, names)
        return Names(codes, names)
    contracts = list(map(read_contract, names))
    unknown = np.array([contract is None for contract in contracts], bool)
    advice = "map `root` with `month` and `year`, or leave the row out with `where`"
    body.refuse(unknown[codes], heading, f"is not a contract like CLH2010; {advice}")
    return Names(codes, names, contracts)


def _put_together(body: Body, columns: Mapping[str, Heading]) -> Names:
    codes, roots = values.texts(body, columns["root"])
    odd = np.array([not re.fullmatch(r"[A-Za-z0-9]+", root) for root in roots], bool)
    body.refuse(odd[codes], columns["root"], "is no root of letters and digits; `rename` it")
    when = columns.get("delivery") or columns["month"]
    if "delivery" in columns and (
        (when.stated and when.stated.format) or any(is_date(c, True) for c in body.sample(when))
    ):
        days = body.dates(when)
        body.refuse(np.isnat(days), when, "is not a date, or not in the mapping's format")
        months = days.astype("datetime64[M]").astype(str).tolist()
    else:
        months = body.cells(when).to_pylist()
    years = body.cells(columns["year"]).to_pylist() if "year" in columns else [""] * len(months)
    codes, distinct = pd.factorize(
        pd.Series(zip(codes.tolist(), months, years, strict=True), dtype=object)
    )
    contracts = [_contract(roots[root].upper(), month, year) for root, month, year in distinct]
    unknown = np.array([contract is None for contract in contracts], bool)
    body.refuse(unknown[codes], when, "gives no month and year of delivery")
    names = [f"{roots[root]} {month} {year}".strip() for root, month, year in distinct]
    return Names(codes, names, contracts)


@cache
def _contract(root: str, month: str, year: str) -> Contract | None:
    month, year = month.removesuffix(".0"), year.removesuffix(".0")
    if month.isdecimal() and 1 <= int(month) <= 12 and re.fullmatch(r"\d\d?|(19|20)\d\d", year):
        found: Contract | None = Contract(root, int(month), year)
    else:
        # With a root that cannot be confused with the month.
        is_name = month.isalpha() and len(month) > 1 and (number := month_number(month))
        found = (
            _contract(root, str(number), year)
            if is_name
            else read_contract(with_month("CL", month, year))
        )
    return found and found._replace(root=ALIASES.get(root, root))
