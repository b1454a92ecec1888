"""Telling a Dagster instance which days an asset has, and asking what it was told.

`plain_recorder.py` does that for any instance, and `bookkeeping/` more quickly for a home's own.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping
from typing import Any, ClassVar, NamedTuple

import dagster as dg

from assets.naming import CODE_VERSION_TAG, OWN_NAMING, Naming
from indexloom.operations.home import Home
from indexloom.warehouse.days import Days


class Recorded(NamedTuple):
    """A materialisation in the record."""

    storage_id: int
    run_id: str
    #: In UTC, as YYYY-MM-DD HH:MM:SS.ffffff.
    time: str
    version: str | None


class Step(NamedTuple):
    """That of a run, to which events belong. By default they belong to no run."""

    run_id: str = ""
    job_name: str = ""
    key: str | None = None


NO_STEP = Step()


class Recorder(ABC):
    #: How many days it records of an asset that is new to it, unless the settings say. None is all.
    recent_days: ClassVar[int | None]
    #: Whether it can record a step's days in Dagster's place.
    replaces_steps: ClassVar[bool]

    def __init__(
        self,
        instance: dg.DagsterInstance,
        home: Home,
        naming: Naming = OWN_NAMING,
        step: Step = NO_STEP,
    ) -> None:
        self.instance, self.home, self.naming, self.step = instance, home, naming, step
        #: For each asset with a short record, its first day. The checkpoint keeps these.
        self.whole_from: dict[str, str] = {}
        self._latest: dict[dg.AssetKey, Recorded | None] = {}

    @abstractmethod
    def read_checkpoint(self) -> dict[str, Any]:
        """What `write_checkpoint` was last given. Empty if the instance has lost events since."""

    @abstractmethod
    def write_checkpoint(self, content: Mapping[str, Any]) -> None: ...

    @abstractmethod
    def days(self, key: dg.AssetKey, since: str = "") -> dict[str, Recorded]:
        """Our latest materialisation of each day from `since` on, but for withdrawn days."""

    @abstractmethod
    def materialised(
        self,
        key: dg.AssetKey,
        days: Days,
        tags: Mapping[str, str] | None = None,
        summary: Mapping[str, Any] | None = None,
    ) -> None:
        """Each day with its facts. The last has the summary too."""

    @abstractmethod
    def report(self, made: dg.AssetMaterialization) -> None: ...

    @abstractmethod
    def checked(
        self, key: dg.AssetKey, result: dg.AssetCheckResult, blocking: bool = False
    ) -> None:
        """About the asset's latest materialisation."""

    @abstractmethod
    def withdraw(self, key: dg.AssetKey, days: Collection[str]) -> None:
        """Say that those days have no rows any more.

        If any day is left, record one next: the asset's page may still show a withdrawn one.
        """

    @abstractmethod
    def _read_last(self, key: dg.AssetKey) -> Recorded | None: ...

    def attempted(self, key: dg.AssetKey, day: str) -> None:
        """Have the day show as failed once the run has, where that can be done."""
        return

    def forget_statuses(self, key: dg.AssetKey) -> None:
        """After days were deleted: Dagster caches which are filled, and only ever adds to that."""
        return

    def take_over(self, context: dg.OutputContext) -> None:
        """If it `replaces_steps`: keep Dagster from recording the days of that output."""
        return

    def first_day(self, key: dg.AssetKey, days: Days, since: str, is_changed: bool) -> str | None:
        """From which day on the record is to be compared with `days`. None if there is no need.

        Args:
            key: The asset.
            days: All that it has from `since` on.
            since: The first day that may differ.
            is_changed: Whether it is known to. Such a day is recorded, however old it is.
        """
        count, name = (
            self.home.settings.dagster.recent_days or self.recent_days,
            key.to_user_string(),
        )
        if count is None:
            self.whole_from.pop(name, None)
            return since
        if name in self.whole_from:
            return since if is_changed else max(since, self.whole_from[name])
        if not days:
            return None
        self.whole_from[name] = list(days)[-count:][0]
        return self.whole_from[name]

    def provenance(self, code_version: str, reads: Iterable[dg.AssetKey]) -> dict[str, str]:
        """The tags by which Dagster tells whether a materialisation is stale."""
        tags = {CODE_VERSION_TAG: code_version}
        for key in reads:
            read, name = self._last(key), key.to_user_string()
            tags[f"dagster/input_data_version/{name}"] = (read and read.version) or "INITIAL"
            tags[f"dagster/input_event_pointer/{name}"] = str(read.storage_id) if read else "NULL"
        return tags

    def _last(self, key: dg.AssetKey) -> Recorded | None:
        if key not in self._latest:
            self._latest[key] = self._read_last(key)
        return self._latest[key]


def evaluation_of(
    key: dg.AssetKey, result: dg.AssetCheckResult, blocking: bool, **more: Any
) -> dg.AssetCheckEvaluation:
    assert result.check_name
    return dg.AssetCheckEvaluation(
        asset_key=key,
        check_name=result.check_name,
        passed=result.passed,
        metadata=result.metadata,
        severity=result.severity,
        description=result.description,
        blocking=blocking,
        **more,
    )
