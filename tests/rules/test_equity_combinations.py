"""Actions that meet: on one day, across a rename, or across exchanges.

Unless a test says otherwise, A is 75% of the index and B 25%, and C is not held.
"""

import pandas as pd
import pytest

from indexloom import DefinitionError, calculate
from tests.rules.test_equity import UNIVERSE, actions, family, last_levels, run, stocks
from tests.rules.test_equity_events import (
    JANUARY,
    facts,
    held,
    level,
    only_warning,
    quoted,
    rates,
    renamed,
    warned,
    without,
)

RENAME = (JANUARY, "A", "rename", None, "N")
DEMERGER = (JANUARY, "A", "demerger", 0.2, "KID")


def test_a_special_dividend_is_taxed_on_the_shares_before_a_later_split():
    events = [("2024-01-06", "A", "special_dividend", 10), ("2024-01-08", "A", "split", 4)]
    result = run(stocks(A={"2024-01-08": 22.5}), *events)
    assert last_levels(result) == pytest.approx([100, 100, 100 * (1 - 0.3 * 7.5 / 92.5)])


class TestDemergerAndMerger:
    """A at 100 becomes 80 and a fifth of a KID at 100."""

    PRICES = without(stocks(A={JANUARY: 80}, KID={}), "KID", "2023", "2024-01-09")

    @pytest.mark.parametrize(
        "halted_until", ["2024-01-09", pytest.param("2024-01-11", marks=pytest.mark.slow)]
    )
    @pytest.mark.parametrize(
        ("leaving", "weights"),
        [
            (("B", "merger", 1, "KID"), {"A": 0.6, "KID": 0.4}),
            (("B", "merger", 1.25, "A"), {"A": 0.85, "KID": 0.15}),
            (("KID", "merger", 1, "C"), {"A": 0.6, "B": 0.25, "C": 0.15}),
            (("KID", "merger", 1, "B"), {"A": 0.6, "B": 0.4}),
        ],
    )
    def test_the_level_stays_and_the_shares_arrive(self, leaving, weights, halted_until):
        prices = without(without(self.PRICES, leaving[0], JANUARY), "A", JANUARY, halted_until)
        result = run(prices, DEMERGER, (JANUARY, *leaving))
        assert result.levels["level"].to_numpy() == pytest.approx(100)
        assert held(result, "2024-01-12") == pytest.approx(weights)
        assert warned(result) == []

    @pytest.mark.parametrize(
        ("leaving", "kid"), [(("merger", 0.8, "B"), 15 / 100), (("delisting", None), 15 / 40)]
    )
    def test_a_parent_that_leaves_takes_the_value_with_it(self, leaving, kid):
        result = run(without(self.PRICES, "A", JANUARY), DEMERGER, (JANUARY, "A", *leaving))
        assert result.levels["level"].to_numpy() == pytest.approx(100)
        assert held(result, JANUARY) == pytest.approx({"KID": kid, "B": 1 - kid})

    def test_a_new_company_that_is_delisted_without_a_price_is_flagged(self):
        result = run(stocks(A={JANUARY: 80}), DEMERGER, (JANUARY, "KID", "delisting", None))
        assert "lowers the level" in only_warning(result, JANUARY, "doubtful_action")

    def test_a_parent_that_does_not_fall_is_flagged(self):
        result = run(stocks(KID={}), DEMERGER)
        assert "hands out 20 a share" in only_warning(result, JANUARY, "doubtful_action")

    def test_so_is_one_event_given_as_a_spin_off_too(self):
        events = [(JANUARY, "A", "demerger", 0.08, "KID"), (JANUARY, "A", "spin_off", 8)]
        result = run(stocks(A={JANUARY: 92}, KID={}), *events)
        assert "may repeat the spin_off" in only_warning(result, JANUARY, "doubtful_action")

    def test_shares_that_are_handed_out_lack_that_days_dividend(self):
        events = [(JANUARY, "A", "demerger", 0.5, "B"), (JANUARY, "B", "dividend", 8)]
        result = run(stocks(A={JANUARY: 54}, B={JANUARY: 92}), *events)
        assert last_levels(result)[:2] == pytest.approx([98, 100])


def test_shares_arrive_before_they_are_handed_on():
    prices = without(without(stocks(D={}), "A", JANUARY), "B", JANUARY)
    events = [(JANUARY, "A", "merger", 1, "C"), (JANUARY, "B", "merger", 1, "A")]
    result = run(prices, *events, count=4, universe=facts("2023-10-02,D,D,50,1,true,Gold"))
    assert held(result, JANUARY) == pytest.approx({"C": 0.9, "D": 0.1})


class TestActionsUnderTheOtherName:
    def paid(self, day, *events):
        """A is renamed to N, and falls by 2 on `day`."""
        return run(renamed(stocks(A={day: 98}), "A", "N", JANUARY), RENAME, *events)

    def test_a_former_name_goes_on_meaning_the_stock(self):
        result = self.paid("2024-03-15", ("2024-03-15", "A", "dividend", 2))
        assert last_levels(result)[1] == pytest.approx(100)
        assert "former name A, and is applied" in only_warning(result, "2024-03-15", "former_name")

    def test_after_a_hundred_days_that_is_flagged(self):
        prices = renamed(stocks(A={"2024-03-15": 98}), "A", "N", "2023-11-01")
        result = run(prices, ("2023-11-01", *RENAME[1:]), ("2024-03-15", "A", "dividend", 2))
        assert last_levels(result)[1] == pytest.approx(100)
        assert "is applied" in only_warning(result, "2024-03-15", "doubtful_action")

    @pytest.mark.parametrize("day", [JANUARY, "2024-01-18"])
    def test_one_under_both_names_is_one(self, day):
        result = self.paid(day, (day, "A", "dividend", 2), (day, "N", "dividend", 2))
        assert last_levels(result)[1] == pytest.approx(100)
        assert result.warnings.empty

    def test_not_once_the_table_uses_the_new_name(self):
        events = [("2024-01-18", "N", "dividend", 2), ("2024-03-15", "A", "dividend", 5)]
        result = self.paid("2024-01-18", *events)
        assert last_levels(result)[1] == pytest.approx(100)
        assert "only its former name" in only_warning(result, "2024-03-15", "doubtful_action")

    def test_nor_once_another_company_is_priced_under_it(self):
        another = stocks().query("security == 'A' and date >= '2024-02-01'")
        prices = pd.concat([renamed(stocks(), "A", "N", JANUARY), another])
        result = run(prices, RENAME, ("2024-02-05", "A", "dividend", 5))
        assert last_levels(result) == pytest.approx([100] * 3)
        assert result.warnings.empty

    def test_an_earlier_one_under_the_new_name_is_flagged(self):
        result = self.paid("2024-01-05", ("2024-01-05", "N", "dividend", 2))
        message = only_warning(result, JANUARY, "doubtful_action")
        assert message.startswith("the dividend of N on 2024-01-05 was not applied")

    def test_so_is_one_under_an_old_name_that_the_prices_never_use(self):
        events = [("2024-01-05", "Z", "dividend", 2), (JANUARY, "Z", "rename", None, "A")]
        assert "give it under A" in only_warning(run(stocks(), *events), JANUARY, "doubtful_action")


def test_a_stock_that_takes_a_delisted_name_does_not_take_its_facts():
    prices = renamed(without(stocks(D={}), "A", "2024-01-04"), "D", "A", JANUARY)
    events = [("2024-01-04", "A", "delisting", None), (JANUARY, "D", "rename", None, "A")]
    assert held(run(prices, *events)) == pytest.approx({"B": 2 / 3, "C": 1 / 3})


def test_a_stock_may_join_a_universe_under_its_former_name():
    prices = renamed(stocks(D={}), "D", "N", JANUARY)
    joins = facts("2024-01-30,D,Delta,900,1,true,Gold")
    result = run(prices, (JANUARY, "D", "rename", None, "N"), universe=joins)
    assert held(result) == pytest.approx({"N": 0.75, "A": 0.25})
    (flag,) = (warning for warning in warned(result) if warning[1] == "doubtful_review")
    assert "N is selected on the facts of D" in flag[2]


def test_a_rate_near_one_that_turns_over_is_flagged():
    series = rates("EURUSD", {"2023-10-02": 1.06, JANUARY: 1 / 1.06})
    data = [quoted(stocks(), A="EUR"), UNIVERSE, series]
    only_warning(calculate("PR", data, family(currency="USD")), JANUARY, "implausible_move")


def test_prices_that_take_the_new_name_a_day_late_are_flagged():
    result = run(renamed(stocks(), "A", "N", "2024-01-11"), RENAME)
    assert "is still under A" in only_warning(result, JANUARY, "doubtful_action")


def test_a_split_that_makes_a_stock_join_must_show_in_its_price():
    result = run(stocks(), (JANUARY, "C", "split", 10))
    assert "Is it adjusted?" in only_warning(result, "2024-03-14", "doubtful_review")
    grown = stocks(C={JANUARY: 10, "2024-01-22": 13, "2024-01-23": 17, "2024-01-24": 22})
    result = run(grown, (JANUARY, "C", "split", 10))
    assert (set(held(result)), warned(result)) == ({"A", "C"}, [])


def test_a_stock_keeps_its_currency_through_a_rename():
    prices = renamed(quoted(stocks(A={"2023-10-02": 80}), A="EUR"), "A", "N", JANUARY)
    prices["currency"] = prices["currency"].where(prices["date"] < JANUARY)
    data = [prices, UNIVERSE, actions(RENAME), rates("EURUSD", {"2023-10-02": 1.25})]
    result = calculate(data=data, indices=family(currency="USD"))
    assert last_levels(result) == pytest.approx([100] * 3)
    assert result.warnings.empty


def test_a_day_without_prices_is_past_although_every_stock_is_renamed_later():
    prices = stocks().query("date != '2024-01-05'")
    prices = renamed(renamed(prices, "A", "N", JANUARY), "B", "M", JANUARY)
    assert level(run(prices, RENAME, (JANUARY, "B", "rename", None, "M")), "2024-03-20") == 100


class TestExchanges:
    """B is in Tokyo, which is shut on 2, 3 and 8 January. New York is shut on the 15th."""

    def until(self, last, exchanges):
        prices = quoted(stocks(B={"2023-10-02": 10_000}), B="JPY").query(f"date <= '{last}'")
        prices = without(prices, "B", "2024-01-08", "2024-01-08")
        data = [prices, UNIVERSE, rates("JPYUSD", {"2023-10-02": 0.01})]
        return calculate("PR", data, family(currency="USD", exchanges=exchanges))

    @pytest.mark.parametrize("key", ["JPY", "B"])
    def test_a_stock_is_due_on_its_own_exchanges_days(self, key):
        result = self.until("2024-01-12", {key: "XJPX"})
        assert result.warnings.empty
        assert "waiting for stocks of 2024-01-15" in result.waiting["PR"]

    def test_otherwise_on_the_others(self):
        result = self.until("2024-01-12", {})
        (message,) = result.warnings["message"]
        assert message.startswith("B has no value for 2024-01-08")
        assert "waiting for stocks of 2024-01-16" in result.waiting["PR"]

    def test_an_unknown_calendar_is_refused(self):
        with pytest.raises(DefinitionError, match="unknown calendar 'tokio'"):
            self.until("2024-01-12", {"JPY": "tokio"})
