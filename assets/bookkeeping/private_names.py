"""What the bulk recorder relies on that Dagster does not promise.

An override of a name that has gone would be passed over in silence, so all are looked for first.
"""

import inspect
from pkgutil import resolve_name

import dagster as dg

# The first and the last release that tests/assets/ has passed with.
TESTED = (1, 13, 27), (1, 13, 35)
# Where each is, and its methods or attributes that we call, set or override.
RELIED_ON = {
    "dagster:DagsterInstance": (
        *("create_run_for_job", "event_log_storage"),
        *("get_execution_plan_snapshot", "report_dagster_event"),
    ),
    "dagster:OutputContext": ("_asset_key",),
    "dagster._core.definitions.asset_checks.asset_check_evaluation": (
        "AssetCheckEvaluationPlanned",
        "AssetCheckEvaluationTargetMaterializationData",
    ),
    "dagster._core.definitions.partitions.subset:TimeWindowPartitionsSubset": (
        "with_partition_keys",
        "included_time_windows",
    ),
    "dagster._core.events": ("AssetMaterializationPlannedData", "StepMaterializationData"),
    "dagster._core.storage.event_log:SqliteEventLogStorage": (
        *("_connect", "_initdb", "index_transaction", "path_for_shard"),
        *("has_secondary_index", "enable_secondary_index", "wipe_asset_cached_status"),
        "supports_partition_subset_in_asset_materialization_planned_events",
    ),
    "dagster._core.storage.partition_status_cache": ("get_validated_partition_keys",),
}


def why_not_in_bulk() -> str | None:
    """What keeps the bulk recorder from serving the installed Dagster, if anything does."""
    first, last = (".".join(map(str, release)) for release in TESTED)
    release = tuple(int(part) if part.isdigit() else -1 for part in dg.__version__.split("."))
    if not TESTED[0] <= release <= TESTED[1]:
        return f"Dagster {dg.__version__} is not among the tested releases, {first} to {last}"
    gone = [
        f"{place}.{name}"
        for place, names in RELIED_ON.items()
        for name in names
        if not _has(place, name)
    ]
    return f"this Dagster lacks {', '.join(gone)}" if gone else None


def _has(place: str, name: str) -> bool:
    try:
        owner = resolve_name(place)
    except (ImportError, AttributeError):
        return False
    # An instance's attribute shows only in the code that sets it.
    constructor = getattr(inspect.unwrap(owner.__init__), "__code__", None)
    return hasattr(owner, name) or name in (constructor.co_names if constructor else ())
