"""The benchmark's volatility targets in vectorbt and in bt. Runs in the peers' environment.

python volatility_target.py vectorbt|bt FOLDER REPEATS

Reads prices.csv and variants.csv, and prints the seconds of each repeat. With more than one
repeat it also saves the levels. Only the peer's own simulation is timed, not the exposures.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd


def exposures(prices: pd.Series, variants: pd.DataFrame) -> pd.DataFrame:
    """From the base date, which is the second day, on the previous day's volatility."""
    squared = np.log(prices / prices.shift()) ** 2
    squared.iloc[0] = 0.1**2 / 252
    volatility = {
        decay: np.sqrt(252 * squared.ewm(alpha=1 - decay, adjust=False).mean()).to_numpy()[:-1]
        for decay in {0.97, *variants["short_lambda"]}
    }
    columns = [
        np.minimum(1.5, v.target / np.maximum(volatility[v.short_lambda], volatility[0.97]))
        for v in variants.itertuples()
    ]
    return pd.DataFrame(np.array(columns).T, index=prices.index[1:])


def with_vectorbt(prices: pd.Series, weights: pd.DataFrame) -> np.ndarray:
    import vectorbt

    portfolio = vectorbt.Portfolio.from_orders(
        prices, weights, size_type="targetpercent", init_cash=100, min_size=1e-12, freq="D"
    )
    return portfolio.value().to_numpy()


def with_bt(prices: pd.Series, weights: pd.DataFrame) -> np.ndarray:
    import bt

    steps = [bt.algos.WeighTarget(weights.set_axis(["U"], axis=1)), bt.algos.Rebalance()]
    test = bt.Backtest(bt.Strategy("X", steps), prices.to_frame("U"), integer_positions=False)
    test.run()
    return test.strategy.prices.to_numpy()[1:, None]


if __name__ == "__main__":
    simulate = {"vectorbt": with_vectorbt, "bt": with_bt}[sys.argv[1]]
    folder, repeats, seconds = Path(sys.argv[2]), int(sys.argv[3]), []
    closes = pd.read_csv(folder / "prices.csv", index_col="date", parse_dates=True)["close"]
    # vectorbt cannot borrow, so its account holds twice the index at half the exposure.
    cushion = 2 if simulate is with_vectorbt else 1
    wanted = exposures(closes, pd.read_csv(folder / "variants.csv")) / cushion
    for _ in range(repeats):
        started = time.perf_counter()
        values = simulate(closes.iloc[1:], wanted)
        seconds.append(time.perf_counter() - started)
    if repeats > 1:
        growth = 1 + cushion * (values[1:] / values[:-1] - 1)
        np.save(folder / "levels.npy", np.vstack([values[:1], growth]).cumprod(axis=0))
    print(json.dumps(seconds))
