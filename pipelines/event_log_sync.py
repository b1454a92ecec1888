"""Keeping Dagster's record in line with the warehouse, from where it was left."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace

import pandas as pd

from assets.checks import schema_result, warnings_result
from assets.event_log_sync import (
    sync_holds,
    sync_market,
    sync_publication,
    sync_published_levels,
    sync_stages,
)
from assets.naming import PUBLISHED_LEVELS
from assets.recorder import Recorder
from assets.recorders import recorder_for
from indexloom.engine.calendars import DAY, as_day, iso
from indexloom.engine.graph import DECISIONS, LEVELS, StageKey
from indexloom.engine.walk import Node
from indexloom.operations.home import Home
from indexloom.operations.planning import Outcome
from indexloom.operations.publication import Hold
from indexloom.operations.publication.client_levels import published_days
from indexloom.warehouse.changes import first_changes
from indexloom.warehouse.daily_files import first_day_released
from indexloom.warehouse.days import MarketInput, client_days, market_inputs
from indexloom.warehouse.stages import StageStore
from indexloom.warehouse.state import EARLIEST
from indexloom.warehouse.writes import first_days_written
from pipelines.checkpoint import Checkpoint
from pipelines.instance import open_instance, record_faults
from pipelines.liveness import fail_dead_runs


@contextmanager
def recording(home: Home, recorder: Recorder | None = None) -> Iterator[Recorder]:
    """The one given, or else one for events that belong to no run."""
    with record_faults(home):
        if recorder:
            yield recorder
            return
        with open_instance(home) as instance:
            fail_dead_runs(instance, home)
            yield recorder_for(instance, home)


def record_run(
    home: Home,
    holds: Sequence[Hold],
    recorder: Recorder | None = None,
    outcome: Outcome | None = None,
) -> None:
    """Without a recorder, its events belong to no run. Call it with the run lock held."""
    with recording(home, recorder) as recorder:
        sync_event_log(home, recorder, holds, outcome)


def sync_event_log(
    home: Home, recorder: Recorder, holds: Sequence[Hold], outcome: Outcome | None = None
) -> None:
    """Call it with the run lock held. `outcome` is that of a plan that was just carried out."""
    outcome = outcome or Outcome()
    compared = outcome.verified
    with home.warehouse.kept_open():
        checkpoint = Checkpoint.of(recorder.read_checkpoint())
        now = Checkpoint.of_warehouse(home, holds)
        # An older warehouse may have been put back.
        if checkpoint.write > now.write or checkpoint.load > now.load:
            checkpoint = Checkpoint(failing=checkpoint.failing, whole_from=checkpoint.whole_from)
        elif checkpoint.assets and checkpoint.recent_days != now.recent_days:
            # The days that have changed come first, since a first contact passes old ones over.
            _sync(home, recorder, holds, compared, checkpoint, now)
            checkpoint = Checkpoint(failing=checkpoint.failing)
        _sync(home, recorder, holds, compared, checkpoint, now)
    mended = {key for key in checkpoint.failing if key.split("/")[0] in compared}
    _show_failures(recorder, outcome)
    failing = set(map(str, outcome.failures))
    now = replace(now, failing=sorted(failing | set(checkpoint.failing) - mended))
    recorder.write_checkpoint(asdict(replace(now, whole_from=recorder.whole_from)))


def _sync(
    home: Home,
    recorder: Recorder,
    holds: Sequence[Hold],
    compared: set[str],
    checkpoint: Checkpoint,
    now: Checkpoint,
) -> None:
    recorder.whole_from = dict(checkpoint.whole_from)
    mended = {
        StageKey(*key.split("/")) for key in checkpoint.failing if key.split("/")[0] in compared
    }
    sync_market(recorder, home.warehouse, _inputs_since(home, checkpoint, now))
    store, since = StageStore(home.warehouse), _stages_since(home, checkpoint, now)
    done = sync_stages(recorder, home.catalogue, store, since, checkpoint.write, compared, mended)
    # A step may have recorded its days itself.
    done |= {node.key for node in since if store.state(node).covered}
    changed = {ticker for ticker, _ in checkpoint.held.items() ^ now.held.items()}
    changed |= {key.ticker for key in done if key.stage == LEVELS}
    sync_holds(recorder, changed.intersection(home.catalogue.definitions), holds)
    if (checkpoint.published, checkpoint.holds) != (now.published, now.holds):
        facts = now.published if now.published != checkpoint.published else None
        sync_publication(recorder, facts, holds)
    _sync_published_levels(home, recorder, checkpoint, now)


def _sync_published_levels(
    home: Home, recorder: Recorder, checkpoint: Checkpoint, now: Checkpoint
) -> None:
    days = published_days(home.catalogue, home.enabled)
    if days is None or PUBLISHED_LEVELS.ticker in home.enabled:
        return
    # A suspension is a decision.
    decided = first_changes(home.warehouse, checkpoint.load).get(DECISIONS)
    changed = filter(None, [first_day_released(home.warehouse, checkpoint.release), decided])
    first = min(changed, default=None)
    passes = [as_day(first)] if first and checkpoint.published_days else []
    if checkpoint.published_days != now.published_days:
        passes.append(EARLIEST)
    calendar, first_day = days
    for since in passes:
        found = client_days(home.warehouse, calendar, max(since, first_day))
        sync_published_levels(recorder, found, since)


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


def _show_failures(recorder: Recorder, outcome: Outcome) -> None:
    for stage, (day, stop) in outcome.failures.items():
        key = recorder.naming.asset_key(stage)
        recorder.attempted(key, iso(day))
        if stop.breaks_schema:
            recorder.checked(key, schema_result(0, [stop.message]), blocking=True)
        else:
            recorder.checked(key, warnings_result((), stop))
