"""Carried prices that may only be late."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from functools import cache, partial
from itertools import groupby

from indexloom.catalogue import Catalogue
from indexloom.engine.calendars import today
from indexloom.engine.tables import TABLES, root_of
from indexloom.operations.publication.gate import Reason
from indexloom.warehouse import Warehouse
from indexloom.warehouse.decisions import declared_gaps
from indexloom.warehouse.market_rows import closing_dates
from indexloom.warehouse.stored_index import IndexInWarehouse

# The share of an index that may rest on prices which have not arrived.
LATE_SHARE = 0.01
# Rows beyond all that is calculated are later prices if they begin this soon after the gap.
SOON = timedelta(days=14)


class Lateness:
    def __init__(
        self, catalogue: Catalogue, warehouse: Warehouse, last_days: Mapping[str, date]
    ) -> None:
        self._catalogue, self._warehouse, self._last_days = catalogue, warehouse, last_days
        self._declared = cache(partial(declared_gaps, warehouse))

    def late(self, ticker: str, carried: Sequence[Reason]) -> Iterator[Reason]:
        """Of these, in the order of their days. Small holdings count together."""
        index, stored = (
            self._catalogue.definitions[ticker],
            IndexInWarehouse(self._warehouse, ticker),
        )
        dates = self._read_dates(carried)
        absent = (reason for reason in carried if self._has_none_since(reason, dates))
        for day, group in groupby(absent, lambda reason: reason.day):
            reasons = {reason.instrument: reason for reason in group}
            rules = index.on(day)
            shares = {name: rules.weight_held(stored, name, day) for name in reasons}
            if sum(shares.values()) > LATE_SHARE:
                largest_first = sorted(shares, key=lambda name: -shares[name])
                yield from (reasons[name] for name in largest_first if shares[name] > 0)

    def _has_none_since(self, reason: Reason, dates: Mapping[tuple[str, str], list[date]]) -> bool:
        assert reason.key and reason.dated
        name, table, missing = reason.instrument, reason.key.table, reason.dated
        if any((each, missing) in self._declared() for each in (name, root_of(name), table)):
            return False
        since = [dated for dated in dates.get((table, name), ()) if dated >= missing]
        if not since or since[0] <= self._last_days[reason.origin]:
            return not since
        # A lone row, or a distant one, more likely has a mistyped date.
        return len(since) == 1 or since[0] > missing + SOON

    def _read_dates(self, carried: Sequence[Reason]) -> dict[tuple[str, str], list[date]]:
        """By table and instrument, those of its closes from the first one missing to today."""
        found: dict[tuple[str, str], list[date]] = {}
        instruments = {reason.instrument for reason in carried}
        for table in {reason.key.table for reason in carried if reason.key}:
            days = min(reason.dated or reason.day for reason in carried), today().date()
            dates = closing_dates(self._warehouse, TABLES[table], instruments, *days)
            found |= {(table, name): own for name, own in dates.items()}
        return found
