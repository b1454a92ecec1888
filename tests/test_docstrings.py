"""The examples in docstrings run, and each public function has one."""

import doctest
import inspect
from importlib import import_module

import pytest

import indexloom
from tests.test_house import PACKAGE, source_files

WITH_EXAMPLES = [
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(source_files())
    if ">>>" in path.read_text("utf-8")
]
PUBLIC = [name for name in indexloom.__all__ if inspect.isfunction(getattr(indexloom, name))]


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_examples_print_what_they_show(module):
    failed, attempted = doctest.testmod(import_module(module))
    assert (failed, attempted > 0) == (0, True)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_function_explains_each_argument_and_has_an_example(name):
    function = getattr(indexloom, name)
    text = inspect.getdoc(function)
    assert [n for n in inspect.signature(function).parameters if f"\n    {n}: " not in text] == []
    assert f"indexloom.{name}(" in text.partition("\nExample:\n")[2]
