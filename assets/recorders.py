"""Choosing how an instance is told of a home's days."""

from pathlib import Path

import dagster as dg

from assets.naming import OWN_NAMING, Naming
from assets.plain_recorder import PlainRecorder
from assets.recorder import NO_STEP, Recorder, Step
from indexloom.operations.home import Home


def is_own_instance(instance: dg.DagsterInstance, home: Home) -> bool:
    """Whether it is the one in the home's `dagster` folder, with our class in its settings."""
    if not type(instance).__module__.startswith("assets.bookkeeping."):
        return False
    return Path(instance.root_directory).resolve() == home.dagster.resolve()


def recorder_for(
    instance: dg.DagsterInstance, home: Home, naming: Naming = OWN_NAMING, step: Step = NO_STEP
) -> Recorder:
    if is_own_instance(instance, home) and getattr(instance, "records_in_bulk", False):
        from assets.bookkeeping.bulk_recorder import BulkRecorder

        return BulkRecorder(instance, home, naming, step)
    return PlainRecorder(instance, home, naming, step)
