"""Amounts in other currencies, rights, tax and the cap. Each level is worked on paper.

Two stocks are half of the index each. On 14 March AAA falls by what it hands out.
"""

import pandas as pd
import pytest

from indexloom import CalculationError, DefinitionError, calculate
from tests.support import index, series, table

DAYS = pd.bdate_range("2024-03-12", "2024-03-14")
UNIVERSE = table("date,security\n2024-03-12,AAA\n2024-03-12,BBB")
RATES = [series("USDNOK", "2024-03-12", [10, 10, 10])]


def run(actions, closes, currencies=None, rates=(), currency=None, other="BBB", **net):
    stocks = [
        pd.DataFrame({"date": DAYS, "security": "AAA", "close": closes, "currency": currencies}),
        pd.DataFrame({"date": DAYS, "security": other, "close": 100.0, "currency": currency}),
    ]
    if currency is None:
        stocks[1]["currency"] = stocks[0]["currency"]
    price = index("equity", "2024-03-12", "nyse", 1000, reviews="lists", weighting="equal")
    definitions = {
        "PR": price | {"currency": currency},
        "TR": index("equity_return", "2024-03-12", "nyse", 1000, underlying="PR", **net),
    }
    rows = table("date,security,action,value,currency,price,other\n" + actions)
    return calculate(data=[*stocks, UNIVERSE, rows, *rates], indices=definitions)


def last(result):
    levels = result.levels[result.levels["date"] == DAYS[-1]]
    return dict(zip(levels["ticker"], levels["level"], strict=True))


@pytest.mark.parametrize(
    ("amount", "closes", "currencies", "currency"),
    [
        ("1,USD", [300, 300, 290], "NOK", "NOK"),
        ("1,USD", [300, 300, 290], "NOK", "USD"),
        ("10,NOK", [300, 300, 290], "NOK", "USD"),
        ("0.1,GBP", [300, 300, 290], "GBp", None),
        ("10,GBp", [3, 3, 2.9], "GBP", "GBP"),
        ("10,USD", [300, 300, 290], None, None),
        # The stock changes its currency on the ex-date.
        ("10,NOK", [300, 300, 29], ["NOK", "NOK", "USD"], "USD"),
        ("1,USD", [300, 300, 29], ["NOK", "NOK", "USD"], "USD"),
    ],
)
@pytest.mark.parametrize("kind", ["dividend", "special_dividend"])
def test_an_amount_is_in_the_currency_that_it_states(kind, amount, closes, currencies, currency):
    result = run(f"2024-03-14,AAA,{kind},{amount},,", closes, currencies, RATES, currency)
    price = 1000 if kind == "special_dividend" else 500 + 500 * 290 / 300
    assert last(result) == pytest.approx({"PR": price, "TR": 1000})
    assert result.warnings.empty


def test_a_dividend_is_converted_at_the_ex_dates_rate():
    rates = [series("USDNOK", "2024-03-12", [10, 10, 10.5])]
    result = run("2024-03-14,AAA,dividend,2,USD,,", [300, 300, 279], "NOK", rates, "NOK")
    assert last(result)["TR"] == pytest.approx(1000)


@pytest.mark.parametrize(
    ("currency", "needed"), [("NOK", "USDNOK or NOKUSD"), (None, "Give PR a `currency`")]
)
def test_only_the_total_return_waits_for_a_dividends_rate(currency, needed):
    result = run("2024-03-14,AAA,dividend,1,USD,,", [300, 300, 270], "NOK", (), currency)
    assert last(result) == pytest.approx({"PR": 950})
    assert needed in result.waiting["TR"]
    result = run("2024-03-14,AAA,special_dividend,1,USD,,", [300, 300, 290], "NOK", (), currency)
    assert needed in result.waiting["PR"]


def test_a_price_without_a_currency_is_taken_to_be_in_the_indexs():
    result = run("2024-03-14,AAA,dividend,10,GBp,,", [3, 3, 2.9], None, (), "GBP")
    assert last(result)["TR"] == pytest.approx(1000)
    assert list(result.warnings["check"]) == ["assumed_currency"]


@pytest.mark.parametrize(
    ("terms", "close"),
    [("0.25,,50", 90), ("0.25,USD,5", 90), ("0.25,,120", 100), ("10,,", 90)],
)
def test_rights(terms, close):
    result = run(f"2024-03-14,AAA,rights,{terms},", [100, 100, close], "NOK", RATES, "NOK")
    assert last(result) == pytest.approx({"PR": 1000, "TR": 1000})


def test_a_return_of_capital_is_not_taxed():
    result = run("2024-03-14,AAA,capital_return,4,,,", [100, 100, 96], withholding=0.3)
    assert last(result) == pytest.approx({"PR": 1000, "TR": 1000})


@pytest.mark.parametrize(
    ("rates", "level", "checks"),
    [
        ({"AAA": 0.3, "BBB": 0}, 997, []),
        ({"BBB": 0, "default": 0.15}, 998.5, []),
        ({"BBB": 0.3}, 1000, ["no_withholding_rate"]),
        ({"aaa": 0.3, "default": 0}, 1000, ["no_withholding_rate"]),
    ],
)
def test_withholding_by_security(rates, level, checks):
    result = run("2024-03-14,AAA,dividend,2,,,", [100, 100, 98], withholding=rates)
    assert last(result)["TR"] == pytest.approx(level)
    assert list(result.warnings["check"]) == checks


def test_a_rate_in_percent_is_refused():
    with pytest.raises(DefinitionError, match=r"withholding\.AAA"):
        run("2024-03-14,AAA,dividend,2,,,", [100, 100, 98], withholding={"AAA": 30})


def test_a_renamed_security_keeps_its_rate():
    stocks = table("""date,security,close
        2024-03-12,AAA,100
        2024-03-13,NEW,100
        2024-03-14,NEW,98""")
    actions = table("""date,security,action,value,other
        2024-03-13,AAA,rename,,NEW
        2024-03-14,NEW,dividend,2,""")
    rates = {"AAA": 0.5, "default": 0}
    definitions = {
        "PR": index("equity", "2024-03-12", "nyse", reviews="lists", weighting="equal"),
        "NR": index("equity_return", "2024-03-12", "nyse", underlying="PR", withholding=rates),
    }
    result = calculate(data=[stocks, actions, UNIVERSE[:1]], indices=definitions)
    assert last(result)["NR"] == pytest.approx(99)


def test_a_removal_at_zero_needs_no_exchange_rate():
    rates = [series("USDNOK", "2024-03-12", [10, 10])]
    result = run("2024-03-14,AAA,delisting,0,,,", [300, 300, 300], "NOK", rates, "USD")
    assert last(result) == pytest.approx({"PR": 500, "TR": 500})


@pytest.mark.parametrize("cap", [0.25, 0.2])
def test_a_stock_without_free_float_gets_no_weight_from_the_cap(cap):
    names = list("ABCDE")
    facts = {"shares": [400, 300, 200, 100, 100], "free_float": [1, 1, 1, 1, 0]}
    universe = pd.DataFrame({"date": "2024-01-02", "security": names, **facts})
    stocks = pd.DataFrame({"date": "2024-01-02", "security": names, "close": 10})
    definition = index("equity", "2024-01-02", "nyse", reviews="lists", cap=cap)
    weights = calculate(data=[universe, stocks], indices={"X": definition}).stages["X/weights"]
    assert list(weights["weight"]) == [0.25, 0.25, 0.25, 0.25, 0]


def year_of_prices(*names):
    days = pd.bdate_range("2024-01-02", "2024-09-30")
    return [
        pd.DataFrame({"date": days, "security": name, "close": 100 + slope * days.day_of_year / 50})
        for slope, name in enumerate(names, 1)
    ]


def test_a_bare_list_does_not_age():
    universe = UNIVERSE.assign(date="2024-01-02")
    definition = index("equity", "2024-03-13", weighting="equal")
    result = calculate(data=[universe, *year_of_prices("AAA", "BBB")], indices={"X": definition})
    assert "doubtful_review" not in set(result.warnings["check"])
    assert result.levels["date"].iloc[-1] == pd.Timestamp("2024-09-30")


def test_the_error_says_that_the_selection_date_is_still_the_default():
    reviews = {"effective": "third friday", "weighting": "second friday"}
    definition = index("equity", "2024-03-15", weighting="equal", reviews=reviews)
    data = [UNIVERSE.assign(date="2024-03-08"), *year_of_prices("AAA", "BBB")]
    with pytest.raises(CalculationError, match=r"selected on 2024-01-31.*gives no `selection`"):
        calculate(data=data, indices={"X": definition})


def test_a_wrong_addition_is_mended_at_the_next_rebalance():
    """The manual's recipe: the right facts, dated on the day on which the error is found."""
    wrong = table("date,security,in_parent\n2024-01-31,AAA,true\n2024-01-31,BBB,true")
    mended = table("date,security,in_parent\n2024-03-20,AAA,true\n2024-03-20,BBB,false")
    data = [wrong, *year_of_prices("AAA", "BBB")]
    definitions = {"X": index("equity", "2024-03-13", weighting="equal")}
    before, after = (calculate(data=each, indices=definitions) for each in (data, [*data, mended]))
    same = before.levels["level"] == after.levels["level"]
    assert list(same) == list(after.levels["date"] <= "2024-06-12")
    units = after.stages["X/units"]
    assert units["date"][units["security"] == "BBB"].max() == pd.Timestamp("2024-06-12")
