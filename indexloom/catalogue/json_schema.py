"""The JSON Schema of a definition file, made from the models, for editors to complete and check."""

from typing import Any

from pydantic import BaseModel, create_model
from pydantic.json_schema import models_json_schema

from indexloom.catalogue.calendars import CalendarChanges
from indexloom.catalogue.changes import CANNOT_CHANGE
from indexloom.catalogue.entries import TICKER
from indexloom.engine.index_rules import Rules
from indexloom.engine.parameters import ChainLinks, InputSettings
from indexloom.rules import index_types

Schema = dict[str, Any]
# With this suffix, a model of which any keys may be left out, as in a change to an index.
PARTIAL = "Partial"


def json_schema() -> Schema:
    types = {name: _with_chain_links(model) for name, model in index_types().items()}
    models: list[type[BaseModel]] = [*types.values(), InputSettings, CalendarChanges]
    keyed, whole = models_json_schema([(model, "validation") for model in models])
    references = {model: reference for (model, _), reference in keyed.items()}
    parts: dict[str, Schema] = whole["$defs"]
    change = parts["Change"]
    for part in parts.values():
        # An editor may not expand YAML's merge key, which can also bring any that are required.
        part["properties"]["<<"] = {}
        if required := part.pop("required", None):
            part["anyOf"] = [{"required": required}, {"required": ["<<"]}]
    parts |= {name + PARTIAL: _partial(part) for name, part in parts.items()}

    untyped = [_partial(references[model]) for model in types.values()]
    for name, part in parts.items():
        if name.removesuffix(PARTIAL) in (model.__name__ for model in types.values()):
            rules = _partial(part["properties"])
            own = {key: rule for key, rule in rules.items() if key not in CANNOT_CHANGE}
            items = {"properties": own | change["properties"], "additionalProperties": False}
            part["properties"]["changes"] = {"type": "array", "items": change | items}
    entry = {
        "type": "object",
        "properties": {"type": {"enum": list(types)}},
        "allOf": [
            *(_if({"const": name}, references[model]) for name, model in types.items()),
            {"if": {"required": ["type"]}, "else": {"anyOf": untyped}},
        ],
    }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "indexloom definitions",
        "type": ["object", "null"],
        "propertyNames": {"pattern": f"^{TICKER.pattern}$"},
        "properties": {
            "inputs": {"type": "object", "additionalProperties": references[InputSettings]},
            "calendars": {"type": "object", "additionalProperties": references[CalendarChanges]},
        },
        "additionalProperties": entry,
        "$defs": parts,
    }


def _with_chain_links(model: type[Rules]) -> type[BaseModel]:
    """A definition file gives an index's rules and its chain-links in one mapping."""
    return create_model(model.__name__, __base__=(ChainLinks, model))


def _if(type_: Schema, then: Schema) -> Schema:
    return {"if": {"required": ["type"], "properties": {"type": type_}}, "then": then}


def _partial(schema: Any) -> Any:
    """Mappings are merged key by key, but a list is replaced whole."""
    if isinstance(schema, list):
        return list(map(_partial, schema))
    if not isinstance(schema, dict) or schema.get("type") == "array":
        return schema
    if "$ref" in schema:
        return schema | {"$ref": schema["$ref"].removesuffix(PARTIAL) + PARTIAL}
    left_out = ("discriminator", "anyOf") if "properties" in schema else ("discriminator",)
    return {
        "anyOf" if key == "oneOf" else key: _partial(value)
        for key, value in schema.items()
        if key not in left_out
    }
