"""A backfill as Dagster runs in this process, with a step for each asset."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import dagster as dg

from assets.factory import stage_asset
from assets.io_manager import WarehouseIOManager
from assets.naming import OWN_NAMING
from assets.recorders import recorder_for
from indexloom.catalogue import Catalogue
from indexloom.engine.calendars import iso
from indexloom.engine.graph import StageKey
from indexloom.engine.walk import Node
from indexloom.operations.home import Home
from indexloom.operations.planning import Task
from indexloom.warehouse.outputs import StageOutput
from pipelines.instance import execute_here, open_instance, record_faults
from pipelines.liveness import fail_dead_runs

# Dagster's time to start a step grows with the number of steps in the run.
MOST_ASSETS_IN_A_RUN = 100


@dataclass
class Outcome:
    stored: dict[StageKey, StageOutput] = field(default_factory=dict)
    #: Why each stage that was tried failed. Those that read it were not tried.
    errors: dict[StageKey, str] = field(default_factory=dict)


def materialise(
    home: Home,
    tasks: Sequence[Task],
    on_stored: Callable[[Node], None] = lambda node: None,
) -> Outcome:
    """Call it with the run lock held."""
    catalogue, errors = home.catalogue, dict[StageKey, str]()
    with open_instance(home) as instance, record_faults(home), home.warehouse.kept_open():
        fail_dead_runs(instance, home)
        manager = WarehouseIOManager(recorder_for(instance, home), catalogue, on_stored=on_stored)
        for group in _runs(catalogue, tasks):
            blocked = _downstream(catalogue, set(errors))
            if group := [task for task in group if task.node.key not in blocked]:
                errors |= _execute(instance, home, manager, group)
    return Outcome(manager.stored, errors)


def _runs(catalogue: Catalogue, tasks: Sequence[Task]) -> Iterator[list[Task]]:
    """Tasks in groups of one partition range, each after the groups that it reads."""
    pending = {task.node.key: task for task in tasks}

    def partitions(task: Task) -> tuple[object, ...]:
        return task.node.calendar.name, task.node.base_date, task.first, task.last

    while pending:
        group: list[Task] = []
        # Stages that are, or read, one that has to wait for a later run.
        later: set[StageKey] = set()
        for key, node in catalogue.nodes.items():
            task = pending.get(key)
            if not later.isdisjoint(node.stage.upstream):
                later.add(key)
            elif task is None:
                continue
            elif len(group) < MOST_ASSETS_IN_A_RUN and partitions(task) == partitions(
                group[0] if group else task
            ):
                group.append(pending.pop(key))
            else:
                later.add(key)
        yield group


def _downstream(catalogue: Catalogue, keys: set[StageKey]) -> set[StageKey]:
    if not keys:
        return keys
    for key, node in catalogue.nodes.items():
        if not keys.isdisjoint(node.stage.upstream):
            keys.add(key)
    return keys


def _execute(
    instance: dg.DagsterInstance,
    home: Home,
    manager: WarehouseIOManager,
    group: list[Task],
) -> dict[StageKey, str]:
    assets = {task.node.key: stage_asset(task.node, home.catalogue) for task in group}
    definitions = dg.Definitions(
        assets=list(assets.values()), resources={OWN_NAMING.warehouse: manager}
    )
    days = {
        "dagster/asset_partition_range_start": iso(group[0].first),
        "dagster/asset_partition_range_end": iso(group[0].last),
    }
    # The job that the UI has too, so that it can re-execute the run.
    job, selection = (
        definitions.resolve_implicit_global_asset_job_def(),
        list(map(OWN_NAMING.asset_key, assets)),
    )
    result = execute_here(job, instance, home, "backfill", days, assets=selection)
    keys = {asset.op.name: key for key, asset in assets.items()}
    errors = {
        keys[event.step_key or ""]: _cause(event) for event in result.get_step_failure_events()
    }
    if not result.success and not errors:
        unfinished = [key for key in assets if key not in manager.stored] or [group[0].node.key]
        errors = dict.fromkeys(unfinished, f"Dagster run {result.run_id} failed")
    return errors


def _cause(event: dg.DagsterEvent) -> str:
    data = event.step_failure_data
    if data.user_failure_data and data.user_failure_data.description:
        return data.user_failure_data.description
    error = data.error
    while error and error.cause:
        error = error.cause
    return error.message.strip().removeprefix("indexloom.errors.WarehouseError: ") if error else ""
