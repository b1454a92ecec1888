"""A random market, and random definitions of each type."""

import numpy as np
import pandas as pd
from hypothesis import strategies as st

from tests.support import MONTHLY, days, index

DAYS = days("2023-10-02", "2024-04-30", "nyse")
BASE = "2024-01-16"
lags, seeds = st.integers(0, 3), st.integers(0, 2**16)


def market(seed):
    """Prices with gaps and disruptions, and rates."""
    random = np.random.default_rng(seed)

    def path(start, step):
        return start * np.exp(np.cumsum(random.normal(0, step, len(DAYS))))

    funds = []
    for name in ("A", "B", "FX"):
        close, reach = path(100, 0.01), random.uniform(0, 0.01, (2, len(DAYS)))
        ranges = {
            "high": 1 + reach[0],
            "low": 1 - reach[1],
            "high_snap": 1 + reach[0] / 2,
            "low_snap": 1 - reach[1] / 2,
        }
        columns = {column: close * ratio for column, ratio in ranges.items()}
        funds.append(pd.DataFrame({"date": DAYS, "series": name, "close": close, **columns}))
    rates = [
        pd.DataFrame({"date": DAYS, "series": name, "close": path(4, 0.02)}) for name in ("R", "Y")
    ]
    futures = [
        pd.DataFrame({"date": DAYS, "contract": f"CL{month}2024", "settle": path(70, 0.01)})
        for month in "FGHJKMNU"
    ]
    halts = pd.DataFrame(
        {"date": DAYS[random.choice(len(DAYS), 30, replace=False)], "reason": "halt"}
    )
    funds = pd.concat(funds, ignore_index=True)
    funds = funds[(random.random(len(funds)) > 0.03) | funds["date"].isin(DAYS[::10])]
    futures = pd.concat(futures, ignore_index=True)
    gas = futures.assign(
        contract="NG" + futures["contract"].str[2:], settle=200 / futures["settle"]
    )
    futures = pd.concat([futures, gas], ignore_index=True)
    return [funds, pd.concat(rates), futures, halts.assign(instrument=["CL", "A"] * 15)]


def of_type(name, **parameters):
    drawn = {
        k: v if isinstance(v, st.SearchStrategy) else st.just(v) for k, v in parameters.items()
    }
    return st.fixed_dictionaries(drawn).map(lambda values: index(name, BASE, "nyse", **values))


def one_of(*values):
    return st.sampled_from(values)


MOMENTUM = {"lookback": 3, "days": 2, "sigma_window": 5}
SIGNALS = [
    {"type": "negative_momentum", "days": 3},
    {"type": "increasing_volatility", "lookback": 3, "average_window": 5, "sigma_window": 7},
]
TYPES = {
    "futures_roll": of_type(
        "futures_roll", root="CL", contracts=MONTHLY, roll_start=st.integers(1, 15)
    ),
    "futures_roll_by_expiry": of_type(
        "futures_roll",
        root="CL",
        expiry=one_of("third friday", "vix"),
        roll=one_of({"before_expiry": 9, "days": 3}, {"daily": [2, 3]}, {"daily": [2, 4]}),
    ),
    "futures_basket": of_type(
        "futures_basket",
        roll_start=st.integers(5, 7),
        commodities=st.sampled_from(["multipliers", "weights"]).map(
            lambda way: [
                {"root": "CL", "contracts": MONTHLY, way: {2024: 0.7}},
                {"root": "NG", "contracts": list("HHKKNNUUXXFF"), way: {2024: 0.3}},
            ]
        ),
    ),
    "leveraged": of_type(
        "leveraged", underlying="A", factor=st.floats(-3, 3), funding="B", funding_lag=lags
    ),
    "bill_total_return": of_type("bill_total_return", underlying=one_of("A", "B"), rate="R"),
    "cash": of_type("cash", rate="R", day_count=one_of(360, 365)),
    "month_end_futures": of_type(
        "month_end_futures",
        root="CL",
        months=["H", "M", "U", "Z"],
        entry_days=st.integers(1, 6),
        target=st.floats(0.01, 0.5),
        windows=[5, 20],
        min_factor=0.3,
        max_factor=1.2,
    ),
    "vol_target": of_type(
        "vol_target",
        underlying="A",
        cash="B",
        target=st.floats(0.01, 0.5),
        min_exposure=0.2,
        max_exposure=1.5,
        index_type=one_of("I", "II", "III", "IV"),
        cost_rate=0.001,
        deduction=0.01,
        determination_lag=lags,
        input_price_lag=lags,
        risk_scalar=one_of(None, 1.7, "Y"),
        threshold=one_of(
            None, {"type": "absolute", "value": 0.1}, {"type": "relative", "value": 0.1}
        ),
        volatility=one_of(
            {
                "type": "ewma",
                "short_lambda": 0.8,
                "long_lambda": 0.95,
                "initial": 0.1,
                "adjustment": "R",
            },
            {"type": "high_low", "snap_switch_date": "2024-02-01", "selection": "lowest"},
        ),
        direction=st.fixed_dictionaries({"lag": lags, "signals": one_of([], SIGNALS)}),
    ),
    "dynamic_treasury": of_type(
        "dynamic_treasury",
        constituents=[
            {"name": "B", "target": 0.1, "max_weight": 1.5, "cost_rate": 0.001},
            {"name": "A", "target": 0.3, "max_weight": 1.5, "floor": 0},
        ],
        funding_rate=one_of(None, "R"),
        snap_switch_date=one_of(None, "2024-02-01"),
        direction={
            "long_yield": "Y",
            "short_yield": "R",
            "signals": [{"type": "curve_momentum", **MOMENTUM}],
        },
    ),
    "basket": of_type(
        "basket",
        rebalance=one_of("daily", "monthly", ["2024-01-18", "2024-01-23"]),
        determination_lag=lags,
        observation_lag=st.fixed_dictionaries({"index": lags, "price": lags, "fx": lags}),
        constituents=[
            {"name": "A", "weight": 0.6, "rebalance_days": 4, "cost_rate": 0.001, "fx": "FX"},
            {
                "name": "B",
                "weight": -0.4,
                "funded": False,
                "timezone_lagged": True,
                "weighting": "signal",
            },
        ],
    ),
    "formula": of_type(
        "formula",
        prices={"P": ["A", "B"]},
        rates={"rate": "R"},
        parameters=st.fixed_dictionaries(
            {"window": st.integers(2, 30), "share": st.floats(0.1, 2)}
        ),
        schedules={"reset": "last business day"},
        variables={
            "units": "at(share * level / P / std(ret(P), window) / 200, reset)",
            "traded": "total(abs(units - units[t-1]) * P)",
        },
        level="level[t-1] * (1 + rate[t-1] * days / 360) + total(units * (P - P[t-1]))",
    ),
    "synthetic_high_low": of_type(
        "synthetic_high_low", target="R", base="A", window=st.integers(2, 30)
    ).map(lambda definition: {k: v for k, v in definition.items() if k != "base_value"}),
}


def whole_market(seed):
    """`market`, with four stocks that pay dividends."""
    random, names = np.random.default_rng(seed), list("KLMN")
    closes = 50 * np.exp(np.cumsum(random.normal(0, 0.02, (len(DAYS), len(names))), axis=0))
    stocks = pd.DataFrame(closes, DAYS.rename("date"), pd.Index(names, name="security"))
    stocks = stocks.stack().rename("close").reset_index().assign(volume=1000)
    facts = {"shares": [900, 500, 300, 100], "free_float": 1, "in_parent": True, "tier": "gold"}
    universe = pd.DataFrame({"date": DAYS[0], "security": names, "issuer": names, **facts})
    universe = pd.concat([universe.assign(date=day) for day in DAYS[::30]])
    dividends = pd.DataFrame({"date": DAYS[70:130:5], "security": names * 3, "value": 0.2})
    return [*market(seed), stocks, universe, dividends.assign(action="dividend")]


PRICE_INDEX = {"PRICE": index("equity", BASE, "nyse", tier="gold", count=3)}
EVERY_TYPE = TYPES | {
    # A shorter window can give a beta so wild that the index halts.
    "synthetic_high_low": TYPES["synthetic_high_low"].filter(lambda index: index["window"] > 9),
    "equity": of_type("equity", tier="gold", count=one_of(2, 3), cap=one_of(1, 0.55)),
    "equity_return": of_type("equity_return", underlying="PRICE", withholding=one_of(0, 0.3)),
}
# For each type, parameters that none of its definitions above has.
CHANGES = {
    "futures_roll": {"roll_days": 2, "contracts": list("HJKMNUUVXZFG")},
    "futures_roll_by_expiry": {"expiry": "last business day"},
    "futures_basket": {"roll_days": 2},
    "leveraged": {"underlying": "FX", "factor": 1.25},
    "bill_total_return": {"rate": "Y"},
    "cash": {"rate": "Y", "day_count": 252},
    "month_end_futures": {"entry_days": 8, "leverage": 2, "cost_points": 0.01},
    "vol_target": {"target": 0.6, "underlying": "FX", "direction": {"lag": 1, "signals": SIGNALS}},
    "dynamic_treasury": {"constituents": [{"name": "FX", "target": 0.2, "max_weight": 1}]},
    "basket": {"constituents": [{"name": "FX", "weight": 0.7, "cost_rate": 0.002}]},
    "formula": {"prices": {"P": ["FX", "B"]}},
    "synthetic_high_low": {"target": "Y", "window": 40},
    "equity": {"count": 4, "weighting": "equal"},
    "equity_return": {"withholding": 0.15},
}
