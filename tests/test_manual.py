"""The manual says what the product does."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

from indexloom.rules import declared_checks

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted((ROOT / "docs").rglob("*.md"))]
MOST_WORDS_IN_A_CELL = 40


def text_of(path):
    return path.read_text("utf-8")


def without_code(text):
    return re.sub(r"(?s)```.*?```", "", text)


def anchors_of(path):
    headings = re.findall(r"(?m)^#+ (.*)", without_code(text_of(path)))
    plain = (re.sub(r"\]\(.*?\)", "", heading).lower() for heading in headings)
    return {re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in plain}


@pytest.mark.parametrize("name", ["commands.md", "checks.md"])
def test_the_tables_are_those_that_make_docs_writes(name):
    page = text_of(ROOT / "docs" / name)
    assert "<!-- table:" in page
    assert runpy.run_path(ROOT / "docs/make_tables.py")["with_tables"](page) == page


def test_each_check_says_when_it_is_raised_and_what_to_do():
    assert [code for code, c in declared_checks().items() if not (c.when and c.remedy)] == []


def test_every_link_leads_somewhere():
    broken = []
    for page in PAGES:
        for link in re.findall(r"\]\((?!http)([^)\s]+)\)", without_code(text_of(page))):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors_of(target)):
                broken.append(f"{page.name}: {link}")
    assert broken == []


def test_no_table_cell_is_a_paragraph():
    rows = ((page, row) for page in PAGES for row in re.findall(r"(?m)^\|.*", text_of(page)))
    cells = ((page.name, cell) for page, row in rows for cell in row.split("|"))
    assert [each for each in cells if len(each[1].split()) > MOST_WORDS_IN_A_CELL] == []


def fits(expected, printed):
    """`…` stands for any text, and lines may be broken anywhere."""
    parts = (re.escape(" ".join(part.split())) for part in expected.split("…"))
    return re.fullmatch(".*".join(parts), " ".join(printed.split())) is not None


def test_the_comparison_can_fail():
    assert fits("a b\n…\nd", "a  b c d")
    assert not fits("a … d", "a b c d e")


@pytest.mark.slow
@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_the_commands_print_what_the_page_shows(page, tmp_path):
    """A YAML block is saved under the name in its first line."""
    folder, count = tmp_path, 0
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "PYTHONUNBUFFERED": "1"}
    for kind, block in re.findall(r"(?s)```(console|yaml)\n(.*?)```", text_of(ROOT / page)):
        if kind == "yaml":
            (folder / block.splitlines()[0].removeprefix("# ")).write_text(block)
            continue
        for step in re.split(r"(?m)^\$ ", block)[1:]:
            command, _, expected = step.partition("\n")
            if command.startswith("cd "):
                folder /= command.removeprefix("cd ")
                continue
            streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
            done = subprocess.run(command, shell=True, cwd=folder, env=environment, **streams)
            assert done.returncode == 0, f"{command}\n{done.stdout}"
            assert fits(expected, done.stdout), f"{command}\n{done.stdout}"
            count += 1
    assert count > 8
