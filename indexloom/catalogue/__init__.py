"""The catalogue: built-in and users' definitions, checked and joined into one graph of stages."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from graphlib import CycleError, TopologicalSorter
from hashlib import sha256
from pathlib import Path
from typing import Any

from indexloom.calendars import (
    Calendar,
    as_day,
    calendar_names,
    is_calendar,
    iso,
    standard_calendar,
)
from indexloom.definition import CalendarChanges, Definition, InputSettings, Links
from indexloom.documents import Document, unknown_type
from indexloom.engine import Node
from indexloom.errors import DefinitionError, suggest
from indexloom.graph import Source, StageKey
from indexloom.rules import index_types

BUILT_IN = Path(__file__).parent / "builtin"
TICKER = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,63}")
# Parameters that change no level.
LABELS = {"name", "family", "caveat", "commencement_date", "publish_decimals"}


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
    def __init__(self, built_in: Sequence[Document], user: Sequence[Document]) -> None:
        self.definitions: dict[str, Definition] = {}
        self.inputs: dict[str, InputSettings] = {}
        self.calendars = _Calendars()
        #: The tickers that the user's files add, replace or change.
        self.user_tickers: list[str] = []
        self._digests: dict[str, str] = {}
        self._written: dict[str, tuple[Document, Mapping[str, Any]]] = {}
        for document in built_in:
            self._add(document, [])
        for document in user:
            self._add(document, self.user_tickers)

        self._stages: dict[str, list[Node]] = {}
        for ticker in self._written:
            self.definitions[ticker] = self._definition(ticker)
        for ticker in self._written:
            self._stages[ticker] = self._nodes(ticker)
        self._reads = {
            ticker: list({k.ticker: 0 for n in nodes for k in n.stage.upstream if k[0] != ticker})
            for ticker, nodes in self._stages.items()
        }
        #: Every stage, after those that it reads.
        self.nodes = {node.key: node for t in self._in_order() for node in self._stages[t]}

    @classmethod
    def load(cls, user: Iterable[Path | Mapping[str, Any]] = ()) -> "Catalogue":
        """The built-in indices with the user's definition files, folders of them, or mappings."""
        documents = []
        for item in user:
            if isinstance(item, Mapping):
                documents.append(Document("indices", item))
            else:
                files = definition_files(item) if item.is_dir() else [item]
                documents += [Document.read(path) for path in files]
        return cls(_built_in(), documents)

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

    def _add(self, document: Document, defined: list[str]) -> None:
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
                defined.append(name)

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

    def _in_order(self) -> list[str]:
        graph = {n.key: n.stage.upstream for nodes in self._stages.values() for n in nodes}
        try:
            TopologicalSorter(graph).prepare()
        except CycleError as error:
            keys: list[StageKey] = error.args[1]
            cycle = list(dict.fromkeys(key.ticker for key in reversed(keys)))
            blamed = next((t for t in cycle if t in self.user_tickers), cycle[0])
            problem = f"is part of a cycle: {' reads '.join([*cycle, cycle[0]])}"
            raise self._written[blamed][0].error([blamed], problem) from None
        return self.lineage(self.definitions)


def digest_of(content: object) -> str:
    return sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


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


@cache
def _built_in() -> list[Document]:
    return [Document.read(path) for path in definition_files(BUILT_IN)]
