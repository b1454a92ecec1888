"""An index's anchor and changes in words, as explanations, factsheets and reconciliations say."""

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
        said = list(_differences("", *(p.rules.model_dump(mode="json") for p in (old, new))))
        if new.scale != 1:
            said.append(f"the level is multiplied by {new.scale:.12g}")
        found.append(ChainLink(new.first, "; ".join(said)))
    return found


def chain_links_of(index: Definition) -> list[ChainLink]:
    anchors = [index.anchor] if index.anchor else []
    anchored = [ChainLink(each.date, f"anchored at {each.level:.12g}") for each in anchors]
    return sorted([*anchored, *changes_of(index)])


def _differences(name: str, old: Any, new: Any) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict) and old.get("type") == new.get("type"):
        for key in new:
            yield from _differences(f"{name}.{key}".lstrip("."), old.get(key), new[key])
    elif old != new:
        yield f"{name} is {_shown(new)} instead of {_shown(old)}"


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    return "none" if value is None else json.dumps(value, ensure_ascii=False).replace('"', "")
