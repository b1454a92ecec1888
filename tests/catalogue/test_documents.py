"""Reading YAML: aliases, and names that look like something else."""

import pytest

from indexloom import DefinitionError, calculate
from indexloom.catalogue import Catalogue
from tests.support import series

LEVERAGED = "type: leveraged, calendar: weekdays, base_date: 2024-01-08, base_value: 100, factor: 2"


def written(tmp_path, text):
    (tmp_path / "mine.yaml").write_text(text)
    return tmp_path / "mine.yaml"


def nested(opening, closing, innermost):
    """Twelve levels, each nine times the one within."""
    text = f"&a0 {innermost}"
    for level in range(1, 13):
        text = f"&a{level} {opening}{text}{f', *a{level - 1}' * 8}{closing}"
    return text


@pytest.mark.parametrize(
    "entry",
    [
        f"A: {{type: {nested('[', ']', '[x]')}}}",
        f"A: {nested('{<<: [', ']}', '{a: b}')}",
        f"? {nested('[', ']', '[x]')}\n: 1",
        f"A: {{name: &long {'x' * 20_000}, type: [{'*long, ' * 1000}]}}",
        "A: &me {type: [*me]}",
    ],
    ids=["lists", "merges", "in a key", "long text", "itself"],
)
def test_aliases_that_multiply_are_refused_by_file_and_line(tmp_path, entry):
    with pytest.raises(DefinitionError, match=r"mine\.yaml, line 2: .*alias"):
        Catalogue.load([written(tmp_path, f"# first\n{entry}\n")])


def test_many_definitions_may_merge_one_anchor(tmp_path):
    lines = [f"L: &l {{{LEVERAGED}, underlying: A}}"]
    lines += [f"L{factor}: {{<<: *l, factor: {factor}}}" for factor in range(1, 200)]
    index = Catalogue.load([written(tmp_path, "\n".join(lines))]).definitions["L199"].only_rules
    assert (index.factor, index.underlying) == (199, "A")


@pytest.mark.parametrize("name", ["TRUE", "False", "true", "ON", "1E5", "7203.10", "0700", "2330"])
def test_a_name_stays_as_it_is_written(tmp_path, name):
    as_series = written(tmp_path, f"L: {{{LEVERAGED}, underlying: {name}}}")
    levels = calculate("L", series(name, "2024-01-08", [50, 55]), as_series).levels
    assert levels["level"].tolist() == pytest.approx([100, 120])

    text = f"{name}: {{{LEVERAGED}, underlying: A}}\nL: {{{LEVERAGED}, underlying: {name}}}"
    assert Catalogue.load([written(tmp_path, text)]).reads("L") == [name]


def test_the_same_spellings_are_numbers_and_flags_where_those_belong(tmp_path):
    text = "BCLSE: {base_value: 1E5, max_carry: 1e1}\ninputs: {A: {weekly_auction: TRUE}}"
    catalogue = Catalogue.load([written(tmp_path, text)])
    index = catalogue.definitions["BCLSE"].only_rules
    assert (index.base_value, index.max_carry) == (100_000, 10)
    assert catalogue.inputs["A"].weekly_auction is True
    with pytest.raises(DefinitionError, match="base_value: should be a valid number"):
        Catalogue.load([written(tmp_path, "BCLSE: {base_value: TRUE}")])
