"""What the definition files say of each ticker, input and calendar, later ones on top."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from indexloom.catalogue.calendars import Calendars
from indexloom.catalogue.changes import check_chain_links, read_definition, started
from indexloom.catalogue.documents import Document, unknown_type
from indexloom.catalogue.faults import SECTIONS, Faults, meant_by
from indexloom.catalogue.sources import is_started
from indexloom.engine.calendars import as_day, calendar_names
from indexloom.engine.definition import Definition
from indexloom.engine.parameters import Change, InputSettings, merged
from indexloom.errors import DefinitionError, suggest
from indexloom.rules import index_types

TICKER = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,63}")
# The last document to give a ticker, and its parameters from all of them.
Entry = tuple[Document, Mapping[str, Any]]


class Entries:
    """Within one of `layers`, a ticker may be given only once."""

    def __init__(
        self, built_in: Sequence[Document], layers: Sequence[Sequence[Document]], faults: Faults
    ) -> None:
        self.inputs: dict[str, InputSettings] = {}
        self.calendars = Calendars()
        self.faults = faults
        self.written: dict[str, Entry] = {}
        self._unstarted: dict[str, Entry] = {}
        for document in built_in:
            self._add(document, {})
        defined: dict[str, None] = {}
        for layer in layers:
            in_layer: dict[str, None] = {}
            for document in layer:
                self._add(document, in_layer)
            defined |= in_layer
        self.user_tickers = list(defined)
        self.calendars.check(faults)
        # What reads them is stopped by that fault, and not by one of its own.
        self.inputs = {n: known for n, known in self.inputs.items() if n not in faults.of_name}

    def is_started(self, ticker: str) -> bool:
        return ticker in self._unstarted

    def unstarted(self, ticker: str) -> Definition:
        return self._checked(ticker, *self._unstarted[ticker])

    def error(self, ticker: str, rules_from: date, problem: str) -> DefinitionError:
        """A fault of the rules that begin on that day, at the place where they are written."""
        entries = [each[ticker] for each in (self._unstarted, self.written) if ticker in each]
        for document, content in entries:
            for number, change in enumerate(content.get("changes", ())):
                if Change.model_validate(change).first == rules_from:
                    return document.error([ticker, "changes", number], problem)
        return entries[0][0].error([ticker], problem)

    def _add(self, document: Document, defined: dict[str, None]) -> None:
        for key, content in document.content.items():
            name = str(key)
            try:
                self._add_entry(document, name, content, defined)
            except DefinitionError as error:
                self.faults.note(error, [name, *meant_by(name, content, self.written)], [name])

    def _add_entry(
        self, document: Document, name: str, content: Any, defined: dict[str, None]
    ) -> None:
        if not isinstance(content, Mapping):
            raise document.error([name], "expected `parameter: value` lines under it")
        if name == "inputs":
            for series, settings in content.items():
                with self.faults.about(str(series), ticker=False):
                    place = [name, str(series)]
                    known = document.validate(InputSettings, settings, place)
                    earlier = self.inputs.get(str(series))
                    self.inputs[str(series)] = known.on_top_of(earlier) if earlier else known
                    self.calendars.expect(known.calendar, document, [*place, "calendar"])
        elif name == "calendars":
            for calendar, changes in content.items():
                try:
                    self.calendars.add(document, str(calendar), changes)
                except DefinitionError as error:
                    near = meant_by(str(calendar), None, calendar_names())
                    self.faults.note(error, [str(calendar), *near], [])
        elif name in defined:
            raise document.error([name], f"is also defined in {self.written[name][0].name}")
        else:
            whole = self._content(document, name, content)
            self._unstarted.pop(name, None)
            if is_started(document) and "type" not in content:
                self._unstarted[name] = self.written[name]
            self.written[name] = document, whole
            defined[name] = None

    def _content(
        self, document: Document, ticker: str, content: Mapping[str, Any]
    ) -> Mapping[str, Any]:
        if not TICKER.fullmatch(ticker):
            raise document.error([ticker], "a ticker has up to 64 letters, digits, `_`, `.` or `-`")
        if "type" in content:
            return content
        if ticker not in self.written:
            hint = suggest(ticker, [*self.written, *SECTIONS])
            if is_started(document):
                problem = f"is defined in no other file. Rename or remove this entry.{hint}"
                raise document.error([ticker], problem)
            raise document.error([ticker], f"has no `type`, and is no built-in ticker.{hint}")
        return merged(self.written[ticker][1], content)

    def definition(self, ticker: str) -> Definition:
        document, content = self.written[ticker]
        if ticker in self._unstarted:
            content = started(document, ticker, self.unstarted(ticker), content)
        return self._checked(ticker, document, content)

    def _checked(self, ticker: str, document: Document, content: Mapping[str, Any]) -> Definition:
        model = index_types().get(str(content["type"]))
        if model is None:
            raise document.error([ticker, "type"], unknown_type(content["type"], [*index_types()]))
        definition = read_definition(document, model, content, [ticker])
        calendar = self.calendars.named(definition.calendar, document, [ticker, "calendar"])
        if problem := calendar.why_not(as_day(definition.base_date)):
            raise document.error([ticker, "base_date"], problem)
        check_chain_links(document, ticker, definition, calendar)
        return definition
