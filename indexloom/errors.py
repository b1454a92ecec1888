"""Faults that a user can mend. The command line prints them without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class IndexloomError(Exception):
    """A fault in data, a definition, a calculation or the home folder."""


class DefinitionError(IndexloomError):
    """A wrong definition or settings file, or an unknown ticker."""

    #: The file or the index at fault, and what is wrong there, if it was made by `at`.
    origin = problem = ""

    @classmethod
    def at(cls, origin: str, problem: str) -> "DefinitionError":
        error = cls(f"{origin}: {problem}")
        error.origin, error.problem = origin, problem
        return error


class PlacedError(ValueError):
    """What a definition's own checks raise to name the key, and the character, that is at fault.

    `place` has the keys that lead there, and `offset` counts from the start of its `text`.
    """

    def __init__(
        self, problem: str, place: tuple[str, ...], text: str = "", offset: int = 0
    ) -> None:
        super().__init__(problem)
        self.place, self.text, self.offset = place, text, offset


class DataError(IndexloomError):
    """Market data that cannot be read or breaks a table's rules."""


class CalculationError(IndexloomError):
    """An index that cannot be calculated from the data given."""


class WarehouseError(IndexloomError):
    """A warehouse that cannot be opened or written."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or nothing if none is near."""
    by_folded = {choice.casefold(): choice for choice in choices}
    near = get_close_matches(word.casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[near[0]]!r}?" if near else ""
