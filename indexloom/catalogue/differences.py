"""How two definitions differ, and what an index's dated changes do, in words."""

import json
from collections.abc import Iterator
from datetime import date
from itertools import pairwise
from typing import Any, NamedTuple

from indexloom.engine.definition import Definition


class ChainLink(NamedTuple):
    day: date
    text: str


def changes_of(index: Definition) -> list[ChainLink]:
    found = []
    for old, new in pairwise(index.periods):
        before, after = (period.rules.model_dump(mode="json") for period in (old, new))
        said = list(differences(before, after))
        if new.scale != 1:
            said.append(f"the level is multiplied by {new.scale:.12g}")
        found.append(ChainLink(new.first, "; ".join(said)))
    return found


def chain_links_of(index: Definition) -> list[ChainLink]:
    anchors = [index.anchor] if index.anchor else []
    anchored = [ChainLink(each.date, f"anchored at {each.level:.12g}") for each in anchors]
    return sorted([*anchored, *changes_of(index)])


def differences(old: Any, new: Any, name: str = "") -> Iterator[str]:
    """A phrase for each parameter of `new` that `old` has otherwise. Both are of JSON's types."""
    are_mappings = isinstance(old, dict) and isinstance(new, dict)
    if are_mappings and (not name or old.get("type") == new.get("type")):
        for key in new:
            yield from differences(old.get(key), new[key], f"{name}.{key}".lstrip("."))
        for key in (key for key in old if name and key not in new):
            yield from differences(old[key], None, f"{name}.{key}")
    elif old != new and (old or new or 0 in (old, new)):
        yield f"{name} is {_shown(new)} instead of {_shown(old)}"


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    return "none" if value is None else json.dumps(value, ensure_ascii=False).replace('"', "")
