"""python -m benchmarks [NAME...]

Prints a table row for each figure, and exits with 1 if one misses its aim.
"""

import compileall
import os
import platform
import sys
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

NAMES = ["side_by_side", "asset_days", "calc", "load_rows", "catalogue", "tenfold"]


def main(names: list[str]) -> int:
    if unknown := set(names) - set(NAMES):
        sys.exit(f"unknown benchmark {unknown.pop()!r}; there are {', '.join(NAMES)}")
    os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
    # An installed package has its bytecode, which a checkout may lack.
    for package in ("assets", "indexloom", "pipelines"):
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)
    memory = psutil.virtual_memory().total / 2**30
    machine = f"{os.cpu_count()} cores, {memory:.0f} GiB, {platform.system()} {platform.machine()}"
    print(f"{machine}, Python {platform.python_version()}\n")
    print("| work | measured | baseline | aim | reached |\n|" + " --- |" * 5, flush=True)
    missed = False
    for name in names or NAMES:
        with TemporaryDirectory() as folder:
            for figure in import_module(f"benchmarks.{name}").measure(Path(folder)):
                print(figure, flush=True)
                missed |= not figure.reached
    return int(missed)


sys.exit(main(sys.argv[1:]))
