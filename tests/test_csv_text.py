import pytest

from indexloom.csv_text import as_text, from_text


@pytest.mark.parametrize("text", ["=1+1", "+SUM(A1)", "-2+3", "@cmd", "\tx", "  =1", "'=1"])
def test_a_formula_is_marked_as_text_and_read_back(text):
    assert as_text(text) == f"'{text}"
    assert from_text(as_text(text)) == text


@pytest.mark.parametrize("text", ["", "BRK-B", "limit = 30", "'tis"])
def test_other_text_is_unchanged(text):
    assert as_text(text) == from_text(text) == text
