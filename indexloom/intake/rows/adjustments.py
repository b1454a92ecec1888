"""Prices and dividends that a vendor has divided by later splits, brought back to those traded."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from indexloom.engine.calendars import iso, today
from indexloom.engine.tables import CORPORATE_ACTIONS
from indexloom.intake.batches import Batch
from indexloom.intake.containers.grid import Origin, Reading, counted, listed

SPLIT_COLUMNS = ["date", "security", "value"]
_AMOUNTS = ("dividend", "special_dividend", "spin_off", "rights", "delisting")
# A smaller split cannot be told from a day's move.
_PLAIN = 1.4


def splits_in(batches: Iterable[Batch]) -> pd.DataFrame:
    actions = [batch.rows for batch in batches if batch.table == "actions" and len(batch.rows)]
    rows = pd.concat(actions) if actions else CORPORATE_ACTIONS.schema.empty()
    return rows.loc[rows["action"] == "split", SPLIT_COLUMNS]


def check_as_traded(
    batches: list[Batch], splits: pd.DataFrame, origin: Origin, reading: Reading
) -> None:
    """With its split stored too, an adjusted price would count the split twice."""
    for stocks in (batch.rows for batch in batches if batch.table == "stocks" and len(splits)):
        for split in _moves(stocks, splits).query("not followed").head(1).itertuples():
            problem = (
                f"the price of {split.security} does not move with its split on {iso(split.date)}"
                ", so it is adjusted. Give --split-adjusted, or --as-traded if it is not"
            )
            if len(splits_in(batches)):
                raise origin.error(int(split.line), problem)
            reading.warn(origin, problem)
            return
    # Yahoo's own heading tells it where the prices cannot.
    if "Stock Splits" in reading.used and len(_later(batches, splits)):
        warning = "Yahoo divides what comes before a split by its ratio, and this is not undone"
        reading.warn(origin, f"{warning}; give --split-adjusted, or --as-traded if it is undone")
    elif "Dividends" in reading.used and not len(splits):
        reading.remark(origin, "if this is Yahoo's, later splits are in it (see --split-adjusted)")


def as_traded(
    batches: list[Batch], splits: pd.DataFrame, origin: Origin, reading: Reading
) -> list[Batch]:
    """Of two `splits` of one stock and day, the later row counts."""
    wanted = [batch for batch in batches if _is_adjustable(batch)]
    if not wanted:
        return batches
    splits = _later(wanted, splits.drop_duplicates(["date", "security"], keep="last"))
    for stocks in (batch.rows for batch in wanted if batch.table == "stocks"):
        for split in _moves(stocks, splits).query("followed").itertuples():
            problem = f"the price of {split.security} moves with its split on {iso(split.date)}"
            if not reading.shared:
                problem += ", so it is as traded already; leave out --split-adjusted"
                raise origin.error(int(split.line), problem)
            reading.remark(origin, f"{problem}, so --split-adjusted does not apply to it")
            splits = splits[splits["security"] != split.security]
        last = splits["security"].map(stocks.groupby("security")["date"].max().to_dict())
        for split in splits[splits["date"] > pd.to_datetime(last)].itertuples():
            reading.warn(
                origin,
                f"the split of {split.security} on {iso(split.date)} is undone, though the prices "
                "end before it. That is right only if the file was made after that day",
            )
    if splits.empty:
        remark = "no later split is known, from this file, those with it or the home"
        reading.remark(origin, f"{remark}, so --split-adjusted changes nothing")
        return batches
    undone = [f"{s.security} {s.value:g} on {iso(s.date)}" for s in splits.itertuples()]
    reading.remark(origin, f"undid {counted(len(undone), 'split')}: {listed(undone, 4)}")
    return [_undone(batch, splits) if _is_adjustable(batch) else batch for batch in batches]


def _later(batches: list[Batch], splits: pd.DataFrame) -> pd.DataFrame:
    """The splits after a stock's first row. No vendor adjusts for one that is only announced."""
    frames = [batch.rows[["date", "security"]] for batch in batches if _is_adjustable(batch)]
    if not frames or splits.empty:
        return splits[:0]
    first = pd.concat(frames).groupby("security")["date"].min().to_dict()
    since = pd.to_datetime(splits["security"].map(first))
    return splits[(splits["date"] > since) & (splits["date"] <= today())]


def _is_adjustable(batch: Batch) -> bool:
    if batch.table == "actions":
        return bool(batch.rows["action"].isin(_AMOUNTS).any())
    return batch.table == "stocks" and not batch.rows.empty


def _undone(batch: Batch, splits: pd.DataFrame) -> Batch:
    rows, factor = batch.rows, np.ones(len(batch.rows))
    positions, days = rows.groupby("security").indices, rows["date"].to_numpy()
    for day, security, ratio in splits[SPLIT_COLUMNS].itertuples(index=False):
        own = np.asarray(positions.get(security, []), int)
        factor[own[days[own] < day.to_datetime64()]] *= ratio
    if batch.table == "actions":
        factor[~rows["action"].isin(_AMOUNTS).to_numpy()] = 1
        return replace(batch, rows=rows.assign(value=_times(rows["value"], factor)))
    volume = rows["volume"].where(factor == 1, (rows["volume"] / factor).round())
    return replace(batch, rows=rows.assign(close=_times(rows["close"], factor), volume=volume))


def _times(numbers: pd.Series, factor: np.ndarray) -> pd.Series:
    """Rounded, so that 0.1 × 3 is 0.3."""
    return numbers.where(factor == 1, (numbers * factor).round(10))


def _moves(stocks: pd.DataFrame, splits: pd.DataFrame) -> pd.DataFrame:
    """For each large split between two prices: whether the price `followed` it, and its `line`."""
    large = splits[np.abs(np.log(splits["value"])) >= np.log(_PLAIN)]
    priced = stocks[stocks["security"].isin(large["security"]) & (stocks["close"] > 0)]
    by_name, found = dict(iter(priced.groupby("security"))), []
    for day, security, ratio in large[SPLIT_COLUMNS].itertuples(index=False):
        rows = by_name.get(security, priced[:0])
        at = int((rows["date"] < day).sum())
        if 0 < at < len(rows) and (rows["date"].iloc[at] - rows["date"].iloc[at - 1]).days <= 31:
            fall = np.log(rows["close"].iloc[at - 1] / rows["close"].iloc[at])
            found.append((day, security, fall / np.log(ratio) > 0.5, rows["line"].iloc[at]))
    moves = pd.DataFrame(found, columns=["date", "security", "followed", "line"])
    return moves.astype({"followed": bool})
