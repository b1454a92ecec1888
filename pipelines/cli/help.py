"""How `--help` is laid out."""

from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

#: Every command, in the order of how often people use it.
PANELS = {
    "Every day": ["status", "holds", "run", "load", "levels", "decide", "withdraw"],
    "Check a level": ["explain", "audit", "reconcile", "report", "constituents"],
    "Get started": ["sample", "demo", "init", "start", "list", "ui"],
    "Without a home": ["calc", "sweep"],
    "The record": ["restatements", "flags", "loads", "decisions"],
    "Upkeep": ["fetch", "backfill", "backup", "restore", "schema"],
}
_ORDER = [name for names in PANELS.values() for name in names]


def _without_types(parameters: list[Any]) -> list[Any]:
    """Typer would show Python's type beside each flag and argument, as in `<bool>`."""
    for each in parameters:
        if each.param_type_name == "argument" or each.is_flag:
            each.display_type_rich = lambda ctx: None
    return parameters


class Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))


class Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))

    def list_commands(self, ctx: Any) -> list[str]:
        names = super().list_commands(ctx)
        return names if ctx.parent else sorted(names, key=_ORDER.index)


def name_of(command: Any) -> str:
    """Of a command or a group that has been registered."""
    return str(command.name or command.callback.__name__)


def lay_out(app: typer.Typer) -> None:
    """Call it once all commands are registered."""
    panels = {name: panel for panel, names in PANELS.items() for name in names}
    for command in app.registered_commands:
        command.cls, command.rich_help_panel = Command, panels[name_of(command)]
    for group in app.registered_groups:
        group.cls, group.rich_help_panel = Group, panels[name_of(group)]
        for command in group.typer_instance.registered_commands if group.typer_instance else ():
            command.cls = Command
