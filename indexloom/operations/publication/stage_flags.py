"""Which of the flags that stages have raised hold a level. Each check declares whether it can."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date
from functools import cache, partial

from indexloom.catalogue import Catalogue
from indexloom.engine.flags import About, Check
from indexloom.engine.graph import FIXINGS, MarketKey
from indexloom.engine.tables import CORPORATE_ACTIONS, PRICE_COLUMNS, TABLES, root_of
from indexloom.operations.publication.gate import ONE_DAY, Kind, Reason
from indexloom.operations.publication.lateness import Lateness
from indexloom.operations.publication.published_state import PublishedState, own_keys
from indexloom.rules import declared_checks
from indexloom.warehouse import Warehouse
from indexloom.warehouse.flags import StoredFlag, has_passed, open_flags
from indexloom.warehouse.levels import stored_level
from indexloom.warehouse.loads import first_changes
from indexloom.warehouse.market_rows import instruments_in, values_of


class StageFlags:
    def __init__(
        self, catalogue: Catalogue, warehouse: Warehouse, last_days: Mapping[str, date]
    ) -> None:
        """`last_days` has the last calculated day of each index to look at."""
        self._catalogue, self._warehouse = catalogue, warehouse
        self._lateness = Lateness(catalogue, warehouse, last_days)
        self._instruments = cache(partial(instruments_in, warehouse))
        self._changes = cache(partial(first_changes, warehouse))
        self._checks = {code: check for code, check in declared_checks().items() if check.holds}
        stages = {node.key for ticker in last_days for node in catalogue.stages(ticker)}
        #: By ticker, the flags that could hold a level, and under which none has gone out yet.
        self.open: dict[str, list[StoredFlag]] = defaultdict(list)
        for flag in open_flags(warehouse, last_days, self._checks):
            # The close does not rest on the other fixings.
            if (flag.ticker, flag.stage) in stages and flag.stage != FIXINGS:
                self.open[flag.ticker].append(flag)

    def reasons(self, ticker: str, since: PublishedState) -> Iterator[Reason]:
        if not self.open[ticker]:
            return
        keys, gaps = own_keys(self._catalogue, ticker), []
        news_from = self._news_from(keys, since)
        for flag in self.open[ticker]:
            check, name = self._checks[flag.check], flag.instrument
            concerns_restated_days = check.about is About.PARAMETER and since.restated
            if flag.day < news_from and not concerns_restated_days:
                continue
            key = self._key_of(keys, name, check) if name else None
            if check.about is About.GAP and key:
                message = f"{name} has no price for {flag.dated}, and none since"
                gaps.append(Reason(flag.day, ticker, "late price", message, name, flag.dated, key))
            elif not self._is_no_news(flag, check.about, key, since):
                message = f"{flag.check.replace('_', ' ')}: {flag.message}"
                kind: Kind = "edit" if check.about is About.PARAMETER else "doubt"
                yield Reason(flag.day, ticker, kind, message, name, flag.dated, key)
        yield from self._lateness.late(ticker, gaps)

    def _news_from(self, keys: set[MarketKey], since: PublishedState) -> date:
        """Clients have all days before it: a new flag there is a release's new wording or check."""
        changed = [day for key, day in self._changes(since.market_version).items() if key in keys]
        return min([since.last_day + ONE_DAY, *since.restated[:1], *changed])

    def _is_no_news(
        self, flag: StoredFlag, about: About, key: MarketKey | None, since: PublishedState
    ) -> bool:
        if about is About.MOVE:
            return key is not None and self._has_gone_out(flag, key, since)
        if about is About.ZERO_LEVEL:
            # The index that it reads is then flagged itself, or was terminated.
            reads = self._catalogue.reads_between(flag.ticker, flag.day, flag.day)
            return any(stored_level(self._warehouse, read, flag.day) == 0 for read in reads)
        # A gap in no row of market data cannot be late.
        return about is About.GAP

    def _has_gone_out(self, flag: StoredFlag, key: MarketKey, since: PublishedState) -> bool:
        """Whether that very price passed the gate, and only the one before it has changed."""
        if flag.day > since.last_day or flag.dated is None:
            return False
        then, now = (
            values_of(self._warehouse, TABLES[key.table], flag.instrument, flag.dated, version)
            for version in (since.market_version, None)
        )
        actions = MarketKey(CORPORATE_ACTIONS.name, flag.instrument)
        has_new_actions = actions in self._changes(since.market_version)
        return then == now and not has_new_actions and has_passed(self._warehouse, flag)

    def _key_of(self, keys: set[MarketKey], name: str, check: Check) -> MarketKey | None:
        """Which of the index's inputs has the instrument."""
        tables = [check.table, *PRICE_COLUMNS] if check.table else list(PRICE_COLUMNS)
        named = [MarketKey(table, own) for table in tables for own in (name, root_of(name))]
        whole = [
            MarketKey(t) for t in tables if MarketKey(t) in keys and name in self._instruments(t)
        ]
        return next((key for key in [*named, *whole] if key in keys), None)
