"""Setting a home up to continue an index from a published level."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cache
from math import isfinite
from typing import Any

import pandas as pd

from indexloom.catalogue.sources import STARTED
from indexloom.engine.calendars import as_day, iso, today
from indexloom.engine.graph import MarketKey
from indexloom.engine.parameters import Anchor
from indexloom.engine.rounding import round_half_up
from indexloom.errors import IndexloomError
from indexloom.operations.home import Home
from indexloom.operations.starting.available_history import available_market, first_dates, fitted
from indexloom.operations.starting.editing import YamlText
from indexloom.operations.starting.history import History, shortest_history
from indexloom.warehouse.levels import latest_published

HEADING = """\
# Written by `indexloom start`, and yours to edit. It goes on top of the other definition files.
# An index runs from its base_date, and is published from its anchor on.
"""
REBASED = "rebased, not the official level"


@dataclass(frozen=True)
class Started:
    ticker: str
    anchor: Anchor
    history: History
    #: The first date that the home has of each input, loaded or in the inbox.
    available: dict[MarketKey, pd.Timestamp]
    #: The tickers that were added to `indices:`.
    enabled: list[str]
    #: Those that a pattern there enables, although their levels are not the official ones.
    unofficial: list[str]
    #: The last day of each index whose published levels read days that the anchor moves.
    dependents: dict[str, date]


def start(home: Home, name: str, day: date, level: float, warm_up: int | None = None) -> Started:
    """Write the base dates and the anchor, and add the index to `indices:`.

    `warm_up` limits the optional part of the warm-up. By default the available history limits it.
    """
    if home.faults:
        raise IndexloomError("\n".join(home.faults))
    ticker = home.catalogue.ticker(name)
    with home.run_lock():
        latest = latest_published(home.warehouse) if home.warehouse_file.exists() else {}
        published = {each: last for each, (last, _) in latest.items()}
        _refuse_bad_start(home, ticker, day, level, ticker in published)
        anchor = Anchor(date=day, level=level)

        @cache
        def history(spared: int | None) -> History:
            return shortest_history(home.catalogue, ticker, day, published, spared)

        market = available_market(home, list(history(None).needs))
        is_open = warm_up is None
        planned_history = (
            fitted(home.catalogue, market, day, history) if is_open else history(warm_up)
        )
        available = first_dates(market, planned_history)
        for other, needed in planned_history.too_late.items():
            present = home.catalogue.definitions[other].base_date
            raise IndexloomError(
                f"{other} would have to begin by {iso(needed)}, but published levels rest on its "
                f"start of {present}. Start {ticker} on a later day."
            )

        settings, added = _enabling(home, ticker, published)
        definitions = YamlText(home.indices / STARTED, HEADING)
        for each, entry in _entries(home, ticker, anchor, planned_history):
            definitions.update({each: entry})
        # In this order, so that a crash between the two publishes no rebased level.
        settings.write()
        definitions.write()
    after = Home(home.path)
    caveats = {
        each: after.catalogue.definitions[each].caveat or "" for each in planned_history.indices
    }
    unofficial = [each for each in after.enabled if REBASED in caveats.get(each, "")]
    is_new = planned_history.indices[ticker].in_use and ticker not in published
    dependents = {t: published[t] for t in home.dependents([ticker]) if published.get(t, day) > day}
    return Started(
        ticker, anchor, planned_history, available, added, unofficial, dependents if is_new else {}
    )


def _refuse_bad_start(home: Home, ticker: str, day: date, level: float, published: bool) -> None:
    index, anchor = home.catalogue.unstarted(ticker), home.catalogue.definitions[ticker].anchor
    if not (isfinite(level) and round_half_up(level, index.on(day).rounding) > 0):
        raise IndexloomError(f"the level must be positive, not {level:g}")
    if as_day(day) > today():
        raise IndexloomError(f"{day} is still to come, and has no published level")
    if day < index.base_date:
        raise IndexloomError(f"{day} is before the base date of {ticker}, {index.base_date}")
    if problem := home.catalogue.calendars[index.calendar].why_not(as_day(day)):
        raise IndexloomError(problem)
    if index.anchor:
        raise IndexloomError(f"{ticker} has an `anchor` in its definition. Edit or remove that.")
    if published and (anchor is None or (anchor.date, anchor.level) != (day, level)):
        edit = f"edit {home.indices / STARTED}" if anchor else "give its definition an `anchor`"
        raise IndexloomError(
            f"{ticker} has published levels, which another start would restate or withdraw. "
            f"If that is meant, {edit}."
        )


def _enabling(home: Home, ticker: str, published: Collection[str]) -> tuple[YamlText, list[str]]:
    """Without `indices:` all were enabled, and those that have been published go on."""
    settings = YamlText(home.settings_file)
    if home.settings.indices is None:
        added = [*(t for t in home.enabled if t in published and t != ticker), ticker]
    else:
        added = [] if ticker in home.enabled else [ticker]
    for each in added:
        settings.append("indices", each)
    return settings, added


def _entries(
    home: Home, ticker: str, anchor: Anchor, history: History
) -> Iterator[tuple[str, dict[str, Any]]]:
    for each, planned in history.indices.items():
        index, unstarted = home.catalogue.definitions[each], home.catalogue.unstarted(each)
        entry: dict[str, Any] = {"base_date": planned.base_date}
        if each == ticker:
            entry["anchor"] = anchor.model_dump()
            if REBASED in (index.caveat or ""):
                entry["caveat"] = unstarted.caveat
        elif planned.base_date == index.base_date:
            continue
        elif index.anchor is None:
            entry["caveat"] = "; ".join(filter(None, [unstarted.caveat, REBASED]))
            if planned.in_use and index.base_value:
                # It keeps the levels that others were calculated from.
                entry["anchor"] = {"date": index.base_date, "level": index.base_value}
        yield each, entry
