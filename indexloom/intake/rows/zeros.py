"""Rows of zeros, which vendors write for a day that is not yet priced."""

import numpy as np

from indexloom.intake.cells.vocabulary import PRICES, plain
from indexloom.intake.containers.grid import listed
from indexloom.intake.rows.mapped import Mapped

_BAR = (*PRICES, "open", "high", "low")


def unpriced(mapped: Mapped, prices: np.ndarray) -> np.ndarray:
    """A zero that stands alone is a value: rates are zero, and an index ends there."""
    zero, body = prices == 0, mapped.body
    if not zero.any():
        return zero
    own = [
        heading
        for heading in body.layout.headings
        if heading.role
        and heading.name == mapped.price.name
        and heading.index != mapped.price.index
    ]
    fields = [heading for heading in own if heading.role in _BAR]
    fields = fields or [heading for heading in own if heading.role == "volume"]
    sizes = np.abs(prices[~zero & ~np.isnan(prices)])
    large = len(sizes) > 0 and sizes.min() > 1
    if fields and large and mapped.price.role == "settle":
        # Exchanges list a contract, and its bids and offers, before they first settle it.
        return zero
    blank = zero & (body.zeros_in(fields, 1) if fields else body.rows_of_zeros)
    if large and (zero & ~blank).any() and plain(mapped.price.label) != "level":
        where = listed(body.lines[zero & ~blank], 5)
        warning = f"0 is taken as a price, among others above 1: line {where}"
        body.reading.warn(body.origin, f"{warning}; leave a day empty if it is not yet priced")
    return blank


def drop_empty_ranges(mapped: Mapped, columns: dict[str, object], prices: np.ndarray) -> None:
    """A high and a low of 0 around a price well above it stand for a day without trades."""
    high, low = columns.get("high"), columns.get("low")
    if not isinstance(high, np.ndarray) or not isinstance(low, np.ndarray):
        return
    if (empty := (high == 0) & (low == 0) & (prices > 1)).any():
        columns["high"], columns["low"] = np.where(empty, np.nan, (high, low))
        remark = f"a high and low of 0 are left out: line {listed(mapped.body.lines[empty], 5)}"
        mapped.body.reading.remark(mapped.body.origin, remark)
