import re
from datetime import date, datetime

import pytest

from indexloom import DefinitionError
from indexloom.catalogue import Catalogue

X2 = "X:\n  type: leveraged\n  calendar: nyse\n  base_date: 2020-01-02\n  base_value: 100\n"
X2 += "  underlying: SPY\n  factor: 2\n"


def load(tmp_path, text):
    path = tmp_path / "mine.yaml"
    path.write_text(text)
    return Catalogue.load([path])


def test_table_1_is_built_in(reference):
    text = (reference / "methodologies/single-commodity.txt").read_text()
    rows = re.findall(r"^(Bloomberg .*)\t(\w+)\tUSD\t(.*)$", text, re.MULTILINE)
    assert len(rows) == 64
    definitions = Catalogue.load().definitions
    for name, ticker, commenced in rows:
        index = definitions[ticker]
        assert index.name == name
        assert index.commencement_date == datetime.strptime(commenced, "%m/%d/%Y").date()
        geared = "Leveraged" in name or "Inverse" in name
        assert index.base_value == (10000 if geared else 100)
        if name.endswith(" TR"):
            assert definitions[index.only_rules.underlying].name == name.removesuffix("TR") + "ER"
        elif geared:
            size = float(match[1]) if (match := re.search(r"([\d.]+)X", name)) else 1
            assert index.only_rules.factor == (-size if "Inverse" in name else size)
            assert index.only_rules.underlying == ticker[:4] + "E"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (X2.replace("factor", "facter"), "line 7: X.facter: unknown key. Did you mean 'factor'"),
        (X2.replace("leveraged", "leverage"), "line 2: X.type: unknown type .* 'leveraged'"),
        (X2.replace("nyse", "nyze"), "line 3: X.calendar: unknown calendar 'nyze'. Did you mean"),
        (X2.replace("01-02", "01-01"), "line 4: X.base_date: 2020-01-01 is not a business day"),
        (X2.replace("01-02", "02-30"), "line 4: X.base_date: day .*range"),
        (X2.replace("2020-01-02", "01/02/2020"), "line 4: X.base_date: write the date as"),
        (X2.replace("factor: 2", "factor: two"), "line 7: X.factor: should be a valid number"),
        (
            X2.replace("factor: 2", "factor: true"),
            "line 7: X.factor: should be a valid number.*'true'",
        ),
        (X2.replace("factor: 2", "factor: nan"), "line 7: X.factor: should be a finite number"),
        (X2.replace("  factor: 2\n", ""), "line 1: X.factor: is required"),
        (X2 + "  factor: 3\n", "line 8: factor is given twice"),
        (X2.replace("  factor", "\tfactor"), "line 7: .*spaces, not tabs"),
        (X2.replace("X:", "=X:"), "line 1: =X: a ticker has"),
        (X2.replace("SPY", "X"), "line 1: X: is part of a cycle: X reads X"),
        ("BCLS2LE: {underlying: BCLS2LT}", "cycle: BCLS2L[ET] reads BCLS2L[ET] reads"),
        ("BNGSEE: {base_value: 1}", "line 1: BNGSEE: has no `type`.* Did you mean 'BNGSE'"),
        ("- X", "line 1: expected lines"),
    ],
)
def test_a_wrong_definition_is_named_with_its_place(tmp_path, text, message):
    with pytest.raises(DefinitionError, match=f"mine.yaml.*{message}"):
        load(tmp_path, text)


def test_a_definition_without_a_type_changes_a_built_in_one(tmp_path):
    index = (
        load(tmp_path, "BNGSE: {base_date: 2020-01-02, base_value: 3.5}")
        .definitions["BNGSE"]
        .only_rules
    )
    assert (index.base_date, index.base_value, index.root) == (date(2020, 1, 2), 3.5, "NG")


def test_plain_values_are_read_as_people_mean_them(tmp_path):
    text = X2.replace("X:", "ON:").replace("SPY", "7203").replace("factor: 2", "factor: 1e-1")
    index = load(tmp_path, text).definitions["ON"].only_rules
    assert (index.underlying, index.factor) == ("7203", 0.1)


def test_a_ticker_in_two_files_is_refused(tmp_path):
    for name in ("a.yaml", "b.yml"):
        (tmp_path / name).write_text(X2)
    with pytest.raises(DefinitionError, match=r"b.yml, line 1: X: is also defined in .*a.yaml"):
        Catalogue.load([tmp_path])


def test_an_unknown_ticker_gets_a_suggestion():
    assert Catalogue.load().select(["bclse"]) == ["BCLSE"]
    with pytest.raises(DefinitionError, match=r"unknown ticker 'BCLS2TL'. Did you mean 'BCLS2"):
        Catalogue.load().select(["BCLS2TL"])
