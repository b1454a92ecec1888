"""What Dagster's record of one asset on one day costs in a backfill, in time and on disk."""

import time
from collections.abc import Iterator
from pathlib import Path

import dagster as dg

from assets.bookkeeping.bulk_recorder import BulkRecorder
from assets.partitions import partitions_of
from assets.recorder import Step
from benchmarks.timing import Figure, faster
from indexloom.catalogue import Catalogue
from indexloom.operations.home import Home
from indexloom.warehouse.days import Day
from pipelines.instance import open_instance

PARTITIONS = partitions_of(Catalogue.load().stages("BCLSE")[0])


class Bulk(dg.IOManager):
    def handle_output(self, context: dg.OutputContext, obj: object) -> None:
        key, names = context.asset_key, context.asset_partition_keys
        days = {name: Day(f"{n:012x}", {"level": 100 + n / 7}) for n, name in enumerate(names)}
        step = Step(context.run_id, context.job_name, context.step_key)
        recorder = BulkRecorder(context.step_context.instance, Home(), step=step)
        recorder.take_over(context)
        recorder.materialised(key, days, recorder.provenance("1", []))

    def load_input(self, context: dg.InputContext) -> None:
        raise NotImplementedError


def backfill(instance: dg.DagsterInstance, manager: dg.IOManager, assets: int, days: int) -> float:
    """Seconds for each asset-day of a whole run of assets that calculate nothing."""
    policy, keys = dg.BackfillPolicy.single_run(), PARTITIONS.get_partition_keys()[:days]
    probes = [
        dg.asset(name=f"probe_{n}", partitions_def=PARTITIONS, backfill_policy=policy)(lambda: 1)
        for n in range(assets)
    ]
    started = time.perf_counter()
    dg.materialize(
        probes,
        instance=instance,
        resources={"io_manager": manager},
        run_config={"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},
        tags={
            "dagster/asset_partition_range_start": keys[0],
            "dagster/asset_partition_range_end": keys[-1],
        },
    )
    seconds = time.perf_counter() - started
    for probe in probes:
        if instance.get_materialized_partitions(probe.key) != set(keys):
            raise RuntimeError("the days were not recorded")
    return seconds / (assets * days)


def measure(folder: Path) -> Iterator[Figure]:
    (folder / "stock").mkdir()
    quiet = {"telemetry": {"enabled": False}}
    with dg.DagsterInstance.local_temp(str(folder / "stock"), overrides=quiet) as instance:
        # Fewer, since each costs the same and all would take a quarter of an hour.
        stock = backfill(instance, dg.InMemoryIOManager(), assets=2, days=500)
    with open_instance(Home(folder / "ours").make()) as instance:
        ours = backfill(instance, Bulk(), assets=10, days=4000)
    yield faster("recording an asset-day in a backfill", ours, "stock SQLite storage", stock, 50)

    def kilobytes(name: str, count: int) -> float:
        return sum(file.stat().st_size for file in (folder / name).rglob("*")) / count / 1000

    size, usual = kilobytes("ours", 40_000), kilobytes("stock", 1000)
    baseline = f"stock SQLite storage: {usual:.1f} kB"
    yield Figure("its size on disk", f"{size:.1f} kB", baseline, "3 kB", size <= 3)
