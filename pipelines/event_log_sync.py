"""Keeping Dagster's record in line with the warehouse, from where it was left."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import pandas as pd

from assets.bookkeeping import Recorder
from assets.checks import schema_result, warnings_result
from assets.event_log_sync import sync_market, sync_publication, sync_stages
from assets.naming import asset_key
from indexloom.engine.calendars import DAY, as_day, iso
from indexloom.engine.graph import StageKey
from indexloom.engine.walk import Node
from indexloom.operations.home import Home
from indexloom.operations.planning import Plan
from indexloom.operations.publication import Hold
from indexloom.warehouse.changes import first_changes
from indexloom.warehouse.days import MarketInput, market_inputs
from indexloom.warehouse.stages import StageStore
from indexloom.warehouse.state import EARLIEST
from indexloom.warehouse.writes import first_days_written
from pipelines.checkpoint import Checkpoint
from pipelines.instance import fail_dead_runs, open_instance, record_faults


@contextmanager
def recording(home: Home, recorder: Recorder | None = None) -> Iterator[Recorder]:
    """The one given, or else one for events that belong to no run."""
    with record_faults(home):
        if recorder:
            yield recorder
            return
        with open_instance(home) as instance:
            fail_dead_runs(instance)
            yield Recorder(instance)


def sync_event_log(
    home: Home, recorder: Recorder, holds: Sequence[Hold], plan: Plan | None = None
) -> None:
    """Call it with the run lock held. `plan` has just been carried out."""
    compared = plan.verified if plan else set()
    with home.warehouse.kept_open():
        checkpoint, now = Checkpoint.read(home), Checkpoint.of_warehouse(home, holds)
        # An older warehouse may have been put back.
        went_back = checkpoint.write > now.write or checkpoint.load > now.load
        if (
            went_back
            or checkpoint.settings != now.settings
            or not checkpoint.is_intact(recorder.query)
        ):
            checkpoint = Checkpoint(failing=checkpoint.failing)
        mended = {key for key in checkpoint.failing if key.split("/")[0] in compared}
        sync_market(recorder, home.warehouse, _inputs_since(home, checkpoint, now))
        sync_stages(
            recorder,
            home.catalogue,
            StageStore(home.warehouse),
            _stages_since(home, checkpoint, now),
            checkpoint.write,
            compared,
            again={StageKey(*key.split("/")) for key in mended},
        )
    failing = _show_failures(recorder, plan) if plan else set()
    if (checkpoint.published, checkpoint.holds) != (now.published, now.holds):
        facts = now.published if now.published != checkpoint.published else None
        sync_publication(recorder, facts, holds)
    now = replace(now, failing=sorted(failing | set(checkpoint.failing) - mended))
    now.sealed(recorder.query).write_to(home)


def _stages_since(home: Home, checkpoint: Checkpoint, now: Checkpoint) -> dict[Node, pd.Timestamp]:
    written = first_days_written(home.warehouse, checkpoint.write)
    return {
        node: as_day(written[key]) if known else EARLIEST
        for key, node in home.catalogue.nodes.items()
        if not (known := checkpoint.assets.get(str(key)) == now.assets[str(key)]) or key in written
    }


def _inputs_since(
    home: Home, checkpoint: Checkpoint, now: Checkpoint
) -> dict[MarketInput, pd.Timestamp]:
    # Rows that were dated ahead, and days without events, become due as prices move on.
    moved_on = checkpoint.priced != now.priced
    next_day = as_day(min(checkpoint.priced, now.priced) or EARLIEST) + DAY
    changed = first_changes(home.warehouse, checkpoint.load)
    since = {}
    for key, given in market_inputs(home.catalogue.nodes_for(home.enabled)).items():
        if checkpoint.assets.get(str(key)) != now.assets[str(key)]:
            since[given] = EARLIEST
        elif key in changed:
            since[given] = min(as_day(changed[key]), next_day) if moved_on else as_day(changed[key])
        elif moved_on:
            since[given] = next_day
    return since


def _show_failures(recorder: Recorder, plan: Plan) -> set[str]:
    failing = set()
    for task in plan.tasks:
        if stop := plan.failure(task):
            key = asset_key(task.node.key)
            recorder.attempted(key, iso(task.first))
            if stop.breaks_schema:
                recorder.checked(key, schema_result(0, [stop.message]), blocking=True)
            else:
                recorder.checked(key, warnings_result((), stop))
            failing.add(str(task.node.key))
    return failing
