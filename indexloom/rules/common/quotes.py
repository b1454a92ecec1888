"""The rows of shared kinds of stage, as the reads of an audit workbook's statement."""

import pandas as pd

from indexloom.engine.tables import FUTURES


def of_role(prices: pd.DataFrame, role: str, by_item: bool = False) -> pd.DataFrame:
    """From a stage of `INPUT_ROWS`. If `by_item`, each input is an item of a list."""
    rows = prices[prices["role"] == role]
    return rows.assign(item=rows["input"]) if by_item else rows


def of_column(levels: pd.DataFrame, column: str, name: str) -> pd.DataFrame:
    """From a `levels` stage that has the input `name` as a column, beside one of its dates."""
    rows = levels.dropna(subset=column)
    dated = rows[f"{column}_date"]
    return pd.DataFrame(
        {"date": rows["date"], "input": name, "value": rows[column], "value_date": dated}
    )


def in_fractions(rates: pd.DataFrame) -> pd.DataFrame:
    """Of rates in percent."""
    return rates.assign(factor=0.01, value=rates["value"] / 100)


def of_settlements(prices: pd.DataFrame) -> pd.DataFrame:
    """From a stage of `SETTLEMENT_ROWS`, with an item for each contract."""
    rows = prices.rename(columns={"settle": "value", "settle_date": "value_date"})
    names = rows["contract"]
    return rows.assign(item=names, input=names, table=FUTURES.name, field="settle")
