"""The warnings that put a level flagged."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date
from functools import cache
from typing import Any

from indexloom.catalogue import Catalogue
from indexloom.engine import percentages
from indexloom.engine.graph import FIXINGS, MarketKey
from indexloom.engine.tables import PRICE_COLUMNS, TABLES, root_of
from indexloom.operations.publication.gate import ONE_DAY, Kind, Reason
from indexloom.operations.publication.lateness import Lateness
from indexloom.operations.publication.published_state import PublishedState, own_keys
from indexloom.warehouse import Warehouse
from indexloom.warehouse.layout import latest_rows
from indexloom.warehouse.published import has_passed, open_warnings

# Of one price, against the one before.
_MOVES = ("implausible_move", "move_without_action")
DOUBTFUL = (
    *(*_MOVES, "zero_value", "zero_level", "split_without_move"),
    *("no_constituents", "doubtful_review", "doubtful_action", percentages.CHECK),
)
CARRIED = "carried_price"
# The tables in which each kind of warning finds its row, if not among prices.
_PRICES = tuple(PRICE_COLUMNS)
_TABLES = {"doubtful_review": ("universe", *_PRICES), "doubtful_action": ("actions", *_PRICES)}

WarningRow = Mapping[str, Any]


class StageFlags:
    def __init__(
        self, catalogue: Catalogue, warehouse: Warehouse, last_days: Mapping[str, date]
    ) -> None:
        """`last_days` has the last calculated day of each index to look at."""
        self._catalogue, self._warehouse = catalogue, warehouse
        self._lateness = Lateness(catalogue, warehouse, last_days)
        self._names, self._changes = cache(self._read_names), cache(self._read_changes)
        stages = {node.key for ticker in last_days for node in catalogue.stages(ticker)}
        #: By ticker, the warnings that could hold a level, and that none has passed yet.
        self.warnings: dict[str, list[WarningRow]] = defaultdict(list)
        for row in open_warnings(warehouse, last_days, [*DOUBTFUL, CARRIED]):
            # The close does not rest on the other fixings.
            if (row["ticker"], row["stage"]) in stages and row["stage"] != FIXINGS:
                self.warnings[row["ticker"]].append(row)

    def warned(self, ticker: str, since: PublishedState) -> Iterator[Reason]:
        if not self.warnings[ticker]:
            return
        keys, carried = own_keys(self._catalogue, ticker), []
        news_from = self._news_from(keys, since)
        for row in self.warnings[ticker]:
            day, kind, name = row["date"], row["kind"], row["instrument"]
            # A parameter is warned of on its first day, and concerns all that follow.
            if day < news_from and not (kind == percentages.CHECK and since.restated):
                continue
            dated = date.fromisoformat(row["dated"]) if name else None
            key = self._key_of(keys, name, _TABLES.get(kind, _PRICES)) if name else None
            if kind == CARRIED:
                message = f"{name} has no price for {dated}, and none since"
                if key:
                    carried.append(Reason(day, ticker, "late price", message, name, dated, key))
            elif not self._follows_a_zero(row) and not self._has_gone_out(row, key, since):
                message = f"{kind.replace('_', ' ')}: {row['message']}"
                held_as: Kind = "edit" if kind == percentages.CHECK else "doubt"
                yield Reason(day, ticker, held_as, message, name, dated, key)
        yield from self._lateness.late(ticker, carried)

    def _news_from(self, keys: set[MarketKey], since: PublishedState) -> date:
        """Before it, clients have all: a new warning there is a release's new wording or check."""
        changes = self._changes(since.market_version)
        changed = [day for key, day in changes.items() if {key, MarketKey(key.table)} & keys]
        return min([since.last_day + ONE_DAY, *since.restated[:1], *changed])

    def _has_gone_out(self, row: WarningRow, key: MarketKey | None, since: PublishedState) -> bool:
        """Whether that very price passed the gate, and only the one before it has changed."""
        if not key or row["kind"] not in _MOVES or row["date"] > since.last_day:
            return False
        table = TABLES[key.table]
        then, now = (
            self._warehouse.records(
                latest_rows(table, version, f"{table.subject} = ? AND date = ?", origin=False),
                [row["instrument"], row["dated"]],
            )
            for version in (since.market_version, None)
        )
        actions = self._changes(since.market_version).get(MarketKey("actions", row["instrument"]))
        return set(then) == set(now) and not actions and has_passed(self._warehouse, row)

    def _follows_a_zero(self, row: WarningRow) -> bool:
        """Then it reads an index that is flagged itself, or was terminated."""
        sql = """SELECT count(*) FROM levels
            WHERE list_contains(?::VARCHAR[], ticker) AND date = ? AND level = 0"""
        read = [self._catalogue.reads(row["ticker"]), row["date"]]
        return row["kind"] == "zero_level" and bool(self._warehouse.value(sql, read))

    def _key_of(self, keys: set[MarketKey], name: str, tables: tuple[str, ...]) -> MarketKey | None:
        """Which of the index's inputs has the instrument."""
        named = [MarketKey(table, own) for table in tables for own in (name, root_of(name))]
        whole = [MarketKey(t) for t in tables if MarketKey(t) in keys and name in self._names(t)]
        return next((key for key in [*named, *whole] if key in keys), None)

    def _read_names(self, table: str) -> set[str]:
        sql = "SELECT DISTINCT instrument FROM record.changes WHERE market_table = ?"
        return {name for (name,) in self._warehouse.records(sql, [table])}

    def _read_changes(self, since: int) -> dict[MarketKey, date]:
        """Each instrument's first day that a later load has changed."""
        rows = self._warehouse.records(
            """SELECT market_table, instrument, min(first_date) FROM record.changes
               WHERE load_id > ? GROUP BY ALL""",
            [since],
        )
        return {MarketKey(table, instrument): day for table, instrument, day in rows}
