"""Random formulas, drawn from the whole language."""

import random
import re

import numpy as np
import pandas as pd
import pytest

from indexloom import CalculationError, DefinitionError, calculate, sweep
from indexloom.catalogue import Catalogue
from tests.rules.formula.plain import Plain, each
from tests.support import assert_backfill_gives_the_same, days, index

DAYS = days("2023-09-01", "2024-02-29", "nyse")
BASE = DAYS.get_loc("2024-01-16")
LISTED = ["2023-12-20", "2024-01-25", "2024-02-13"]
# N is a number, L a list of three, M a list of those, D a date, S a schedule and W a count of days.
GRAMMAR = {
    "N": """(N + N); (N - N); (N * N); (N / N); (abs(N) ** 0.5); (N ** 2); (-N); (N < N); (N >= N)
        (N == N); (N and N); (N or N); (not N); (N if N > N else N); (N if on(S) else N)
        min(N, N); max(N, N, N); sqrt(N); log(N); exp(min(N, 3)); floor(N + 0.37); round(N, 2)
        defined(N); ret(N); (N)[t-W]; at(N, S); sum(N, W); mean(N, W); std(N, W); highest(N, W)
        lowest(N, W); total(L); product(L); item(L, 2); item(L, day(today)); lookup(N, [0.5, 50], L)
        risk(L, covariance(ret(P), 6)); (D - D); (D <= D); day(D); month(D); year(D)
        year_fraction(D, D, "ACT/360"); year_fraction(D, D, "30E/360")""",
    "L": """[N, N, N]; (L + L); (L * N); (N / L); (L > L); (L != N); (L if L > N else N)
        (N if N else L); (L and L); (N or L); min(L, N); abs(L); log(L); defined(L); ret(L)
        (L)[t-W]; at(L, S); mean(L, W); std(L, W); highest(L, W); rank(L)
        cap(abs(L), 0.4 * total(abs(P))); cap(P / total(P), 0.34); total(M); item(M, 3)
        lookup(N, [0, 1], M); round(L, 1)""",
    "M": "[L, L, L]; (M * L); (M + N); covariance(L, W); (M)[t-W]",
    "D": "last(S); next(S); (D + 3); (D)[t-W]; at(D, S); (D if N else D); max(D, D)",
}
LEAVES = {
    "N": ["U", "U", "rate", "late", "days", "a", "0", "1", "2.5", "level[t-1]", "state[t-1]"],
    "L": ["P", "P", "high(P)", "w", "list_state[t-1]"],
    "M": ["[w, P, w]"],
    "D": ["today", 'date("2024-01-31")'],
    "S": ["fridays", "listed"],
    "W": ["1", "2", "5", "n"],
}


def drawn(chance, kind, depth, leaves):
    if kind not in GRAMMAR or depth == 0 or chance.random() < 0.15:
        return chance.choice(leaves[kind])
    form = chance.choice(re.split(r"; |\n\s*", GRAMMAR[kind]))
    return re.sub(r"\b[NLMDSW]\b", lambda part: drawn(chance, part[0], depth - 1, leaves), form)


def rulebook(seed):
    chance, variables = random.Random(seed), {}
    leaves = {kind: list(names) for kind, names in LEAVES.items()}
    for number, kind in enumerate("NLNDLMN"):
        variables[f"x{number}"] = drawn(chance, kind, 2, leaves)
        leaves[kind] += [f"x{number}"] * 2

    def tamed(kind):
        text = drawn(chance, kind, 3, leaves)
        return f"(min(max({text}, -9), 9) if defined({text}) else 1)"

    variables |= {"state": f"state[t-1] / 2 + {tamed('N')}", "list_state": f"w + {tamed('L')}"}
    leaves["N"].append("state")
    return index(
        "formula",
        "2024-01-16",
        "nyse",
        prices={"U": "A", "P": ["A", "B", "C"]},
        rates={"rate": "R"},
        factors={"late": "C"},
        parameters={"a": 0.7, "n": 3, "w": [0.5, 0.0, 0.5]},
        schedules={"fridays": "every friday", "listed": LISTED},
        initial={"state": 1.0, "list_state": 0.25},
        variables=dict(sorted(variables.items(), key=lambda _: chance.random())),
        level=f"level[t-1] * (1 + {tamed('N')} / 100)",
    )


def prices():
    """C begins three days before the base date."""
    steps = np.random.default_rng(1).normal(0, 0.01, (len(DAYS), 4))
    closes = pd.DataFrame([50, 51, 49, 4] * np.exp(steps.cumsum(axis=0)), DAYS, list("ABCR"))
    closes.iloc[: BASE - 3, 2] = np.nan
    rows = closes.rename_axis(index="date", columns="series").stack().rename("close").reset_index()
    return rows.dropna().assign(high=rows["close"] + 0.5, low=rows["close"] - 0.5)


PRICES = prices()
CLOSES = {(row.series, row.date.date()): row.close for row in PRICES.itertuples()}


def plainly(definition):
    def read(names, change=lambda close: close):
        return lambda day: each(
            lambda n: ((n, day) in CLOSES and change(CLOSES[n, day])) or None, names
        )

    inputs = {"U": read("A"), "P": read(list("ABC")), "late": read("C")}
    inputs |= {
        "rate": read("R", lambda rate: rate / 100),
        "highs": read(list("ABC"), lambda x: x + 0.5),
    }
    fridays = pd.date_range("2023-09-01", "2024-03-08", freq="W-FRI")
    schedules = {"fridays": fridays.date, "listed": pd.DatetimeIndex(LISTED).date}
    texts = {
        name: text.replace("high(P)", "highs") for name, text in definition["variables"].items()
    }
    renamed = definition | {
        "variables": texts,
        "level": definition["level"].replace("high(P)", "highs"),
    }
    return Plain(renamed, dict(enumerate(DAYS.date, -BASE)), inputs, schedules)


@pytest.mark.parametrize("seed", range(40))
def test_the_evaluator_equals_a_plain_one(seed):
    definition = rulebook(seed)
    rows, plain = (
        calculate("X", PRICES, {"X": definition}, DAYS[-1]).stages["X/variables"],
        plainly(definition),
    )
    assert rows["date"].nunique() == len(DAYS) - BASE
    for row in rows.itertuples():
        expected = plain.named(row.variable, plain.positions[row.date.date()])
        for place in filter(None, (row.item, row.inner_item)):
            expected = expected[place - 1]
        if pd.notna(row.date_value):
            assert row.date_value.date() == expected, row
        else:
            expected = np.nan if expected is None else expected
            assert row.value == pytest.approx(expected, rel=1e-8, abs=1e-9, nan_ok=True), row


@pytest.mark.parametrize("seed", range(100, 110))
def test_a_night_equals_a_backfill_and_later_data_changes_nothing(seed):
    indices, cut = {"X": rulebook(seed)}, DAYS[BASE + seed % 25]
    whole = calculate("X", PRICES, indices, DAYS[-1]).stages
    night = calculate("X", PRICES[PRICES["date"] <= cut], indices, cut).stages
    for key, rows in whole.items():
        pd.testing.assert_frame_equal(night[key], rows[rows["date"] <= cut], check_exact=True)
    assert_backfill_gives_the_same(whole, PRICES, indices, cut)


@pytest.mark.parametrize("seed", range(200, 206))
def test_variants_together_equal_each_alone(seed):
    definition, vary = rulebook(seed), {"a": [-1, 0.2, 3], "w.2": [0, 1, 2], "parameters.n": [2, 4]}
    found = sweep("X", vary, PRICES, {"X": definition}, DAYS[-1], levels=True)
    for number, a, w, n in found.variants[["variant", *vary]].to_numpy()[::5]:
        alone = definition | {"parameters": {"a": a, "n": n, "w": [0.5, w, 0.5]}}
        levels = calculate("X", PRICES, {"X": alone}, DAYS[-1]).levels["level"]
        np.testing.assert_allclose(found.levels[number], levels, rtol=1e-12)


def test_random_text_gives_a_clear_error_or_a_level():
    chance, definition, outcomes = random.Random(1), rulebook(0), set()
    extra = [
        *"()[],.:'\"#=@%^{}\\\n\0é",
        "t",
        "t+",
        "lambda",
        "1e999",
        "**9**9**9",
        "if",
        "None",
        "today",
        "w",
    ]
    for _ in range(400):
        words = re.findall(r"\w+|\S|\s", drawn(chance, chance.choice("NNLD"), 2, LEAVES))
        place = chance.randrange(len(words))
        words[place : place + chance.randrange(3)] = chance.choices(
            extra + words, k=chance.randrange(3)
        )
        indices = {"X": definition | {"level": "".join(words)}}
        try:
            Catalogue.load([indices])
            calculate("X", PRICES, indices, DAYS[BASE + 3])
        except (DefinitionError, CalculationError) as error:
            outcomes.add(type(error))
            assert re.search(r"X\.(level|variables)|level of 2024-01-\d\d is undefined", str(error))
        else:
            outcomes.add(None)
    assert len(outcomes) == 3
