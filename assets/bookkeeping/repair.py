"""Mending, once, the events that the first release wrote in bulk.

It gave whole numbers the type of a float, which Dagster cannot read back, left out the version
tags, and kept a plan for each day that it then wrote.
"""

import json
import logging
import re
from typing import Any

from sqlalchemy import Connection, text

from assets.bookkeeping.event_log import MATERIALISED, PLANNED, EventLog
from assets.naming import DATA_VERSION_TAG

# Among Dagster's own data migrations.
DONE = "indexloom_days_readable"
_WHOLE_FLOAT = re.compile(r'"FloatMetadataEntryData"(?=, "value": -?\d+})')
_NO_TAGS = re.compile(r'"tags": (null|{})')
# Its bulk events have no step, and nor has any other event of a run of that job.
_IN_BULK = """step_key IS NULL AND run_id != '' AND partition IS NOT NULL"""


def repair_first_release(storage: Any) -> None:
    """Each asset is one transaction, and repeating it changes nothing."""
    if storage.has_secondary_index(DONE):
        return
    with storage.index_connection() as connection:
        assets = connection.execute(text("SELECT asset_key FROM asset_keys")).scalars().all()
    if assets:
        logging.getLogger(__name__).warning("Repairing Dagster's record, which is done only once")
    for asset in assets:
        with storage.index_transaction() as connection:
            _repair_days(connection, asset)
            if isinstance(storage, EventLog):
                _drop_plans(connection, asset)
    storage.enable_secondary_index(DONE)


def _repair_days(connection: Connection, asset: str) -> None:
    # The last day of each range was recorded by Dagster, with the tags that all should have.
    tags_of_run: dict[str, dict[str, str]] = {}
    mended, versions = [], []
    for id_, run_id, in_bulk, event in connection.execute(
        text(
            f"""SELECT id, run_id, {_IN_BULK}, event FROM event_logs
                WHERE asset_key = :asset AND dagster_event_type = '{MATERIALISED}'
                ORDER BY id DESC"""
        ),
        {"asset": asset},
    ).all():
        if not in_bulk:
            data = json.loads(event)["dagster_event"]["event_specific_data"]
            tags_of_run[run_id] = data["materialization"].get("tags") or {}
            continue
        better, tags = _WHOLE_FLOAT.sub('"IntMetadataEntryData"', event), tags_of_run.get(run_id)
        if tags and DATA_VERSION_TAG in tags and (empty := _NO_TAGS.search(better)):
            better = better.replace(empty[0], f'"tags": {json.dumps(tags)}')
            versions.append({"id": id_, "version": tags[DATA_VERSION_TAG]})
        if better != event:
            mended.append({"id": id_, "event": better})
    if mended:
        connection.execute(text("UPDATE event_logs SET event = :event WHERE id = :id"), mended)
    if versions:
        insert = f"""
            INSERT INTO asset_event_tags (event_id, asset_key, key, value, event_timestamp)
            SELECT id, asset_key, '{DATA_VERSION_TAG}', :version, timestamp FROM event_logs
            WHERE id = :id AND NOT EXISTS (SELECT 1 FROM asset_event_tags WHERE event_id = :id)"""
        connection.execute(text(insert), versions)


def _drop_plans(connection: Connection, asset: str) -> None:
    delete = f"""
        DELETE FROM event_logs WHERE asset_key = :asset AND dagster_event_type = '{PLANNED}'
        AND run_id || partition IN (SELECT run_id || partition FROM event_logs
            WHERE asset_key = :asset AND dagster_event_type = '{MATERIALISED}' AND {_IN_BULK})"""
    connection.execute(text(delete), {"asset": asset})
