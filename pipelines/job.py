"""`indexloom run` as a Dagster job, whether the daemon launches it or the command line does."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import dagster as dg
import pandas as pd

from assets.checks import WARNINGS_CHECK
from assets.naming import OWN_NAMING, Naming
from assets.recorder import Recorder, Step
from assets.recorders import recorder_for
from indexloom.engine.calendars import iso
from indexloom.engine.graph import LEVELS, StageKey
from indexloom.errors import IndexloomError
from indexloom.operations.home import Home
from indexloom.operations.run_report import RunReport
from pipelines.instance import execute_here, open_instance, record_faults
from pipelines.liveness import claimed, fail_dead_runs

JOB_NAME = "run_indices"
OP_NAME = "run"
Work = Callable[[dg.OpExecutionContext, Recorder], RunReport]
_CONFIG = {
    "tickers": dg.Field([str], default_value=[], description="Default: all."),
    "to": dg.Field(str, is_required=False, description="The last day, as YYYY-MM-DD."),
}


def build_job(path: Path, naming: Naming, work: Work) -> dg.JobDefinition:
    job_name, op_name = naming.name(JOB_NAME), naming.name(OP_NAME)

    @dg.op(
        name=op_name,
        description="Load the inbox, then bring every index up to date and publish it.",
        config_schema=_CONFIG,
    )
    def run(context: dg.OpExecutionContext) -> None:
        home, run_id = Home(path, context.log.info), context.run.run_id
        recorder = recorder_for(context.instance, home, naming, Step(run_id, job_name, op_name))
        try:
            with claimed(home, run_id):
                report = work(context, recorder)
        except IndexloomError as error:
            raise dg.Failure(str(error)) from None
        for severity, line in report.lines():
            getattr(context.log, severity)(line)
        _show_stops(recorder, report)
        if failures := report.failures():
            raise dg.Failure("\n".join(failures))

    # It has one step, so a firm's executor would only add a process.
    @dg.job(
        name=job_name, description="What `indexloom run` does.", executor_def=dg.in_process_executor
    )
    def job() -> None:
        run()

    return job


def run_here(
    home: Home,
    tickers: Sequence[str],
    to: pd.Timestamp | None,
    run_id: str,
    work: Callable[[Recorder], RunReport],
) -> None:
    """Do the rest of a command's work as a run of the job. Call it with the run lock held."""
    outcome: list[RunReport | BaseException] = []

    def watched(context: dg.OpExecutionContext, recorder: Recorder) -> RunReport:
        try:
            outcome.append(report := work(recorder))
        except BaseException as error:
            outcome.append(error)
            raise
        return report

    config: dict[str, Any] = {"tickers": list(tickers), **({"to": iso(to)} if to else {})}
    with open_instance(home) as instance, record_faults(home):
        fail_dead_runs(instance, home)
        job = build_job(home.path, OWN_NAMING, watched)
        result = execute_here(
            job, instance, home, "run", ops={OP_NAME: {"config": config}}, run_id=run_id
        )
        if not outcome:
            raise IndexloomError(f"Dagster run {result.run_id} ended before its work began")
        if isinstance(outcome[0], dg.DagsterExecutionInterruptedError):
            raise KeyboardInterrupt
        if isinstance(outcome[0], BaseException):
            raise outcome[0]


def _show_stops(recorder: Recorder, report: RunReport) -> None:
    """An index that cannot go on has no new day on which to say so."""
    for ticker, stop in report.stops.items():
        if stop.kind == "halted" or ticker in report.overdue:
            kind = "overdue" if ticker in report.overdue else stop.kind
            severity = dg.AssetCheckSeverity.ERROR if stop.is_fault else dg.AssetCheckSeverity.WARN
            result = dg.AssetCheckResult(
                check_name=WARNINGS_CHECK,
                passed=False,
                severity=severity,
                description=f"{kind}: {stop.message}",
            )
            recorder.checked(recorder.naming.asset_key(StageKey(ticker, LEVELS)), result)
