"""A sweep's variants against the same definitions under `calculate`, and its figures on paper."""

import copy
import io
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from indexloom import CalculationError, DefinitionError, calculate, sweep
from indexloom.analysis.sweeps import study
from indexloom.engine.index_rules import Rules
from indexloom.rules import index_types
from tests.rules import test_equity as companies
from tests.strategies import BASE, TYPES, market, seeds
from tests.support import auctions, crude, crude_family, index, series, write_csv, write_yaml

EWMA = {"type": "ewma", "short_lambda": 0.8, "long_lambda": 0.95, "initial": 0.1}
TARGET = index("vol_target", BASE, "nyse", underlying="A", target=0.1, max_exposure=1.5)
TARGET |= {"volatility": EWMA}
AXES = {
    "futures_roll": {"roll_days": [1, 4], "base_value": [10, 100]},
    "futures_roll_by_expiry": {"base_value": [10, 100]},
    "futures_basket": {"roll_days": [1, 4]},
    "leveraged": {"factor": [-200, 1.5], "funding_share": [0, 1]},
    "bill_total_return": {"decimals": [2, 6]},
    "cash": {"day_count": [252, 365]},
    "month_end_futures": {"windows.2": [10, 30], "leverage": [1, 3]},
    "dynamic_treasury": {"constituents.2.target": [0.1, 0.2], "constituents.1.floor": [0]},
    "basket": {"constituents.1.weight": [0.2, 0.9], "observation_lag.weight": [0, 2]},
    "formula": {"parameters.share": [0.5, 1, 1.5, 2], "base_value": [10, 100]},
    "synthetic_high_low": {"window": [5, 9]},
}
FRACTIONS = {
    "target": [0.05, 0.2, 0.4],
    "max_exposure": [1.0, 2.0, 2.5],
    "min_exposure": [0.0, 0.5, 0.9],
    "cost_rate": [0.0, 0.002, 0.01],
    "deduction": [-0.01, 0.0, 0.03],
    "day_count": [252.0, 360.0, 365.0],
    "base_value": [1.0, 7.0, 1000.0],
    "risk_scalar": [-0.5, 1.0, 1.3],
    "volatility.adjustment": [0.5, 1.0, 2.0],
}


def with_value(definition, name, value):
    changed = part = copy.deepcopy(definition)
    *steps, last = (int(step) - 1 if step.isdigit() else step for step in name.split("."))
    for step in steps:
        part = part[step] if isinstance(step, int) else part.setdefault(step, {})
    part[last] = value
    return changed


def assert_equals_calculate(indices, vary, data, ticker="X"):
    found, variants = sweep(ticker, vary, data, indices, levels=True), {}
    for number, *values in found.variants[["variant", *vary]].itertuples(index=False):
        variants[f"V{number}"] = indices[ticker]
        for name, value in zip(vary, values, strict=True):
            variants[f"V{number}"] = with_value(variants[f"V{number}"], name, value)
    assert len(variants) == np.prod([len(values) for values in vary.values()])
    stages = calculate(variants, data, indices | variants).stages
    for number, levels in found.levels.items():
        expected = stages[f"V{number}/levels"].set_index("date")["level"]
        assert len(expected) > 1
        assert levels.dropna().to_dict() == expected.to_dict()
    assert found.variants[["return", "drawdown", "turnover"]].notna().all(axis=None)
    return found


@pytest.fixture
def calculated(monkeypatch):
    """How often each stage was calculated for variants."""
    counts, calculate_stage = Counter(), study.calculate_stage

    def counting(node, *arguments):
        counts[str(node.key)] += 1
        return calculate_stage(node, *arguments)

    monkeypatch.setattr(study, "calculate_stage", counting)
    return counts


def test_every_type_has_a_turnover():
    for name, model in index_types().items():
        assert model.traded is not Rules.traded or model.holds is not Rules.holds, name


@pytest.mark.parametrize("name", AXES)
@settings(max_examples=2)
@given(data=st.data(), seed=seeds)
def test_a_variant_equals_its_definition_calculated_alone(name, data, seed):
    assert_equals_calculate({"X": data.draw(TYPES[name])}, AXES[name], market(seed))


@settings(max_examples=20)
@given(data=st.data(), seed=seeds)
def test_volatility_targets_as_an_array_equal_each_alone(data, seed):
    definition, choices = data.draw(TYPES["vol_target"]), dict(FRACTIONS)
    if definition["threshold"]:
        choices["threshold.value"] = [0.0, 0.05, 0.3]
    if definition["volatility"]["type"] == "ewma":
        choices |= {f"volatility.{name}": [0.0, 0.5, 0.99] for name in ("long_lambda", "initial")}
    names = data.draw(st.lists(st.sampled_from([*choices]), min_size=2, max_size=2, unique=True))
    assert_equals_calculate(
        {"X": definition}, {name: choices[name] for name in names}, market(seed)
    )


def test_equity_variants_equal_each_alone():
    prices = companies.stocks(A={"2024-02-01": 120}, C={"2024-03-15": 90})
    data = [prices, companies.UNIVERSE, companies.actions(("2024-02-05", "B", "dividend", 2))]
    assert_equals_calculate(companies.family(), {"count": [1, 3], "cap": [0.5, 1]}, data, "PR")
    assert_equals_calculate(companies.family(), {"withholding": [0.1, 0.2]}, data, "NR")


def test_an_array_gives_the_figures_that_single_variants_do(calculated):
    targets, data = [0.02 * step for step in range(1, 10)], market(1)
    together = sweep("X", {"target": targets}, data, {"X": TARGET}).variants
    assert calculated["X/units"] == 1
    alone = [sweep("X", {"target": target}, data, {"X": TARGET}).variants for target in targets]
    alone = pd.concat(alone, ignore_index=True).assign(variant=together["variant"])
    pd.testing.assert_frame_equal(together, alone, check_exact=True)


@pytest.mark.parametrize("place", [0, 5])
def test_a_percentage_is_warned_of_for_its_own_variant_in_an_array(place):
    fees = [number / 1000 for number in range(study.FEWEST_IN_AN_ARRAY)]
    fees[place] = 0.5
    found = sweep("X", {"deduction": fees}, market(2), {"X": TARGET})
    said = found.warnings.query("check == 'percent_for_fraction'")["message"]
    assert said.str.startswith("deduction is 0.5,").tolist() == [True]


def test_rounded_and_ruined_variants_equal_each_alone():
    vary = {"target": [0.1, 1, 5, 90], "decimals": [1, 4], "cost_rate": [0, 0.01]}
    indices, data = {"X": TARGET | {"max_exposure": 500}}, market(2)
    assert_equals_calculate(indices, vary, data)
    del vary["decimals"]
    found = assert_equals_calculate(indices, vary, data)
    assert found.variants["drawdown"].iloc[-1] == -1
    assert "zero_level" in found.warnings["check"].tolist()


def test_shared_stages_are_calculated_once_also_upstream(calculated):
    vary = {"X2.factor": "1,2,3", "ER.roll_days": "1,5", "base_value": "10,100"}
    found = sweep("TR", vary, [crude(), auctions()], crude_family(), levels=True)
    stages = ["ER/prices", "ER/roll_weights", "ER/levels", "X2/levels", "TR/levels"]
    assert [calculated[stage] for stage in stages] == [2, 2, 2, 6, 12]
    # The eighth is the family as it is defined.
    expected = calculate("TR", [crude(), auctions()], crude_family()).levels["level"]
    assert found.levels[8].tolist() == expected.tolist()


def test_figures_on_paper():
    """Twice an underlying that goes 100, 110, 99 is 100, 120, 96. It buys 20 and sells 24."""
    doubled = {"X": index("leveraged", "2024-01-02", underlying="U", factor=1)}
    data = series("U", "2024-01-02", [100, 110, 99])
    one, two = sweep("X", {"factor": [1, 2]}, data, doubled).variants.to_dict("records")
    years = 2 / 365.25
    assert two["return"] == pytest.approx(0.96 ** (1 / years) - 1)
    # A year has 261 weekdays.
    assert two["volatility"] == pytest.approx((0.08 * 261) ** 0.5)
    assert two["drawdown"] == pytest.approx(-0.2)
    assert (one["turnover"], two["turnover"]) == pytest.approx((0, (20 / 120 + 24 / 96) / years))


def traded(ticker, vary, data, indices):
    """The first variant's trades in all, as a multiple of its level."""
    found = sweep(ticker, vary, data, indices, levels=True)
    days = (found.levels.index[-1] - found.levels.index[0]).days
    return found.variants["turnover"].iloc[0] * days / 365.25


def test_turnover_on_paper():
    # Two rolls, each a whole sale and a whole purchase.
    assert traded("ER", {"roll_days": 5}, crude(), crude_family()) == pytest.approx(4)
    # Half in U, which doubles: of a level of 150, 100 is in U and 25 is sold.
    data = series("U", "2024-01-01", [100, 100, 200], high=300, low=50)
    held = {"name": "U", "weight": 0.5}
    basket = index("basket", "2024-01-02", rebalance="daily", constituents=[held])
    target = TARGET | {"calendar": "weekdays", "base_date": "2024-01-02", "underlying": "U"}
    target |= {"min_exposure": 0.5, "max_exposure": 0.5}
    for definition in (basket, target):
        assert traded("X", {"base_value": 100}, data, {"X": definition}) == pytest.approx(25 / 150)
    # Equal weights, after A has doubled to two thirds: a sixth is sold and a sixth bought.
    stocks = [companies.stocks(A={"2024-02-01": 200}), companies.UNIVERSE]
    equal = companies.family(weighting="equal")
    assert traded("PR", {"count": 2}, stocks, equal) == pytest.approx(1 / 3)
    assert traded("TR", {"withholding": 0}, stocks, equal) == pytest.approx(1 / 3)


def test_a_range_includes_its_end_and_has_the_values_as_typed():
    found = sweep("X", {"target": "0.05:0.15:0.01,0.3"}, market(1), {"X": TARGET}).variants
    assert found["target"].tolist() == [number / 100 for number in [*range(5, 16), 30]]


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"volatility.short_lamda": "0.9"}, "Did you mean 'volatility.short_lambda'"),
        ({"underlying": "1"}, "no numeric parameter 'underlying'"),
        ({"target": "a"}, "'a' is neither a number nor FIRST:LAST:STEP"),
        ({"target": "0.1:0.2:0"}, "neither a number"),
        ({"target": "0.2:0.1:0.01"}, "a step towards LAST"),
        ({"target": "nan"}, "nan is not a number"),
        ({"target": []}, "no values"),
        ({"target": 0.1, "X.target": 0.2}, "varied twice"),
        ({"determination_lag": "1.5"}, "takes whole numbers"),
        ({"target": "0:1:1e-9"}, "1,000,000,001 variants"),
        ({"target": "1:400:1", "deduction": "1:400:1"}, "160,000 variants"),
    ],
)
def test_a_wrong_grid_is_refused(vary, message):
    with pytest.raises(DefinitionError, match=message):
        sweep("X", vary, [], {"X": TARGET})


def test_a_variant_that_fails_is_named_and_stops_no_other(cli, tmp_path):
    data = write_csv(tmp_path / "a.csv", market(1)[0])
    files = "--data", data, "--indices", write_yaml(tmp_path / "x.yaml", {"X": TARGET})
    vary = "--vary", "min_exposure=0,2", "--vary", "input_price_lag=0,500"
    done = cli("sweep", "X", *vary, *files, "--format", "csv", status=1)
    rows = pd.read_csv(io.StringIO(done.stdout))
    assert rows["return"].notna().tolist() == [True, False, False, False]
    assert "variant 3, variant 4: X: min_exposure 2 is above max_exposure 1.5\n" in done.stderr
    assert "A needs close values from" in rows["note"][1]
    assert "min_exposure 2 is above max_exposure 1.5" in rows["note"][2]
    with pytest.raises(CalculationError, match="target: should be greater than 0"):
        sweep("X", {"target": [-1, 0]}, data, {"X": TARGET})


def test_on_a_home_the_levels_are_the_stored_ones(published, cli, tmp_path):
    path = tmp_path / "levels.parquet"
    done = cli("sweep", "x2", "--vary", "factor=1:3:1", "--levels", path)
    assert done.stdout.split()[:3] == ["variant", "factor", "return"]
    rows = pd.read_parquet(path)
    assert list(rows) == ["variant", "factor", "date", "level"]
    stored = published.warehouse.records("SELECT date, level FROM levels WHERE ticker = 'X2'")
    assert rows[rows["factor"] == 2].set_index("date")["level"].to_dict() == dict(stored)
    precious = published.warehouse_file
    refusal = cli("sweep", "X2", "--vary", "factor=1", "--levels", precious, status=1).stderr
    assert "no Parquet file" in refusal


def test_a_terminated_index_ends_in_every_variant(home, cli):
    write_yaml(home.indices / "x.yaml", {"X": TARGET})
    cli("load", write_csv(home.path / "a.csv", market(1)[0]))
    cli("decide", "terminate", "X", "2024-02-01", "--reason", "touched zero")
    found = sweep("X", {"target": "0.01:0.1:0.01"}, home=home.path).variants
    assert (found["last_day"] == "2024-02-01").all()
    assert (found["return"] == -1).all()
