"""Our bulk records must answer as Dagster's stock storage and stock events do."""

import dagster as dg
import pandas as pd
import pytest
from dagster._core.storage import partition_status_cache
from dagster._core.storage.partition_status_cache import get_and_update_asset_status_cache_value

from assets import bookkeeping
from assets.partitions import partitions_of
from indexloom.catalogue import Catalogue
from pipelines.instance import open_instance

PARTITIONS = partitions_of(Catalogue.load().stages("BCLSE")[0])
KEY = dg.AssetKey("probe")


class Bulk(dg.IOManager):
    def handle_output(self, context, obj):
        days = pd.DatetimeIndex(context.asset_partition_keys)
        bookkeeping.record_days(context, "level", pd.Series(days.day * 1.5, index=days))

    def load_input(self, context):
        raise NotImplementedError


def answers(instance):
    status = get_and_update_asset_status_cache_value(instance, KEY, PARTITIONS)
    subsets = (
        status.deserialize_materialized_partition_subsets,
        status.deserialize_failed_partition_subsets,
        status.deserialize_in_progress_partition_subsets,
    )
    records = instance.fetch_materializations(KEY, limit=100).records
    one_day = dg.AssetRecordsFilter(KEY, asset_partitions=["2010-01-14"])
    return {
        "status": [list(subset(PARTITIONS).get_partition_keys()) for subset in subsets],
        "levels": [
            (r.partition_key, r.asset_materialization.metadata["level"].value) for r in records
        ],
        "one day": len(instance.fetch_materializations(one_day, limit=10).records),
        "runs": [instance.get_run_by_id(record.run_id).status for record in records],
    }


def history(instance, bulk):
    """The answers during and after a range that succeeds, and an overlapping one that fails."""
    seen = []

    @dg.asset(partitions_def=PARTITIONS, backfill_policy=dg.BackfillPolicy.single_run())
    def probe(context):
        seen.append(answers(context.instance))
        if "2010-01-22" in context.partition_keys:
            raise dg.Failure
        for day in () if bulk else context.partition_keys:
            context.add_asset_metadata({"level": int(day[-2:]) * 1.5}, partition_key=day)
        return 1

    for first, last in (("2010-01-13", "2010-01-20"), ("2010-01-19", "2010-01-22")):
        dg.materialize(
            [probe],
            instance=instance,
            resources={"io_manager": Bulk() if bulk else dg.InMemoryIOManager()},
            tags={
                "dagster/asset_partition_range_start": first,
                "dagster/asset_partition_range_end": last,
            },
            raise_on_error=False,
        )
        seen.append(answers(instance))
    return seen


@pytest.fixture
def stock(tmp_path):
    def instance(name):
        (tmp_path / name).mkdir()
        settings = {"telemetry": {"enabled": False}}
        return dg.DagsterInstance.local_temp(str(tmp_path / name), overrides=settings)

    return instance


@pytest.mark.parametrize("storage", ["ours", "other"])
def test_answers_equal_those_of_the_stock_storage(home, stock, storage):
    with stock("a") as plain, open_instance(home) if storage == "ours" else stock("b") as other:
        assert isinstance(other.event_log_storage, bookkeeping.EventLog) == (storage == "ours")
        expected = history(plain, bulk=False)
        assert history(other, bulk=True) == expected
    filled, failed, _ = expected[-1]["status"]
    assert filled == ["2010-01-13", "2010-01-14", "2010-01-15", "2010-01-19", "2010-01-20"]
    assert failed == ["2010-01-19", "2010-01-20", "2010-01-21", "2010-01-22"]


def test_steps_and_checks_are_recorded_as_by_the_stock_storage(home, stock):
    def record(instance):
        seen = []

        def look():
            key = dg.AssetCheckKey(KEY, "rows")
            for r in instance.event_log_storage.get_asset_check_execution_history(key, 10):
                seen.append((r.status, r.event.dagster_event_type, r.partition))

        @dg.asset(check_specs=[dg.AssetCheckSpec("rows", asset=KEY)])
        def probe():
            look()
            yield dg.Output(1)
            yield dg.AssetCheckResult(passed=False)

        run_id = dg.materialize([probe], instance=instance).run_id
        look()
        return seen, [(e.dagster_event_type, e.step_key) for e in instance.all_logs(run_id)]

    with stock("a") as plain, open_instance(home) as ours:
        expected = record(plain)
        assert record(ours) == expected
    assert [status.name for status, *_ in expected[0]] == ["PLANNED", "FAILED"]


def test_many_keys_are_validated_as_dagster_validates_them():
    keys = {f"{day:%Y-%m-%d}" for day in pd.date_range("2009-12-01", "2010-12-31")} | {"2079-01-03"}
    expected = PARTITIONS.filter_valid_partition_keys(keys)
    assert len(expected) == 252
    assert partition_status_cache.get_validated_partition_keys(PARTITIONS, keys) == expected
