"""Changing a few values in a YAML file, and leaving every other character as the user wrote it."""

import json
import re
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

import yaml

from indexloom.catalogue.documents import decode
from indexloom.engine.rounding import shortest_digits
from indexloom.errors import IndexloomError
from indexloom.files import content_of, write_atomically

_PLAIN = re.compile(r"(?i)(?!(true|false|null)$)[a-z_][\w.-]*")


class YamlText:
    """`heading` begins the file if there is none."""

    def __init__(self, path: Path, heading: str = "") -> None:
        self.path, content = path, content_of(path)
        self.text = self._original = heading if content is None else decode(content)
        self._newline = "\r\n" if "\r\n" in self.text else "\n"

    def update(self, values: Mapping[str, Any], *place: str) -> None:
        """Set these keys of the mapping at `place`, and those of the mappings in it."""
        for key, value in values.items():
            node = self._find(*place, key)
            if node is None:
                self._add(place, key, value)
            elif isinstance(value, Mapping) and isinstance(node, yaml.MappingNode):
                self.update(value, *place, key)
            else:
                self._replace(node, value)

    def append(self, key: str, item: str) -> None:
        """Add to the list under a key at the top."""
        node = self._find(key)
        if not isinstance(node, yaml.SequenceNode) or not node.value:
            self.update({key: [item]})
        elif node.flow_style:
            self._insert(node.value[-1].end_mark.index, f", {_flow(item)}")
        else:
            self._insert_line(node.value[-1].end_mark.index, node, f"- {_flow(item)}")

    def write(self) -> None:
        self._find()
        if self.text != self._original:
            write_atomically(self.path.resolve(), self.text)

    def _find(self, *place: str) -> Any:
        try:
            node = yaml.compose(self.text, yaml.SafeLoader)
        except yaml.YAMLError:
            raise self._not_understood() from None
        for step in place:
            entries = node.value if isinstance(node, yaml.MappingNode) else []
            node = next((value for key, value in entries if key.value == step), None)
            if node and self.text.startswith("&", node.start_mark.index):
                # Through an alias, the text may be that of another entry too.
                raise self._not_understood()
        return node

    def _not_understood(self) -> IndexloomError:
        return IndexloomError(
            f"{self.path} is laid out in a way that cannot be added to. Nothing was changed. "
            "Write it as plain `name: value` lines."
        )

    def _add(self, place: tuple[str, ...], key: str, value: Any) -> None:
        mapping, entry = self._find(*place), f"{_flow(key)}: {_flow(value)}"
        if not isinstance(mapping, yaml.MappingNode):
            mapping = None
        if mapping and mapping.flow_style:
            after = mapping.value[-1][1].end_mark.index if mapping.value else None
            self._insert(after or mapping.end_mark.index - 1, f", {entry}" if after else entry)
        elif place and mapping:
            start = mapping.value[0][0].start_mark
            self._insert(start.index, entry + self._newline + " " * start.column)
        else:
            indent = " " * mapping.value[0][0].start_mark.column if mapping else ""
            lines = [entry]
            if isinstance(value, Mapping):
                inner = (f"  {_flow(name)}: {_flow(part)}" for name, part in value.items())
                lines = ["", f"{_flow(key)}:", *inner]
            if self.text and not self.text.endswith("\n"):
                self.text += self._newline
            self.text += "".join((indent + line).rstrip() + self._newline for line in lines)

    def _replace(self, node: yaml.Node, value: Any) -> None:
        start, end = node.start_mark.index, node.end_mark.index
        # An empty value begins right after its colon.
        space = " " if start == end else ""
        self.text = self.text[:start] + space + _flow(value) + self.text[end:]

    def _insert(self, index: int, text: str) -> None:
        self.text = self.text[:index] + text + self.text[index:]

    def _insert_line(self, after: int, within: yaml.Node, line: str) -> None:
        end = after + len(re.split(r"[\r\n]", self.text[after:], maxsplit=1)[0])
        self._insert(end, self._newline + " " * within.start_mark.column + line)


def _flow(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {_flow(part)}" for key, part in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_flow, value))}]"
    if isinstance(value, float):
        return shortest_digits(value).removesuffix(".0")
    if isinstance(value, date) or (isinstance(value, str) and _PLAIN.fullmatch(value)):
        return str(value)
    return json.dumps(value, ensure_ascii=False)
