"""The rate of tax on each security's dividends."""

import json
from collections.abc import Mapping

import numpy as np
import pandas as pd

from indexloom.engine.flags import Check
from indexloom.engine.span import Span
from indexloom.rules.equity.action_checks import bare

NO_WITHHOLDING_RATE = Check(
    "no_withholding_rate",
    holds=True,
    when="A security pays a dividend, and `withholding` has neither its rate nor a `default`, "
    "or has its name in another spelling.",
    remedy="List the security.",
)
#: The key of the rate for all securities that are not listed.
DEFAULT = "default"


def rates_of(span: Span, units: pd.DataFrame, listed: Mapping[str, float]) -> pd.Series:
    """For each row. A renamed security keeps its rate, unless its new name is listed."""
    rates = units["security"].map(listed).astype(float)
    inherited = dict(listed)
    for row in units[units["action_rows"].str.contains('"rename"', regex=False)].itertuples():
        for _, former, kind, _ in json.loads(row.action_rows):
            if kind == "rename" and former in inherited and row.security not in listed:
                inherited[row.security] = inherited[former]
                since = (units["security"] == row.security) & (units["date"] >= row.date)
                rates[since] = inherited[former]

    pays = (units["dividend"] + units["special_dividend"]) * units["opening_units"] > 0
    unlisted = units[pays & np.isnan(rates) & (units["date"] > span.base_date)]
    alike = {bare(name): name for name in listed}
    for row in unlisted.drop_duplicates("security").itertuples():
        if bare(row.security) in alike:
            advice = f"Is it {alike[bare(row.security)]}?"
        elif DEFAULT not in listed:
            advice = f"List it, or give a `{DEFAULT}`."
        else:
            continue
        message = f"{row.security} pays a dividend, and is not listed under `withholding`. {advice}"
        span.flag(span.calendar.on_or_after(row.date), NO_WITHHOLDING_RATE, message)
    return rates.fillna(listed.get(DEFAULT, 0))
