"""Our bulk records must answer as Dagster's stock storage and stock events do."""

import queue

import dagster as dg
import pandas as pd
import pytest
from dagster._core.storage import partition_status_cache
from dagster._core.storage.partition_status_cache import get_and_update_asset_status_cache_value

from assets.bookkeeping import private_names
from assets.bookkeeping.bulk_recorder import BulkRecorder
from assets.bookkeeping.event_log import EventLog
from assets.partitions import partitions_of
from assets.recorder import Step
from indexloom.catalogue import Catalogue
from indexloom.operations.home import Home
from indexloom.warehouse.days import Day
from pipelines.instance import open_instance

PARTITIONS = partitions_of(Catalogue.load().stages("BCLSE")[0])
KEY = dg.AssetKey("probe")


class Bulk(dg.IOManager):
    def handle_output(self, context, obj):
        key, names = context.asset_key, context.asset_partition_keys
        days = {name: Day("1", {"level": int(name[-2:]) * 1.5}) for name in names}
        step = Step(context.run_id, context.job_name, context.step_key)
        recorder = BulkRecorder(context.step_context.instance, Home(), step=step)
        recorder.take_over(context)
        recorder.materialised(key, days)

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
        assert isinstance(other.event_log_storage, EventLog) == (storage == "ours")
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


def test_the_planned_checks_of_a_users_asset_keep_their_days(home, stock):
    def planned(instance):
        @dg.asset(
            partitions_def=PARTITIONS,
            check_specs=[dg.AssetCheckSpec("schema", asset=KEY, partitions_def=PARTITIONS)],
        )
        def probe():
            raise dg.Failure

        dg.materialize([probe], instance=instance, partition_key="2010-01-13", raise_on_error=False)
        key = dg.AssetCheckKey(KEY, "schema")
        history = instance.event_log_storage.get_asset_check_execution_history(key, 10)
        return [record.partition for record in history]

    with stock("a") as plain, open_instance(home) as ours:
        assert planned(ours) == planned(plain) == ["2010-01-13"]


def test_values_of_every_kind_are_read_back_as_they_were_given(home):
    values = [3, 0, -7, 2**53, 1.0, -0.0, 1e-300, 1e22, "", 'a "{0}" \\ é\n%s', "stand-in0", 5]
    names = PARTITIONS.get_partition_keys()[: len(values)]
    days = {name: Day(name, {"x": value}) for name, value in zip(names, values, strict=True)}
    with open_instance(home) as instance:
        BulkRecorder(instance, home).materialised(KEY, days, {"dagster/code_version": "7"})
        records = instance.fetch_materializations(KEY, limit=100, ascending=True).records
    # The Events tab keeps one event for each millisecond.
    assert len({int(record.timestamp * 1000) for record in records}) == len(values)
    read = [record.asset_materialization for record in records]
    assert [repr(made.metadata["x"].value) for made in read] == list(map(repr, values))
    assert [made.tags for made in read] == [
        {"dagster/code_version": "7", "dagster/data_version": name} for name in names
    ]


def test_a_watcher_hears_of_events_while_their_writer_stays_connected(home):
    heard = queue.Queue()
    with open_instance(home) as writer, open_instance(home) as watcher:
        run = dg.DagsterRun("job")
        writer.report_engine_event("first", run)
        watcher.watch_event_logs(run.run_id, None, lambda event, cursor: heard.put(event.message))
        writer.report_engine_event("second", run)
        assert [heard.get(timeout=30), heard.get(timeout=30)] == ["first", "second"]
        writer.report_engine_event("third", run)
        assert heard.get(timeout=30) == "third"


def test_a_private_name_that_has_gone_is_named(monkeypatch):
    monkeypatch.delattr(EventLog.__base__, "_connect")
    assert private_names.why_not_in_bulk().endswith("SqliteEventLogStorage._connect")


def test_many_keys_are_validated_as_dagster_validates_them():
    keys = {f"{day:%Y-%m-%d}" for day in pd.date_range("2009-12-01", "2010-12-31")} | {"2079-01-03"}
    expected = PARTITIONS.filter_valid_partition_keys(keys)
    assert len(expected) == 252
    assert partition_status_cache.get_validated_partition_keys(PARTITIONS, keys) == expected
