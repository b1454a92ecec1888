"""YAML that people write: read strictly, and faults reported by file, line and field."""

import codecs
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar, get_args

import yaml
from pydantic import BaseModel, ValidationError

from indexloom.catalogue.strict_yaml import parse
from indexloom.errors import DefinitionError, PlacedError, suggest

Model = TypeVar("Model", bound=BaseModel)
Place = Sequence[str | int]
_LONGEST_QUOTED = 80
_HINTS = {
    "'\\t'": "indent with spaces, not tabs",
    "'`'": "remove the ``` lines that were copied with it",
    "scanning an alias": "put a pattern that starts with * in quotes",
}
_SHAPES = {
    "model_type": "should be `name: value` pairs",
    **dict.fromkeys(["list_type", "tuple_type"], "should be a list, in [square brackets]"),
}


@dataclass(frozen=True)
class Document:
    """A mapping at the top of a YAML file, or one given in Python."""

    name: str
    content: Mapping[Any, Any]
    root: yaml.Node | None = None

    @classmethod
    def read(cls, path: Path, trusted: bool = False) -> "Document":
        try:
            text = decode(path.read_bytes())
            content, root = parse(text, trusted)
        except OSError as error:
            raise DefinitionError(f"{path}: {error.strerror}") from None
        except yaml.MarkedYAMLError as error:
            line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
            said = f"{error.context} {error.problem}"
            hint = next((f" ({hint})" for sign, hint in _HINTS.items() if sign in said), "")
            if re.search(r"type\W+formula", text):
                hint += '. If a formula stands here, quote it: put it in "quotes"'
            raise DefinitionError(f"{path}{line}: {error.problem}{hint}") from None
        except (yaml.YAMLError, ValueError, RecursionError) as error:
            raise DefinitionError(f"{path}: not readable as YAML: {error}") from None
        if not isinstance(content, dict):
            raise DefinitionError(f"{path}, line 1: expected lines of the form `name: ...`")
        return cls(str(path), content, root)

    def error(self, place: Place, problem: str, text: str = "", offset: int = 0) -> DefinitionError:
        """If the value at `place` is `text`, `offset` is the character at fault."""
        node, where = self.root, self.name
        for step in place:
            if found := _child(node, step):
                line, node = found
                where = f"{self.name}, line {line}"
        if text and isinstance(node, yaml.ScalarNode) and node.value.strip() == text:
            where = "{}, line {}, column {}".format(
                self.name, *_line_and_column(node, text, offset)
            )
        elif text:
            problem += f" (at character {offset + 1} of `{text[:_LONGEST_QUOTED]}`)"
        field = ".".join(map(str, place))
        return DefinitionError.at(where, f"{field}: {problem}" if field else problem)

    def validate(
        self, model: type[Model], content: Any, place: Place = (), also_known: Sequence[str] = ()
    ) -> Model:
        """`content`, which stands at `place` in this document, as a `model`.

        `also_known` are other keys that a misspelt one there may have meant.
        """
        try:
            return model.model_validate(content)
        except ValidationError as error:
            # A misspelt key also makes the right one missing; the misspelling is the cause.
            fault = min(error.errors(), key=lambda e: e["type"] != "extra_forbidden")
            if isinstance(cause := fault.get("ctx", {}).get("error"), PlacedError):
                at = [*place, *_written_steps(content, fault["loc"], False), *cause.place]
                raise self.error(at, str(cause), cause.text, cause.offset) from None
            steps = _written_steps(content, fault["loc"], fault["type"] == "missing")
            raise self.error([*place, *steps], _problem(model, fault, also_known)) from None


def decode(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        text = raw.decode("utf-32")
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = raw.decode("utf-16")
    else:
        try:
            text = raw.decode("utf-8-sig")
        except UnicodeDecodeError as error:
            line = raw.count(b"\n", 0, error.start) + 1
            raise ValueError(f"line {line} is not UTF-8; save the file as UTF-8") from None
    # Text pasted from a web page or a word processor indents with these.
    return text.replace("\xa0", " ")


def _child(node: yaml.Node | None, step: str | int) -> tuple[int, yaml.Node] | None:
    if isinstance(node, yaml.MappingNode):
        for key, value in reversed(node.value):
            if key.value == str(step):
                return key.start_mark.line + 1, value
    if isinstance(node, yaml.SequenceNode) and isinstance(step, int) and step < len(node.value):
        return node.value[step].start_mark.line + 1, node.value[step]
    return None


def _line_and_column(node: yaml.ScalarNode, text: str, offset: int) -> tuple[int, int]:
    """In the file, where the text may be quoted, or folded over several lines."""
    source, at = node.start_mark.buffer or "", node.start_mark.pointer
    if node.style in ("|", ">"):
        at = source.index("\n", at)
    at -= not node.style
    for character in "".join(text[: offset + 1].split()):
        at = max(source.find(character, at + 1), at)
    return source.count("\n", 0, at) + 1, at - source.rfind("\n", 0, at)


def _written_steps(content: Any, location: Place, missing: bool) -> list[str | int]:
    """Pydantic's location without the names of union members, which the user never wrote."""
    steps = []
    for position, step in enumerate(location):
        in_list = isinstance(content, list) and isinstance(step, int) and step < len(content)
        if in_list or (isinstance(content, Mapping) and step in content):
            content = content[step]
            steps.append(step)
        elif missing and position == len(location) - 1:
            steps.append(step)
    return steps


def _problem(model: type[BaseModel], fault: Any, also_known: Sequence[str]) -> str:
    context, given = fault.get("ctx", {}), fault["input"]
    if fault["type"] == "extra_forbidden":
        key, known = str(fault["loc"][-1]), _keys_at(model, fault["loc"][:-1])
        if key in known:
            return "belongs to another `type` than this part has"
        return f"unknown key.{suggest(key, [*known, *also_known])}"
    if fault["type"] == "missing":
        return "is required"
    if fault["type"] == "union_tag_invalid":
        known = re.findall(r"'([^']*)'", context["expected_tags"])
        return unknown_type(context["tag"], known)
    if fault["type"] == "union_tag_not_found":
        return "needs a type"
    if fault["type"] == "value_error":
        return str(context["error"])
    problem = _SHAPES.get(fault["type"]) or str(fault["msg"]).replace("Input should", "should")
    if isinstance(given, Mapping | list):
        return problem
    choices = re.findall(r"'([^']*)'", str(context.get("expected", "")))
    return f"{problem}, not {given!r}.{suggest(str(given), choices)}"


def unknown_type(given: object, known: Sequence[str]) -> str:
    given = str(given)[:_LONGEST_QUOTED]
    hint = suggest(given, known) or f" The types are {', '.join(known)}."
    return f"unknown type {given!r}.{hint}"


def _keys_at(model: type[BaseModel], location: Place) -> list[str]:
    models = [model]
    for step in location:
        fields = [m.model_fields[step] for m in models if step in m.model_fields]
        if fields:
            models = [inner for field in fields for inner in _models_in(field.annotation)]
    return [key for model in models for key in model.model_fields]


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
