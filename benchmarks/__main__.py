"""python -m benchmarks [NAME[=TIMES]...]

Prints a row of docs/performance.md for each figure, and exits with 1 if one misses its aim.
TIMES is another number of catalogues for `tenfold`, the `hundredfold`s and `ten_thousand`.
"""

import compileall
import os
import platform
import sys
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

USUAL = [
    "side_by_side",
    "asset_days",
    "calc",
    "futures_basket",
    "formulas",
    "load_rows",
    "catalogue",
    "night",
]
NAMES = [*USUAL, "tenfold", "hundredfold", "hundredfold_cluster", "ten_thousand", "starts"]


def main(names: list[str]) -> int:
    if unknown := {name.split("=")[0] for name in names} - set(NAMES):
        sys.exit(f"unknown benchmark {unknown.pop()!r}; there are {', '.join(NAMES)}")
    os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
    # An installed package has its bytecode, which a checkout may lack.
    for package in ("assets", "dagster_indexloom", "indexloom", "pipelines"):
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)
    memory = psutil.virtual_memory().total / 2**30
    machine = f"{os.cpu_count()} cores, {memory:.0f} GiB, {platform.system()} {platform.machine()}"
    print(f"{machine}, Python {platform.python_version()}\n")
    print("| work | measured | baseline |\n| --- | --- | --- |", flush=True)
    missed = []
    for name, *times in (each.split("=") for each in names or USUAL):
        with TemporaryDirectory() as folder:
            for figure in import_module(f"benchmarks.{name}").measure(
                Path(folder), *map(int, times)
            ):
                print(figure, flush=True)
                if not figure.reached:
                    missed.append(f"Missed its aim of {figure.aim}: {figure.work}")
    print("", *missed or ["Every aim was reached."], sep="\n")
    return int(bool(missed))


sys.exit(main(sys.argv[1:]))
