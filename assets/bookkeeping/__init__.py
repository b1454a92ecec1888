"""Cheap per-day bookkeeping. This is the only package that uses Dagster's private API.

Dagster records a backfill as two events for each asset and day, and builds, logs and commits
each on its own. Here a range's events are written in bulk from one serialised template, and
`tests/test_bookkeeping.py` holds the result to what the stock storage answers.
"""

from typing import Any

import dagster as dg
import pandas as pd
import yaml
from dagster._core.definitions.asset_checks.asset_check_evaluation import (
    AssetCheckEvaluationPlanned,
)
from dagster._core.events import DagsterEvent, DagsterEventType, StepMaterializationData
from dagster._core.instance.ref import InstanceRef
from dagster._serdes import ConfigurableClassData

from assets.bookkeeping import partition_caches
from assets.bookkeeping.event_log import ANY_DAY, ANY_VALUE, EventLog, bare_entry

_OTHER_STORAGE_BATCH = 1000

partition_caches.install()


class Instance(dg.DagsterInstance):
    """Named in `dagster.yaml`. Its default storage is SQLite with our `EventLog`."""

    @classmethod
    def config_schema(cls) -> dict[str, Any]:
        return {}

    @staticmethod
    def config_defaults(base_dir: str) -> dict[str, Any]:
        defaults: dict[str, Any] = dict(InstanceRef.config_defaults(base_dir))
        defaults["event_log_storage"] = defaults["event_log_storage"]._replace(
            module_name=EventLog.__module__, class_name=EventLog.__name__
        )
        parts = ("run_storage", "event_log_storage", "schedule_storage")
        defaults["storage"] = ConfigurableClassData(
            "dagster._core.storage.legacy_storage",
            "CompositeStorage",
            yaml.dump({part: defaults[part]._asdict() for part in parts}),
        )
        return defaults

    def report_dagster_event(self, dagster_event: DagsterEvent, *args: Any, **kwargs: Any) -> None:
        # Dagster plans even an unpartitioned check once for each day of a run, and copies the
        # whole range into each plan: minutes for every check of a long backfill.
        data = dagster_event.event_specific_data
        if isinstance(data, AssetCheckEvaluationPlanned):
            once = AssetCheckEvaluationPlanned(asset_key=data.asset_key, check_name=data.check_name)
            dagster_event = dagster_event._replace(event_specific_data=once)
        super().report_dagster_event(dagster_event, *args, **kwargs)


def record_days(context: dg.OutputContext, name: str, values: pd.Series) -> None:
    """Have an output count as materialised on exactly the days of `values`.

    Each day carries its value, unless NaN, as the metadata `name`. Dagster records the last
    day itself, with the output's full metadata.
    """
    if values.empty:
        context._asset_key = None
        return
    *earlier, last = zip(values.index.strftime("%Y-%m-%d"), values.tolist(), strict=True)
    context._asset_partitions_subset = context.asset_partitions_def.subset_with_partition_keys(
        [last[0]]
    )
    if not pd.isna(last[1]):
        context.add_output_metadata({name: last[1]})

    def event(day: str, value: float) -> dg.EventLogEntry:
        metadata = {} if pd.isna(value) else {name: value}
        data = StepMaterializationData(
            dg.AssetMaterialization(context.asset_key, partition=day, metadata=metadata)
        )
        kind = DagsterEventType.ASSET_MATERIALIZATION.value
        return bare_entry(
            context.run_id, DagsterEvent(kind, context.job_name, event_specific_data=data)
        )

    storage = context.step_context.instance.event_log_storage
    if isinstance(storage, EventLog):
        storage.store_days(event(ANY_DAY, ANY_VALUE), {d: v for d, v in earlier if not pd.isna(v)})
        storage.store_days(event(ANY_DAY, float("nan")), {d: v for d, v in earlier if pd.isna(v)})
    else:
        for start in range(0, len(earlier), _OTHER_STORAGE_BATCH):
            storage.store_event_batch(
                [event(*day) for day in earlier[start : start + _OTHER_STORAGE_BATCH]]
            )
