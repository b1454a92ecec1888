"""Reading a definition with its anchor and changes. A fault is named by file, line and field."""

from collections.abc import Mapping
from typing import Any

from indexloom.catalogue.documents import Document, Place
from indexloom.engine.calendars import Calendar, as_day
from indexloom.engine.definition import Definition
from indexloom.engine.index_rules import LABELS, Rules
from indexloom.engine.parameters import ChainLinks, Change, merged
from indexloom.engine.rounding import round_half_up

CANNOT_CHANGE = {
    "type": "one type cannot be chain-linked to another. Retire the index, and anchor a new one",
    "calendar": "one calendar cannot be chain-linked to another. Give it closures or openings",
    "base_date": "the base date cannot change from a day on",
    "base_value": "the base value cannot change from a day on. To move the level, give a `scale`",
    "anchor": "an anchor belongs beside `changes`, not in one",
    "changes": "a change cannot hold changes",
    **dict.fromkeys(LABELS, "is no rule and has no date. Give it beside `changes`, not in one"),
}


def read_definition(
    document: Document, rules_type: type[Rules], content: Mapping[str, Any], place: Place = ()
) -> Definition:
    """`content`, which stands at `place` in the document, as an index of that type."""
    keys = list(ChainLinks.model_fields)
    of_rules = {key: value for key, value in content.items() if key not in keys}
    rules = document.validate(rules_type, of_rules, place, also_known=keys)
    if len(of_rules) == len(content):
        return Definition(rules)
    of_chain_links = {key: content[key] for key in keys if key in content}
    return Definition(rules, document.validate(ChainLinks, of_chain_links, place))


def check_chain_links(
    document: Document, ticker: str, index: Definition, calendar: Calendar
) -> None:
    if index.anchor:
        day, place_of_day = index.anchor.date, [ticker, "anchor", "date"]
        if day < index.base_date:
            raise document.error(place_of_day, f"{day} is before the base date, {index.base_date}")
        if fault := calendar.why_not(as_day(day)):
            raise document.error(place_of_day, fault)
    # Each change is checked against the rules before it, so `index.on` cannot be asked yet.
    before, earlier = index.as_mapping(exclude_unset=True, exclude={"anchor", "changes"}), None
    for number, change in enumerate(index.changes):
        place: list[str | int] = [ticker, "changes", number]
        if fault := _out_of_order(index, earlier, change) or calendar.why_not(as_day(change.first)):
            raise document.error([*place, "from"], fault)
        if change.scale is None and not change.parameters:
            raise document.error(place, "give the parameters that change, or a `scale`")

        for name, value in change.parameters.items():
            if name in CANNOT_CHANGE and value not in (before.get(name), str(before.get(name))):
                raise document.error([*place, name], CANNOT_CHANGE[name])
        rules = document.validate(
            index.rules_type, merged(before, change.parameters), place, ["scale"]
        )
        before, earlier = rules.written(), change
    decimals = index.on(index.first_day).rounding if index.anchor else None
    if index.anchor and round_half_up(index.anchor.level, decimals) == 0:
        problem = f"is 0 when rounded to {decimals} decimals"
        raise document.error([ticker, "anchor", "level"], problem)


def started(
    document: Document, ticker: str, index: Definition, content: Mapping[str, Any]
) -> Mapping[str, Any]:
    """`content`, which is `index` with a later start: changes before that are simply its rules."""
    own = next(entry for key, entry in document.content.items() if str(key) == ticker)
    for name in ("anchor", "changes"):
        if name in own and getattr(index, name):
            raise document.error([ticker, name], "is also given in another file. Keep one of them")
    if not index.changes:
        return content
    base_date = read_definition(document, index.rules_type, content, [ticker]).base_date
    later = [change.model_dump() for change in index.changes if change.first > base_date]
    chain_links = {"anchor": content.get("anchor"), "changes": later}
    return merged(index.on(base_date).written(), own) | chain_links


def _out_of_order(index: Definition, earlier: Change | None, change: Change) -> str | None:
    if change.first <= index.base_date:
        return f"{change.first} is not after the base date, {index.base_date}"
    if earlier and change.first == earlier.first:
        return f"another change is from {change.first} too. Write the two as one"
    if earlier and change.first < earlier.first:
        return (
            f"{change.first} is before the change above it, of {earlier.first}. Put them in order"
        )
    return None
