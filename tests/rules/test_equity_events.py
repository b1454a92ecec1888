"""Names, corporate actions and currencies as real markets have them. Levels are worked by hand.

Unless a test says otherwise, A is 75% of the index and B 25%, and C is not held.
"""

import pandas as pd
import pytest

from indexloom import CalculationError, calculate
from indexloom.engine.calendars import iso
from tests.rules.test_equity import DAYS, UNIVERSE, actions, family, last_levels, run, stocks
from tests.support import days, table

JANUARY = "2024-01-10"
# While it is held, before the weighting date, between that and the effective date, and on that.
MOMENTS = [JANUARY, "2024-02-07", "2024-03-01", "2024-03-13"]


def without(prices, security, first, last="2030"):
    return prices[(prices["security"] != security) | ~prices["date"].between(first, last)]


def renamed(rows, old, new, day):
    later = (rows["security"] == old) & (pd.to_datetime(rows["date"]) >= day)
    return rows.assign(security=rows["security"].mask(later, new))


def level(result, day, ticker="PR"):
    return result.stages[f"{ticker}/levels"].set_index("date")["level"][day]


def cause(result, day):
    return result.stages["PR/levels"].set_index("date")["divisor_cause"][day]


def held(result, day="2024-03-20"):
    rows = result.stages["PR/units"]
    rows = rows[(rows["date"] == day) & (rows["units"] > 0)]
    return dict(zip(rows["security"], rows["weight"], strict=True))


def warned(result):
    """The day, kind and message of each warning but those of carried prices."""
    rows = result.warnings.query("check != 'carried_price'")
    return [(iso(row.date), row.check, row.message) for row in rows.itertuples()]


def only_warning(result, day, check):
    (warning,) = (w for w in warned(result) if w[1] != "coming_review")
    assert warning[:2] == (day, check)
    return warning[2]


def facts(*rows):
    return pd.concat([UNIVERSE, table("\n".join([",".join(UNIVERSE), *rows]))])


class TestRename:
    @pytest.mark.parametrize("day", MOMENTS)
    def test_the_holding_and_its_facts_go_on(self, day):
        prices = renamed(stocks(A={day: 110, "2024-03-15": 121}), "A", "N", day)
        result = run(prices, (day, "A", "rename", None, "N"))
        assert level(result, day) == pytest.approx(107.5)
        assert level(result, "2024-03-20") == pytest.approx(115.75)
        assert cause(result, day).startswith("rename of A to N")
        assert set(held(result)) == {"N", "B"}
        assert result.warnings.empty

    def test_two_names_change_places(self):
        prices = stocks(A={"2024-01-11": 110})
        for old, new in ("AX", "BA", "XB"):
            prices = renamed(prices, old, new, JANUARY)
        swap = [(JANUARY, "A", "rename", None, "B"), (JANUARY, "B", "rename", None, "A")]
        result = run(prices, *swap)
        assert held(result) == pytest.approx({"B": 330 / 430, "A": 100 / 430})
        assert result.warnings.empty

    @pytest.mark.parametrize("name", ["A", "N"])
    def test_that_days_split_may_have_either_name(self, name):
        prices = renamed(stocks(A={JANUARY: 50}), "A", "N", JANUARY)
        result = run(prices, (JANUARY, "A", "rename", None, "N"), (JANUARY, name, "split", 2))
        assert last_levels(result) == pytest.approx([100] * 3)
        assert held(result) == pytest.approx({"N": 0.75, "B": 0.25})

    def test_a_universe_may_go_on_with_the_old_name(self):
        later = UNIVERSE.assign(date="2024-01-30", shares=[200, 100, 50])
        prices = renamed(stocks(), "A", "N", JANUARY)
        rename = (JANUARY, "A", "rename", None, "N")
        result = run(prices, rename, universe=pd.concat([UNIVERSE, later]))
        assert held(result) == pytest.approx({"N": 0.5, "B": 0.5})

    def test_a_history_that_is_all_under_the_new_name_is_left_alone(self):
        events = [("2024-01-05", "A", "split", 2), (JANUARY, "Z", "rename", None, "A")]
        result = run(stocks(A={"2024-01-05": 50}), *events)
        assert held(result) == pytest.approx({"A": 0.75, "B": 0.25})
        assert result.warnings.empty

    def test_the_buyer_takes_the_name_of_what_it_buys(self):
        prices = without(stocks(B={"2024-01-11": 110}), "A", JANUARY)
        events = [(JANUARY, "A", "merger", 1, "B"), (JANUARY, "B", "rename", None, "A")]
        result = run(renamed(prices, "B", "A", JANUARY), *events)
        assert held(result, JANUARY) == {"A": 1}
        assert level(result, "2024-01-11") == pytest.approx(110)
        assert set(held(result)) == {"A", "C"}
        assert result.warnings.empty

    def test_the_new_company_takes_its_parents_name(self):
        prices = stocks(A={JANUARY: 60}, N={JANUARY: 70})
        events = [(JANUARY, "A", "rename", None, "N"), (JANUARY, "N", "demerger", 0.5, "A")]
        result = run(without(prices, "N", "2023", "2024-01-09"), *events)
        assert held(result, JANUARY) == pytest.approx({"N": 0.525, "A": 0.225, "B": 0.25})
        assert result.warnings.empty

    def test_a_name_that_is_held_cannot_be_taken(self):
        with pytest.raises(CalculationError, match="rename of A to B on 2024-01-10 takes a name"):
            run(stocks(), (JANUARY, "A", "rename", None, "B"))

    def test_two_new_names_are_refused_and_one_given_twice_is_not(self):
        prices, rename = renamed(stocks(), "A", "N", JANUARY), (JANUARY, "A", "rename", None)
        assert set(held(run(prices, (*rename, "N", "x"), (*rename, "N", "y")))) == {"N", "B"}
        with pytest.raises(CalculationError, match="contradicts the rename of A to"):
            run(prices, (*rename, "N", "x"), (*rename, "M", "y"))

    def test_a_delisting_of_the_old_name_on_that_day_is_flagged(self):
        events = [(JANUARY, "A", "rename", None, "N"), (JANUARY, "A", "delisting", None)]
        result = run(renamed(stocks(), "A", "N", JANUARY), *events)
        assert warned(result)[0][:2] == (JANUARY, "doubtful_action")

    def test_a_later_delisting_of_the_former_name_is_flagged(self):
        events = [(JANUARY, "A", "rename", None, "N"), ("2024-01-18", "A", "delisting", None)]
        result = run(renamed(stocks(), "A", "N", JANUARY), *events)
        assert "A is only its former name" in only_warning(result, "2024-01-18", "doubtful_action")


class TestReusedName:
    NEW_COMPANY = "2024-01-30,A,Another,900,1,true,Gold"

    def after(self, last_quiet_day, *rows):
        prices = without(stocks(), "A", JANUARY, last_quiet_day)
        return run(prices, (JANUARY, "A", "delisting", None), universe=facts(*rows))

    def test_it_counts_after_five_exchange_days_without_a_price_and_a_new_row(self):
        assert held(self.after("2024-01-17", self.NEW_COMPANY))["A"] == pytest.approx(0.9)

    def test_four_days_and_a_holiday_are_too_few(self):
        result = self.after("2024-01-16", self.NEW_COMPANY)
        assert "A" not in held(result)
        assert ("2024-01-17", "delisted_but_priced") in [w[:2] for w in warned(result)]

    def test_the_old_companys_facts_are_not_the_new_ones(self):
        result = self.after("2024-01-17")
        assert "A" not in held(result)
        assert "A has prices" in only_warning(result, "2024-01-31", "delisted_but_priced")


class TestMergerAndDemerger:
    @pytest.mark.parametrize("day", [JANUARY, "2024-03-01", "2024-03-13"])
    def test_the_buyers_units_rise(self, day):
        # 600 of A, 100 of B and 50 of C. A's holders get 1.1 of B, so the divisor rises.
        prices = without(stocks(B={"2024-03-15": 110}), "A", day)
        result = run(prices, (day, "A", "merger", 1.1, "B"), count=3)
        assert level(result, day) == pytest.approx(100)
        assert held(result, day) == pytest.approx({"B": 430 / 480, "C": 50 / 480})
        assert cause(result, day).startswith("merger of A into B")
        # The next review knows only B's own shares, unless it was weighted before the merger.
        share = 100 / 150 if day == JANUARY else 430 / 480
        assert level(result, "2024-03-20") == pytest.approx(100 + 10 * share)
        assert result.warnings.empty

    def test_a_buyer_that_is_not_held_stays_out(self):
        result = run(without(stocks(), "A", JANUARY), (JANUARY, "A", "merger", 1, "C"))
        assert held(result, JANUARY) == {"B": 1}
        assert last_levels(result) == pytest.approx([100] * 3)

    @pytest.mark.parametrize("event", [("merger", 2, "B"), ("delisting", 10_000)])
    def test_terms_far_from_the_last_close_are_flagged(self, event):
        result = run(without(stocks(), "A", JANUARY), (JANUARY, "A", *event))
        assert "last close is 100" in only_warning(result, JANUARY, "doubtful_action")

    @pytest.mark.parametrize(("day", "stays"), [(JANUARY, False), ("2024-03-01", True)])
    def test_the_new_company_stays_until_the_next_review(self, day, stays):
        prices = stocks(A={day: 40}, KID={day: 120, "2024-03-05": 150})
        result = run(
            without(prices, "KID", "2023", "2024-01-09"), (day, "A", "demerger", 0.5, "KID")
        )
        assert level(result, day) == pytest.approx(100)
        assert level(result, "2024-03-05") == pytest.approx(100 + 0.75 * 15)
        assert cause(result, day) == "demerger of A giving KID"
        assert ("KID" in held(result)) == stays
        assert result.warnings.empty

    def test_shares_of_a_company_that_is_held_are_added(self):
        result = run(stocks(A={JANUARY: 50}), (JANUARY, "A", "demerger", 0.5, "B"))
        assert level(result, JANUARY) == pytest.approx(100)
        assert held(result, JANUARY) == pytest.approx({"A": 0.375, "B": 0.625})
        assert result.warnings.empty

    def test_it_does_not_count_twice_while_its_parent_is_halted(self):
        prices = without(stocks(A={JANUARY: 50}, KID={}), "A", JANUARY, "2024-01-12")
        result = run(prices, (JANUARY, "A", "demerger", 0.5, "KID"))
        assert result.levels["level"].tolist() == pytest.approx([100] * len(result.levels))

    def test_a_new_company_without_a_price_is_flagged(self):
        result = run(stocks(A={JANUARY: 50}), (JANUARY, "A", "demerger", 0.5, "KID"))
        assert "KID has no price yet" in only_warning(result, JANUARY, "doubtful_action")


class TestDividends:
    def test_one_dated_on_a_holiday_is_paid_with_the_next_close(self):
        result = run(stocks(A={"2024-01-16": 90}), ("2024-01-15", "A", "dividend", 10))
        assert result.stages["TR/levels"]["level"].to_numpy() == pytest.approx(100)

    def test_one_is_per_share_as_of_its_date(self):
        events = [("2024-01-06", "A", "dividend", 2), ("2024-01-08", "A", "split", 4)]
        assert last_levels(run(stocks(A={"2024-01-08": 24.5}), *events))[1] == pytest.approx(100)

    def test_one_during_a_halt_over_a_rebalance_is_paid_once(self):
        prices = without(stocks(A={"2024-02-20": 90}), "A", "2024-02-19", "2024-03-15")
        result = run(prices, ("2024-02-20", "A", "dividend", 10))
        assert result.stages["TR/levels"]["level"].to_numpy() == pytest.approx(100)

    def test_two_of_one_day_from_two_files_add_up(self):
        files = [actions((JANUARY, "A", "dividend", v, None, i)) for v, i in ((2, "x"), (3, "y"))]
        result = calculate(data=[stocks(A={JANUARY: 95}), UNIVERSE, *files], indices=family())
        assert last_levels(result)[1] == pytest.approx(100)
        assert result.warnings.empty

    def test_a_close_from_before_an_action_is_not_taken_after_it(self):
        """A trades on a day that the index lacks, and then splits on a day without a close."""
        prices = without(stocks(A={"2024-01-16": 50}), "A", "2024-01-16", "2024-01-16")
        holiday = table("date,security,close\n2024-01-15,A,100")
        data = [prices, holiday, UNIVERSE, actions(("2024-01-16", "A", "split", 2))]
        result = calculate("PR", data, family(calendar="nyse"))
        assert result.levels["level"].to_numpy() == pytest.approx(100)


class TestFlaggedActions:
    def test_a_dividend_that_the_price_does_not_follow(self):
        result = run(stocks(A={JANUARY: 99.4}), (JANUARY, "A", "dividend", 60))
        assert "dividend of A on 2024-01-10 is 60" in only_warning(
            result, JANUARY, "doubtful_action"
        )
        assert run(stocks(A={JANUARY: 41}), (JANUARY, "A", "dividend", 60)).warnings.empty

    @pytest.mark.parametrize(
        ("day", "again"),
        [
            ("2024-01-12", ("dividend", 1)),
            (JANUARY, ("special_dividend", 1)),
            (JANUARY, ("dividend", 1, None, "q1")),
        ],
    )
    def test_a_repeat(self, day, again):
        result = run(stocks(), (JANUARY, "A", "dividend", 1, None, ""), (day, "A", *again))
        assert "may repeat the dividend of A" in only_warning(result, day, "doubtful_action")

    def test_a_small_split_that_is_the_wrong_way_up(self):
        result = run(stocks(A={JANUARY: 95.2}), (JANUARY, "A", "split", 1 / 1.05))
        assert "wrong way up" in only_warning(result, JANUARY, "split_without_move")
        assert run(stocks(A={JANUARY: 100}), (JANUARY, "A", "split", 1.05)).warnings.empty

    def test_a_split_during_a_halt_is_checked_at_the_next_close(self):
        result = run(without(stocks(), "A", JANUARY, JANUARY), (JANUARY, "A", "split", 1.3))
        assert "Is it adjusted?" in only_warning(result, "2024-01-11", "split_without_move")

    def test_a_name_that_differs_in_punctuation(self):
        prices, universe = (renamed(rows, "A", "A.B", "2023") for rows in (stocks(), UNIVERSE))
        result = run(prices, (JANUARY, "a-b", "split", 1.25), universe=universe)
        message = only_warning(result, JANUARY, "doubtful_action")
        assert "not applied to A.B" in message

    def test_a_whole_markets_actions_are_silent(self):
        others = [
            (day, name, *event)
            for day in (JANUARY, "2024-01-11")
            for name, event in {
                "C": ("dividend", 60),
                "D": ("split", 9),
                "E": ("merger", 2, "A"),
                "F": ("rename", None, "G"),
                "H": ("delisting", None),
            }.items()
        ]
        result = run(stocks(H={}), *others)
        assert last_levels(result) == pytest.approx([100] * 3)
        assert result.warnings.empty


class TestFlaggedReviews:
    LATER_LIST = ("2024-01-02,B,Beta,100,1,true,Gold", "2024-01-02,C,Gamma,50,1,true,Gold")

    def test_a_name_that_is_never_priced_is_flagged_once(self):
        result = run(
            renamed(stocks(), "A", "A-B", "2023"), universe=renamed(UNIVERSE, "A", "A.B", "2023")
        )
        first, later = warned(result)
        assert first[:2] == ("2024-01-02", "doubtful_review")
        assert "A.B is eligible" in first[2]
        assert first[2].endswith("Is it A-B?")
        assert later[:2] == ("2024-01-31", "never_priced")

    def test_a_name_that_the_latest_list_lacks_is_told_early_and_flagged_once_it_counts(self):
        early, late = warned(run(stocks(), universe=facts(*self.LATER_LIST)))
        assert early[:2] == ("2024-01-31", "coming_review")
        assert late == ("2024-03-14", "doubtful_review", early[2])
        assert "A is selected on its facts of 2023-10-02" in late[2]

    def test_with_full_lists_it_has_left(self):
        indices = family() | {"inputs": {"universe": {"full_lists": True}}}
        data = [stocks(A={"2024-03-15": 80}), facts(*self.LATER_LIST)]
        result = calculate(data=data, indices=indices)
        assert last_levels(result) == pytest.approx([100] * 3)
        assert result.warnings.empty

    def test_facts_older_than_a_hundred_days(self):
        index = {k: v for k, v in family(count=1)["PR"].items() if k != "max_facts_age"}
        result = calculate(data=[stocks(), UNIVERSE], indices={"PR": index})
        assert "121 days old" in only_warning(result, "2024-03-14", "doubtful_review")

    def test_an_entrant_without_a_close(self):
        prices = without(stocks(), "C", "2024-03-13", "2024-03-13")
        larger = UNIVERSE.assign(date="2024-01-02", shares=[600, 100, 140])
        result = run(prices, universe=pd.concat([UNIVERSE, larger]))
        message = only_warning(result, "2024-03-14", "doubtful_review")
        assert message == "C has no close on 2024-03-13, and is bought at that of 2024-03-12"

    def test_a_weighting_price_that_is_weeks_old(self):
        result = run(without(stocks(), "A", "2024-02-05", "2024-02-22"))
        assert "A is weighted on" in only_warning(result, "2024-03-14", "doubtful_review")


def quoted(prices, **currencies):
    return prices.assign(currency=prices["security"].map(currencies).fillna("USD"))


def rates(name, steps, last=DAYS[-1]):
    dates = days(DAYS[0], last, "weekdays")
    values = pd.Series(steps.values(), pd.to_datetime(list(steps))).reindex(dates).ffill()
    return pd.DataFrame({"date": dates, "series": name, "close": values.to_numpy()})


class TestCurrencies:
    YEN = quoted(stocks(A={DAYS[0]: 15_000, JANUARY: 16_500}), A="JPY")
    USDJPY = rates("USDJPY", {"2023-10-02": 150, "2024-01-12": 165})

    def convert(self, *data, **changes):
        return calculate(data=[UNIVERSE, *data], indices=family(**{"currency": "USD"} | changes))

    def test_a_rate_may_be_either_way_up(self):
        inverse = self.USDJPY.assign(series="JPYUSD", close=1 / self.USDJPY["close"])
        for series in (self.USDJPY, inverse):
            result = self.convert(self.YEN, series)
            assert level(result, JANUARY) == pytest.approx(107.5)
            assert level(result, "2024-01-12") == pytest.approx(100)
            assert result.warnings.empty

    def test_pence_and_their_dividends(self):
        prices = quoted(stocks(A={DAYS[0]: 8000, JANUARY: 7600}), A="GBp")
        paid = actions((JANUARY, "A", "dividend", 400))
        result = self.convert(prices, paid, rates("GBPUSD", {"2023-10-02": 1.25}))
        assert last_levels(result)[:2] == pytest.approx([96.25, 100])

    def test_pence_and_pounds_need_no_rate(self):
        prices = quoted(stocks(A={DAYS[0]: 10_000}), A="GBp", B="GBP", C="GBP")
        assert held(self.convert(prices, currency=None)) == pytest.approx({"A": 0.75, "B": 0.25})

    def test_several_without_one_of_the_index_are_refused(self):
        with pytest.raises(CalculationError, match=r"in JPY and in USD .* Give the index a `curr"):
            self.convert(self.YEN, self.USDJPY, currency=None)

    def test_a_rate_is_waited_for(self):
        assert "JPYUSD or USDJPY" in self.convert(self.YEN).waiting["PR"]
        result = self.convert(self.YEN, self.USDJPY.query("date <= '2024-01-18'"))
        assert "waiting for USDJPY of 2024-01-19" in result.waiting["TR"]
        assert iso(result.levels["date"].max()) == "2024-01-18"

    def test_a_rate_is_carried_to_the_limit(self):
        def lacking(last):
            return self.USDJPY[~self.USDJPY["date"].between("2024-01-22", last)]

        warnings = self.convert(self.YEN, lacking("2024-01-26")).warnings
        assert warnings["check"].tolist() == ["carried_price"] * 5
        with pytest.raises(CalculationError, match="accept-carry USDJPY 2024-01-29"):
            self.convert(self.YEN, lacking("2024-01-29"))

    def test_a_rates_own_holiday_is_not_waited_for(self):
        data = [UNIVERSE, self.YEN, self.USDJPY.query("date <= '2024-01-05'")]
        indices = family(currency="USD") | {"inputs": {"USDJPY": {"calendar": "XJPX"}}}
        assert "USDJPY of 2024-01-09" in calculate(data=data, indices=indices).waiting["PR"]

    def test_a_rate_that_turns_over_or_is_zero(self):
        prices = quoted(stocks(), A="EUR")
        result = self.convert(prices, rates("EURUSD", {"2023-10-02": 1.1, JANUARY: 1 / 1.1}))
        assert "EURUSD moved from 1.1" in only_warning(result, JANUARY, "implausible_move")
        with pytest.raises(CalculationError, match="EURUSD is 0 on 2024-01-10"):
            self.convert(prices, rates("EURUSD", {"2023-10-02": 1.1, JANUARY: 0}))

    def test_a_currency_that_is_not_needed_needs_no_rate(self):
        result = self.convert(quoted(stocks(D={}), D="CHF"), facts("2023-10-02,D,D,1,1,true,Tin"))
        assert last_levels(result) == pytest.approx([100] * 3)

    def test_a_new_currency_leaves_the_earlier_levels(self):
        more = UNIVERSE.assign(date="2024-01-02", security=["A", "B", "D"])
        result = self.convert(quoted(stocks(D={}), D="CHF"), more)
        assert iso(result.levels["date"].max()) == "2024-01-30"

    @pytest.mark.parametrize("before", [None, "USD"])
    def test_a_currency_that_changes_must_change_the_price(self, before):
        def requoted(close):
            prices = stocks(A={JANUARY: close})
            later = (prices["security"] == "A") & (prices["date"] >= JANUARY)
            prices["currency"] = later.map({True: "EUR", False: before})
            return self.convert(prices, rates("EURUSD", {"2023-10-02": 1.25}))

        assert "A is in EUR" in only_warning(requoted(100), JANUARY, "implausible_move")
        assert last_levels(requoted(80)) == pytest.approx([100] * 3)
        assert requoted(80).warnings.empty == (before is not None)

    def test_a_file_without_the_column_keeps_a_stocks_currency(self):
        prices = self.YEN.assign(currency=self.YEN["currency"].where(self.YEN["date"] < JANUARY))
        assert last_levels(self.convert(prices, self.USDJPY)) == pytest.approx([100] * 3)


@pytest.mark.parametrize(
    "indices",
    [family(calendar="XLON"), family() | {"inputs": {"stocks": {"calendar": "XLON"}}}],
)
def test_london_is_open_on_new_yorks_holiday(indices):
    result = calculate("PR", [stocks().query("date <= '2024-01-12'"), UNIVERSE], indices)
    assert "waiting for stocks of 2024-01-15" in result.waiting["PR"]
