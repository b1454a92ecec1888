"""How long `indexloom load` takes for five million clean rows, and how that scales.

python benchmarks/load_rows.py
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa
import pyarrow.csv

ROWS = 5_000_000
DAYS = 5_000


def write_stocks(path: Path, rows: int) -> None:
    """Invented closes and volumes: twenty years of as many securities as it takes."""
    random, count = np.random.default_rng(7), rows // DAYS
    names = pa.array([f"S{number:05}" for number in range(count)])
    closes = random.uniform(10, 500, count)
    kinds = {"date": pa.date32(), "security": pa.string(), "close": pa.float64()}
    schema = pa.schema({**kinds, "volume": pa.int64()})
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    with path.open("wb") as file:
        file.write(f"{','.join(schema.names)}\n".encode())
        for day in np.busday_offset("2005-01-03", np.arange(DAYS)):
            closes *= np.exp(random.normal(0, 0.01, count))
            columns = [
                np.full(count, day),
                names,
                closes.round(4),
                random.integers(1, 10**8, count),
            ]
            pyarrow.csv.write_csv(pa.table(columns, schema=schema), file, options)


def time_load(file: Path, home: Path) -> dict[str, float]:
    """The whole command in a process of its own, from start-up to the commit."""
    command = [sys.executable, "-m", "pipelines", "load", str(file), "--home", str(home)]
    started = time.perf_counter()
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        assert process.stderr
        said = process.stderr.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(said)
    return {
        "seconds": round(time.perf_counter() - started, 2),
        "cpu_seconds": round(usage.ru_utime + usage.ru_stime, 2),
        "peak_mb": round(usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6),
    }


def measure(rows: int = ROWS) -> dict[str, dict[str, float]]:
    """Figures for a tenth of `rows`, for all of them, their ratio, and the same file again."""
    figures = {}
    with TemporaryDirectory() as folder:
        for name, count in (("tenth", rows // 10), ("full", rows)):
            file, home = Path(folder, f"{name}.csv"), Path(folder, name)
            write_stocks(file, count)
            figures[name] = {"rows": count, **time_load(file, home)}
        figures["full_again"] = {"rows": rows, **time_load(file, home)}
    full, tenth = figures["full"], figures["tenth"]
    figures["ten_times"] = {k: round(full[k] / tenth[k], 1) for k in ("seconds", "cpu_seconds")}
    return figures


if __name__ == "__main__":
    print(json.dumps(measure(), indent=2))
