"""The shape that docs/architecture.md describes. The import contracts hold the rest."""

import ast
import re
from pathlib import Path

from radon.complexity import add_inner_blocks, cc_visit

import indexloom
from indexloom.rules import declared_checks, index_types

PACKAGE = Path(indexloom.__file__).parent
MOST_COMPLEXITY = 20
SQL = re.compile(
    r"\b(SELECT|INSERT INTO|DELETE FROM|CREATE TABLE|CHECKPOINT|PRAGMA|WHERE|JOIN)\b|^FROM "
    r"|UPDATE \S+ SET|\w [<=>] \?"
)


def source_files(*but):
    """All of the product's, but for those in these folders."""
    root = PACKAGE.parent
    for top in ("assets", "dagster_indexloom", "indexloom", "pipelines"):
        for path in (root / top).rglob("*.py"):
            if not any(path.is_relative_to(root / folder) for folder in but):
                yield path


def nodes_in(path):
    return ast.walk(ast.parse(path.read_text("utf-8")))


def texts_in(path):
    constants = (node.value for node in nodes_in(path) if isinstance(node, ast.Constant))
    return {value for value in constants if isinstance(value, str)}


def test_few_modules_lie_outside_the_rooms():
    assert len(list(PACKAGE.glob("*.py"))) <= 6


def test_each_type_is_one_folder():
    for name, model in index_types().items():
        assert model.__module__ == f"indexloom.rules.{name}"
        assert (PACKAGE / "rules" / name).is_dir()


def test_only_the_rules_name_a_type():
    # To the parser, "equity" and "cash" are vendors' words.
    for path in source_files("indexloom/rules", "indexloom/intake"):
        assert not texts_in(path) & index_types().keys(), path


def test_the_gate_names_no_check():
    for path in (PACKAGE / "operations").rglob("*.py"):
        assert not texts_in(path) & declared_checks().keys(), path


def test_sql_is_only_in_the_warehouse_and_the_bookkeeping():
    assert any(map(SQL.search, texts_in(PACKAGE / "warehouse/levels.py")))
    for path in source_files("indexloom/warehouse", "assets/bookkeeping"):
        assert list(filter(SQL.search, texts_in(path))) == [], path


def test_no_function_is_too_complex():
    too_complex = [
        f"{path}: {block.name} has {block.complexity}"
        for path in source_files()
        for block in add_inner_blocks(cc_visit(path.read_text("utf-8")))
        if block.complexity > MOST_COMPLEXITY
    ]
    assert too_complex == []


def test_each_types_page_says_how_it_stands_to_its_text():
    for name in index_types():
        text = (Path(__file__).parents[1] / "docs/types" / f"{name}.md").read_text("utf-8")
        assert all(f"**{mark}**" in text for mark in ("Assumed", "Departs", "Left out")), name


def test_only_the_bookkeeping_imports_dagsters_private_modules():
    for path in source_files("assets/bookkeeping"):
        imported = (node.module for node in nodes_in(path) if isinstance(node, ast.ImportFrom))
        assert [name for name in imported if name.startswith("dagster._")] == [], path
