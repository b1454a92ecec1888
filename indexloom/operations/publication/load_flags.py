"""Which levels rest on a row that came back after a correction, or came before its day."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from functools import cache

import numpy as np
import pandas as pd

from indexloom.catalogue import Catalogue
from indexloom.engine.calendars import as_day
from indexloom.engine.graph import LEVELS, MarketKey, StageKey
from indexloom.engine.market import Market
from indexloom.engine.plausibility import far_apart
from indexloom.engine.tables import PRICE_COLUMNS, TABLES, Table
from indexloom.engine.walk import calculate_nodes
from indexloom.operations.publication.gate import Kind, Reason
from indexloom.operations.publication.published_state import PublishedState, own_keys
from indexloom.warehouse import Warehouse
from indexloom.warehouse.flagged_rows import FlaggedRow, loaded_early, revivals
from indexloom.warehouse.levels import stored_levels
from indexloom.warehouse.loads import read_market
from indexloom.warehouse.market_rows import rows_of_days
from indexloom.warehouse.published import versions_seen
from indexloom.warehouse.writes import market_versions_written

_AMOUNTS = PRICE_COLUMNS | {"actions": "value", "universe": "shares"}
THEN = " then"
# As of which load a row is read. None is the latest.
Version = Callable[[FlaggedRow], int | None]
Comparison = Callable[[Table, pd.DataFrame], np.ndarray]


class LoadFlags:
    def __init__(
        self, catalogue: Catalogue, warehouse: Warehouse, last_days: Mapping[str, date]
    ) -> None:
        self._catalogue, self._warehouse, self._last_days = catalogue, warehouse, last_days
        self._revivals = cache(lambda table, *since: revivals(warehouse, TABLES[table], *since))
        self._early = cache(lambda table, after: loaded_early(warehouse, TABLES[table], after))

    def reasons(self, ticker: str, since: PublishedState) -> Iterator[Reason]:
        keys, last_day = own_keys(self._catalogue, ticker), self._last_days[ticker]
        tables = sorted({key.table for key in keys})

        def is_read(row: FlaggedRow) -> bool:
            return row.date <= last_day and bool({row.key, MarketKey(row.key.table)} & keys)

        back = (r for t in tables for r in self._revivals(t, since.market_version, since.last_day))
        if revived := list(filter(is_read, back)):
            yield from self._holding(
                ticker, "revived value", self._still_open(ticker, since, revived)
            )
        early = (r for t in tables if t in PRICE_COLUMNS for r in self._early(t, since.last_day))
        yield from self._holding(ticker, "doubt", list(filter(is_read, early)))

    def _holding(self, ticker: str, kind: Kind, rows: list[FlaggedRow]) -> Iterator[Reason]:
        """A reason for each of the rows that may have moved a level."""
        if rows and (first := self._first_effect(ticker, rows)):
            # Of those before that day, the last is the likeliest to have the effect.
            nearest = max((row.date for row in rows if row.date <= first), default=first)
            for row in (row for row in rows if row.date >= nearest):
                day = max(first, row.date)
                yield Reason(day, ticker, kind, row.message, row.instrument, row.date, row.key)

    def _still_open(
        self, ticker: str, since: PublishedState, rows: list[FlaggedRow]
    ) -> list[FlaggedRow]:
        """Without those that went out, and those that take back a change which did not."""
        seen = versions_seen(self._warehouse, since.ticker, {row.date for row in rows})
        rows = [row for row in rows if row.came_with > seen[row.date]]
        unreleased = [row for row in rows if row.absent_at > seen[row.date]]
        runs = market_versions_written(self._warehouse, ticker)
        # Putting back what clients have clears a hold. If no run saw the change, none was held.
        held = [row for row in unreleased if any(row.absent_at <= v < row.came_with for v in runs)]
        corrected = [row for row in unreleased if row.corrected_by]
        harmless = self._having(held, lambda row: seen[row.date], _same)
        harmless |= self._having(corrected, lambda row: row.corrected_by, _other_size)
        return [row for row in rows if (row.key.table, row.instrument, row.date) not in harmless]

    def _having(
        self, rows: Sequence[FlaggedRow], version: Version, test: Comparison
    ) -> set[tuple[str, str, date]]:
        """The table, instrument and date of those whose value now and at `version` pass `test`."""
        found = set()
        for name in {row.key.table for row in rows}:
            table, own = TABLES[name], [row for row in rows if row.key.table == name]
            now, then = self._read(table, own, lambda row: None), self._read(table, own, version)
            both = now.merge(then, on=list(table.schema.key), suffixes=("", THEN))
            passed = both[test(table, both)]
            pairs = zip(passed[table.subject], passed["date"].dt.date, strict=True)
            found |= {(name, *pair) for pair in pairs}
        return found

    def _first_effect(self, ticker: str, rows: Sequence[FlaggedRow]) -> date | None:
        """The first day whose level would be another without these rows."""
        nodes = self._catalogue.nodes_for([ticker])
        keys = {key for node in nodes for key in node.market_keys}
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


def _same(table: Table, both: pd.DataFrame) -> np.ndarray:
    names = [name for name in table.schema.names if name not in (*table.schema.key, *table.kept)]
    now, then = both[names], both[[name + THEN for name in names]].set_axis(names, axis=1)
    return ((now == then) | (now.isna() & then.isna())).all(axis=1).to_numpy()


def _other_size(table: Table, both: pd.DataFrame) -> np.ndarray:
    """Then what replaced the value was a glitch, and no correction."""
    if (amount := _AMOUNTS.get(table.name)) is None:
        return np.zeros(len(both), bool)
    return far_apart(both[amount].to_numpy(), both[amount + THEN].to_numpy())


def _is_among(table: Table, frame: pd.DataFrame, rows: Sequence[FlaggedRow]) -> pd.Series:
    present = pd.MultiIndex.from_frame(frame[[table.subject, "date"]])
    return pd.Series(present.isin([(r.instrument, as_day(r.date)) for r in rows]), frame.index)
