"""Cheap per-day bookkeeping. This is the only module that uses Dagster's private API.

Dagster records a backfill as two events for each asset and day, and builds, logs and commits
each on its own. Here a range's events are written in bulk from one serialised template, and
`tests/test_bookkeeping.py` holds the result to what the stock storage answers.
"""

import sqlite3
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import dagster as dg
import pandas as pd
import sqlalchemy
import yaml
from dagster._core.definitions.asset_checks.asset_check_evaluation import (
    AssetCheckEvaluationPlanned,
)
from dagster._core.definitions.partitions.subset import TimeWindowPartitionsSubset
from dagster._core.events import (
    ASSET_CHECK_EVENTS,
    AssetMaterializationPlannedData,
    DagsterEvent,
    DagsterEventType,
    StepMaterializationData,
)
from dagster._core.instance.ref import InstanceRef
from dagster._core.storage.event_log import SqliteEventLogStorage
from dagster._core.storage.event_log.sqlite.sqlite_event_log import INDEX_SHARD_NAME
from dagster._serdes import ConfigurableClassData

# Stand-ins in a template event, which no real day or value equals.
_DAY = "0001-01-01"
_VALUE = -1.2345678e-300
_BUSY_SECONDS = 60
_OPEN_SHARDS = 8
_OTHER_STORAGE_BATCH = 1000
_COLUMNS = (
    "event",
    "partition",
    "run_id",
    "dagster_event_type",
    "timestamp",
    "asset_key",
    "step_key",
)
_INSERT = f"INSERT INTO event_logs ({', '.join(_COLUMNS)}) VALUES (?, ?, ?, ?, ?, ?, ?)"
# These go into the run's own log and nowhere else.
_OF_A_STEP = {
    DagsterEventType.STEP_START,
    DagsterEventType.STEP_OUTPUT,
    DagsterEventType.HANDLED_OUTPUT,
    DagsterEventType.STEP_SUCCESS,
}


class Instance(dg.DagsterInstance):
    """Named in `dagster.yaml`. Its default storage is SQLite with our `EventLog`."""

    @classmethod
    def config_schema(cls) -> dict[str, Any]:
        return {}

    @staticmethod
    def config_defaults(base_dir: str) -> dict[str, Any]:
        defaults: dict[str, Any] = dict(InstanceRef.config_defaults(base_dir))
        defaults["event_log_storage"] = defaults["event_log_storage"]._replace(
            module_name=__name__, class_name=EventLog.__name__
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


class EventLog(SqliteEventLogStorage):
    """Dagster's SQLite event log, with connections kept open and bulk writes of days."""

    def __init__(self, base_dir: str, inst_data: ConfigurableClassData | None = None) -> None:
        self._engines: dict[str, sqlalchemy.Engine] = {}
        self._known: dict[str, bool] = {}
        super().__init__(base_dir, inst_data)

    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> "EventLog":
        return cls(inst_data=inst_data, **config_value)

    @property
    def supports_partition_subset_in_asset_materialization_planned_events(self) -> bool:
        return True

    def store_event(self, event: dg.EventLogEntry) -> None:
        data = event.dagster_event.event_specific_data if event.dagster_event else None
        if isinstance(data, AssetMaterializationPlannedData) and data.partitions_subset is not None:

            def planned(day: str) -> dg.EventLogEntry:
                one_day = AssetMaterializationPlannedData(data.asset_key, day)
                whole = event.get_dagster_event()
                return event._replace(dagster_event=whole._replace(event_specific_data=one_day))

            *earlier, last = data.partitions_subset.get_partition_keys()
            self.store_days(_bare(planned(_DAY)), dict.fromkeys(earlier, 0.0))
            event = planned(last)
        if event.dagster_event_type in _OF_A_STEP | ASSET_CHECK_EVENTS:
            self._store_plainly(event)
        else:
            super().store_event(event)

    def _store_plainly(self, event: dg.EventLogEntry) -> None:
        """As Dagster does, but without building and compiling a statement for each row."""
        row, data = self._row(event), event.get_dagster_event().event_specific_data
        with self.run_connection(event.run_id) as connection:
            connection.exec_driver_sql(_INSERT, row)
        if event.dagster_event_type in _OF_A_STEP:
            return
        with self.index_transaction() as connection:
            event_id = connection.exec_driver_sql(_INSERT, row).lastrowid
            if isinstance(data, AssetCheckEvaluationPlanned) and not data.partitions_subset:
                text, _, run_id, _, stamp, *_ = row
                connection.exec_driver_sql(
                    "INSERT INTO asset_check_executions (asset_key, check_name, run_id, "
                    "execution_status, evaluation_event, evaluation_event_timestamp, "
                    "evaluation_event_storage_id) VALUES (?, ?, ?, 'PLANNED', ?, ?, ?)",
                    (data.asset_key.to_string(), data.check_name, run_id, text, stamp, event_id),
                )
                return
        self.store_asset_check_event(event, event_id)

    def _row(self, event: dg.EventLogEntry) -> tuple[Any, ...]:
        row = self._event_to_row(event)
        row["timestamp"] = row["timestamp"].strftime("%Y-%m-%d %H:%M:%S.%f")
        return tuple(row[column] for column in _COLUMNS)

    def store_days(self, template: dg.EventLogEntry, values: Mapping[str, float]) -> None:
        """The template once for each day, in the cross-run index only: a run's log stays short."""
        if not values:
            return
        (text, _, *shared), stand_in = self._row(template), repr(_VALUE)
        with self.index_transaction() as connection:
            connection.exec_driver_sql(
                _INSERT,
                [
                    (text.replace(_DAY, day).replace(stand_in, repr(value)), day, *shared)
                    for day, value in values.items()
                ],
            )

    @contextmanager
    def _connect(self, shard: str) -> Iterator[sqlalchemy.Connection]:
        with self._db_lock:
            engine = self._engines.pop(shard, None) or self._open(shard)
            self._engines[shard] = engine
            if len(self._engines) > _OPEN_SHARDS:
                self._engines.pop(next(iter(self._engines))).dispose()
            with engine.begin() as connection:
                yield connection

    def _open(self, shard: str) -> sqlalchemy.Engine:
        def connect() -> sqlite3.Connection:
            path = self.path_for_shard(shard)
            connection = sqlite3.connect(path, timeout=_BUSY_SECONDS, check_same_thread=False)
            # With a write-ahead log this cannot corrupt, and the levels are in the warehouse.
            connection.execute("PRAGMA synchronous = normal")
            connection.execute("PRAGMA wal_autocheckpoint = 8000")
            return connection

        engine = sqlalchemy.create_engine(self.conn_string_for_shard(shard), creator=connect)
        if shard not in self._initialized_dbs:
            self._initdb(engine, for_index_shard=shard == INDEX_SHARD_NAME)
            self._initialized_dbs.add(shard)
        return engine

    # Dagster asks these of the database for every event. A yes stays a yes.

    def has_table(self, table_name: str) -> bool:
        if not self._known.get(table_name):
            self._known[table_name] = super().has_table(table_name)
        return self._known[table_name]

    def _has_asset_key_col_on_connection(self, conn: Any, column_name: str) -> bool:
        if not self._known.get(column_name):
            self._known[column_name] = super()._has_asset_key_col_on_connection(conn, column_name)
        return self._known[column_name]

    def dispose(self) -> None:
        super().dispose()
        with self._db_lock:
            while self._engines:
                self._engines.popitem()[1].dispose()

    def wipe(self) -> None:
        self.dispose()
        super().wipe()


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
        return _entry(
            context.run_id, DagsterEvent(kind, context.job_name, event_specific_data=data)
        )

    storage = context.step_context.instance.event_log_storage
    if isinstance(storage, EventLog):
        storage.store_days(event(_DAY, _VALUE), {d: v for d, v in earlier if not pd.isna(v)})
        storage.store_days(event(_DAY, float("nan")), {d: v for d, v in earlier if pd.isna(v)})
    else:
        for start in range(0, len(earlier), _OTHER_STORAGE_BATCH):
            storage.store_event_batch(
                [event(*day) for day in earlier[start : start + _OTHER_STORAGE_BATCH]]
            )


def _entry(run_id: str, event: DagsterEvent) -> dg.EventLogEntry:
    return dg.EventLogEntry(None, 10, "", run_id, time.time(), dagster_event=event)


def _bare(entry: dg.EventLogEntry) -> dg.EventLogEntry:
    return _entry(entry.run_id, entry.get_dagster_event()._replace(message=None))


def _remember_ranges() -> None:
    """Dagster walks a run's days through cron again for each input and output of each asset."""
    stock = TimeWindowPartitionsSubset.with_partition_keys
    known: dict[tuple[int, tuple[str, ...]], TimeWindowPartitionsSubset] = {}

    def with_partition_keys(
        self: TimeWindowPartitionsSubset, partition_keys: Iterable[str], validate: bool = True
    ) -> TimeWindowPartitionsSubset:
        keys = tuple(partition_keys)
        if self.included_time_windows:
            return stock(self, keys, validate)
        # The subset keeps its definition alive, so that the id is not reused.
        memo = (id(self.partitions_def), keys)
        if memo in known:
            return known[memo]
        subset = stock(self, keys, validate)
        # A key left out may be tomorrow's, and valid then.
        if subset.num_partitions == len(keys):
            if len(known) > 16:
                known.clear()
            known[memo] = subset
        return subset

    TimeWindowPartitionsSubset.with_partition_keys = with_partition_keys  # type: ignore[method-assign]


def _hash_briefly(self: dg.TimeWindowPartitionsDefinition) -> int:
    """Dagster hashes the text of all of a calendar's holidays for each look-up in its caches."""
    return hash((self.start_timestamp, self.cron_schedule, len(self.exclusions or ())))


_remember_ranges()
dg.TimeWindowPartitionsDefinition.__hash__ = _hash_briefly  # type: ignore[method-assign]
