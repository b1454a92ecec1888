"""How a stored level came about. Its numbers are read from the warehouse, not calculated again."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import date
from functools import cache, partial
from math import isclose, prod

from indexloom.analysis.explain.origins import trace
from indexloom.analysis.explain.record import add_chain_links, add_record
from indexloom.analysis.explain.stored_day import StoredDay
from indexloom.engine.anchors import UNANCHORED
from indexloom.engine.graph import LEVELS
from indexloom.engine.hooks.explained_day import shown
from indexloom.engine.hooks.explanation import Explanation, Input
from indexloom.engine.rounding import decimals_of, in_words
from indexloom.errors import DefinitionError, IndexloomError
from indexloom.operations.home import Home
from indexloom.operations.publication.holds import Hold, read_holds
from indexloom.warehouse.levels import stored_level

# Of a sum of doubles, relative to its largest term.
FLOATING_POINT = 1e-11


def explain(home: Home, ticker: str, day: date, depth: int | None = None) -> Explanation:
    """`depth` limits how many indices upstream are explained too; each appears once."""
    with home.warehouse.connect():
        holds = cache(partial(read_holds, home))
        return _explain(StoredDay(home, ticker, day), depth, {(ticker, day)}, holds)


def _explain(
    day: StoredDay, depth: int | None, seen: set[tuple[str, date]], holds: Callable[[], list[Hold]]
) -> Explanation:
    home, ticker = day.home, day.ticker
    try:
        day.result.name = home.catalogue.definitions[ticker].title
    except (DefinitionError, KeyError):
        day.event("definition: it can no longer be read, so the one on record is used")
    if day.is_base_date:
        day.equation("I(base date)", shown(day.level))
        day.event("base date: the index starts here")
    elif day.is_anchor:
        day.equation("I(t) = the level of the anchor", shown(day.level))
        day.part("from the warm-up to the anchor", day.result.change)
    elif day.date in day.kept:
        _explain_kept(day)
    else:
        _explain_change(day)
    add_chain_links(day)
    add_record(day, holds)
    trace(day)

    for item in day.result.inputs:
        is_stored = item.table == "levels" and _compare_with_stored(day, item)
        if is_stored and item.current and depth != 0 and (item.name, item.date) not in seen:
            seen.add((item.name, item.date))
            read = StoredDay(home, item.name, item.date)
            item.explanation = _explain(read, depth and depth - 1, seen, holds)
    return day.result


def _explain_change(day: StoredDay) -> None:
    if day.scale != 1:
        stood = day.result.previous_level or 0
        day.part(f"rescaling by {shown(day.scale)}", day.previous - stood)
    try:
        day.rules.explain(day)
    except KeyError:
        raise day.inconsistent() from None
    _close_the_sum(day)
    if day.scale != 1:
        numbers = f"{shown(stood)} × {shown(day.scale)}"
        day.equation("I(t-1) = the level that stood × scale", numbers, shown(day.previous))


def _explain_kept(day: StoredDay) -> None:
    """Its equations are shown only if today's data gives the level too."""
    result = day.result
    try:
        _explain_change(day)
    except (IndexloomError, TypeError):
        # A TypeError is of a row that has nothing but its level.
        result.equations, result.parts, result.events, result.inputs = [], [], [], []
        day.equation("I(t) = the level that was kept", shown(day.level))
        day.part("the change that was kept", result.change)


def _compare_with_stored(day: StoredDay, item: Input) -> bool:
    """Whether the index that was read has a stored level of that date."""
    level = stored_level(day.warehouse, item.name, item.date)
    if level is None:
        return False
    value = item.value or 0
    scales = (s for s in _scales_read(day, item) if isclose(level / s, value, rel_tol=1e-15))
    if (scale := next(scales, 1)) != 1:
        day.event(f"rescaled: {item.name} of {item.date} is read divided by {shown(scale)}")
    elif item.column == "close" and level != item.value:
        day.event(f"out of date: {item.name} of {item.date} has been restated since")
    return True


def _scales_read(day: StoredDay, item: Input) -> Iterator[float]:
    """What a dependent may have divided a level by: its rescalings, and the jump at its anchor.

    A chain-link that was added later may not have changed the dependent's rows. Then they are
    still on record with the earlier definition, so both definitions are tried.
    """
    indices = [day.definitions[item.name]]
    with suppress(DefinitionError, KeyError):
        indices.append(day.home.catalogue.definitions[item.name])
    for index in indices:
        yield (scale := prod(s.scale for s in index.rescalings if s.first.date() <= item.date))
        if not index.anchor:
            continue
        for row in day.rows(LEVELS, index.first_day, item.name):
            if unanchored := vars(row).get(UNANCHORED.name):
                yield scale * (row.level / unanchored) ** (1 if item.date >= row.date else -1)


def _close_the_sum(day: StoredDay) -> None:
    """Add the floor or the rounding. Anything else that is left over is a fault."""
    points = [part.points for part in day.result.parts]
    left, rounding = day.result.change - sum(points), day.rules.rounding
    noise = FLOATING_POINT * max(map(abs, [day.previous, day.level, *points]))
    if day.level == 0 and day.date not in day.kept and abs(left) > noise:
        day.part("closing at zero", left)
        day.result.equations[0] = day.result.equations[0].removesuffix("0") + "closed at 0"
    elif (
        rounding is not None and abs(left) <= 0.5 * 10 ** -decimals_of(day.level, rounding) + noise
    ):
        day.part(f"rounding to {in_words(rounding)}", left)
    elif abs(left) > noise:
        raise day.inconsistent()
