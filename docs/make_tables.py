"""python docs/make_tables.py

Writes the manual's tables of commands and of checks from the code. A table stands between the
lines `<!-- table: NAME -->` and `<!-- end -->`.
"""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import typer

from indexloom.rules import declared_checks
from pipelines.cli import app
from pipelines.cli.help import PANELS

DOCS = Path(__file__).parent
_MARKED = re.compile(r"(?s)(<!-- table: (.*?) -->\n).*?(<!-- end -->)")
# Most commands take these, so the page says it once.
_COMMON = ("--home", "--help")


def _table(headings: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    lines = [headings, ("---",) * len(headings), *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _checks(holds: bool) -> str:
    own = (check for _, check in sorted(declared_checks().items()) if check.holds == holds)
    rows = ((f"`{check.code}`", check.when, check.remedy) for check in own)
    return _table(("check", "raised when", "what to do"), rows)


def _command_rows(name: str, command: Any) -> Iterator[tuple[str, ...]]:
    if hasattr(command, "commands"):
        for inner, each in command.commands.items():
            yield from _command_rows(f"{name} {inner}", each)
        return
    arguments = [p.metavar or p.name.upper() for p in command.params if p.opts[0][0] != "-"]
    options = [p for p in command.params if p.opts[0][0] == "-" and p.opts[0] not in _COMMON]
    shown = [f"`{option.opts[0]}`" for option in options if not option.rich_help_panel]
    if len(shown) < len(options):
        shown.append("[reading](guesses.md#where-a-file-cannot-say)")
    yield f"`{' '.join([name, *arguments])}`", " ".join(command.help.split()), ", ".join(shown)


def _commands() -> str:
    commands, parts = typer.main.get_command(app).commands, []
    for panel, names in PANELS.items():
        rows = (row for name in names for row in _command_rows(name, commands[name]))
        parts.append(f"### {panel}\n\n{_table(('`indexloom …`', 'does', 'options'), rows)}")
    return "\n".join(parts)


def with_tables(page: str) -> str:
    tables = {"commands": _commands(), "holding": _checks(True), "warning": _checks(False)}
    return _MARKED.sub(lambda found: found[1] + tables[found[2]] + found[3], page)


if __name__ == "__main__":
    for path in (DOCS / "commands.md", DOCS / "checks.md"):
        path.write_text(with_tables(path.read_text("utf-8")), "utf-8")
