"""The shape that docs/architecture.md describes. The import contracts hold the rest."""

import ast
from pathlib import Path

import indexloom
from indexloom.rules import index_types

PACKAGE = Path(indexloom.__file__).parent


def test_few_modules_lie_outside_the_rooms():
    assert len(list(PACKAGE.glob("*.py"))) <= 6


def test_each_type_is_one_folder():
    for name, model in index_types().items():
        assert model.__module__ == f"indexloom.rules.{name}"
        assert (PACKAGE / "rules" / name).is_dir()


def test_only_the_rules_name_a_type():
    for top in ("assets", "indexloom", "pipelines"):
        for path in PACKAGE.with_name(top).rglob("*.py"):
            # To the parser, "equity" and "cash" are vendors' words.
            if not any(path.is_relative_to(PACKAGE / room) for room in ("rules", "intake")):
                nodes = ast.walk(ast.parse(path.read_text("utf-8")))
                texts = {node.value for node in nodes if isinstance(node, ast.Constant)}
                assert not texts & index_types().keys(), path
