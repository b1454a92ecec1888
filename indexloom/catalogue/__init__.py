"""The catalogue: built-in and users' definitions, checked and joined into one graph of stages.

Reading definition files belongs here. What a type's parameters mean, and market data, do not.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date
from functools import cache, cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any, TypeVar

from indexloom.catalogue.documents import Document
from indexloom.catalogue.entries import Entries
from indexloom.catalogue.faults import Faults
from indexloom.catalogue.sources import Written, built_in_documents, is_started, read_documents
from indexloom.engine.calendars import Calendar
from indexloom.engine.definition import Definition
from indexloom.engine.digests import code_digest, digest_of
from indexloom.engine.graph import LEVELS, MarketKey, Source, StageKey
from indexloom.engine.index_rules import LABELS
from indexloom.engine.nodes import plain_nodes
from indexloom.engine.parameters import InputSettings
from indexloom.engine.resolver import InputResolver
from indexloom.engine.walk import Node, nodes_of
from indexloom.errors import DefinitionError, suggest

Value = TypeVar("Value")


class _OnFirstUse(Mapping[str, Value]):
    """A value for each of `names`, built when it is first asked for."""

    def __init__(self, names: Collection[str], build: Callable[[str], Value]) -> None:
        self._names, self._build = names, cache(build)

    def __getitem__(self, name: str) -> Value:
        if name not in self._names:
            raise KeyError(name)
        return self._build(name)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __reduce__(self) -> tuple[Any, ...]:
        """Stages refer to the definitions, and are sent to a cluster's workers."""
        return dict, (dict(self),)


class Catalogue:
    """The user's definitions are checked at once, and built-in ones when they are first used."""

    def __init__(
        self, built_in: Sequence[Document], *layers: Sequence[Document], faults: Faults
    ) -> None:
        self._entries = entries = Entries(built_in, layers, faults)
        self.inputs: dict[str, InputSettings] = entries.inputs
        self.calendars, self.faults = entries.calendars, faults
        #: The tickers that the user's files add, replace or change.
        self.user_tickers = entries.user_tickers
        #: The tickers that a fault keeps out of the catalogue, each with that fault.
        self.stopped: dict[str, str] = {}
        self._digests: dict[str, str] = {}
        self._written = entries.written

        self.definitions = _OnFirstUse(self._written, entries.definition)
        self._stages = _OnFirstUse(self._written, self._nodes)
        self._reads = _OnFirstUse(self._written, self._tickers_read)
        if faults.tolerant and (any(layers) or faults.messages):
            self._leave_out_faulty()
        else:
            self._refuse_cycles(self.user_tickers)

    @cached_property
    def nodes(self) -> dict[StageKey, Node]:
        """Every stage, after those that it reads."""
        return {node.key: node for node in self.nodes_for(self.definitions)}

    @classmethod
    def load(
        cls, user: Iterable[Written] = (), beneath: Iterable[Written] = (), tolerant: bool = False
    ) -> "Catalogue":
        """The built-in indices with the user's definition files, folders of them, or mappings.

        What is `beneath` may be changed and replaced as built-in indices are. If `tolerant`,
        a fault raises nothing, and only keeps out the indices that it concerns.
        """
        faults = Faults(tolerant)
        layers = [
            [document for document in documents if is_started(document) == on_top]
            for documents in (read_documents(beneath, faults), read_documents(user, faults))
            for on_top in (False, True)
        ]
        return cls(built_in_documents(), *layers, faults=faults)

    def select(self, names: Iterable[str] | None) -> list[str]:
        """The tickers named, in any letter case; all of them if none is."""
        return list(dict.fromkeys(map(self.ticker, names or self.definitions)))

    def ticker(self, name: str) -> str:
        ticker = find_ticker(
            name, self.definitions.keys() | self.stopped if self.stopped else self.definitions
        )
        if ticker in self.stopped:
            raise DefinitionError(self.stopped[ticker])
        return ticker

    def unstarted(self, ticker: str) -> Definition:
        """As it is defined without what `indexloom start` wrote."""
        if self._entries.is_started(ticker):
            return self._entries.unstarted(ticker)
        return self.definitions[ticker]

    def resolver(self, ticker: str) -> InputResolver:
        return InputResolver(ticker, self.definitions, self.inputs, self.calendars)

    def reads(self, ticker: str) -> list[str]:
        """The other indices that `ticker` reads directly."""
        return self._reads[ticker]

    def reads_between(self, ticker: str, first: date, last: date) -> set[str]:
        """Those that it reads under the rules in force on any of these days."""
        periods = self.definitions[ticker].periods_between(first, last)
        nodes = (node for p in periods for node in plain_nodes(self.resolver(ticker), p.rules))
        return {key.ticker for node in nodes for key in node.stage.upstream} - {ticker}

    def lineage(self, tickers: Iterable[str]) -> list[str]:
        """`tickers` and every index that they read, each after those that it reads."""
        found: dict[str, None] = {}

        def visit(ticker: str) -> None:
            if ticker not in found:
                for upstream in self._reads[ticker]:
                    visit(upstream)
                found[ticker] = None

        for ticker in tickers:
            visit(ticker)
        return list(found)

    def stages(self, ticker: str) -> list[Node]:
        return self._stages[ticker]

    def nodes_for(self, tickers: Iterable[str]) -> list[Node]:
        """The stages of `tickers` and of all that they read, in calculation order."""
        return [node for ticker in self.lineage(tickers) for node in self._stages[ticker]]

    def lineage_digests(self, ticker: str) -> dict[str, str]:
        """For `ticker` and each index that it reads, a digest of all that sets its rules."""
        return {t: self._digest(t) for t in self.lineage([ticker])}

    def basis(self, ticker: str) -> dict[str, str]:
        """Digests of what its levels rest on besides definitions and data."""
        used = (calendar for t in self.lineage([ticker]) for calendar in self._calendars_of(t))
        standard = {c.name: c.digest for each in used for c in each.made_from or (each,)}
        return {"release": code_digest(), **{f"calendar {n}": d for n, d in standard.items()}}

    def _sources(self, ticker: str) -> list[Source]:
        return [i for n in self._stages[ticker] for i in n.stage.inputs if isinstance(i, Source)]

    def _calendars_of(self, ticker: str) -> set[Calendar]:
        of_inputs = {source.calendar for source in self._sources(ticker)}
        named = _texts(self._written[ticker][1])
        return of_inputs | {self.calendars[name] for name in named if name in self.calendars}

    def _digest(self, ticker: str) -> str:
        if ticker not in self._digests:
            nodes, sources = self._stages[ticker], self._sources(ticker)
            index = self.definitions[ticker]
            unused = set() if index.is_chain_linked else {"anchor", "changes"}
            # Left out while unused, so that an upgrade does not look like an edit.
            if index.on(index.base_date).significant_digits is None:
                unused.add("significant_digits")
            self._digests[ticker] = digest_of(
                [
                    ticker,
                    index.as_mapping(mode="json", exclude=LABELS | unused),
                    nodes[0].calendar.digest,
                    # They may hold further calendars.
                    [repr(node.stage.parameters) for node in nodes],
                    [(str(s.key), s.calendar.digest, s.weekly_auction) for s in sources],
                    *((s.name, s.settings.checks) for s in sources if s.settings.checks),
                ]
            )
        return self._digests[ticker]

    def _nodes(self, ticker: str) -> list[Node]:
        try:
            return nodes_of(self.resolver(ticker), self.definitions[ticker])
        except DefinitionError as error:
            if error.origin != ticker:
                raise
            raise self._entries.error(ticker, self._faulty_from(ticker), error.problem) from None

    def _faulty_from(self, ticker: str) -> date:
        """The first day of the first rules whose stages cannot be made."""
        for period in self.definitions[ticker].periods:
            try:
                plain_nodes(self.resolver(ticker), period.rules)
            except DefinitionError:
                return period.first
        return date.min

    def _tickers_read(self, ticker: str) -> list[str]:
        keys = (key for node in self._stages[ticker] for key in node.stage.upstream)
        return list(dict.fromkeys(key.ticker for key in keys if key.ticker != ticker))

    def _leave_out_faulty(self) -> None:
        faults = self.faults
        for ticker in dict.fromkeys([*self.user_tickers, *self._written]):
            if ticker not in faults.of_name:
                with faults.about(ticker):
                    self._refuse_cycles([ticker])
        if not faults.messages:
            return
        self.stopped = {
            t: f for t, f in faults.of_name.items() if t in faults.tickers or t in self._written
        }
        for ticker in self.lineage(t for t in self._written if t not in self.stopped):
            if ticker in self.stopped:
                continue
            known = faults.of_name | self.stopped
            if faulty := [name for name in self._names_used(ticker) if name in known]:
                self.stopped[ticker] = known[faulty[0]]
        for ticker in self.stopped:
            self._written.pop(ticker, None)
        self.user_tickers = [ticker for ticker in self.user_tickers if ticker in self._written]

    def _names_used(self, ticker: str) -> list[str]:
        """The names of the indices, calendars and market data that an index uses directly."""
        calendars = (c for own in self._calendars_of(ticker) for c in (own, *own.made_from))
        keys = (key for node in self._stages[ticker] for key in node.stage.keys)
        return [
            *self._reads[ticker],
            *(calendar.name for calendar in calendars),
            *(key.instrument or key.table for key in keys if isinstance(key, MarketKey)),
        ]

    def _refuse_cycles(self, tickers: list[str]) -> None:
        """Among those and all that they read. Any cycle passes through a user's definition."""
        graph, pending = dict[StageKey, list[StageKey]](), tickers[::-1]
        while pending:
            if StageKey(ticker := pending.pop(), LEVELS) not in graph:
                graph |= {node.key: node.stage.upstream for node in self._stages[ticker]}
                pending += self._reads[ticker]
        try:
            TopologicalSorter(graph).prepare()
        except CycleError as error:
            keys: list[StageKey] = error.args[1]
            cycle = list(dict.fromkeys(key.ticker for key in reversed(keys)))
            blamed = next((t for t in cycle if t in self.user_tickers), cycle[0])
            problem = f"is part of a cycle: {' reads '.join([*cycle, cycle[0]])}"
            raise self._written[blamed][0].error([blamed], problem) from None


def find_ticker(name: str, known: Iterable[str]) -> str:
    if name in known:
        return name
    matches = [ticker for ticker in known if ticker.casefold() == name.casefold()]
    if len(matches) != 1:
        hint = suggest(name, known) or " `indexloom list` shows them all."
        raise DefinitionError(f"unknown ticker {name!r}.{hint}")
    return matches[0]


def _texts(content: Any) -> Iterator[str]:
    if isinstance(content, str):
        yield content
    elif isinstance(content, Mapping | list | tuple):
        for part in content.values() if isinstance(content, Mapping) else content:
            yield from _texts(part)
