"""What `start` did, and what it needs, as lines of text."""

from collections.abc import Iterator

from indexloom.engine.calendars import iso
from indexloom.engine.graph import MarketKey
from indexloom.engine.rounding import shortest_digits
from indexloom.operations.starting import Started


def lines(started: Started) -> Iterator[str]:
    anchor, history = started.anchor, started.history
    level = shortest_digits(anchor.level).removesuffix(".0")
    yield f"{started.ticker} continues from {level} on {anchor.date}."
    for ticker, planned in history.indices.items():
        yield f"  {ticker} is calculated from {planned.base_date}"
        if planned.read_from < planned.base_date:
            yield f"    its definition begins only then, but it is read from {planned.read_from}"
        wanted = planned.warm_up
        if planned.is_whole and wanted.days:
            yield "    warm-up: its whole history"
        elif planned.days < wanted.days:
            yield f"    warm-up: only {planned.days} business days of the {wanted.days} advised"
            yield f"    for {wanted.reason}. Levels may differ from the official ones."
        elif wanted.days:
            yield f"    warm-up: {planned.days} business days, for {wanted.reason}"
    yield "It needs, from each date or the last value before it:"
    late = history.late(started.available)
    for key, day in history.needs.items():
        name = f"{key.instrument} ({key.table})" if key.instrument else f"the {key.table} table"
        if key == MarketKey("series"):
            yield f"  exchange rates from {iso(day)}, if any price is in another currency"
            continue
        first = started.available.get(key)
        state = "none is here yet" if first is None else f"here from {iso(first)}"
        if key in late:
            state += ", which is too late"
        yield f"  {name} from {iso(day)}: {state}"
    if started.enabled:
        yield f"Added to `indices:` in the settings: {', '.join(started.enabled)}."
        yield "Only what is listed there is run and published."
