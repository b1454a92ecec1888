"""Checks of the closes that are held: against their own past, each other, and other sources."""

import numpy as np
import pandas as pd

from indexloom.engine.calendar_checks import check_calendar, warn_of_passed_over
from indexloom.engine.calendars import DAY, iso
from indexloom.engine.plausibility import (
    CALM_PRICE_RATIO,
    IMPLAUSIBLE_MOVE,
    exceeds_move,
    far_apart,
    largest_move,
)
from indexloom.engine.second_sources import check_sources
from indexloom.engine.staleness import check_frozen
from indexloom.rules.equity.action_checks import SPLIT_SIZED_MOVE, is_split_sized
from indexloom.rules.equity.setting import Setting

# A stock's year has its reports in it, so its largest move is large already.
TIMES_LARGEST_MOVE = 3


def check_prices(setting: Setting, units: pd.DataFrame) -> None:
    """`units` has the rows of that stage. A deal's price is no close, and is not checked here."""
    span, stocks, repeats = setting.span, setting.stocks, setting.prices.repeats()
    for calendar in setting.exchanges.calendars - {span.calendar}:
        check_calendar(span, calendar)
    is_bought_out = (units["units"] == 0) & units["actions"].notna()
    # These are masks, since a copy of a broad index's rows takes much memory.
    is_used = ~units["carried"] & ~is_bought_out & (units["opening_units"] + units["units"] > 0)
    is_held = is_used & (units["opening_units"] > 0)
    _check_moves(setting, units, is_held.to_numpy())
    is_stale = units["price_date"].isin(repeats.stale) & ~units["price_date"].isin(
        stocks.disrupted()
    )
    repeats.flag(span, "stocks", stocks.rows["security"], used_prices(units[is_used & is_stale]))
    repeating = units[is_held & (units["price"] == units["previous_close"])]
    for security, dates in repeating.groupby("security")["date"]:
        history = setting.prices.history(security)
        check_frozen(span, security, dates.to_numpy(), dates.to_numpy(), history, but=repeats.stale)
    _check_unused_rows(setting, units["security"])
    if stocks.second_sources is not None:
        check_sources(span, stocks.source, stocks.second_sources, used_prices(units)[is_used])


def _check_unused_rows(setting: Setting, held: pd.Series) -> None:
    """Of days that neither the index nor any of its exchanges has."""
    rows = setting.stocks.rows
    days = pd.DatetimeIndex(rows["date"].unique())
    for calendar in {setting.span.calendar, *setting.exchanges.calendars}:
        days = days[~calendar.has_each(days)]
    if days.empty:
        return
    rows = rows[rows["security"].isin(held.unique())]
    moved = rows.groupby("security")["close"].diff() != 0
    dates = rows["date"][moved & rows["date"].isin(days)].to_numpy()
    warn_of_passed_over(setting.span, setting.exchange, "stocks", dates)


def used_prices(rows: pd.DataFrame) -> pd.DataFrame:
    """From a stage's rows, as `check_sources` takes them."""
    used = rows[["date", "security", "price_date", "price"]]
    return used.set_axis(["day", "instrument", "date", "value"], axis=1)


def _check_moves(setting: Setting, rows: pd.DataFrame, is_held: np.ndarray) -> None:
    """The previous close is adjusted for the day's actions, so what is left is unexplained."""
    codes, names = pd.factorize(rows["security"])
    limits = np.array([setting.max_move(name) or np.nan for name in names])[codes]
    close, previous = (
        (rows["price"] + rows["dividend"]).to_numpy(),
        rows["previous_close"].to_numpy(),
    )
    # Beyond a split's size, `check_closes` has flagged it.
    ratios = np.divide(close, previous, out=np.ones(len(close)), where=previous > 0)
    is_large = far_apart(close, previous, CALM_PRICE_RATIO) & ~is_split_sized(ratios)
    moved = np.where(np.isnan(limits), is_large, exceeds_move(close, previous, limits))
    for i in np.flatnonzero(is_held & moved & (close > 0) & (previous > 0)):
        row = rows.iloc[i]
        if _hands_out_shares(setting, row["security"], row["date"]):
            continue
        hint = f"Its max_move is {limits[i]:g}."
        if np.isnan(limits[i]):
            history = setting.prices.history(row["security"])
            largest = largest_move(history, row["date"].to_datetime64(), SPLIT_SIZED_MOVE)
            # In the index's currency, since the stock's own may have changed.
            ratio = close[i] * row["exchange_rate"] / (previous[i] * row["previous_exchange_rate"])
            if abs(np.log(ratio)) <= TIMES_LARGEST_MOVE * largest:
                continue
            hint = f"Its largest move of late was {np.expm1(largest):.1%}. Is a split missing?"
        move = f"{row['security']} moved from {previous[i]:g} to {row['price']:g}"
        message, concerned = f"{move} on {iso(row['date'])}. {hint}", ("close", row["price"])
        setting.span.flag(row["date"], IMPLAUSIBLE_MOVE, message, row["security"], values=concerned)


def _hands_out_shares(setting: Setting, security: str, day: pd.Timestamp) -> bool:
    """Whether a demerger has come since its last close. `check_closes` judges that fall."""
    _, last_close = setting.prices.close_of(security, day - DAY)
    since = setting.actions.listing(security, day).between(last_close, day)
    return any(action.action == "demerger" for action in since)
