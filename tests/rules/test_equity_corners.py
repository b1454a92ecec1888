"""Rarer paths of the equity rules, worked on paper. A is 75% of the index and B 25%."""

import pandas as pd
import pytest

from indexloom import CalculationError, calculate
from tests.rules.test_equity import UNIVERSE, family, run, stocks
from tests.rules.test_equity_events import (
    JANUARY,
    facts,
    held,
    level,
    only_warning,
    renamed,
    warned,
    without,
)
from tests.support import series


def test_two_splits_since_the_facts_both_count_in_the_size():
    # C has 50 shares on the list, and 300 after them: at 40 it is larger than B.
    prices = stocks(C={"2023-10-02": 240, "2023-10-10": 120, "2023-10-18": 40})
    result = run(prices, ("2023-10-10", "C", "split", 2), ("2023-10-18", "C", "split", 3))
    assert held(result) == pytest.approx({"A": 300 / 420, "C": 120 / 420})


def test_two_special_dividends_of_one_day_are_both_taxed():
    paid = [(JANUARY, "A", "special_dividend", amount, None, str(amount)) for amount in (3, 5)]
    result = run(stocks(A={JANUARY: 92}), *paid)
    # The opening value is 0.75 × 92 + 25, and the tax 0.75 × 8 × 30%.
    assert level(result, JANUARY, "NR") == pytest.approx(100 * (94 - 1.8) / 94)


def test_a_leap_beside_a_small_dividend_is_still_unexplained():
    result = run(stocks(A={JANUARY: 200}), (JANUARY, "A", "dividend", 1))
    assert "A moved from 100 to 200" in only_warning(result, JANUARY, "move_without_action")


def test_an_index_without_a_currency_counts_pence_and_pounds_alike():
    prices = stocks(B={"2023-10-02": 1, JANUARY: 1.1})
    prices["currency"] = prices["security"].map({"A": "GBp", "B": "GBP", "C": "GBp"})
    assert level(run(prices), JANUARY) == pytest.approx(102.5)


def test_an_exchange_rate_may_begin_on_the_first_day_that_needs_it():
    prices = stocks()
    prices["currency"] = prices["security"].map({"A": "USD", "B": "EUR", "C": "USD"})
    # December's review selected on 25 October.
    rates = series("EURUSD", "2023-10-25", [1.5] * 106)
    result = calculate(data=[prices, UNIVERSE, rates], indices=family(currency="USD"))
    assert held(result) == pytest.approx({"A": 2 / 3, "B": 1 / 3})


def test_a_day_without_any_price_is_carried_once_later_prices_are_there():
    prices = stocks(A={"2024-01-11": 110})
    result = run(prices[prices["date"] != JANUARY])
    assert [level(result, JANUARY), level(result, "2024-01-11")] == pytest.approx([100, 107.5])


def test_a_review_that_selects_nobody_does_not_end_the_later_ones():
    nobody = UNIVERSE.assign(tier="Silver")
    result = run(stocks(), universe=pd.concat([nobody, UNIVERSE.assign(date="2024-01-15")]))
    assert held(result) == pytest.approx({"A": 0.75, "B": 0.25})


def test_a_stock_that_is_worth_nothing_at_its_weighting_halts_the_index():
    with pytest.raises(CalculationError, match="B is worth 0 on 2024-02-21"):
        run(stocks(B={"2024-02-21": 0}))


def test_a_table_that_begins_too_late_says_when():
    prices = stocks()
    with pytest.raises(CalculationError, match="from 2023-10-25, but they begin on 2023-11-01"):
        run(prices[(prices["date"] >= "2023-11-01") & (prices["security"] == "A")])


def test_a_delisted_stock_that_is_not_eligible_raises_no_flag():
    outside = facts("2023-10-02,D,Delta,10,1,false,Gold")
    result = run(stocks(D={}), ("2023-10-10", "D", "delisting", None), universe=outside)
    assert warned(result) == []


def test_a_name_that_is_taken_over_loses_the_row_of_its_last_day():
    # B is delisted, with a row of that very day and A's issuer by mistake. A then takes its name.
    prices = renamed(without(stocks(), "B", JANUARY), "A", "B", "2024-01-17")
    events = (JANUARY, "B", "delisting", None), ("2024-01-17", "A", "rename", None, "B")
    result = run(prices, *events, universe=facts(f"{JANUARY},B,Alpha,100,1,true,Gold"))
    assert held(result) == pytest.approx({"B": 300 / 350, "C": 50 / 350})


class TestActionsUnderTheNameWithoutPrices:
    def flags(self, *events):
        prices = renamed(stocks(), "A", "N", "2024-01-17")
        return warned(run(prices, *events, ("2024-01-17", "A", "rename", None, "N")))

    def test_they_are_counted(self):
        ((*_, message),) = self.flags(
            (JANUARY, "N", "dividend", 1), ("2024-01-12", "N", "dividend", 2)
        )
        assert "the dividend of N on 2024-01-10 was not applied, nor were 1 more" in message

    def test_one_that_is_given_under_both_names_is_not_lost(self):
        assert self.flags((JANUARY, "N", "dividend", 1), (JANUARY, "A", "dividend", 1)) == []
