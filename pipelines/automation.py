"""The nightly schedule and the inbox sensor. Both launch one job, which is `indexloom run`."""

import json
import time
from pathlib import Path
from zoneinfo import ZoneInfo

import dagster as dg

from assets.factory import WARNINGS_CHECK, asset_key
from indexloom.calendars import TIME_ZONE, as_day
from indexloom.digests import digest_of
from indexloom.errors import IndexloomError
from indexloom.graph import LEVELS, StageKey
from indexloom.home import Home
from indexloom.inbox import complete_files, waiting_files
from indexloom.planning import unverified
from indexloom.settings import Schedule
from pipelines import runs
from pipelines.instance import UNFINISHED, claim_run, fail_dead_runs

JOB_NAME = "run_indices"
SCHEDULE_TAG = "dagster/schedule_name"
SENSOR_SECONDS = 10
# Files that a failed run left in the inbox are tried again after this long.
RETRY_SECONDS = 300


def build_automation(path: Path, when: Schedule) -> dg.Definitions:
    """Each tick and run reads the home afresh, so new definitions need no restart."""

    @dg.op(description="Load the inbox, then bring every index up to date and publish it.")
    def run(context: dg.OpExecutionContext) -> None:
        claim_run(context.instance, context.run.run_id)
        _run(context, Home(path, context.log.info))

    @dg.job(
        name=JOB_NAME, description="What `indexloom run` does. Its assets have runs of their own."
    )
    def job() -> None:
        run()

    @dg.schedule(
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
        job=job,
        minimum_interval_seconds=SENSOR_SECONDS,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def inbox(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Runs when a complete file is in the inbox."""
        fail_dead_runs(context.instance)
        files = complete_files(Home(path), unattended=True)
        if not files:
            return dg.SkipReason("No complete file is in the inbox.")
        active = dg.RunsFilter(
            job_name=JOB_NAME, statuses=[dg.DagsterRunStatus.QUEUED, *UNFINISHED]
        )
        if context.instance.get_runs_count(active):
            return dg.SkipReason("A run is under way.")
        digest = digest_of([[str(file), *stamp] for file, stamp in files.items()])
        tried, tried_at = json.loads(context.cursor or '["", 0]')
        if tried == digest and time.time() < tried_at + RETRY_SECONDS:
            return dg.SkipReason("The last run left these files; they will be tried again.")
        context.update_cursor(json.dumps([digest, time.time()]))
        return dg.RunRequest()

    return dg.Definitions(jobs=[job], schedules=[nightly], sensors=[inbox])


def _is_due(home: Home, context: dg.ScheduleEvaluationContext) -> bool:
    day = as_day(context.scheduled_execution_time.astimezone(ZoneInfo(TIME_ZONE)))
    try:
        catalogue = home.catalogue
        if waiting_files(home) or any(day in node.calendar for node in catalogue.nodes.values()):
            return True
        return bool(unverified(catalogue, home.warehouse, catalogue.select(None), day)[0])
    except IndexloomError:
        # The run will fail in the same way, where the webhook hears of it.
        return True


def _run(context: dg.OpExecutionContext, home: Home) -> None:
    try:
        report = runs.run(home, unattended=True, nightly=SCHEDULE_TAG in context.run.tags)
    except IndexloomError as error:
        raise dg.Failure(str(error)) from None
    for severity, line in report.lines():
        getattr(context.log, severity)(line)
    for ticker, stop in report.stops.items():
        # An index that cannot go on has no run of its own in which to say so.
        if stop.kind == "halted" or ticker in report.overdue:
            kind = "overdue" if ticker in report.overdue else stop.kind
            context.instance.report_runless_asset_event(
                dg.AssetCheckEvaluation(
                    asset_key=asset_key(StageKey(ticker, LEVELS)),
                    check_name=WARNINGS_CHECK,
                    passed=False,
                    severity=dg.AssetCheckSeverity.ERROR
                    if stop.is_fault
                    else dg.AssetCheckSeverity.WARN,
                    description=f"{kind}: {stop.message}",
                )
            )
    if failures := report.failures():
        raise dg.Failure("\n".join(failures))
