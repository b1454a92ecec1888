"""`load` of five million clean rows, and of a tenth of them."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from benchmarks.timing import Figure, duration, indexloom, within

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


def measure(folder: Path) -> Iterator[Figure]:
    timings = []
    for rows in (ROWS // 10, ROWS):
        write_stocks(folder / "stocks.csv", rows)
        timings.append(indexloom("load", folder / "stocks.csv", "--home", folder / str(rows)))
    tenth, full = timings
    yield within("`load` of five million rows", full, 15, 2000)
    wanted = [f"S{number:05}" for number in range(0, ROWS // DAYS, 100)]
    columns = {name: name for name in ("date", "security", "close", "volume")}
    mapping = {"table": "stocks", "where": {"security": wanted}, "columns": columns}
    (folder / "mapping.yaml").write_text(json.dumps(mapping))
    arguments = "--mapping", folder / "mapping.yaml", "--home", folder / "mapped"
    some = indexloom("load", folder / "stocks.csv", *arguments).seconds
    measured = f"{duration(some)}, {some / full.seconds:.2f} of that time"
    yield Figure("1% of them, by a mapping", measured, "", "0.5", some <= full.seconds / 2)
    ratio, baseline = full.seconds / tenth.seconds, f"a tenth of them: {duration(tenth.seconds)}"
    yield Figure("ten times the rows", f"{ratio:.1f}× the time", baseline, "12×", ratio <= 12)
