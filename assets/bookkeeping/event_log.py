"""Dagster's SQLite event log, made quick."""

import os
import sqlite3
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import Any

import dagster as dg
import sqlalchemy
from dagster._core.events import AssetMaterializationPlannedData
from dagster._core.storage.event_log import SqliteEventLogStorage

from assets.bookkeeping.templates import Value, serialised
from assets.naming import DATA_VERSION_TAG

# The file that has the events of all runs.
_INDEX = "index"
MATERIALISED = dg.DagsterEventType.ASSET_MATERIALIZATION.value
PLANNED = dg.DagsterEventType.ASSET_MATERIALIZATION_PLANNED.value
_BUSY_SECONDS = 60
_OPEN_SHARDS = 8
# Events are over 1 kB, so SQLite's usual pages of 4 kB would be left a fifth empty.
_PAGE_BYTES = 16384
_INSERT_EVENT = """INSERT INTO event_logs
    (event, partition, run_id, dagster_event_type, timestamp, asset_key, step_key)
    VALUES (?, ?, ?, ?, ?, ?, ?)"""
_INSERT_TAG = """INSERT INTO asset_event_tags (event_id, asset_key, key, value, event_timestamp)
    VALUES (?, ?, ?, ?, ?)"""
_SET_LAST_MATERIALISATION = """INSERT INTO asset_keys
    (asset_key, last_materialization, last_run_id, last_materialization_timestamp)
    VALUES (?1, ?2, ?3, ?4) ON CONFLICT (asset_key) DO UPDATE
    SET last_materialization = ?2, last_run_id = ?3, last_materialization_timestamp = ?4"""
_OUTCOME = """execution_status, evaluation_event, evaluation_event_timestamp,
    evaluation_event_storage_id, materialization_event_storage_id"""
_UPDATE_CHECK = f"""UPDATE asset_check_executions SET ({_OUTCOME}) = (?, ?, ?, ?, ?)
    WHERE asset_key = ? AND check_name = ? AND run_id = ? AND partition IS NULL"""
_INSERT_CHECK = f"""INSERT INTO asset_check_executions ({_OUTCOME}, asset_key, check_name, run_id)
    VALUES (?, ?, ?, ?, ?, ?, ?, ?)"""


class EventLog(SqliteEventLogStorage):
    """Dagster's SQLite event log, with connections kept open and bulk writes of days."""

    def __init__(self, base_dir: str, inst_data: Any = None) -> None:
        self._engines: dict[str, sqlalchemy.Engine] = {}
        self._opened: set[str] = set()
        self._lock = threading.Lock()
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
            whole = event

            def planned(day: str) -> dg.EventLogEntry:
                one_day = AssetMaterializationPlannedData(data.asset_key, day)
                inner = whole.get_dagster_event()._replace(event_specific_data=one_day)
                return whole._replace(dagster_event=inner)

            days = list(data.partitions_subset.get_partition_keys())
            if not days:
                return
            self.store_days(planned, [(day,) for day in days[:-1]])
            event = planned(days[-1])
        super().store_event(event)
        self._tell_watchers(event.run_id)

    def store_outcome(self, event: dg.EventLogEntry) -> None:
        """`store_event` for a materialisation or a check's result, without building statements."""
        inner, text = event.get_dagster_event(), dg.serialize_value(event)
        asset, time = inner.asset_key and inner.asset_key.to_string(), _time_of(event.timestamp)
        row = (
            text,
            inner.partition,
            event.run_id,
            inner.event_type_value,
            time,
            asset,
            inner.step_key,
        )
        with self.run_connection(event.run_id) as connection:
            connection.exec_driver_sql(_INSERT_EVENT, row)
        self._tell_watchers(event.run_id)
        with self.index_transaction() as connection:
            execute = connection.exec_driver_sql
            id_ = execute(_INSERT_EVENT, row).lastrowid
            if made := event.asset_materialization:
                if version := (made.tags or {}).get(DATA_VERSION_TAG):
                    execute(_INSERT_TAG, (id_, asset, DATA_VERSION_TAG, version, time))
                record = dg.serialize_value(dg.EventLogRecord(id_, event))
                execute(_SET_LAST_MATERIALISATION, (asset, record, event.run_id, time))
                return
            result = inner.event_specific_data
            assert isinstance(result, dg.AssetCheckEvaluation)
            check = result.asset_key.to_string(), result.check_name, event.run_id
            target = result.target_materialization_data
            status = "SUCCEEDED" if result.passed else "FAILED"
            outcome = status, text, time, id_, target and target.storage_id
            if not (event.run_id and execute(_UPDATE_CHECK, (*outcome, *check)).rowcount):
                execute(_INSERT_CHECK, (*outcome, *check))

    def _tell_watchers(self, run_id: str) -> None:
        """A run's page watches this file, which an open connection leaves as it is."""
        with suppress(OSError):
            os.utime(self.path_for_shard(run_id))

    def store_days(
        self, build: Callable[..., dg.EventLogEntry], rows: Sequence[Sequence[Value]]
    ) -> None:
        """`build(*row)` for each row, in the cross-run index only: a run's log stays short.

        A row begins with its day. That of a materialisation goes on with its version and its time.
        """
        if not rows:
            return
        sample = build(*rows[0])
        event, run_id = sample.get_dagster_event(), sample.run_id
        assert event.asset_key
        asset, kind = event.asset_key.to_string(), event.event_type_value
        times = [
            _time_of(float(row[2]) if kind == MATERIALISED else sample.timestamp) for row in rows
        ]
        with self.index_transaction() as connection:
            execute = connection.exec_driver_sql
            execute(
                _INSERT_EVENT,
                [
                    (text, row[0], run_id, kind, time, asset, event.step_key)
                    for text, row, time in zip(serialised(build, rows), rows, times, strict=True)
                ],
            )
            if kind != MATERIALISED:
                return
            # Nobody else writes during a transaction, so the ids follow each other.
            first = execute("SELECT max(id) FROM event_logs").scalar_one() - len(rows) + 1
            execute(
                _INSERT_TAG,
                [
                    (id_, asset, DATA_VERSION_TAG, row[1], time)
                    for id_, (row, time) in enumerate(zip(rows, times, strict=True), first)
                ],
            )
            # A plan that has been carried out says nothing more.
            execute(
                "DELETE FROM event_logs WHERE id IN (SELECT id FROM event_logs INDEXED BY "
                "idx_events_by_asset_partition WHERE asset_key = ? AND dagster_event_type = ? "
                "AND partition = ? AND run_id = ?)",
                [(asset, PLANNED, row[0], run_id) for row in rows],
            )

    def _initdb(self, engine: sqlalchemy.Engine, for_index_shard: bool = False) -> None:
        if for_index_shard and not os.path.exists(self.path_for_shard(_INDEX)):
            with engine.connect() as connection:
                connection.exec_driver_sql(f"PRAGMA page_size = {_PAGE_BYTES}")
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")
        super()._initdb(engine, for_index_shard)

    @contextmanager
    def _connect(self, shard: str) -> Iterator[sqlalchemy.Connection]:
        with self._lock:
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
            connection.execute("PRAGMA wal_autocheckpoint = 4000")
            return connection

        engine = sqlalchemy.create_engine(self.conn_string_for_shard(shard), creator=connect)
        if shard not in self._opened:
            self._initdb(engine, for_index_shard=shard == _INDEX)
            self._opened.add(shard)
        return engine

    def dispose(self) -> None:
        super().dispose()
        with self._lock:
            while self._engines:
                self._engines.popitem()[1].dispose()

    def wipe(self) -> None:
        self.dispose()
        self._opened.clear()
        super().wipe()


def _time_of(timestamp: float) -> str:
    return datetime.fromtimestamp(timestamp, UTC).isoformat(" ", "microseconds")[:26]
