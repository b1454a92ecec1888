"""Tickers that are also the words of headings, such as LOW, OPEN and IWF."""

import re
from collections.abc import Callable
from dataclasses import replace

from indexloom.intake.cells.numbers import is_numeric
from indexloom.intake.cells.vocabulary import PRICES, is_missing, plain
from indexloom.intake.layouts.headings import Heading

_TICKER = re.compile(r"[A-Za-z0-9^][A-Za-z0-9.^=/-]{0,9}( .*Equity)?")
# These mean nothing beside a column for each instrument, so that there they can only be names.
_OUT_OF_PLACE = ("open", "high", "low", "free_float", "tier", "currency")
# Tickers among the headings of prices.
PRICE_TICKERS = ("nav", "mid", "rate")
# Among so many unknown tickers, DAY, OI and BID are tickers too.
_MANY = 6


def as_tickers(
    headings: list[Heading], sample: Callable[[Heading], list[str]], stocks: bool
) -> list[Heading]:
    """In a file with a column for each instrument, such a word is one more of them."""
    labelled = [heading for heading in headings if heading.label]
    labels = "".join(heading.label.split()[0] for heading in labelled)
    many = sum(not heading.role for heading in labelled) >= _MANY
    if not _may_be_wide(labelled, labels.isupper(), stocks, many):
        return headings
    words = [
        heading
        for heading in labelled
        if (heading.label.isupper() or labels.islower()) and _may_be_ticker(heading, stocks, many)
        if all(is_numeric(cell) or is_missing(cell) for cell in sample(heading)[:20])
    ]
    if any(h.role in (*PRICES, "subject") for h in labelled if h not in words):
        return headings
    return [replace(h, role=None, term=None) if h in words else h for h in headings]


def _may_be_wide(labelled: list[Heading], in_capitals: bool, stocks: bool, many: bool) -> bool:
    roles = {heading.role for heading in labelled}
    alike = in_capitals and all(_TICKER.fullmatch(heading.label) for heading in labelled)
    paired = {"high", "low"} <= roles or {"bid", "ask"} <= {plain(h.label) for h in labelled}
    return (
        not any(heading.name for heading in labelled)
        and (alike or stocks)
        and (many or not paired)
        and (None in roles or (stocks and roles <= set(_OUT_OF_PLACE)))
    )


def _may_be_ticker(heading: Heading, stocks: bool, many: bool) -> bool:
    return (
        bool(heading.role or heading.term)
        and (heading.role in _OUT_OF_PLACE or ((stocks or many) and len(heading.label) <= 4))
        and (heading.role not in PRICES or (stocks and plain(heading.label) in PRICE_TICKERS))
    )
