"""Index rules: a folder for each type with all that is known about it, found by being here.

`common/` has what types share. Nothing here reads a file or a warehouse, or imports a higher floor.
"""

from collections.abc import Mapping
from functools import cache
from importlib import import_module
from pkgutil import iter_modules
from typing import get_args

from indexloom.engine.flags import CHECKS, Check
from indexloom.engine.index_rules import Rules


@cache
def index_types() -> dict[str, type[Rules]]:
    """Each type's class by the name that its `type` field admits."""
    found = {}
    for module in iter_modules(__path__):
        for member in vars(import_module(f"{__name__}.{module.name}")).values():
            is_rules = isinstance(member, type) and issubclass(member, Rules)
            if is_rules and "type" in member.model_fields:
                found[get_args(member.model_fields["type"].annotation)[0]] = member
    return dict(sorted(found.items()))


def declared_checks() -> Mapping[str, Check]:
    """The checks of the engine and of every type, by code."""
    index_types()  # Importing a type declares its checks.
    return CHECKS
