"""The one stage: the levels."""

import numpy as np
import pandas as pd

from indexloom.engine.rounding import Rounding
from indexloom.engine.schema import DATE, Column, Schema
from indexloom.engine.span import Span
from indexloom.rules.common.chaining import LEVEL, chain
from indexloom.rules.equity.units import UNCONVERTED
from indexloom.rules.equity_return.withholding import rates_of

LEVEL_ROWS = Schema(
    DATE,
    LEVEL,
    Column("price_return", "float", "The return of the underlying's holdings."),
    Column("dividend_return", "float", "What ordinary dividends add to it, before tax."),
    Column("tax_return", "float", "The tax withheld on ordinary and special dividends.", le=0),
)


def total_return(
    span: Span,
    units: pd.DataFrame,
    levels: pd.DataFrame,
    *,
    base_value: float,
    decimals: Rounding,
    withholding: float | dict[str, float],
) -> pd.DataFrame:
    """The total or net return level. Each day's growth is

    `Σ units × (close + dividend × (1 - w) - special dividend × w) / Σ units × previous close`

    with the previous close adjusted for the day's actions, and all in the index's currency.
    """
    unconverted = units[units["dividend"].isna() & (units["opening_units"] > 0)]
    for row in unconverted[unconverted["date"] > span.base_date].head(1).itertuples():
        span.wait(row.date, row.actions.partition(UNCONVERTED)[2])
    # A special dividend comes off the previous close, and so has its exchange rate.
    at_open = units[["previous_close", "special_dividend"]].mul(
        units["previous_exchange_rate"], axis=0
    )
    per_share = at_open.join(units[["price", "dividend"]].mul(units["exchange_rate"], axis=0))
    if isinstance(withholding, dict):
        paid = per_share["dividend"] + per_share["special_dividend"]
        per_share["tax"] = rates_of(span, units, withholding) * paid
    value = per_share.mul(units["opening_units"], axis=0).groupby(units["date"]).sum()
    value = value[value["previous_close"] > 0]
    gross = value["price"] + value["dividend"]
    if isinstance(withholding, dict):
        net = gross - value["tax"]
    else:
        net = gross - withholding * (value["dividend"] + value["special_dividend"])
    growth = pd.DataFrame({"price": value["price"], "gross": gross, "net": net})
    growth = growth.div(value["previous_close"], axis=0)
    # The administrator can end the underlying at zero whatever its prices.
    growth[growth.index.isin(levels["date"][levels["level"] == 0])] = 0

    # Days that only the underlying's calendar has compound into this index's next day.
    growth = growth[growth.index > span.base_date]
    growth = growth.groupby(span.days.searchsorted(growth.index)).prod()
    growth = growth.reindex(np.arange(len(span.days)), fill_value=1.0)
    return pd.DataFrame(
        {
            "date": span.days,
            "level": chain(span, base_value, growth["net"].to_numpy(), decimals),
            "price_return": growth["price"] - 1,
            "dividend_return": growth["gross"] - growth["price"],
            "tax_return": growth["net"] - growth["gross"],
        }
    )
