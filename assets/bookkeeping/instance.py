"""The instance class that `dagster.yaml` names."""

import json
from functools import lru_cache
from typing import Any

import dagster as dg
import yaml
from dagster._core.definitions.asset_checks.asset_check_evaluation import (
    AssetCheckEvaluationPlanned,
)

from assets.bookkeeping.event_log import EventLog
from assets.bookkeeping.repair import repair_first_release
from assets.bookkeeping.stock_instance import StockInstance
from assets.naming import COMMAND_TAG, OWN_STEP_TAG

# As `workspace.yaml` has it.
LOCATION = "indexloom"


class Instance(StockInstance):
    """Its default storage is SQLite with our `EventLog`."""

    records_in_bulk = True

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._own_steps = lru_cache(1)(self._find_own_steps)
        repair_first_release(self.event_log_storage)

    @staticmethod
    def config_defaults(base_dir: str) -> dict[str, Any]:
        defaults = StockInstance.config_defaults(base_dir)
        defaults["event_log_storage"] = defaults["event_log_storage"]._replace(
            module_name=EventLog.__module__, class_name=EventLog.__name__
        )
        parts = ("run_storage", "event_log_storage", "schedule_storage")
        defaults["storage"] = defaults["storage"]._replace(
            module_name="dagster._core.storage.legacy_storage",
            class_name="CompositeStorage",
            config_yaml=yaml.dump({part: defaults[part]._asdict() for part in parts}),
        )
        return defaults

    def create_run_for_job(self, job_def: dg.JobDefinition, *args: Any, **kwargs: Any) -> Any:
        # The UI can re-execute a run only if it knows where its job is defined.
        if COMMAND_TAG in (kwargs.get("tags") or {}):
            kwargs.setdefault("remote_job_origin", _origin(job_def.name))
        return super().create_run_for_job(job_def, *args, **kwargs)

    def report_dagster_event(
        self, dagster_event: dg.DagsterEvent, run_id: str, *args: Any, **kwargs: Any
    ) -> None:
        # Dagster plans even an unpartitioned check once for each day of a run, and copies the
        # whole range into each plan: minutes for every check of a long backfill.
        data = dagster_event.event_specific_data
        if isinstance(data, AssetCheckEvaluationPlanned) and (
            dagster_event.step_key in self._own_steps(run_id)
        ):
            once = AssetCheckEvaluationPlanned(asset_key=data.asset_key, check_name=data.check_name)
            dagster_event = dagster_event._replace(event_specific_data=once)
        super().report_dagster_event(dagster_event, run_id, *args, **kwargs)

    def _find_own_steps(self, run_id: str) -> set[str]:
        run = self.get_run_by_id(run_id)
        if run is None or run.execution_plan_snapshot_id is None:
            return set()
        steps = self.get_execution_plan_snapshot(run.execution_plan_snapshot_id).steps
        return {step.key for step in steps if OWN_STEP_TAG in (step.tags or {})}


def _origin(job_name: str) -> object:
    """From its stored form, which Dagster keeps readable from release to release."""
    location = {"__class__": "RegisteredRepositoryLocationOrigin", "location_name": LOCATION}
    repository = {
        "__class__": "ExternalRepositoryOrigin",
        "repository_location_origin": location,
        "repository_name": "__repository__",
    }
    job = {
        "__class__": "ExternalPipelineOrigin",
        "external_repository_origin": repository,
        "pipeline_name": job_name,
    }
    return dg.deserialize_value(json.dumps(job))
