"""The recorder for a home's own instance. It writes days in bulk, and deletes withdrawn ones."""

import logging
import time
from collections.abc import Collection, Mapping, Sequence
from datetime import UTC, datetime
from functools import cache, partial
from itertools import count, groupby
from typing import Any

import dagster as dg
import sqlalchemy
from dagster._core.definitions.asset_checks.asset_check_evaluation import (
    AssetCheckEvaluationTargetMaterializationData,
)
from dagster._core.events import AssetMaterializationPlannedData, StepMaterializationData

from assets.bookkeeping.event_log import MATERIALISED, PLANNED, EventLog
from assets.bookkeeping.seal import read_sealed, write_sealed
from assets.bookkeeping.templates import Value
from assets.naming import DATA_VERSION_TAG
from assets.recorder import Recorded, Recorder, evaluation_of
from indexloom.warehouse.days import Days

_OTHER_STORAGE_BATCH = 1000
# The Events tab keeps one event for each run and millisecond.
_SECONDS_APART = 0.0011
_EVENTS = f"""
    SELECT e.partition, e.id, e.run_id, e.timestamp, t.value FROM event_logs e
    LEFT JOIN asset_event_tags t ON t.event_id = e.id AND t.key = '{DATA_VERSION_TAG}'
    WHERE e.id IN (SELECT max(id) FROM event_logs
        WHERE asset_key = :asset AND dagster_event_type = '{MATERIALISED}' {{}})"""
_OF_DAYS = f"""FROM event_logs WHERE asset_key = :asset AND partition = :day
    AND dagster_event_type IN ('{MATERIALISED}', '{PLANNED}')"""
_statement = cache(sqlalchemy.text)


class BulkRecorder(Recorder):
    recent_days = None
    replaces_steps = True

    @property
    def _storage(self) -> Any:
        return self.instance.event_log_storage

    def read_checkpoint(self) -> dict[str, Any]:
        return read_sealed(self.home.dagster, self.query)

    def write_checkpoint(self, content: Mapping[str, Any]) -> None:
        write_sealed(self.home.dagster, self.query, content)

    def take_over(self, context: dg.OutputContext) -> None:
        """Dagster would count all of the run's days."""
        context._asset_key = None

    def query(self, sql: str, parameters: Any = None) -> list[Any]:
        with self._storage.index_transaction() as connection:
            found = connection.execute(_statement(sql), parameters)
            return list(found) if found.returns_rows else []

    def days(self, key: dg.AssetKey, since: str = "") -> dict[str, Recorded]:
        sql = _EVENTS.format("AND partition >= :since GROUP BY partition")
        return {
            day: Recorded(id_, run_id, str(when), version)
            for day, id_, run_id, when, version in self.query(
                sql, {"asset": key.to_string(), "since": since}
            )
        }

    def materialised(
        self,
        key: dg.AssetKey,
        days: Days,
        tags: Mapping[str, str] | None = None,
        summary: Mapping[str, Any] | None = None,
    ) -> None:
        """Only the last day shows in the run's log."""
        if not days:
            return
        times, (*earlier, (last_name, last)) = count(time.time(), _SECONDS_APART), days.items()

        def event(
            labels: Sequence[str], day: str, version: str, when: float, *facts: Value
        ) -> dg.EventLogEntry:
            metadata, versioned = dict(zip(labels, facts, strict=True)), {DATA_VERSION_TAG: version}
            made = dg.AssetMaterialization(key, None, metadata, day, {**(tags or {}), **versioned})
            inner, run_id = (
                self._event(MATERIALISED, StepMaterializationData(made)),
                self.step.run_id,
            )
            return dg.EventLogEntry(None, logging.DEBUG, "", run_id, when, dagster_event=inner)

        for labels, alike in groupby(earlier, lambda item: tuple(item[1].facts)):
            rows: list[tuple[Any, ...]] = [
                (name, day.version, round(next(times), 4), *day.facts.values())
                for name, day in alike
            ]
            if isinstance(self._storage, EventLog):
                self._storage.store_days(partial(event, labels), rows)
                continue
            for start in range(0, len(rows), _OTHER_STORAGE_BATCH):
                batch = rows[start : start + _OTHER_STORAGE_BATCH]
                self._storage.store_event_batch([event(labels, *row) for row in batch])
        metadata, versioned = {**last.facts, **(summary or {})}, {DATA_VERSION_TAG: last.version}
        made = dg.AssetMaterialization(
            key, None, metadata, last_name, {**(tags or {}), **versioned}
        )
        self.report(made, max(next(times), time.time()))

    def report(self, made: dg.AssetMaterialization, when: float | None = None) -> None:
        message = f"Materialized value {' '.join(made.asset_key.path)}."
        self._report(MATERIALISED, StepMaterializationData(made), message, when)
        self._latest.pop(made.asset_key, None)

    def attempted(self, key: dg.AssetKey, day: str) -> None:
        if self.step.run_id:
            self._report(PLANNED, AssetMaterializationPlannedData(key, day))

    def checked(
        self, key: dg.AssetKey, result: dg.AssetCheckResult, blocking: bool = False
    ) -> None:
        """The UI shows a check only if it is about the asset's latest materialisation."""
        target = None
        if made := self._last(key):
            moment = datetime.fromisoformat(made.time).replace(tzinfo=UTC).timestamp()
            target = AssetCheckEvaluationTargetMaterializationData(
                storage_id=made.storage_id, run_id=made.run_id, timestamp=moment
            )
        evaluation = evaluation_of(key, result, blocking, target_materialization_data=target)
        outcome = "passed" if result.passed else "did not pass"
        message = f"Asset check '{result.check_name}' on '{key.to_user_string()}' {outcome}."
        self._report(dg.DagsterEventType.ASSET_CHECK_EVALUATION.value, evaluation, message)

    def withdraw(self, key: dg.AssetKey, days: Collection[str]) -> None:
        """Make those days missing, which Dagster can do only for a whole asset."""
        note = f"Withdrawn: {len(days):,} days from {min(days)} to {max(days)}"
        # First, so that SQLite cannot give the ids of deleted events to new ones.
        self.instance.report_runless_asset_event(dg.AssetObservation(key, note))
        each = [{"asset": key.to_string(), "day": day} for day in days]
        self.query(f"DELETE FROM asset_event_tags WHERE event_id IN (SELECT id {_OF_DAYS})", each)
        self.query(f"DELETE {_OF_DAYS}", each)
        self._latest.pop(key, None)
        if self._last(key) is None:
            self.instance.wipe_assets([key])
        self.forget_statuses(key)

    def forget_statuses(self, key: dg.AssetKey) -> None:
        self._storage.wipe_asset_cached_status(key)

    def _read_last(self, key: dg.AssetKey) -> Recorded | None:
        for _, id_, run_id, when, version in self.query(
            _EVENTS.format(""), {"asset": key.to_string()}
        ):
            return Recorded(id_, run_id, str(when), version)
        return None

    def _event(self, kind: str, data: Any, message: str | None = None) -> dg.DagsterEvent:
        return dg.DagsterEvent(
            kind,
            self.step.job_name,
            event_specific_data=data,
            message=message,
            step_key=self.step.key,
        )

    def _report(
        self, kind: str, data: Any, message: str | None = None, when: float | None = None
    ) -> None:
        event, (run_id, job_name, step_key) = self._event(kind, data, message), self.step
        if kind == PLANNED or not isinstance(self._storage, EventLog):
            self.instance.report_dagster_event(event, run_id, timestamp=when)
            return
        when = when or time.time()
        entry = dg.EventLogEntry(None, logging.INFO, "", run_id, when, step_key, job_name, event)
        self._storage.store_outcome(entry)
