"""All that a program can be written against, a line for each.

`python tests/promises/surface.py` prints it, also for an earlier release on the PYTHONPATH.
"""

import dataclasses
import inspect
import tempfile
from enum import EnumType
from importlib import import_module
from pathlib import Path
from typing import get_args

import typer
from pydantic import BaseModel

import indexloom
from indexloom import catalogue
from indexloom.rules import index_types
from pipelines import definitions
from pipelines.cli import app


def commands(command, name="indexloom"):
    yield f"command {name}"
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    for place, argument in enumerate(arguments, 1):
        yield f"command {name}: argument {place} is {argument.name}"
    for option in (p for p in command.params if p not in arguments):
        for flag in (*option.opts, *option.secondary_opts):
            yield f"command {name} {flag}"
            if isinstance(choices := option.type_descriptor.annotation, EnumType):
                yield from (f"command {name} {flag} {choice.value}" for choice in choices)
    for inner, each in getattr(command, "commands", {}).items():
        yield from commands(each, f"{name} {inner}")


def keys(annotation, name):
    """Each key of a model and of those within it, and each word that one admits."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for key, field in annotation.model_fields.items():
            yield f"{name}.{field.alias or key}"
            yield from keys(field.annotation, f"{name}.{field.alias or key}")
    elif isinstance(annotation, str):
        yield f"{name}: {annotation}"
    for inner in get_args(annotation):
        yield from keys(inner, name)


def python_names(package, prefix=""):
    for name in package.__all__:
        member, name = getattr(package, name), prefix + name
        yield f"python {name}"
        if dataclasses.is_dataclass(member):
            yield from (f"python {name}.{field.name}" for field in dataclasses.fields(member))
        elif inspect.isfunction(member):
            for place, given in enumerate(inspect.signature(member).parameters.values(), 1):
                where = "keyword" if given.kind == given.KEYWORD_ONLY else f"argument {place} is"
                yield f"python {name}: {where} {given.name}"


def home_names():
    with tempfile.TemporaryDirectory() as folder:
        home = definitions.Home(Path(folder))
        yield from keys(type(home.settings), "setting ")
        built = definitions.build_definitions(home)
    yield from (f"asset {key.to_user_string()}" for key in built.resolve_all_asset_keys())
    yield from (
        f"automation {each.name}" for each in [*built.jobs, *built.schedules, *built.sensors]
    )


def surface():
    changes = getattr(catalogue, "changes", None)
    found = [*commands(typer.main.get_command(app)), *python_names(indexloom), *home_names()]
    # The first two releases have no such package.
    if (Path(indexloom.__file__).parents[1] / "dagster_indexloom").exists():
        found += python_names(import_module("dagster_indexloom"), "dagster_indexloom.")
    for name, model in index_types().items():
        found += keys(model, f"definition {name}")
        # In the first two releases these keys, if any, are the type's own.
        found += keys(getattr(changes, "ChainLinks", None), f"definition {name}")
    found += keys(catalogue.InputSettings, "definition inputs")
    # The first release has no such module.
    found += keys(
        getattr(catalogue, "calendars", catalogue).CalendarChanges, "definition calendars"
    )
    return sorted({line.replace(" .", " ") for line in found})


if __name__ == "__main__":
    print("\n".join(surface()))
