"""The files that licensees get with each level. Unlike the stages, they tell of days to come."""

from collections.abc import Callable
from datetime import date

import numpy as np
import pandas as pd

from indexloom.engine.calendars import Calendar, as_day
from indexloom.engine.graph import LEVELS
from indexloom.engine.hooks.stored import StoredIndex
from indexloom.engine.index_rules import ONLY_IF_USED
from indexloom.rules.equity.holdings import with_rates

# How far ahead the file of coming actions looks.
NOTICE = pd.Timedelta(days=30)
_OPENING = {
    "opening_units": "shares",
    "previous_close": "price",
    "previous_exchange_rate": "exchange_rate",
}
_HELD = ["security", "currency", "shares", "price", "exchange_rate"]
# A day, with its rows of the units stage → the next day's opening holdings, if they can be known.
NextOpen = Callable[[pd.Timestamp, pd.DataFrame], pd.DataFrame | None]


def files(
    stored: StoredIndex, calendar: Calendar, first: date, last: date, next_open: NextOpen
) -> dict[str, pd.DataFrame]:
    """In `close` and in `open`, `Σ shares × price × exchange_rate / divisor` is the day's level."""
    following = calendar.after(as_day(last)).date()
    columns = [*_OPENING, "security", "currency", "price", "exchange_rate", "price_date", "units"]
    units = stored.rows("units", *columns, "opening_divisor", "divisor", day=first, last=following)
    units = with_rates(units).reset_index().astype({"currency": "str"})
    own = units[units["date"] <= as_day(last)]
    coming = ["security", "currency", "units", "price", "exchange_rate", "weight", "effective_date"]
    pro_forma = with_rates(stored.rows("pro_forma", *coming, day=first, last=last)).reset_index()
    pro_forma = pro_forma.rename(columns={"units": "shares"}).sort_values(["date", "security"])

    opening = _opening(units[units["date"] > as_day(first)], calendar)
    is_newest = stored.rows(LEVELS, "level", day=following).empty
    closing = own[(own["date"] == as_day(last)) & (own["units"] > 0)]
    if is_newest and len(closing) and (rows := next_open(as_day(last), closing)) is not None:
        opening = pd.concat([opening, _opening(rows, calendar)], ignore_index=True)
    held = pd.concat([f[["date", "security"]] for f in (own[own["units"] > 0], opening, pro_forma)])
    return {
        "close": _closing(own, stored.rows(LEVELS, "level", day=first, last=last)["level"]),
        "open": opening,
        "pro-forma": pro_forma,
        "actions": _coming_actions(stored.market("actions", first), held.drop_duplicates()),
    }


def _closing(units: pd.DataFrame, levels: pd.Series) -> pd.DataFrame:
    """The holdings that made the day's level. On the base date, those that are bought."""
    earning = units["opening_divisor"].notna()
    rows = units.assign(
        shares=units["opening_units"].where(earning, units["units"]),
        divisor=units["opening_divisor"].where(earning, units["divisor"]),
    )
    rows = _weighted(rows)
    # A level that was rounded, or kept against a correction, has the divisor that it implies.
    value = (rows["shares"] * rows["price"] * rows["exchange_rate"]).groupby(rows["date"])
    implied = value.transform("sum") / levels.reindex(rows["date"]).to_numpy()
    differs = np.isfinite(implied) & ~np.isclose(implied, rows["divisor"], rtol=1e-13, atol=0)
    rows["divisor"] = rows["divisor"].mask(differs, implied)
    return rows[["date", *_HELD, "weight", "divisor", "price_date"]]


def _opening(units: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    """Each day's opening holdings, dated the day before."""
    rows = units[["date", "security", "currency", *_OPENING, "opening_divisor"]]
    rows = _weighted(rows.rename(columns=_OPENING | {"opening_divisor": "divisor"}))
    eves = calendar.shift_each(pd.DatetimeIndex(rows["date"]), -1)
    rows = rows.assign(open_date=rows["date"], date=eves)
    return rows[["date", *_HELD, "weight", "divisor", "open_date"]]


def _weighted(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows[rows["shares"] > 0].sort_values(["date", "security"], ignore_index=True)
    value = rows["shares"] * rows["price"] * rows["exchange_rate"]
    return rows.assign(weight=value / value.groupby(rows["date"]).transform("sum"))


def _coming_actions(actions: pd.DataFrame, held: pd.DataFrame) -> pd.DataFrame:
    """For each day, those of the next days that name one of its present or coming holdings."""
    actions = actions[actions["date"] <= held["date"].max() + NOTICE]
    actions = actions.rename(columns={"date": "ex_date"}).reset_index(names="row")
    bought = actions[actions["action"] == "merger"]
    # What follows a coming rename or demerger is under a name that is not held yet.
    heirs = actions.loc[
        actions["action"].isin(["rename", "demerger"]), ["ex_date", "security", "other"]
    ]
    later = actions.merge(heirs.set_axis(["since", "held", "security"], axis=1), on="security")
    about = pd.concat(
        [
            actions.assign(held=actions["security"], since=actions["ex_date"]),
            bought.assign(held=bought["other"], since=bought["ex_date"]),
            later[later["ex_date"] >= later["since"]],
        ]
    )
    rows = held.rename(columns={"security": "held"}).merge(about, on="held")
    rows = rows[(rows["since"] > rows["date"]) & (rows["ex_date"] <= rows["date"] + NOTICE)]
    rows = rows.drop_duplicates(["date", "row"]).sort_values(["date", "row"], ignore_index=True)
    terms = ["currency", "price"]
    rows = rows[["date", "ex_date", "security", "action", "value", "other", "id", *terms]]
    rows.attrs[ONLY_IF_USED] = terms
    return rows
