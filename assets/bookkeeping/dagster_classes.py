"""Our stand-ins for Dagster's classes, once Dagster is known to have all that they rely on."""

# First, so that a name which has gone is reported as such.
from assets.bookkeeping import private_names  # noqa: F401

# isort: split
from assets.bookkeeping import partition_caches
from assets.bookkeeping.event_log import EventLog
from assets.bookkeeping.instance import OWN_STEP_TAG, PROCESS_TAG, Instance
from assets.bookkeeping.recorder import Recorder

__all__ = ["OWN_STEP_TAG", "PROCESS_TAG", "EventLog", "Instance", "Recorder"]

partition_caches.install()
