"""Dagster's SQLite event log, made quick."""

import sqlite3
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import dagster as dg
import sqlalchemy
from dagster._core.definitions.asset_checks.asset_check_evaluation import (
    AssetCheckEvaluationPlanned,
)
from dagster._core.events import (
    ASSET_CHECK_EVENTS,
    AssetMaterializationPlannedData,
    DagsterEvent,
    DagsterEventType,
)
from dagster._core.storage.event_log import SqliteEventLogStorage
from dagster._core.storage.event_log.sqlite.sqlite_event_log import INDEX_SHARD_NAME
from dagster._serdes import ConfigurableClassData

# Stand-ins in a template event, which no real day or value equals.
ANY_DAY = "0001-01-01"
ANY_VALUE = -1.2345678e-300
_BUSY_SECONDS = 60
_OPEN_SHARDS = 8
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
            self.store_days(_bare(planned(ANY_DAY)), dict.fromkeys(earlier, 0.0))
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
        (text, _, *shared), stand_in = self._row(template), repr(ANY_VALUE)
        with self.index_transaction() as connection:
            connection.exec_driver_sql(
                _INSERT,
                [
                    (text.replace(ANY_DAY, day).replace(stand_in, repr(value)), day, *shared)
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

    def has_secondary_index(self, name: str) -> bool:
        if not self._known.get(name):
            self._known[name] = super().has_secondary_index(name)
        return self._known[name]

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


def bare_entry(run_id: str, event: DagsterEvent) -> dg.EventLogEntry:
    return dg.EventLogEntry(None, 10, "", run_id, time.time(), dagster_event=event)


def _bare(entry: dg.EventLogEntry) -> dg.EventLogEntry:
    return bare_entry(entry.run_id, entry.get_dagster_event()._replace(message=None))
