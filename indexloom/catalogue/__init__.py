"""The catalogue: built-in and users' definitions, checked and joined into one graph of stages."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import cache, cached_property
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any, TypeVar

from indexloom.calendars import (
    Calendar,
    as_day,
    calendar_names,
    is_calendar,
    iso,
    standard_calendar,
)
from indexloom.definition import CalendarChanges, Definition, InputSettings, Links
from indexloom.digests import digest_of
from indexloom.documents import Document, unknown_type
from indexloom.engine import Node
from indexloom.errors import DefinitionError, suggest
from indexloom.graph import LEVELS, Source, StageKey
from indexloom.rules import index_types

BUILT_IN = Path(__file__).parent / "builtin"
TICKER = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,63}")
# Parameters that change no level.
LABELS = {"name", "family", "caveat", "commencement_date", "publish_decimals"}
Value = TypeVar("Value")
Written = Path | Mapping[str, Any]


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


class _Calendars(dict[str, Calendar]):
    """Calendars with the user's changes, each built on first use."""

    def __init__(self) -> None:
        self.changes: list[tuple[str, CalendarChanges]] = []

    def __missing__(self, name: str) -> Calendar:
        calendar = standard_calendar(name)
        for changed, changes in self.changes:
            if changed == name:
                calendar = calendar.amended(changes.closures, changes.openings)
        self[name] = calendar
        return calendar


class Catalogue:
    """The user's definitions are checked at once, and built-in ones when they are first used."""

    def __init__(self, built_in: Sequence[Document], *layers: Sequence[Document]) -> None:
        self.inputs: dict[str, InputSettings] = {}
        self.calendars = _Calendars()
        self._digests: dict[str, str] = {}
        self._written: dict[str, tuple[Document, Mapping[str, Any]]] = {}
        for document in built_in:
            self._add(document, {})
        defined: dict[str, None] = {}
        for layer in layers:
            in_layer: dict[str, None] = {}
            for document in layer:
                self._add(document, in_layer)
            defined |= in_layer
        #: The tickers that the user's files add, replace or change.
        self.user_tickers = list(defined)

        self.definitions = _OnFirstUse(self._written, self._definition)
        self._stages = _OnFirstUse(self._written, self._nodes)
        self._reads = _OnFirstUse(self._written, self._tickers_read)
        self._refuse_cycles()

    @cached_property
    def nodes(self) -> dict[StageKey, Node]:
        """Every stage, after those that it reads."""
        return {node.key: node for node in self.nodes_for(self.definitions)}

    @classmethod
    def load(cls, user: Iterable[Written] = (), beneath: Iterable[Written] = ()) -> "Catalogue":
        """The built-in indices with the user's definition files, folders of them, or mappings.

        What is `beneath` may be changed and replaced as built-in indices are.
        """
        return cls(_built_in(), _documents(beneath), _documents(user))

    def select(self, names: Iterable[str] | None) -> list[str]:
        """The tickers named, in any letter case; all of them if none is."""
        return list(dict.fromkeys(map(self.ticker, names or self.definitions)))

    def ticker(self, name: str) -> str:
        return find_ticker(name, self.definitions)

    def reads(self, ticker: str) -> list[str]:
        """The other indices that `ticker` reads directly."""
        return self._reads[ticker]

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

    def _digest(self, ticker: str) -> str:
        if ticker not in self._digests:
            nodes = self._stages[ticker]
            sources = [i for node in nodes for i in node.stage.inputs if isinstance(i, Source)]
            self._digests[ticker] = digest_of(
                [
                    ticker,
                    self.definitions[ticker].model_dump(mode="json", exclude=LABELS),
                    nodes[0].calendar.digest,
                    # They may hold further calendars.
                    [repr(node.stage.parameters) for node in nodes],
                    [(str(s.key), s.calendar.digest, s.weekly_auction) for s in sources],
                ]
            )
        return self._digests[ticker]

    def _add(self, document: Document, defined: dict[str, None]) -> None:
        for key, content in document.content.items():
            name = str(key)
            if not isinstance(content, Mapping):
                raise document.error([name], "expected `parameter: value` lines under it")
            if name == "inputs":
                for series, settings in content.items():
                    place = [name, str(series)]
                    self.inputs[str(series)] = document.validate(InputSettings, settings, place)
            elif name == "calendars":
                self._change_calendars(document, content)
            elif name in defined:
                raise document.error([name], f"is also defined in {self._written[name][0].name}")
            else:
                self._written[name] = document, self._content(document, name, content)
                defined[name] = None

    def _change_calendars(self, document: Document, content: Mapping[str, Any]) -> None:
        for name, changes in content.items():
            place = ["calendars", name]
            if not is_calendar(name):
                raise document.error(
                    place, f"unknown calendar.{suggest(str(name), calendar_names())}"
                )
            self.calendars.changes.append(
                (name, document.validate(CalendarChanges, changes, place))
            )

    def _content(
        self, document: Document, ticker: str, content: Mapping[str, Any]
    ) -> Mapping[str, Any]:
        if not TICKER.fullmatch(ticker):
            raise document.error([ticker], "a ticker has up to 64 letters, digits, `_`, `.` or `-`")
        if "type" in content:
            return content
        if ticker not in self._written:
            hint = suggest(ticker, [*self._written, "inputs", "calendars"])
            raise document.error([ticker], f"has no `type`, and is no built-in ticker.{hint}")
        return merged(self._written[ticker][1], content)

    def _definition(self, ticker: str) -> Definition:
        document, content = self._written[ticker]
        model = index_types().get(str(content["type"]))
        if model is None:
            raise document.error([ticker, "type"], unknown_type(content["type"], [*index_types()]))
        definition = document.validate(model, content, [ticker])
        calendar, base_date = self.calendars[definition.calendar], as_day(definition.base_date)
        if base_date not in calendar:
            raise document.error(
                [ticker, "base_date"],
                f"{iso(base_date)} is not a business day of {calendar.name}; "
                f"the next one is {iso(calendar.after(base_date))}",
            )
        return definition

    def _nodes(self, ticker: str) -> list[Node]:
        definition = self.definitions[ticker]
        try:
            stages = definition.stages(Links(ticker, self.definitions, self.inputs, self.calendars))
        except ValueError as error:
            raise self._written[ticker][0].error([ticker], str(error)) from None
        return [Node(ticker, s, definition, self.calendars[definition.calendar]) for s in stages]

    def _tickers_read(self, ticker: str) -> list[str]:
        keys = (key for node in self._stages[ticker] for key in node.stage.upstream)
        return list(dict.fromkeys(key.ticker for key in keys if key.ticker != ticker))

    def _refuse_cycles(self) -> None:
        """Any cycle passes through one of the user's definitions."""
        graph, pending = dict[StageKey, list[StageKey]](), self.user_tickers[::-1]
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


def merged(original: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`original` with the named parameters changed. A part with a `type` is replaced whole."""
    result = dict(original)
    for key, value in changes.items():
        partial = isinstance(value, Mapping) and "type" not in value
        nested = partial and isinstance(original.get(key), Mapping)
        result[key] = merged(original[key], value) if nested else value
    return result


def definition_files(folder: Path) -> list[Path]:
    return sorted(
        path
        for path in folder.rglob("*")
        if path.suffix.lower() in (".yaml", ".yml") and not path.name.startswith((".", "~"))
    )


def _documents(written: Iterable[Written]) -> list[Document]:
    documents = []
    for item in written:
        if isinstance(item, Mapping):
            documents.append(Document("indices", item))
        else:
            files = definition_files(item) if item.is_dir() else [item]
            documents += [Document.read(path) for path in files]
    return documents


@cache
def _built_in() -> list[Document]:
    return [Document.read(path, trusted=True) for path in definition_files(BUILT_IN)]
