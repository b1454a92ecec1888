"""An equity index with its dividends reinvested. The rule is assumed from common practice."""

from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from indexloom.definition import DefinitionWithLevel, Links, Name
from indexloom.errors import suggest
from indexloom.graph import LEVELS, Stage, StageKey
from indexloom.rules.chaining import LEVEL, chain
from indexloom.rules.equity import Equity
from indexloom.schema import DATE, Column, Schema
from indexloom.span import Span

LEVEL_ROWS = Schema(
    DATE,
    LEVEL,
    Column("price_return", "float", "The return of the underlying's holdings."),
    Column("dividend_return", "float", "What ordinary dividends add to it, before tax."),
    Column("tax_return", "float", "The tax withheld on ordinary and special dividends.", le=0),
)


class EquityReturn(DefinitionWithLevel):
    type: Literal["equity_return"]
    underlying: Name
    withholding: float = Field(0, ge=0, le=1)

    def stages(self, links: Links) -> list[Stage]:
        if not isinstance(links.definitions.get(self.underlying), Equity):
            known = [t for t, other in links.definitions.items() if isinstance(other, Equity)]
            hint = suggest(self.underlying, known)
            raise ValueError(f"underlying {self.underlying!r} is no index of type equity.{hint}")
        reads = {name: StageKey(self.underlying, name) for name in ("units", LEVELS)}
        used = self.model_dump(include={"base_value", "decimals", "withholding"})
        return [Stage(LEVELS, LEVEL_ROWS, total_return, reads, used)]


def total_return(
    span: Span,
    units: pd.DataFrame,
    levels: pd.DataFrame,
    *,
    base_value: float,
    decimals: int | None,
    withholding: float,
) -> pd.DataFrame:
    """The total or net return level. Each day's growth is

    `Σ units × (close + dividend × (1 - w) - special dividend × w) / Σ units × previous close`

    with the previous close adjusted for the day's actions.
    """
    per_share = units[["previous_close", "price", "dividend", "special_dividend"]]
    value = per_share.mul(units["opening_units"], axis=0).groupby(units["date"]).sum()
    value = value[value["previous_close"] > 0]
    gross = value["price"] + value["dividend"]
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
