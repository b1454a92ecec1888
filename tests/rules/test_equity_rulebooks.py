"""Other methodologies than the default one, written in YAML alone."""

from datetime import date
from decimal import ROUND_HALF_UP, Decimal

import pandas as pd
import pytest
from jsonschema import Draft202012Validator

from indexloom import CalculationError, DefinitionError, calculate
from indexloom.catalogue import Catalogue
from indexloom.catalogue.json_schema import json_schema
from indexloom.engine.calendars import iso, standard_calendar
from indexloom.rules.equity.reviews import Schedule
from tests.rules.test_equity import UNIVERSE, actions, family, run, stocks
from tests.rules.test_equity_events import (
    JANUARY,
    cause,
    held,
    level,
    only_warning,
    renamed,
    without,
)
from tests.support import index, table


def lists(**members):
    """From `_0102="AB"`: A and B are the list of 2 January 2024."""
    rows = [(f"2024-{d[1:3]}-{d[3:]}", name) for d, names in members.items() for name in names]
    return pd.DataFrame(rows, columns=["date", "security"])


def listed(prices, members, *events, **changes):
    rules = {"weighting": "price", "reviews": "lists"} | changes
    indices = {"PR": index("equity", "2024-01-02", "nyse", **rules)}
    return calculate(data=[prices, members, actions(*events)], indices=indices)


@pytest.mark.parametrize(
    ("event", "close", "expected"),
    [
        # A then rises by a tenth. It is its price's share of the index, beside B at 100.
        (("split", 4), 25, 100 * 127.5 / 125),
        (("spin_off", 20), 80, 100 * 188 / 180),
        (("rights", 20), 80, 100 * 188 / 180),
        (("special_dividend", 20), 80, 100 * 188 / 180),
        (("demerger", 0.2, "C"), 80, 100 * 288 / 280),
    ],
)
def test_by_price_the_divisor_absorbs_every_action(event, close, expected):
    prices = stocks(A={JANUARY: close, "2024-01-11": close * 1.1})
    result = listed(prices, lists(_0102="AB"), (JANUARY, "A", *event))
    assert level(result, JANUARY) == pytest.approx(100)
    assert level(result, "2024-01-11") == pytest.approx(expected)
    assert set(result.stages["PR/units"]["units"]) == {1}
    assert cause(result, JANUARY).startswith(f"{event[0]} of A")
    assert result.warnings.empty


def test_by_price_a_buyer_keeps_its_one_share():
    prices = without(stocks(), "A", JANUARY)
    result = listed(prices, lists(_0102="ABC"), (JANUARY, "A", "merger", 1, "B"))
    assert held(result) == {"B": 0.5, "C": 0.5}


class TestLists:
    def test_one_holds_from_its_days_open_at_the_weights_of_the_close_before(self):
        prices = stocks(B={JANUARY: 80}, C={"2024-01-09": 200, JANUARY: 220})
        result = listed(prices, lists(_0102="AB", _0110="AC"), weighting="equal")
        assert level(result, JANUARY) == pytest.approx(105)
        assert cause(result, JANUARY) == "rebalance at the open"
        assert set(held(result, "2024-01-09")) == {"A", "B"}

    def test_no_row_depends_on_a_later_list(self):
        whole = listed(stocks(), lists(_0102="AB", _0103="BC", _0110="AC"))
        early = listed(stocks(), lists(_0102="AB", _0103="BC"))
        for key, rows in early.stages.items():
            before = (r[r["date"] < JANUARY] for r in (rows, whole.stages[key]))
            pd.testing.assert_frame_equal(*before, check_exact=True, obj=key)

    def test_one_dated_on_a_weekend_and_one_before_the_base_date(self):
        members = lists(_0101="AB", _0106="AC")
        result = listed(stocks(C={"2024-01-08": 110}), members)
        assert level(result, "2024-01-08") == pytest.approx(105)

    def test_a_rename_and_a_split_on_the_lists_own_day(self):
        prices = renamed(stocks(A={JANUARY: 55}), "A", "N", JANUARY)
        members = lists(_0102="AB", _0110="NC").assign(shares=[1, 1, 6, 1], free_float=1)
        events = [(JANUARY, "A", "rename", None, "N"), (JANUARY, "N", "split", 2)]
        result = listed(prices, members, *events, weighting="market_cap")
        assert level(result, JANUARY) == pytest.approx(107.5)
        assert result.warnings.empty

    def test_each_share_class_has_its_own_size(self):
        members = UNIVERSE.assign(issuer="One")
        result = listed(stocks(), members, weighting="market_cap")
        assert held(result) == pytest.approx({"A": 6 / 9, "B": 2 / 9, "C": 1 / 9})

    def test_a_list_of_only_the_newcomer_is_flagged(self):
        result = listed(stocks(D={}), lists(_0102="ABC", _0110="D"))
        assert "list before had 3" in only_warning(result, JANUARY, "doubtful_review")

    def test_a_mistyped_member_is_flagged(self):
        result = listed(stocks(), lists(_0102="AB", _0110="AX"))
        assert "X is eligible" in only_warning(result, JANUARY, "doubtful_review")


class TestGivenWeights:
    def test_they_are_held_and_capped(self):
        members = lists(_0102="ABC").assign(weight=[0.6, 0.3, 0.1])
        result = listed(stocks(), members, weighting="given", cap=0.5)
        assert held(result) == pytest.approx({"A": 0.5, "B": 0.375, "C": 0.125})
        assert result.warnings.empty

    def test_on_a_schedule_and_for_two_share_classes(self):
        universe = UNIVERSE.assign(issuer="One", weight=[0.2, 0.8, 0])
        result = run(stocks(), universe=universe, weighting="given", count=None, tier=None)
        assert held(result) == pytest.approx({"A": 0.2, "B": 0.8})

    def test_those_that_do_not_add_up_are_flagged(self):
        result = listed(stocks(), lists(_0102="AB").assign(weight=0.4), weighting="given")
        assert "add up to 0.8" in only_warning(result, "2024-01-02", "doubtful_review")


@pytest.mark.parametrize(
    ("columns", "changes", "name"),
    [
        ({}, {"weighting": "given"}, "weight"),
        ({}, {"weighting": "market_cap"}, "shares"),
        ({"shares": 1}, {"weighting": "market_cap"}, "free_float"),
        ({}, {"tier": "gold"}, "tier"),
    ],
)
def test_an_absent_column_that_is_needed_is_named(columns, changes, name):
    with pytest.raises(CalculationError, match=f"needs the universe table's column `{name}`"):
        listed(stocks(), lists(_0102="AB").assign(**columns), **changes)


def test_without_tier_and_count_all_are_held_and_equal_weights_need_no_facts():
    members = UNIVERSE[["date", "security"]]
    result = run(stocks(), universe=members, tier=None, count=None, weighting="equal")
    assert held(result) == pytest.approx(dict.fromkeys("ABC", 1 / 3))


def test_two_universes_share_the_table():
    members = table(
        """date,security,universe
        2024-01-02,A,North
        2024-01-02,B,North
        2024-01-02,B,South
        2024-01-10,C,South"""
    )
    north = index("equity", "2024-01-02", weighting="price", reviews="lists", universe="north")
    indices = {"N": north, "S": north | {"universe": "South"}, "W": north | {"universe": "West"}}
    indices["PR"] = index("equity", "2024-01-02", count=1)
    prices = stocks(A={"2024-03-20": 110}, C={"2024-03-20": 120})
    result = calculate(data=[prices, members, UNIVERSE], indices=indices)
    last = result.levels.groupby("ticker")["level"].last().to_dict()
    assert last == pytest.approx({"N": 105, "S": 120, "PR": 110})
    assert "universe West; the table has only North, South" in result.waiting["W"]


class TestSchedules:
    @pytest.mark.parametrize(
        ("written", "month", "expected"),
        [
            # Selection, weighting, announcement and effective date in 2024.
            ({"effective": "third friday"}, 6, "04-24 05-31 05-31 06-21"),
            (
                {
                    "effective": "Last business day",
                    "selection": {"day": 31, "months_before": 1},
                    "weighting": {"business_days_before": 3},
                    "announcement": {"days_before": 1},
                },
                3,
                "02-29 03-25 03-27 03-28",
            ),
            ({"effective": "last friday"}, 3, "01-31 03-08 03-08 04-01"),
            (
                {"effective": {"day": "last friday", "if_closed": "previous"}},
                3,
                "01-31 03-08 03-08 03-28",
            ),
        ],
    )
    def test_dates(self, written, month, expected):
        review = Schedule(**written).of_month(2024, month, standard_calendar("nyse"))
        assert " ".join(iso(day)[5:] for day in review) == expected

    def rebalances(self, reviews):
        result = run(stocks(), reviews=reviews)
        rows = result.stages["PR/levels"].query("divisor_cause == 'rebalance'")
        return list(map(iso, rows["date"])), result

    def test_monthly(self):
        reviews = {"months": list(range(1, 13)), "effective": "first business day"}
        found, result = self.rebalances(reviews)
        assert found == ["2024-02-01", "2024-03-01"]
        assert result.levels["level"].to_numpy() == pytest.approx(100)

    def test_listed_dates_with_the_base_date_as_the_first(self):
        given = {"effective": "2024-02-10", "selection": "2024-02-01", "weighting": "2024-02-05"}
        found, result = self.rebalances([given])
        assert found == ["2024-02-12"]
        assert set(map(iso, result.stages["PR/weights"]["date"])) == {"2024-01-02", "2024-02-05"}
        assert self.rebalances(["2023-12-20", "2024-03-19"])[0] == ["2024-03-19"]

    @pytest.mark.parametrize(
        "reviews",
        ["quarterly", ["2024-03-19"], {"effective": "third friday", "weighting": {"day": 1}}],
    )
    def test_an_editor_accepts_the_short_forms(self, reviews):
        editor = Draft202012Validator(json_schema())
        assert editor.is_valid(family(reviews=reviews))
        assert not editor.is_valid(family(reviews={"month": reviews}))

    def test_dates_out_of_order_are_refused(self):
        with pytest.raises(CalculationError, match="order must be selection, weighting, effective"):
            self.rebalances({"selection": {"days_before": 5}})

    @pytest.mark.parametrize(
        ("changes", "words"),
        [
            ({"reviews": "list"}, "write `quarterly`, `lists`"),
            ({"reviews": {"effective": "3rd friday"}}, "third friday"),
            ({"reviews": {"month": [6]}}, "month"),
            ({"reviews": {"months": [13]}}, "months"),
            ({"reviews": {"months": [6], "dates": ["2024-01-02"]}}, "either `dates`"),
            ({"reviews": "lists"}, "no `count`"),
            ({"weighting": "price", "cap": 0.5}, "no `cap`"),
        ],
    )
    def test_a_faulty_rulebook_is_refused(self, changes, words):
        with pytest.raises(DefinitionError, match=words):
            run(stocks(), **changes)


def test_the_dow_equals_its_print(reference):
    folder = reference / "official/dow"
    official = pd.read_csv(folder / "levels.csv", dtype={"level": str}, parse_dates=["date"])
    result = calculate(data=folder / "data", indices=folder / "indices.yaml")
    both = official.merge(result.levels, "left", ["date", "ticker"], suffixes=("", "_ours"))
    for ticker, unit, exact, gap in (("DJIA", "0.01", 958, 1.93), ("DJITR", "1", 270, 1.5)):
        own = both[both["ticker"] == ticker]
        ours = (Decimal(str(x)).quantize(Decimal(unit), ROUND_HALF_UP) for x in own["level_ours"])
        assert sum(a == Decimal(b) for a, b in zip(ours, own["level"], strict=True)) >= exact
        assert ((own["level_ours"] - own["level"].astype(float)).abs() <= gap).all()
    # Walmart did fall by 11% that day, after its report.
    (message,) = result.warnings["message"]
    assert message.startswith("WMT moved from 148.21 to 131.35 on 2022-05-17")


def test_the_history_that_it_takes_to_continue_an_index():
    catalogue = Catalogue.load([family()])
    resolver, rules = catalogue.resolver("PR"), catalogue.definitions["PR"].only_rules
    # From Friday back to the Tuesday before the review of Wednesday 13 March.
    assert rules.warm_up(resolver, date(2024, 3, 15)).days == 3
    # December's review selected on 25 October, on 90 days of trading.
    needed = rules.tables_from(resolver)
    assert (needed["universe"], needed["stocks"]) == (date(2023, 10, 25), date(2023, 7, 27))
