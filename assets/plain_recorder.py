"""The recorder for any instance. It uses only Dagster's public API, and deletes nothing."""

import json
import re
from collections.abc import Collection, Iterator, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from uuid import uuid4

import dagster as dg
import pandas as pd

from assets.naming import CODE_VERSION_TAG, DATA_VERSION_TAG
from assets.recorder import Recorded, Recorder, evaluation_of
from indexloom.engine.calendars import today
from indexloom.files import write_in_folder
from indexloom.warehouse.days import NO_ROWS, VERSION_DIGITS, Day, Days
from indexloom.warehouse.state import EARLIEST

#: In the metadata of a day that counts as materialised for Dagster, but has no data: why not.
NO_DATA = "no_data"
_CHECKPOINT = "checkpoint"
# Days in one question, and events in one answer.
_AT_A_TIME = 500


class PlainRecorder(Recorder):
    """Its events belong to no run, since a step's would be stored only when the step has ended."""

    recent_days = 10
    replaces_steps = False

    def read_checkpoint(self) -> dict[str, Any]:
        path = self._checkpoint_file()
        try:
            return dict(json.loads(path.read_bytes())) if path else {}
        except (OSError, ValueError, TypeError):
            return {}

    def write_checkpoint(self, content: Mapping[str, Any]) -> None:
        """The instance keeps the file's name. One that is wiped or restored then finds no file."""
        former, name = self._checkpoint_file(), uuid4().hex
        write_in_folder(self.home.checkpoints / f"{name}.json", json.dumps(content).encode())
        note = "The record is in line with the warehouse."
        self.instance.report_runless_asset_event(
            dg.AssetObservation(self.naming.publication, note, {_CHECKPOINT: name})
        )
        if former:
            former.unlink(missing_ok=True)

    def _checkpoint_file(self) -> Path | None:
        for record in self.instance.fetch_observations(self.naming.publication, limit=20).records:
            entry = record.asset_observation and record.asset_observation.metadata.get(_CHECKPOINT)
            if entry and re.fullmatch("[0-9a-f]{32}", str(entry.value)):
                return self.home.checkpoints / f"{entry.value}.json"
        return None

    def days(self, key: dg.AssetKey, since: str = "") -> dict[str, Recorded]:
        names = pd.date_range(since or EARLIEST, today()).strftime("%Y-%m-%d").tolist()
        latest: dict[str, Recorded | None] = {}
        for start in range(0, len(names), _AT_A_TIME):
            for record in self._newest_first(key, names[start : start + _AT_A_TIME]):
                made = record.asset_materialization
                if made and made.partition and _is_ours(made):
                    known = None if NO_DATA in made.metadata else _recorded(record)
                    latest.setdefault(made.partition, known)
        return {name: known for name, known in latest.items() if known}

    def _newest_first(self, key: dg.AssetKey, days: list[str]) -> Iterator[dg.EventLogRecord]:
        wanted, cursor = dg.AssetRecordsFilter(key, asset_partitions=days), None
        while True:
            try:
                page = self.instance.fetch_materializations(wanted, _AT_A_TIME, cursor)
            except Exception:
                # The first release wrote events that Dagster cannot read, and only the bulk
                # recorder repairs them. A fault of the storage shows at the next write.
                return
            yield from page.records
            if not page.has_more:
                return
            cursor = page.cursor

    def materialised(
        self,
        key: dg.AssetKey,
        days: Days,
        tags: Mapping[str, str] | None = None,
        summary: Mapping[str, Any] | None = None,
    ) -> None:
        last = max(days, default=None)
        for name, day in days.items():
            metadata = {**day.facts, **(summary or {})} if name == last else day.facts
            versioned = {**(tags or {}), DATA_VERSION_TAG: day.version}
            self.report(dg.AssetMaterialization(key, None, metadata, name, versioned))

    def report(self, made: dg.AssetMaterialization) -> None:
        if self.step.run_id:
            metadata = {**made.metadata, "run": dg.MetadataValue.dagster_run(self.step.run_id)}
            made = dg.AssetMaterialization(
                made.asset_key, None, metadata, made.partition, made.tags
            )
        self.instance.report_runless_asset_event(made)
        self._latest.pop(made.asset_key, None)

    def checked(
        self, key: dg.AssetKey, result: dg.AssetCheckResult, blocking: bool = False
    ) -> None:
        self.instance.report_runless_asset_event(evaluation_of(key, result, blocking))

    def withdraw(self, key: dg.AssetKey, days: Collection[str]) -> None:
        """Each is materialised again with no rows, so that what rests on it hears of that."""
        empty = Day(NO_ROWS, {"rows": 0, NO_DATA: "withdrawn"})
        self.materialised(key, dict.fromkeys(sorted(days), empty))

    def _read_last(self, key: dg.AssetKey) -> Recorded | None:
        records = self.instance.fetch_materializations(key, limit=1).records
        return _recorded(records[0]) if records else None


def _is_ours(made: dg.AssetMaterialization) -> bool:
    """A recorder's, or one that Dagster wrote for a step. A firm may report events of its own."""
    tags = made.tags or {}
    return len(tags.get(DATA_VERSION_TAG, "")) == VERSION_DIGITS or CODE_VERSION_TAG in tags


def _recorded(record: dg.EventLogRecord) -> Recorded:
    made, time = record.asset_materialization, datetime.fromtimestamp(record.timestamp, UTC)
    version = (made.tags or {}).get(DATA_VERSION_TAG) if made else None
    return Recorded(record.storage_id, record.run_id, f"{time:%Y-%m-%d %H:%M:%S.%f}", version)
