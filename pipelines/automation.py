"""The nightly schedule and the sensors. What they launch is one job, which is `indexloom run`."""

import json
import time
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import dagster as dg
from filelock import FileLock, Timeout

from assets.naming import COMMAND_TAG, HIDDEN, OWN_ASSET_TAG, OWN_NAMING, Naming
from assets.recorder import Recorder
from assets.recorders import recorder_for
from indexloom.engine.calendars import TIME_ZONE, as_day
from indexloom.engine.digests import digest_of
from indexloom.errors import IndexloomError
from indexloom.operations.alerts import deliver_alerts, send_alerts
from indexloom.operations.home import Home
from indexloom.operations.inbox import complete_files, waiting_files
from indexloom.operations.planning import unverified
from indexloom.operations.publication import read_holds
from indexloom.operations.run_report import RunReport
from indexloom.operations.settings import Schedule
from pipelines import runs
from pipelines.checkpoint import may_be_behind
from pipelines.event_log_sync import sync_event_log
from pipelines.job import build_job
from pipelines.liveness import UNFINISHED, fail_dead_runs

SCHEDULE_TAG = "dagster/schedule_name"
# On the run that stands in for a killed one: which try it is, and whether it is the nightly run.
ATTEMPT_TAG = f"{HIDDEN}attempt"
NIGHTLY_TAG = f"{HIDDEN}nightly"
# On a failed run that the sensor has seen to: its own id, since a re-execution inherits tags.
SEEN_TAG = f"{HIDDEN}seen"
SENSOR_SECONDS = 10
SYNC_SECONDS = 30
# Files that a failed run left in the inbox are tried again after this long.
RETRY_SECONDS = 300
# A run that is killed each time, as for lack of memory, is not tried for ever.
MOST_ATTEMPTS = 3


def build_automation(path: Path, when: Schedule, naming: Naming = OWN_NAMING) -> dg.Definitions:
    """Each tick and run reads the home afresh, so new definitions need no restart."""
    job = build_job(path, naming, _run)

    @dg.schedule(
        name=naming.name("nightly"),
        job=job,
        # Every day, so that a weekend mends a Friday that was missed.
        cron_schedule=f"{when.at.minute} {when.at.hour} * * *",
        execution_timezone=when.time_zone,
        default_status=dg.DefaultScheduleStatus.RUNNING,
    )
    def nightly(context: dg.ScheduleEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Runs on each business day of any index, and on other days if anything has changed."""
        if _is_due(Home(path), context):
            return dg.RunRequest()
        return dg.SkipReason("No index has a business day, and nothing has changed.")

    @dg.sensor(
        name=naming.name("inbox"),
        job=job,
        minimum_interval_seconds=SENSOR_SECONDS,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def inbox(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Runs when a complete file is in the inbox, or when the last run was killed."""
        home = Home(path)
        fail_dead_runs(context.instance, home)
        again = _see_to_killed_runs(home, context.instance, job.name)
        files = complete_files(home, unattended=True)
        if not files and not again:
            return dg.SkipReason("No complete file is in the inbox.")
        digest = digest_of([[str(file), *stamp] for file, stamp in files.items()])
        active = dg.RunsFilter(
            job_name=job.name, statuses=[dg.DagsterRunStatus.QUEUED, *UNFINISHED]
        )
        if again:
            context.update_cursor(json.dumps([digest, time.time()]))
            return again
        if context.instance.get_run_records(active, limit=1):
            return dg.SkipReason("A run is under way.")
        tried, tried_at = json.loads(context.cursor or '["", 0]')
        if tried == digest and time.time() < tried_at + RETRY_SECONDS:
            return dg.SkipReason("The last run left these files; they will be tried again.")
        context.update_cursor(json.dumps([digest, time.time()]))
        return dg.RunRequest()

    return dg.Definitions(jobs=[job], schedules=[nightly], sensors=[inbox])


def build_sync_sensor(path: Path, naming: Naming = OWN_NAMING) -> dg.SensorDefinition:
    own = dg.AssetSelection.tag(OWN_ASSET_TAG, naming.tags[OWN_ASSET_TAG], include_sources=True)

    @dg.sensor(
        name=naming.name("follow_the_warehouse"),
        asset_selection=own,
        minimum_interval_seconds=SYNC_SECONDS,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def follow_the_warehouse(context: dg.SensorEvaluationContext) -> dg.SkipReason:
        """Records what `load`, `withdraw` and `decide` change, and delivers alerts that wait.

        The indices are calculated by the `nightly` schedule and the `inbox` sensor.
        """
        home = Home(path)
        deliver_alerts(home)
        if (stamp := _stamp(home)) == context.cursor:
            return dg.SkipReason("The warehouse has not changed.")
        with suppress(Timeout), FileLock(home.make().path / ".run.lock", timeout=0):
            holds, recorder = read_holds(home), recorder_for(context.instance, home, naming)
            if may_be_behind(home, holds, content=recorder.read_checkpoint()):
                sync_event_log(home, recorder, holds)
            context.update_cursor(stamp)
            return dg.SkipReason("The record is in line with the warehouse.")
        return dg.SkipReason("A run is under way.")

    return follow_the_warehouse


def _stamp(home: Home) -> str:
    """Looking at the files holds up no writer, as opening the warehouse would."""
    files = [*home.path.glob(f"{home.warehouse_file.name}*"), *home.indices.rglob("*")]
    stamps = []
    for file in sorted([*files, home.settings_file]):
        with suppress(OSError):
            stamps.append([str(file), file.stat().st_mtime_ns])
    return digest_of(stamps)


def _see_to_killed_runs(
    home: Home, instance: dg.DagsterInstance, job_name: str
) -> dg.RunRequest | None:
    """Report each, and ask for another try. Whoever typed a command sees it die."""
    failed = dg.RunsFilter(
        job_name=job_name,
        statuses=[dg.DagsterRunStatus.FAILURE],
        updated_after=datetime.now(UTC) - timedelta(days=1),
    )
    again = None
    for run in (record.dagster_run for record in instance.get_run_records(failed, limit=10)):
        # Earlier releases did not hide their tags.
        tags = {HIDDEN + key.removeprefix("indexloom/"): value for key, value in run.tags.items()}
        tags |= run.tags
        if tags.get(SEEN_TAG) == run.run_id or (COMMAND_TAG in tags and not run.parent_run_id):
            continue
        if _was_killed(instance, run):
            attempt = int(run.tags.get(ATTEMPT_TAG, 1))
            if attempt < MOST_ATTEMPTS:
                tags = {ATTEMPT_TAG: str(attempt + 1), NIGHTLY_TAG: str(_is_nightly(run))}
                again = again or dg.RunRequest(f"after {run.run_id}", run.run_config, tags=tags)
                outcome = "It is being tried again."
            else:
                outcome = f"That was try {attempt}, and the last before the next scheduled run."
            message = f"Dagster run {run.run_id} was killed before it finished. {outcome}"
            with suppress(IndexloomError):
                send_alerts(home, failures=[message], restated=False)
        instance.add_run_tags(run.run_id, {SEEN_TAG: run.run_id})
    return again


def _was_killed(instance: dg.DagsterInstance, run: dg.DagsterRun) -> bool:
    """A run that fails by itself has said why, to the webhook as well."""
    failures = instance.get_records_for_run(run.run_id, of_type=dg.DagsterEventType.STEP_FAILURE)
    errors = (
        r.event_log_entry.get_dagster_event().step_failure_data.error for r in failures.records
    )
    return all(error and "Interrupt" in (error.cls_name or "") for error in errors)


def _is_nightly(run: dg.DagsterRun) -> bool:
    return SCHEDULE_TAG in run.tags or run.tags.get(NIGHTLY_TAG) == str(True)


def _is_due(home: Home, context: dg.ScheduleEvaluationContext) -> bool:
    day = as_day(context.scheduled_execution_time.astimezone(ZoneInfo(TIME_ZONE)))
    try:
        nodes = home.catalogue.nodes_for(home.enabled)
        if home.faults or waiting_files(home) or any(day in node.calendar for node in nodes):
            return True
        return bool(unverified(home.catalogue, home.warehouse, home.enabled, day)[0])
    except IndexloomError:
        # The run will fail in the same way, where the webhook hears of it.
        return True


def _run(context: dg.OpExecutionContext, recorder: Recorder) -> RunReport:
    home, config = recorder.home, context.op_config
    try:
        to = as_day(date.fromisoformat(config["to"])) if "to" in config else None
    except ValueError:
        raise IndexloomError(f"to: write the date as YYYY-MM-DD, not {config['to']!r}") from None
    context.log.info("Loading the inbox, and comparing each index with what is stored")
    return runs.run(
        home,
        config["tickers"],
        to,
        lambda done, total: context.log.info(f"Stored {done:,} of {total:,} stages"),
        unattended=True,
        nightly=_is_nightly(context.run),
        recorder=recorder,
    )
