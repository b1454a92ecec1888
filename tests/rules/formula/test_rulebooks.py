"""Built-in types written again as formulas, and the library of examples."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from indexloom import calculate
from indexloom.catalogue import Catalogue
from tests.support import days, index, series

ROOT = Path(__file__).parents[3]
LIBRARY = ROOT / "examples/formulas"
EWMA = {"type": "ewma", "short_lambda": 0.94, "long_lambda": 0.97, "initial": 0.15}
PAIRS = {
    "leveraged": (
        {"underlying": "SPY", "factor": -2},
        {"prices": {"U": "SPY"}, "level": "level[t-1] * (1 - 2 * ret(U))"},
    ),
    "cash": (
        {"rate": "EFFR"},
        {"rates": {"r": "EFFR"}, "level": "level[t-1] * (1 + r[t-1] * days / 360)"},
    ),
    "vol_target": (
        {"underlying": "SPY", "target": 0.1, "max_exposure": 1.5, "volatility": EWMA},
        {
            "prices": {"U": "SPY"},
            "parameters": {"decay": [0.94, 0.97]},
            "initial": {"variance": "0.15 ** 2"},
            "variables": {
                "variance": "decay * variance[t-1] + (1 - decay) * 252 * log(U / U[t-1]) ** 2",
                "exposure": "min(1.5, 0.1 / sqrt(max(item(variance, 1), item(variance, 2))))",
            },
            "level": "level[t-1] * (1 + exposure[t-2] * ret(U))",
        },
    ),
    "basket": (
        {
            "rebalance": "last business day",
            "determination_lag": 0,
            "constituents": [{"name": "SPY", "weight": 0.6}, {"name": "TLT", "weight": 0.4}],
        },
        {
            "prices": {"P": ["SPY", "TLT"]},
            "schedules": {"reset": "last business day"},
            "level": "total(at([0.6, 0.4] * level / P, reset) * P)",
        },
    ),
}


@pytest.mark.parametrize("name", PAIRS)
def test_a_built_in_type_as_a_formula(reference, name):
    data = [reference / f"market/series/{each}.csv" for each in ("SPY", "TLT", "EFFR")]
    built_in, formula = (
        calculate("X", data, {"X": index(kind, "2008-01-31", "nyse", **keys)}, "2020-12-31").levels
        for kind, keys in zip((name, "formula"), PAIRS[name], strict=True)
    )
    assert len(formula) > 3000
    np.testing.assert_allclose(formula["level"], built_in["level"], rtol=1e-10)


def invented(names):
    dates, random = days("2004-01-01", "2015-12-31", "weekdays"), np.random.default_rng(3)
    return [
        series(name, dates[0], 2 * np.exp(random.normal(0.0003, 0.006, len(dates)).cumsum()))
        for name in names
    ]


@pytest.mark.parametrize("path", sorted(LIBRARY.glob("*.yaml")), ids=lambda path: path.stem)
def test_an_example_runs_and_uses_all_of_its_names(path):
    catalogue = Catalogue.load([path])
    keys = (key for node in catalogue.nodes_for(catalogue.user_tickers) for key in node.market_keys)
    data = invented(sorted({key.instrument for key in keys if key.instrument}))
    result = calculate(catalogue.user_tickers, data, path, "2015-12-31")
    assert set(result.levels.groupby("ticker")["date"].max()) == {pd.Timestamp("2015-12-31")}
    assert set(result.warnings["check"]) <= {"row_passed_over"}


def test_the_daily_hedge_of_a_flat_index_is_the_monthly_one_and_earns_the_forward_points():
    spot = 1.1 + np.sin(np.arange(45)) / 100
    spot[:2] = 1.1
    rates = {"SX5E": [3000.0] * 45, "EURUSD": spot, "EURUSD_1M": spot + 0.011}
    data = [series(name, "2015-01-29", values, "nyse") for name, values in rates.items()]
    found = calculate(["MONTHLY_HEDGED", "DAILY_HEDGED"], data, LIBRARY / "currency_hedges.yaml")
    assert found.levels.set_index("date")["level"]["2015-02-27"].tolist() == pytest.approx(
        [101, 101]
    )


def test_each_step_of_the_manuals_page_is_a_definition():
    steps = re.findall(
        r"```yaml\n(.*?)```", (ROOT / "docs/types/formula.md").read_text("utf-8"), re.S
    )
    definition = yaml.safe_load(steps[0])["MIX"]
    for step in [{}, *map(yaml.safe_load, steps[1:5])]:
        definition |= step
        result = calculate(
            "MIX", invented(["SPY", "TLT", "EFFR"]), {"MIX": definition}, "2015-12-31"
        )
        assert result.levels["date"].iloc[-1] == pd.Timestamp("2015-12-31")
        assert "unused_name" not in set(result.warnings["check"])
