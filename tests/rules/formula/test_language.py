"""The language on paper, and what it refuses."""

import re

import numpy as np
import pandas as pd
import pytest

from indexloom import CalculationError, DefinitionError, calculate
from tests.support import index, series

# From Monday 1 January 2024, on weekdays.
FUND = series("FUND", "2024-01-01", [100, 100, 102, 101, 103, 104, 102, 105])


def formula(level="level[t-1] * U / U[t-1]", **keys):
    return index("formula", "2024-01-03", prices={"U": "FUND"}, level=level) | keys


def run(definition, *data):
    return calculate("F", data or FUND, {"F": definition}, "2024-01-10")


def value_of(text, **keys):
    """On Thursday 4 January."""
    rows = run(formula(variables={"x": text}, **keys)).stages["F/variables"]
    return rows[(rows["date"] == "2024-01-04") & (rows["variable"] == "x")]["value"].tolist()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[0.1 + 0.2 == 0.3, 0.1 + 0.2 > 0.3, 1 < 2 < 2, 1 < 2 <= 2]", [1, 0, 0, 1]),
        (
            "[round(1.005, 2), round(-2.5, 0), round(1250, -2), round(100, 12)]",
            [1.01, -3, 1300, 100],
        ),
        ("rank([0.3, 0.1 + 0.2, 5, -1])", [2, 3, 1, 4]),
        ("lookup([0.05, 0.3, 0.4], [0.1, 0.1 + 0.2], [7, 8, 9])", [7, 9, 9]),
        ("cap([0.6, 0.3, 0.1, 0], 0.4)", [0.4, 0.4, 0.2, 0]),
        ("cap([0.5, 0.3, 0.2], 1 / 3)", [1 / 3] * 3),
        ("defined(cap([0.7, 0.3, 0], 0.4))", [0, 0, 0]),
        ("risk([0.5, 0.5], [[0.04, 0.01], [0.01, 0.09]])", [0.0375**0.5]),
        ("[mean(U, 3), std(U, 3), highest(U, 4), sum(U, 2)]", [101, 1, 102, 203]),
        ("covariance([U, -2 * U], 3)", [1, -2, -2, 4]),
        ("[0 and 1 / 0, 1 or 1 / 0, 2 and 3, 5 if 1 else 1 / 0]", [0, 1, 1, 5]),
        (
            "defined([1 / 0 and 0, 9 ** 9 ** 9, (1 / 0) ** 0, U[t-4], item([1], 2), sqrt(-1)])",
            [0] * 6,
        ),
        ('[today - date("2023-12-31"), day(today + 28), days[t-3]]', [4, 1, 3]),
        ('360 * year_fraction(date("2024-01-15"), date("2024-03-31"), "30/360")', [76]),
        ([0.6, "min(1", "2)"], [0.6, 1]),
        (True, [1]),
    ],
)
def test_a_value_on_paper(text, expected):
    assert value_of(text) == pytest.approx(expected, rel=1e-14)


def test_the_base_date_is_a_date_of_every_schedule():
    text = "[on(s), on(s)[t-1], on(s)[t-2], at(U, s), today - last(s), next(s) - today]"
    assert value_of(text, schedules={"s": "every tuesday"}) == [0, 1, 1, 102, 1, 5]


def test_an_initial_value_stands_before_the_base_date():
    assert value_of("x[t-1] + [1, 2]", initial={"x": "2 * p"}, parameters={"p": 5}) == [12, 14]


def test_the_formulas_read_the_rounded_level():
    levels = run(formula("level[t-1] + 0.4", decimals=0))
    assert set(levels.levels["level"]) == {100}
    assert "coarse_rounding" in set(levels.warnings["check"])


def test_a_level_at_or_below_zero_is_zero_and_the_last():
    result = run(formula("level[t-1] - 40"))
    assert result.levels["level"].tolist() == [100, 60, 20, 0]
    assert "zero_level" in set(result.warnings["check"])


def test_an_input_is_waited_for_by_its_smallest_lag():
    rates = series("R", "2024-01-01", [3.6] * 5)
    for level, last in (("r[t-2]", "2024-01-09"), ("r[t-2] + 0 * r[t-1]", "2024-01-08")):
        levels = run(formula(f"level[t-1] + {level}", rates={"r": "R"}), FUND, rates).levels
        assert levels["date"].iloc[-1] == pd.Timestamp(last)
        assert levels["level"].iloc[1] == pytest.approx(100.036)


def test_an_input_is_carried_and_checked_as_elsewhere():
    result = run(
        formula(), series("FUND", "2024-01-01", [100, 100, 102, None, 103, 10400, 102, 105])
    )
    assert {"carried_price", "implausible_move"} <= set(result.warnings["check"])


def test_another_index_is_flat_before_its_base_date_with_a_warning():
    indices = {"F": formula(prices={"U": "G"}), "G": formula(base_date="2024-01-05")}
    result = calculate("F", FUND, indices)
    assert result.levels["level"].tolist()[:4] == pytest.approx([100, 100, 100, 100 * 104 / 103])
    assert "flat_history" in set(result.warnings["check"])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"variables": {"x": "2 * inverse[t-1]", "inverse": "1 / (U - 103)"}},
            "level of 2024-01-08 is undefined: in inverse on 2024-01-05, "
            "`1 / (U - 103)` has no value, given 1 and 0",
        ),
        (
            {"variables": {"x": "mean(U, 5)"}},
            "x reads U (FUND) of 2023-12-29, before its data begins",
        ),
        (
            {"variables": {"x": "total([1 / 0, 1] if [0, 1] else log([1, 1] - [1, 2]))"}},
            "`log([1, 1] - [1, 2])` has no value for item 1",
        ),
        (
            {"variables": {"x": "x[t-1] + sqrt(U - 103)"}, "initial": {"x": 0}},
            "in x on 2024-01-03, `sqrt(U - 103)` has no value",
        ),
    ],
)
def test_an_undefined_level_names_where_that_began(keys, message):
    with pytest.raises(CalculationError, match=re.escape(message)):
        run(formula("level[t-1] + x", **keys))


def test_what_is_unused_and_a_level_without_a_past_are_warned_of():
    warnings = run(formula("U", variables={"spare": "1"}, parameters={"fee": 0.01})).warnings
    assert sorted(warnings["check"]) == ["level_without_past", "unused_name", "unused_name"]


@pytest.mark.parametrize(
    ("keys", "problem"),
    [
        ({"level": "U[t+1]"}, "cannot read a later day"),
        ({"level": "U[t-n]", "parameters": {"n": -1}}, "cannot look ahead"),
        ({"level": "mean(U, n)", "variables": {"n": "3"}}, "there is no parameter 'n'"),
        ({"level": "mean(U, 2.5)"}, "a window is a whole number from 1"),
        ({"level": "maen(U, 2)"}, "Did you mean 'mean'?"),
        ({"level": "U.real"}, "not part of the formula language"),
        ({"level": "__import__('os')"}, "unknown function"),
        ({"level": "U ^ 2"}, "write a power as `**`"),
        ({"level": "U # half\n / 2"}, "would swallow"),
        ({"level": "U * (today > 2024-11-12)"}, 'date("2024-01-31")'),
        ({"level": "U * today"}, "this is a date, where a number belongs"),
        ({"level": "total([1, 2] + [1, 2, 3])"}, "lists of unequal length"),
        ({"level": "[U, U]"}, "level must be a number"),
        ({"level": "lookup(U, [1, 2], [1, 2])"}, "2 edges need 3 values"),
        ({"level": "at(U, mnth)", "schedules": {"month": 1}}, "Did you mean 'month'?"),
        ({"level": "-" * 200 + "U"}, "nested at most 100 deep"),
        ({"level": "(" * 5000 + "U"}, "cannot be read"),
        ({"level": "U + " * 6000 + "U"}, "at most 20,000 characters"),
        ({"level": "(1 < " * 40 + "U" + " < 2)" * 40}, "at most 5,000 parts"),
        ({"level": "U" + "[t-2500]" * 5}, "add up to 12,499 days"),
        (
            {"level": "risk(w, covariance(w, 9))", "parameters": {"w": [1] * 101}},
            "the most is 10,000",
        ),
        ({"variables": {"a": "b + 1", "b": "a * 2"}}, "a circle with no lag"),
        ({"variables": {"a": "a[t-1]"}}, "Give one of them an `initial`"),
        (
            {"variables": {"a": "at(a, s)"}, "initial": {"a": 1}, "schedules": {"s": 1}},
            "`at` is a lag only in a circle through `level`",
        ),
        ({"variables": {"a": "[a[t-1]]"}, "initial": {"a": 1}}, "F.variables.a"),
        ({"variables": {"a": "a[t-1]"}, "initial": {"a": "U"}}, "made of numbers and parameters"),
        (
            {"variables": {"a": "[1, 2]"}, "initial": {"a": [1, 2, 3]}},
            "but a is a list of 2 numbers",
        ),
        ({"variables": {"state": "1"}, "initial": {"stat": 1}}, "Did you mean 'state'?"),
        ({"variables": {"U": "1"}}, "also given under `prices`"),
        ({"variables": {"days": "1"}}, "`days` is reserved"),
        ({"parameters": {"lambda": 0.94}}, "`lambda` is reserved"),
        ({"parameters": {"fee": "5%"}}, "5% is written 0.05"),
    ],
    ids=lambda given: given if isinstance(given, str) else "",
)
def test_what_is_refused(keys, problem):
    with pytest.raises(DefinitionError, match=re.escape(problem)):
        run(formula(**keys))


HEAD = "F:\n  type: formula\n  calendar: nyse\n  base_date: 2024-01-03\n  base_value: 100\n"


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (
            "  level: level[t-1] * levl",
            "line 6, column 23: F.level: unknown name 'levl'. Did you mean 'level'?",
        ),
        ('  level: "level[t-1] * levl"', "line 6, column 24"),
        (
            "  level: >  # why\n    level[t-1]\n    * (1 + é + oops)\n  parameters: {é: 1}",
            "line 8, column 16",
        ),
        (
            "  level: level[t-1]\n  changes:\n    - {from: 2024-02-01, level: 2 * x}",
            "line 8, column 37",
        ),
        ("  level: x\n  variables: {x: min(1, 2)}", "line 7: F.variables.x: YAML has split"),
        ("  level: x\n  variables:\n    x: [1, 2] * 3", "quote it"),
    ],
)
def test_an_error_has_its_place_in_the_file(tmp_path, lines, message):
    (path := tmp_path / "f.yaml").write_text(HEAD + lines, "utf-8")
    with pytest.raises(DefinitionError, match=re.escape(message)):
        calculate("F", FUND, path)


def test_a_ten_digit_level_is_summed_without_drift():
    prices = series("FUND", "2024-01-01", [1e12, 1e12, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1])
    rows = run(formula("level[t-1]", variables={"x": "std(U, 3)"}), prices).stages["F/variables"]
    np.testing.assert_array_equal(rows.query("variable == 'x'")["value"][2:], 0)
