"""Which of the flags that stages have raised can hold a level, as their checks declare."""

from collections.abc import Collection
from dataclasses import replace
from functools import cache, partial

from indexloom.catalogue import Catalogue
from indexloom.engine.flags import About, Check
from indexloom.engine.graph import FIXINGS, MarketKey
from indexloom.engine.tables import PRICE_COLUMNS, root_of
from indexloom.operations.publication.gate.facts import Kind, Reason
from indexloom.operations.publication.published_state import own_keys
from indexloom.rules import declared_checks
from indexloom.warehouse import Warehouse
from indexloom.warehouse.changes import last_changes
from indexloom.warehouse.flags import StoredFlag, stored_flags
from indexloom.warehouse.levels import stored_level
from indexloom.warehouse.market_rows import instruments_in

_KINDS: dict[About, Kind] = {About.GAP: "late price", About.PARAMETER: "edit"}


class StageFlags:
    def __init__(self, catalogue: Catalogue, warehouse: Warehouse) -> None:
        self._catalogue, self._warehouse = catalogue, warehouse
        self._instruments = cache(partial(instruments_in, warehouse))
        self._keys = cache(partial(own_keys, catalogue))
        self._checks = {code: check for code, check in declared_checks().items() if check.holds}

    def reasons(self, tickers: Collection[str]) -> list[Reason]:
        """Oldest first. Every missing price is among them, however little it weighs."""
        stages = {node.key for ticker in tickers for node in self._catalogue.stages(ticker)}
        found = [
            reason
            for flag in stored_flags(self._warehouse, tickers, self._checks)
            # The close does not rest on the other fixings.
            if (flag.ticker, flag.stage) in stages and flag.stage != FIXINGS
            if (reason := self._reason(flag))
        ]
        values = list({(r.key, r.subject, r.dated) for r in found if r.key and r.dated})
        loads: dict[object, int] = dict(
            zip(values, last_changes(self._warehouse, values), strict=True)
        )
        return [replace(r, loaded=loads.get((r.key, r.subject, r.dated), 0)) for r in found]

    def _reason(self, flag: StoredFlag) -> Reason | None:
        check, name = self._checks[flag.check], flag.instrument
        key = self._key_of(self._keys(flag.ticker), name, check) if name else None
        message, values = f"{flag.check.replace('_', ' ')}: {flag.message}", flag.values
        if check.about is About.GAP:
            if key is None:
                # A gap in no row of market data cannot be late.
                return None
            message = f"{name} has no price for {flag.dated}"
        elif check.about is About.ZERO_LEVEL and self._reads_a_zero(flag):
            return None
        kind, about = _KINDS.get(check.about, "doubt"), (flag.check, name, flag.dated or flag.day)
        return Reason(
            flag.day, flag.ticker, kind, message, *about, values, key, went_out=flag.went_out
        )

    def _reads_a_zero(self, flag: StoredFlag) -> bool:
        """The index that it reads is then flagged itself, or was terminated."""
        reads = self._catalogue.reads_between(flag.ticker, flag.day, flag.day)
        return any(stored_level(self._warehouse, read, flag.day) == 0 for read in reads)

    def _key_of(self, keys: set[MarketKey], name: str, check: Check) -> MarketKey | None:
        """Which of the index's inputs has the instrument."""
        tables = [check.table, *PRICE_COLUMNS] if check.table else list(PRICE_COLUMNS)
        named = [MarketKey(table, own) for table in tables for own in (name, root_of(name))]
        whole = [
            MarketKey(t) for t in tables if MarketKey(t) in keys and name in self._instruments(t)
        ]
        return next((key for key in [*named, *whole] if key in keys), None)
