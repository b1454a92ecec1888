"""An index over its whole life: its anchor, its dated changes, and its rules on each day."""

from bisect import bisect_right
from datetime import date
from functools import cached_property
from typing import Any

from indexloom.engine.calendars import as_day
from indexloom.engine.graph import Rescaling
from indexloom.engine.index_rules import LABELS, Period, Rules, RulesWithBaseValue
from indexloom.engine.parameters import ChainLinks

_NO_CHAIN_LINKS = ChainLinks.model_construct()


class Definition:
    """An index. Its attributes hold on every day; for any other parameter, ask `on` for a day.

    Args:
        rules: Those of its base date.
        chain_links: Its anchor, and its changes from later days.

    Example:
        >>> from indexloom.catalogue import Catalogue
        >>> change = {"from": "2024-03-01", "factor": 1.5}
        >>> index = Catalogue.load([{"BCLS2LE": {"changes": [change]}}]).definitions["BCLS2LE"]
        >>> index.on(date(2024, 2, 29)).factor, index.on(date(2024, 3, 1)).factor
        (2.0, 1.5)
    """

    def __init__(self, rules: Rules, chain_links: ChainLinks = _NO_CHAIN_LINKS) -> None:
        self._base_rules, self._chain_links = rules, chain_links
        self.anchor, self.changes = chain_links.anchor, chain_links.changes
        self.rescalings = tuple(
            Rescaling(as_day(change.first), change.scale) for change in self.changes if change.scale
        )
        self.rules_type, self.type_name = type(rules), rules.type_name
        self.calendar, self.base_date = rules.calendar, rules.base_date
        self.base_value = rules.base_value if isinstance(rules, RulesWithBaseValue) else None
        self.name, self.family, self.caveat = rules.name, rules.family, rules.caveat
        self.commencement_date = rules.commencement_date
        self.publish_decimals = rules.publish_decimals

    @property
    def title(self) -> str:
        """The name with its caveat, as it is shown everywhere."""
        return " ".join(filter(None, [self.name, self.caveat and f"({self.caveat})"]))

    @property
    def first_day(self) -> date:
        """The first day whose level is published."""
        return self.anchor.date if self.anchor else self.base_date

    @property
    def currencies(self) -> set[str]:
        """Those that its rules state, over its whole life."""
        return {period.rules.currency for period in self.periods if period.rules.currency}

    @property
    def holds(self) -> str | None:
        """The input whose holdings are its own on the base date."""
        return self._base_rules.holds()

    @property
    def is_chain_linked(self) -> bool:
        return bool(self.anchor or self.changes)

    @cached_property
    def periods(self) -> tuple[Period, ...]:
        """Each set of rules, from the base date on. A change that changes nothing begins none."""
        found = [Period(self.base_date, self._base_rules)]
        for change in self.changes:
            rules, scale = found[-1].rules.changed(change.parameters), change.scale or 1
            if scale != 1 or vars(rules) != vars(found[-1].rules):
                found.append(Period(change.first, rules, scale))
        return tuple(found)

    def periods_between(self, first: date, last: date) -> list[Period]:
        """Those in force on any of these days. The first period also has all days before it."""
        # By ordinals, since a day may be a date or a Timestamp.
        starts = [period.first.toordinal() for period in self.periods[1:]]
        begin, end = (bisect_right(starts, day.toordinal()) for day in (first, last))
        return list(self.periods[begin : max(begin, end) + 1])

    def period_on(self, day: date) -> Period:
        return self.periods_between(day, day)[0]

    def on(self, day: date) -> Rules:
        """The rules in force on a day."""
        return self.period_on(day).rules

    @property
    def only_rules(self) -> Rules:
        """The rules of an index that has no changes."""
        assert not self.changes, "an index with changes has rules only on a day"
        return self._base_rules

    def as_mapping(self, **options: Any) -> dict[str, Any]:
        """With the keys of a definition file. The options are those of Pydantic's `model_dump`."""
        return self._base_rules.model_dump(**options) | self._chain_links.model_dump(**options)

    def without_labels(self) -> dict[str, Any]:
        """All that sets its levels, as JSON's types."""
        return self.as_mapping(mode="json", exclude=LABELS)
