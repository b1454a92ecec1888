"""The workbook's formulas against the engine, which shares no arithmetic with them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from indexloom import IndexloomError
from indexloom.analysis.audit import book
from indexloom.analysis.audit.layout import calculated
from indexloom.analysis.audit.summary import Summary
from indexloom.engine.graph import StageKey
from indexloom.engine.index_rules import Rules
from indexloom.engine.spreadsheet.cells import Style, serials
from indexloom.engine.spreadsheet.text import formula_text
from indexloom.rules import index_types
from tests.analysis.audit.support import InMemory
from tests.rules.formula import test_properties as formulas
from tests.strategies import BASE, CHANGES, DAYS, EVERY_TYPE, PRICE_INDEX, whole_market
from tests.support import index, series, table

MARKET, LAST = whole_market(3), "2024-03-28"
ROUNDINGS = st.sampled_from([{}, {"decimals": 2}, {"significant_digits": 5}])


def assert_agrees(workbook):
    assert workbook.summary.differing_days() == {}
    assert len(workbook.book.indices["X"].days) > 1


def test_every_type_states_its_own_sheet():
    assert [name for name, each in index_types().items() if each.audit is Rules.audit] == []


@pytest.mark.parametrize("name", EVERY_TYPE)
@settings(max_examples=4)
@given(data=st.data())
def test_every_type_agrees_from_any_day(name, data):
    definition = data.draw(EVERY_TYPE[name]) | data.draw(ROUNDINGS)
    first = data.draw(st.sampled_from([BASE, "2024-01-17", "2024-02-27"]))
    assert_agrees(InMemory(PRICE_INDEX | {"X": definition}, MARKET, first, LAST))


@pytest.mark.parametrize("name", EVERY_TYPE)
@settings(max_examples=2)
@given(data=st.data())
def test_a_dependent_agrees_across_an_anchor_a_change_and_a_scale(name, data):
    changes = [{"from": "2024-03-20", **CHANGES[name]}, {"from": "2024-03-22", "scale": 7}]
    links = {"anchor": {"date": "2024-03-11", "level": 40}, "changes": changes}
    indices = PRICE_INDEX | {
        "LINKED": data.draw(EVERY_TYPE[name]) | data.draw(ROUNDINGS) | links,
        "X": index("leveraged", BASE, "nyse", underlying="LINKED", factor=0.5),
    }
    assert_agrees(InMemory(indices, MARKET, "2024-03-05", LAST))


@pytest.mark.parametrize("seed", range(20))
def test_every_variable_of_a_random_rulebook_has_the_engines_value(seed):
    first = BASE if seed % 2 else "2024-02-05"
    workbook = InMemory({"X": formulas.rulebook(seed)}, formulas.PRICES, first, formulas.DAYS[-1])
    assert_agrees(workbook)
    rows = workbook.results[StageKey("X", "variables")].rows
    for (name, day), own in rows[rows["date"] > first].groupby(["variable", "date"]):
        cells = workbook.block(name).row(serials([day])[0]).cells
        expected = own["value"].to_numpy()
        if own["date_value"].notna().any():
            expected = serials(own["date_value"])
        found = [cell.value for cell in cells]
        np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-9, err_msg=f"{name} {day}")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-2 ** 2", -4),
        ("2 ** 3 ** 2", 512),
        ("2 - (3 - 4)", 3),
        ("12 / (2 * 3)", 2),
        ("0.1 + 0.2 > 0.3", 0),
        ("round(-2.5, 0)", -3),
        ("floor(-0.5)", -1),
        ("item(rank([1, 3, 3]), 3)", 2),
        ("item(cap([0.7, 0.2, 0.1], [0.5, 0.3, 1]), 3)", 0.2),
        ('year_fraction(date("2023-12-29"), date("2024-01-02"), "ACT/ACT")', 3 / 365 + 1 / 366),
        ('year_fraction(date("2024-01-15"), date("2024-03-31"), "30/360")', 76 / 360),
        (" + ".join(["(1 + 1 - 1)"] * 60), 60),
    ],
)
def test_on_paper(text, expected):
    definition = index("formula", BASE, "nyse", variables={"x": text}, level="level[t-1]")
    workbook = InMemory({"X": definition}, [], BASE, "2024-01-17")
    (cell,) = workbook.block("x").cells.values()
    assert cell.value == pytest.approx(expected)


def test_a_carried_price_refers_to_the_day_that_gave_it():
    prices = series("A", "2024-01-08", [100, 110, None, 121])
    definition = index("leveraged", "2024-01-08", underlying="A", factor=2)
    workbook = InMemory({"X": definition}, prices, "2024-01-08", "2024-01-11")
    cells = [cell for _, cell in sorted(workbook.block("underlying").cells.items())]
    written = [formula_text(cell.content, "X") for cell in cells]
    assert written == ["'inputs'!B2", "'inputs'!B3", "'inputs'!B3", "'inputs'!B4"]
    levels = [cell.value for _, cell in sorted(workbook.block("level").cells.items())]
    assert levels == pytest.approx([100, 120, 120, 144])


def test_kept_and_terminated_levels_are_given_and_the_rest_follow_them():
    decisions = table(
        """
        date,subject,decision,reason,level
        2024-01-09,X,keep,too old,105
        2024-01-12,X,terminate,touched zero,
        """
    )
    prices = series("A", "2024-01-08", [100, 110, 121, 121, 121])
    definition = index("leveraged", "2024-01-08", underlying="A", factor=1)
    workbook = InMemory({"X": definition}, [prices, decisions], "2024-01-08", "2024-01-12")
    cells = [cell for _, cell in sorted(workbook.book.indices["X"].level.cells.items())]
    assert [cell.value for cell in cells] == pytest.approx([100, 105, 115.5, 115.5, 0])
    assert [cell.style is Style.GIVEN for cell in cells] == [False, True, False, False, True]


@pytest.mark.parametrize("weighting", ["market_cap", "equal", "price"])
def test_an_equity_index_agrees_through_actions_and_currencies(weighting):
    *others, stocks, universe, dividends = MARKET
    stocks = stocks.assign(currency=stocks["security"].map({"K": "GBp", "L": "EUR"}).fillna("USD"))
    stocks.loc[(stocks["security"] == "M") & (stocks["date"] >= "2024-02-06"), "close"] /= 2
    stocks.loc[(stocks["security"] == "L") & (stocks["date"] >= "2024-03-05"), "security"] = "LL"
    actions = table(
        """
        date,security,action,value,other
        2024-02-06,M,split,2,
        2024-02-08,L,special_dividend,1.5,
        2024-02-13,K,spin_off,2,
        2024-03-05,L,rename,,LL
        2024-03-21,N,delisting,55,
        """
    )
    rates = [
        pd.DataFrame({"date": DAYS, "series": name, "close": np.linspace(*ends, len(DAYS))})
        for name, ends in {"GBPUSD": (1.2, 1.3), "USDEUR": (0.95, 0.9)}.items()
    ]
    price = index("equity", BASE, "nyse", tier="gold", weighting=weighting, currency="USD")
    tax = {"K": 0.1, "L": 0.2, "default": 0.3}
    indices = {
        "PRICE": price,
        "X": index("equity_return", BASE, "XLON", underlying="PRICE", withholding=tax),
    }
    data = [*others, stocks, universe, dividends, actions, *rates]
    workbook = InMemory(indices, data, BASE, LAST)
    assert_agrees(workbook)
    assert len(workbook.book.indices["PRICE"].days) == 52
    # Only the spin-off changes units by more than a split does.
    ratios = workbook.block("action_ratio_at_open", "PRICE").cells
    assert {day for day, _ in ratios} <= set(serials(["2024-02-13"]))
    read = {column.heading for column in workbook.book.inputs.columns}
    assert read >= {"GBPUSD", "USDEUR", "M split", "L special_dividend", "K dividend", "LL"}


def test_a_wrong_stored_level_is_found():
    workbook = InMemory({"X": index("cash", BASE, "nyse", rate=0.05)}, [], BASE, "2024-01-19")
    basis = workbook.book.basis
    stored = basis.stored_levels["X"] * [1, 1, 1 + 2e-9, 1 + 0.5e-9]
    wrong = book.Book(replace(basis, stored_levels={"X": stored}))
    summary = Summary(wrong)
    calculated([summary.layout(), *wrong.layouts()])
    assert summary.differing_days() == {"X": ["2024-01-18"]}


def test_a_period_that_is_too_large_is_refused_with_a_shorter_one(monkeypatch):
    monkeypatch.setattr(book, "MOST_CELLS", 100)
    indices = {"X": index("leveraged", BASE, "nyse", underlying="A", factor=2)}
    with pytest.raises(IndexloomError, match=r"over 100 cells.*--from 2024-0[23]-"):
        InMemory(indices, MARKET, BASE, LAST)
