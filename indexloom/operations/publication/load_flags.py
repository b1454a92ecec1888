"""Which levels rest on a row that is flagged for how it came, and not for how it looks."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from functools import cache, partial

import pandas as pd

from indexloom.catalogue import Catalogue
from indexloom.engine.calendars import as_day
from indexloom.engine.graph import LEVELS, SECOND_SOURCES, MarketKey, StageKey
from indexloom.engine.market import Market
from indexloom.engine.plausibility import far_apart
from indexloom.engine.tables import PRICE_COLUMNS, TABLES, Table
from indexloom.engine.walk import calculate_nodes
from indexloom.operations.publication.gate.facts import Kind, Reason
from indexloom.operations.publication.published_state import PublishedState, own_keys
from indexloom.warehouse import Warehouse
from indexloom.warehouse.flagged_rows import FlaggedRow, disputed, loaded_early, resized, revivals
from indexloom.warehouse.flags import flagged_values
from indexloom.warehouse.levels import stored_levels
from indexloom.warehouse.loads import read_market
from indexloom.warehouse.market_rows import rows_of_days
from indexloom.warehouse.published import versions_seen

_AMOUNTS = PRICE_COLUMNS | {"actions": "value", "universe": "shares"}
THEN = " then"
# As of which load a row is read. None is the latest.
Version = Callable[[FlaggedRow], int | None]
REVIVED, EARLY = "revived_value", "loaded_early"
RESIZED, DISPUTED = "correction_of_another_size", "files_disagree"
CODES = REVIVED, EARLY, RESIZED, DISPUTED


class LoadFlags:
    def __init__(
        self,
        catalogue: Catalogue,
        warehouse: Warehouse,
        last_days: Mapping[str, date],
        stage_flags: Sequence[Reason],
    ) -> None:
        self._catalogue, self._warehouse, self._last_days = catalogue, warehouse, last_days
        self._flagged_now = {(r.subject, r.dated) for r in stage_flags if r.kind == "doubt"}
        self._ever_flagged = cache(partial(flagged_values, warehouse))
        self._rows = cache(lambda find, table, *since: find(warehouse, TABLES[table], *since))

    def reasons(self, ticker: str, since: PublishedState) -> Iterator[Reason]:
        keys, last_day = own_keys(self._catalogue, ticker), self._last_days[ticker]
        tables = sorted({key.table for key in keys})
        prices = [table for table in tables if table in PRICE_COLUMNS]

        def read(find: object, tables: list[str], *since: object) -> list[FlaggedRow]:
            rows = (row for table in tables for row in self._rows(find, table, *since))
            return [
                r for r in rows if r.date <= last_day and {r.key, MarketKey(r.key.table)} & keys
            ]

        released = since.market_version, since.last_day
        if back := read(revivals, tables, *released):
            yield from self._holding(ticker, REVIVED, self._still_open(since, back))
        yield from self._holding(ticker, EARLY, read(loaded_early, prices, since.last_day))
        yield from self._holding(ticker, DISPUTED, read(disputed, prices, *released))
        if since.ticker and (corrected := read(resized, prices, *released)):
            yield from self._of_another_size(ticker, corrected)

    def _holding(self, ticker: str, code: str, rows: list[FlaggedRow]) -> Iterator[Reason]:
        """A reason for each of the rows that may have moved a level."""
        if rows and (first := self._first_effect(ticker, rows)):
            # Of those before that day, the last is the likeliest to have the effect.
            nearest = max((row.date for row in rows if row.date <= first), default=first)
            yield from (_reason(ticker, code, row, first) for row in rows if row.date >= nearest)

    def _of_another_size(self, ticker: str, rows: list[FlaggedRow]) -> Iterator[Reason]:
        """One for each instrument, since a vendor adjusts a whole history at once."""
        flagged = {(name, day) for name, day, code, _ in self._ever_flagged() if code != RESIZED}
        known = self._flagged_now.union(flagged)
        by_instrument = defaultdict(list)
        for row in (row for row in rows if (row.instrument, row.date) not in known):
            by_instrument[row.instrument].append(row)
        rows = [row for own in by_instrument.values() for row in own]
        if rows and (first := self._first_effect(ticker, rows)):
            for own in by_instrument.values():
                more = f", as are {len(own) - 1:,} more of its prices" if len(own) > 1 else ""
                values = " ".join(row.values for row in own)
                whole = own[0]._replace(message=own[0].message + more, values=values)
                yield _reason(ticker, RESIZED, whole, first)

    def _still_open(self, since: PublishedState, rows: list[FlaggedRow]) -> list[FlaggedRow]:
        """Without those that went out, and those that take back a glitch which did not."""
        seen = versions_seen(self._warehouse, since.ticker, {row.date for row in rows})
        rows = [row for row in rows if row.came_with > seen[row.date]]
        unreleased = [row for row in rows if row.absent_at > seen[row.date]]
        harmless = self._replacing_another_size([row for row in unreleased if row.corrected_by])
        versions = defaultdict(list)
        for name, day, _, version in self._ever_flagged():
            versions[name, day].append(version)
        for row in unreleased:
            replaced = range(row.corrected_by or row.absent_at, row.came_with)
            if any(version in replaced for version in versions[row.instrument, row.date]):
                harmless.add((row.key.table, row.instrument, row.date))
        return [row for row in rows if (row.key.table, row.instrument, row.date) not in harmless]

    def _replacing_another_size(self, rows: Sequence[FlaggedRow]) -> set[tuple[str, str, date]]:
        """The table, instrument and date of those whose correction was a glitch, by its size."""
        found = set()
        for name in {row.key.table for row in rows} & _AMOUNTS.keys():
            table, own = TABLES[name], [row for row in rows if row.key.table == name]
            now = self._read(table, own, lambda row: None)
            then = self._read(table, own, lambda row: row.corrected_by)
            both = now.merge(then, on=list(table.schema.key), suffixes=("", THEN))
            amount = _AMOUNTS[name]
            far = both[far_apart(both[amount].to_numpy(), both[amount + THEN].to_numpy())]
            found |= {(name, *p) for p in zip(far[table.subject], far["date"].dt.date, strict=True)}
        return found

    def _first_effect(self, ticker: str, rows: Sequence[FlaggedRow]) -> date | None:
        """The first day whose level would be another without these rows."""
        nodes = self._catalogue.nodes_for([ticker])
        keys = {key for node in nodes for key in node.market_keys} - {SECOND_SOURCES}
        market, parts = read_market(self._warehouse, keys), []
        for name in {key.table for key in keys}:
            table, present = TABLES[name], market.rows(MarketKey(name))
            if own := [row for row in rows if row.key.table == name]:
                parts += [(name, self._read(table, own, lambda row: row.absent_at))]
                present = present[~_is_among(table, present, own)]
            parts += [(name, present)]
        results = calculate_nodes(nodes, Market.of(parts), as_day(self._last_days[ticker]))
        without = results[StageKey(ticker, LEVELS)].rows.set_index("date")["level"]
        differences = stored_levels(self._warehouse, ticker).sub(without)
        days = differences.index[differences != 0]
        return days[0].date() if len(days) else None

    def _read(self, table: Table, rows: Sequence[FlaggedRow], version: Version) -> pd.DataFrame:
        """What stood in each one's place as of a load, if anything."""
        parts = []
        for each in set(map(version, rows)):
            own = [row for row in rows if version(row) == each]
            found = rows_of_days(self._warehouse, table, {row.date for row in own}, each)
            parts.append(table.schema.conform(found[_is_among(table, found, own)]))
        return pd.concat(parts)


def _reason(ticker: str, code: str, row: FlaggedRow, first_effect: date) -> Reason:
    kind: Kind = "revived value" if code == REVIVED else "doubt"
    about = code, row.instrument, row.date, row.values, row.key, row.came_with
    return Reason(max(first_effect, row.date), ticker, kind, row.message, *about)


def _is_among(table: Table, frame: pd.DataFrame, rows: Sequence[FlaggedRow]) -> pd.Series:
    present = pd.MultiIndex.from_frame(frame[[table.subject, "date"]])
    return pd.Series(present.isin([(r.instrument, as_day(r.date)) for r in rows]), frame.index)
