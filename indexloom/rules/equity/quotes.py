"""The market values behind the rows of an equity index, for an audit workbook's statement."""

import json

import numpy as np
import pandas as pd

from indexloom.engine.tables import CORPORATE_ACTIONS, STOCKS
from indexloom.rules.equity.currencies import HUNDREDTHS


def closes(rows: pd.DataFrame, values: pd.Series, dates: pd.Series) -> pd.DataFrame:
    """Each row's security has that value, from its latest close on or before that date."""
    names = rows["security"]
    return pd.DataFrame(
        {"date": rows["date"], "item": names, "input": names, "value": values, "value_date": dates}
    ).assign(table=STOCKS.name)


def exchange_rates(rows: pd.DataFrame, values: pd.Series, dates: pd.Series) -> pd.DataFrame:
    """Like `closes`, for the rows with a rate other than 1. `rate_series` names it, if anything."""
    series, currencies = rows["rate_series"].fillna(""), rows["currency"].fillna("")
    found = closes(rows, values, dates).assign(
        input=series,
        table="",
        factor=np.where(currencies.isin(HUNDREDTHS), 0.01, 1.0),
        inverted=series.str[:3] != currencies.replace(HUNDREDTHS),
    )
    return found[(values != 1) | (series != "")]


def amounts(rows: pd.DataFrame, kind: str, values: pd.Series | None = None) -> pd.DataFrame:
    """The actions of a kind that rows of the `units` stage show. `values` are those that count."""
    found = [
        (number, name, pd.Timestamp(dated), value)
        for number, text in rows["action_rows"].dropna().items()
        for dated, name, action, value in json.loads(text)
        if action == kind
    ]
    listed = pd.DataFrame(found, columns=["row", "input", "value_date", "value"]).set_index("row")
    own = rows[["date", "security"]].rename(columns={"security": "item"})
    own = own.join(
        listed.groupby("row").agg({"input": "first", "value_date": "first", "value": "prod"})
    )
    if values is not None:
        own["value"] = values.where(values != 0)
    own = own.dropna(subset="value").astype({"value": float})
    dated = pd.to_datetime(own["value_date"]).fillna(own["date"])
    return own.assign(value_date=dated, input=own["input"].fillna(own["item"])).assign(
        table=CORPORATE_ACTIONS.name, field=kind
    )
