"""Which missing prices are flagged: those that should be there, and weigh enough."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date, timedelta
from itertools import groupby

from indexloom.catalogue import Catalogue
from indexloom.engine.calendars import today
from indexloom.engine.tables import STOCKS, TABLES, root_of
from indexloom.operations.publication.gate.facts import Reason
from indexloom.warehouse import Warehouse
from indexloom.warehouse.decisions import declared_gaps
from indexloom.warehouse.market_rows import closing_dates, inputs_with_days
from indexloom.warehouse.stored_index import IndexInWarehouse

# The share of an index that may rest on prices which have not arrived.
LATE_SHARE = 0.01
# Rows beyond all that is calculated are later prices if they begin this soon after the gap.
SOON = timedelta(days=14)


def late_prices(
    catalogue: Catalogue,
    warehouse: Warehouse,
    gaps: Sequence[Reason],
    last_days: Mapping[str, date],
) -> Iterator[Reason]:
    """Those of the gaps that no decision covers, and that cannot be an input's holiday."""
    declared = declared_gaps(warehouse) if gaps else set()
    for table in sorted({gap.key.table for gap in gaps if gap.key}):
        own = [(gap, gap.dated) for gap in gaps if gap.key and gap.key.table == table and gap.dated]
        days, names = {day for _, day in own}, {gap.subject for gap, _ in own}
        with_rows = inputs_with_days(warehouse, TABLES[table], days)
        dates = closing_dates(warehouse, TABLES[table], names, min(days), today().date())
        for gap, day in own:
            name = gap.subject
            if any((each, day) in declared for each in (name, root_of(name), table)):
                continue
            whole = table if table == STOCKS.name else root_of(name) if table == "futures" else name
            settings = catalogue.inputs.get(whole)
            was_due = (whole, day) in with_rows or bool(settings and settings.calendar)
            if was_due or _has_none_since(day, dates.get(name, []), last_days[gap.origin]):
                yield gap


def _has_none_since(missing: date, dates: Sequence[date], last_calculated: date) -> bool:
    since = [dated for dated in dates if dated >= missing]
    if not since or since[0] <= last_calculated:
        return not since
    # A lone row, or a distant one, more likely has a mistyped date.
    return len(since) == 1 or since[0] > missing + SOON


def without_light_gaps(
    catalogue: Catalogue, warehouse: Warehouse, flags: Sequence[Reason], days: Collection[date]
) -> list[Reason]:
    """One index's flags, without the late prices of `days` that together weigh too little."""
    light: set[Reason] = set()
    gaps = (flag for flag in flags if flag.kind == "late price" and flag.day in days)
    for (day, ticker), group in groupby(gaps, lambda gap: (gap.day, gap.origin)):
        rules, stored = catalogue.definitions[ticker].on(day), IndexInWarehouse(warehouse, ticker)
        own = list(group)
        shares = {name: rules.weight_held(stored, name, day) for name in {g.subject for g in own}}
        weigh_enough = sum(shares.values()) > LATE_SHARE
        light.update(gap for gap in own if not (weigh_enough and shares[gap.subject] > 0))
    return [flag for flag in flags if flag not in light]
