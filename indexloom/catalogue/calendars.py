"""The calendars of a catalogue: the standard ones with users' changes, and users' own."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field

from indexloom.catalogue.documents import Document, Place
from indexloom.catalogue.faults import Faults, meant_by
from indexloom.engine import holiday_sources
from indexloom.engine.calendars import (
    Calendar,
    as_day,
    calendar_names,
    is_calendar,
    standard_calendar,
)
from indexloom.engine.holiday_sources import YEARS
from indexloom.engine.parameters import Day, Name, Parameters
from indexloom.errors import DefinitionError, suggest

# Changes to the second also apply to the first.
_FOLLOWS = {"lme": "XLON"}
# A date that is opened this often in a row is meant for every year.
_TIMES_FOR_A_HABIT = 3


class CalendarChanges(Parameters):
    # For a new calendar: it has the days that all of these have.
    like: Annotated[
        list[Name], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)
    ] = Field(default_factory=list)
    closures: list[Day] = Field(default_factory=list)
    openings: list[Day] = Field(default_factory=list)


class UnknownCalendarError(DefinitionError, ValueError):
    """As a ValueError, it is the fault of the definition whose `stages` asked."""


class _Mention(NamedTuple):
    """Where an entry under `calendars` or `inputs` names a calendar."""

    calendar: str
    document: Document
    place: Place


class Calendars(dict[str, Calendar]):
    """Each is built on first use."""

    def __init__(self) -> None:
        self._changes: dict[str, list[CalendarChanges]] = defaultdict(list)
        # Users' own calendars, each with those that it is like.
        self._own: dict[str, list[str]] = {}
        self._mentions: list[_Mention] = []
        self._faults: dict[str, str] = {}

    def add(self, document: Document, name: str, content: Mapping[str, Any]) -> None:
        """One entry under a file's `calendars`."""
        place = ["calendars", name]
        changes = document.validate(CalendarChanges, content, place)
        if changes.like:
            if is_calendar(name):
                problem = f"{name} is a standard calendar; give yours another name"
                raise document.error([*place, "like"], problem)
            if set(self._own.setdefault(name, changes.like)) != set(changes.like):
                problem = f"{name} is already defined as like {', '.join(self._own[name])}"
                raise document.error([*place, "like"], problem)
        self._changes[name].append(changes)
        self.expect(name, document, place)
        for part in changes.like:
            self.expect(part, document, [*place, "like"])

    def expect(self, name: str | None, document: Document, place: Place) -> None:
        """Note a name for `check`, since a later file may define it."""
        if name is not None:
            self._mentions.append(_Mention(name, document, place))

    def check(self, faults: Faults) -> None:
        """Once all files are read: every name is known, and no calendar rests on itself."""
        for name, document, place in self._mentions:
            entry, is_changed = str(place[1]), len(place) == 2
            if name in self._parts(name):
                problem = f"{name} is defined in terms of itself"
            elif not self._has(name) and name not in faults.of_name:
                problem = self._unknown(name)
                if is_changed:
                    problem += " A new one needs `like`."
            else:
                continue
            near = meant_by(name, None, self._names()) if is_changed else []
            faults.note(document.error(place, problem), [entry, *near], [])
        self._mentions.clear()
        for name in [*self._own, *_FOLLOWS]:
            for part in [*self._parts(name), _FOLLOWS.get(name, name)]:
                if part in faults.of_name:
                    faults.of_name.setdefault(name, faults.of_name[part])
        self._faults = {n: fault for n, fault in faults.of_name.items() if not is_calendar(n)}

    def named(self, name: str, document: Document, place: Place) -> Calendar:
        """The calendar that a document names at `place`."""
        try:
            return self[name]
        except UnknownCalendarError as error:
            raise document.error(place, str(error)) from None

    def __missing__(self, name: str) -> Calendar:
        if name in self._faults:
            raise UnknownCalendarError(f"calendar {name!r} has a fault: {self._faults[name]}")
        if not self._has(name):
            raise UnknownCalendarError(self._unknown(name))
        if name in self._own:
            calendar = Calendar.common(name, *(self[part] for part in self._own[name]))
        else:
            calendar = standard_calendar(name)
        for changed in filter(None, [_FOLLOWS.get(name), name]):
            for changes in self._changes.get(changed, ()):
                openings = [*changes.openings, *_earlier_openings(calendar, changes.openings)]
                calendar = calendar.amended(changes.closures, openings)
        self[name] = calendar
        return calendar

    def _has(self, name: str) -> bool:
        return name in self._own or is_calendar(name) or holiday_sources.is_country(name)

    def _names(self) -> list[str]:
        return [*self._own, *calendar_names()]

    def _unknown(self, name: str) -> str:
        return f"unknown calendar {name!r}.{suggest(name, self._names())}"

    def _parts(self, name: str) -> list[str]:
        """All that it is like, directly or not."""
        found = list(self._own.get(name, ()))
        for part in found:
            found += [inner for inner in self._own.get(part, ()) if inner not in found]
        return found


def _earlier_openings(calendar: Calendar, openings: list[date]) -> Iterator[date]:
    """A holiday that is opened year after year from the first of `holidays` is open before, too.

    The first release had no holidays before that year, so its users could not know to list them.
    """
    if calendar.name not in holiday_sources.market_codes():
        return
    seam = holiday_sources.first_year(calendar.name)
    for month, day in {(opened.month, opened.day) for opened in openings} - {(2, 29)}:
        yearly = (date(year, month, day) for year in YEARS)
        shut = [each for each in yearly if each.weekday() < 5 and as_day(each) not in calendar]
        first = [each for each in shut if each.year >= seam][:_TIMES_FOR_A_HABIT]
        if len(first) == _TIMES_FOR_A_HABIT and set(first) <= set(openings):
            yield from (each for each in shut if each.year < seam)
