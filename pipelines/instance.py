"""Dagster's instance in a home, and the runs that commands make in it."""

import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

import dagster as dg
from sqlalchemy.exc import DBAPIError

from assets.naming import COMMAND_TAG
from indexloom.errors import IndexloomError
from indexloom.files import rename
from indexloom.operations.home import Home
from pipelines.liveness import claimed

# The UI shows it under "Launched by".
USER_TAG = "user"
_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def configuration_file(name: str) -> Path:
    """`dagster.yaml` or `workspace.yaml`: in this package in a wheel, beside it in a checkout."""
    packaged = Path(__file__).with_name(name)
    return packaged if packaged.exists() else Path(__file__).parents[1] / name


def open_instance(home: Home) -> dg.DagsterInstance:
    """The home's instance, made on first use. Call it with the run lock held."""
    settings = home.dagster / "dagster.yaml"
    if not home.dagster.exists():
        # Built aside, since Dagster cannot open databases that it was killed while making.
        draft = home.path / ".dagster.new"
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir()
        shutil.copyfile(configuration_file(settings.name), draft / settings.name)
        with record_faults(home):
            _open(draft).dispose()
        rename(draft, home.dagster)
    elif not settings.exists():
        shutil.copyfile(configuration_file(settings.name), settings)
    try:
        return _open(home.dagster)
    except Exception as error:
        raise IndexloomError(
            f"cannot open Dagster's instance as {settings} has it: {error}"
        ) from None


def _open(folder: Path) -> dg.DagsterInstance:
    instance = dg.DagsterInstance.from_config(str(folder))
    instance.get_runs_count()
    return instance


@contextmanager
def record_faults(home: Home) -> Iterator[None]:
    """A full disk or a lost server under Dagster's storage is for the user to mend."""
    try:
        yield
    except DBAPIError as error:
        raise IndexloomError(
            f"Dagster cannot write its record ({home.dagster}): {error.orig}. "
            "Nothing committed is lost, and the next run finishes the job."
        ) from None


def execute_here(
    job: dg.JobDefinition,
    instance: dg.DagsterInstance,
    home: Home,
    command: str,
    tags: Mapping[str, str] | None = None,
    ops: Mapping[str, object] | None = None,
    assets: Sequence[dg.AssetKey] | None = None,
    run_id: str | None = None,
) -> dg.ExecuteInProcessResult:
    """A run for a command, which prints its own report."""
    run_id = run_id or str(uuid4())
    with claimed(home, run_id):
        return job.execute_in_process(
            run_config={**_QUIET, **({"ops": ops} if ops else {})},
            instance=instance,
            raise_on_error=False,
            asset_selection=assets,
            run_id=run_id,
            tags={**(tags or {}), COMMAND_TAG: command, USER_TAG: f"indexloom {command}"},
        )
