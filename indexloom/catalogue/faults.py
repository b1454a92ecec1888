"""What a faulty definition file was meant to define, so that only that has to stop.

Leaving such a file out is not enough: a built-in index would lose the user's changes, and a
dependent would take a ticker for a market series.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path

from indexloom.errors import DefinitionError

SECTIONS = ("inputs", "calendars")
_KEY = re.compile(r"""(?<![\w.-])([\w.-]++)["']?\s*+:""")
_AT_THE_MARGIN = re.compile(r"""(?m)^["']?([\w][\w.-]*)""")


class Faults:
    """Unless `tolerant`, the first one is raised."""

    def __init__(self, tolerant: bool) -> None:
        self.tolerant = tolerant
        self.messages: list[str] = []
        #: The fault of each ticker, input and calendar that cannot be relied on.
        self.of_name: dict[str, str] = {}
        #: Those of them that seem meant as tickers.
        self.tickers: set[str] = set()

    @contextmanager
    def about(self, name: str, *others: str, ticker: bool = True) -> Iterator[None]:
        try:
            yield
        except DefinitionError as error:
            self.note(error, [name, *others], [name] if ticker else [])

    def note(self, error: DefinitionError, names: Iterable[str], tickers: Iterable[str]) -> None:
        if not self.tolerant:
            raise error from None
        if str(error) not in self.messages:
            self.messages.append(str(error))
        self.of_name = dict.fromkeys(names, str(error)) | self.of_name
        self.tickers.update(name for name in tickers if name not in SECTIONS)

    def note_unreadable(self, error: DefinitionError, path: Path) -> None:
        try:
            # Without the zero bytes, UTF-16 and UTF-32 read well enough.
            text = path.read_bytes().replace(b"\0", b"").decode("ascii", "ignore")
        except OSError:
            # It could be about any index.
            raise error from None
        at_the_margin = _AT_THE_MARGIN.findall(text)
        self.note(error, [*at_the_margin, *_KEY.findall(text)], at_the_margin)


def meant_by(name: str, content: object, known: Iterable[str]) -> list[str]:
    """If `name` is misspelt: the nearest known name, its first word, and the keys under it."""
    by_folded = {each.casefold(): each for each in known}
    near = [by_folded[each] for each in get_close_matches(name.casefold(), by_folded, n=1)]
    return [
        *near,
        *re.findall(r"^[\w.-]+", name),
        *(map(str, content) if isinstance(content, Mapping) else ()),
    ]
