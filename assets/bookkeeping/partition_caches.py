"""Caches for Dagster's walks through cron, which it repeats for every day of every asset."""

from collections.abc import Iterable, Set
from functools import lru_cache

import dagster as dg
from dagster._core.definitions.partitions.subset import TimeWindowPartitionsSubset
from dagster._core.storage import partition_status_cache

_STOCK_SUBSET = TimeWindowPartitionsSubset.with_partition_keys
_STOCK_VALIDATION = partition_status_cache.get_validated_partition_keys
# Fewer keys are sooner checked one by one than by listing them all.
_MANY = 100


def install() -> None:
    dg.TimeWindowPartitionsDefinition.__hash__ = _hash  # type: ignore[method-assign]
    TimeWindowPartitionsSubset.with_partition_keys = _with_partition_keys  # type: ignore[method-assign]
    partition_status_cache.get_validated_partition_keys = _validated


def _hash(self: dg.TimeWindowPartitionsDefinition) -> int:
    """Dagster hashes the text of all of a calendar's holidays."""
    return hash((self.start_timestamp, self.cron_schedule, len(self.exclusions or ())))


@lru_cache(32)
def _subsets(of: dg.PartitionsDefinition, keys: frozenset[str]) -> list[TimeWindowPartitionsSubset]:
    return []


def _with_partition_keys(
    self: TimeWindowPartitionsSubset, partition_keys: Iterable[str], validate: bool = True
) -> TimeWindowPartitionsSubset:
    keys = list(partition_keys)
    if self.included_time_windows:
        return _STOCK_SUBSET(self, keys, validate)
    known = _subsets(self.partitions_def, frozenset(keys))
    subset = known[0] if known else _STOCK_SUBSET(self, keys, validate)
    # A key left out may be tomorrow's, and valid then.
    if subset.num_partitions == len(keys):
        known[:] = [subset]
    return subset


@lru_cache(32)
def _keys_so_far(of: dg.PartitionsDefinition) -> frozenset[str]:
    return frozenset(of.get_partition_keys())


def _validated(partitions_def: dg.PartitionsDefinition, partition_keys: set[str]) -> Set[str]:
    """For the statuses that the UI shows. A day that was valid stays so."""
    if len(partition_keys) < _MANY or not isinstance(
        partitions_def, dg.TimeWindowPartitionsDefinition
    ):
        return _STOCK_VALIDATION(partitions_def, partition_keys)
    keys = set(partition_keys)
    valid = keys & _keys_so_far(partitions_def)
    return valid | _STOCK_VALIDATION(partitions_def, keys - valid)
