"""Volatility targets beside vectorbt and bt, once their levels agree with ours."""

import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
import yaml

import indexloom
from benchmarks import timing
from benchmarks.timing import Figure, faster

PEERS = Path(__file__).with_name("peers")
ENVIRONMENT = Path(__file__).parents[1] / ".venv-peers"
DAYS, REPEATS = pd.bdate_range("2004-01-01", periods=5401), 5
INDICES = {
    "X": {
        "type": "vol_target",
        "calendar": "weekdays",
        "base_date": "2004-01-02",
        "base_value": 100,
        "underlying": "U",
        "target": 0.1,
        "max_exposure": 1.5,
        "volatility": {"type": "ewma", "short_lambda": 0.94, "long_lambda": 0.97, "initial": 0.1},
    }
}
AS_FORMULA = {
    "type": "formula",
    **{key: INDICES["X"][key] for key in ("calendar", "base_date", "base_value")},
    "prices": {"U": "U"},
    "parameters": {"target": 0.1, "short_lambda": 0.94, "long_lambda": 0.97},
    "initial": {"short": "0.1 ** 2", "long": "0.1 ** 2"},
    "variables": {
        "squared": "252 * log(U / U[t-1]) ** 2",
        "short": "short_lambda * short[t-1] + (1 - short_lambda) * squared",
        "long": "long_lambda * long[t-1] + (1 - long_lambda) * squared",
        "exposure": "min(1.5, target / sqrt(max(short, long)))",
    },
    "level": "level[t-1] * (1 + exposure[t-2] * ret(U))",
}
VARY = {"target": "0.05:0.149:0.001", "volatility.short_lambda": "0.86:0.95:0.01"}


def measure(folder: Path) -> Iterator[Figure]:
    _install_peers()
    random = np.random.default_rng(8)
    steps = random.normal(0.0002, 0.01, len(DAYS)) * (1.1 + 0.7 * np.sin(np.arange(len(DAYS)) / 90))
    closes = (100 * np.exp(steps.cumsum())).round(4)
    prices = pd.DataFrame({"date": DAYS, "series": "U", "close": closes})
    prices.to_csv(folder / "prices.csv", index=False)

    def sweep() -> indexloom.Sweep:
        return indexloom.sweep("X", VARY, prices, INDICES, levels=True)

    found = sweep()
    variants = found.variants.rename(columns={"volatility.short_lambda": "short_lambda"})
    theirs = _peer("vectorbt", folder, variants, np.asarray(found.levels))
    work = "1,000 volatility targets of 5,400 days"
    yield faster(f"{work}, in process", _seconds(sweep), "vectorbt", theirs, 10)

    def sweep_formula() -> indexloom.Sweep:
        vary = {name.removeprefix("volatility."): values for name, values in VARY.items()}
        return indexloom.sweep("X", vary, prices, {"X": AS_FORMULA}, levels=True)

    np.testing.assert_allclose(sweep_formula().levels, found.levels, rtol=1e-10)
    yield faster("the same written as a formula", _seconds(sweep_formula), "vectorbt", theirs, 3)

    (folder / "indices.yaml").write_text(yaml.safe_dump(INDICES))
    command = ["sweep", "X", "--data", folder / "prices.csv", "--indices", folder / "indices.yaml"]
    command += [f"--vary={name}={values}" for name, values in VARY.items()]
    # In turns, so that a busy moment falls on both.
    turns = [
        (timing.indexloom(*command).seconds, timing.timed(*_command("vectorbt", folder, 1)).seconds)
        for _ in range(REPEATS)
    ]
    ours, theirs = map(median, zip(*turns, strict=True))
    yield faster("the built-in type as a whole process", ours, "vectorbt", theirs, 5)

    def calculate() -> indexloom.Calculation:
        return indexloom.calculate("X", prices, INDICES)

    one = pd.DataFrame({"target": [0.1], "short_lambda": [0.94]})
    theirs = _peer("bt", folder, one, calculate().levels[["level"]].to_numpy())
    yield faster("one of them, in process", _seconds(calculate), "bt", theirs, 25)


def _install_peers() -> None:
    if not ENVIRONMENT.exists():
        subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT], check=True)
    install = ["-m", "pip", "install", "-q", "--disable-pip-version-check"]
    requirements = PEERS / "requirements.txt"
    subprocess.run([ENVIRONMENT / "bin/python", *install, "-r", requirements], check=True)


def _command(peer: str, folder: Path, repeats: int) -> list[object]:
    return [ENVIRONMENT / "bin/python", PEERS / "volatility_target.py", peer, folder, repeats]


def _peer(name: str, folder: Path, variants: pd.DataFrame, ours: np.ndarray) -> float:
    """Its warm time, if it gives our levels."""
    variants.to_csv(folder / "variants.csv", index=False)
    printed = subprocess.check_output(list(map(str, _command(name, folder, REPEATS + 1))))
    np.testing.assert_allclose(np.load(folder / "levels.npy"), ours, rtol=1e-9, err_msg=name)
    return float(median(json.loads(printed)[1:]))


def _seconds(work: Callable[[], object]) -> float:
    return timing.in_process(work, REPEATS)[0]
