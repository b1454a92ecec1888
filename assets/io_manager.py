"""The DuckDB IO manager, which is also where a run's assets get their inputs."""

from collections.abc import Callable
from datetime import date
from functools import cached_property

import dagster as dg
import pandas as pd

from assets.event_log_sync import days_of_output, record_output
from assets.plain_recorder import NO_DATA
from assets.recorder import Recorder, Step
from indexloom.catalogue import Catalogue
from indexloom.engine.graph import DECISIONS, Result, StageKey
from indexloom.engine.walk import Node, as_decided, calculate_stage
from indexloom.operations.publication.client_levels import client_levels
from indexloom.operations.publication.holds import Hold, read_holds
from indexloom.warehouse.loads import market_version, read_market
from indexloom.warehouse.outputs import StageOutput
from indexloom.warehouse.stages import StageStore
from indexloom.warehouse.versions import Provenance


class WarehouseIOManager(dg.IOManager):
    """Gives downstream assets their days, and stores our own steps' rows.

    Args:
        recorder: That of the run's instance. It has the home and the names of the assets.
        catalogue: The definitions that the run's assets were made from.
        before_writing: Called once, before the first stage is calculated. It takes the run lock,
            unless that is held. From then on all stages see one version of the market.
        on_stored: Called after each stage.
    """

    def __init__(
        self,
        recorder: Recorder,
        catalogue: Catalogue,
        before_writing: Callable[[], None] = lambda: None,
        on_stored: Callable[[Node], None] = lambda node: None,
    ) -> None:
        self._recorder, self._catalogue = recorder, catalogue
        self._warehouse = recorder.home.warehouse
        self._before_writing, self._on_stored = before_writing, on_stored
        #: What this manager has stored.
        self.stored: dict[StageKey, StageOutput] = {}

    @cached_property
    def _writing(self) -> tuple[StageStore, int]:
        self._before_writing()
        return StageStore(self._warehouse), market_version(self._warehouse)

    def calculate(self, node: Node, last: pd.Timestamp) -> Result:
        """The stage from its base date to `last`, from what is stored of those that it reads."""
        store, version = self._writing
        with self._warehouse.connect():
            decisions = read_market(self._warehouse, [DECISIONS], version)
            node = as_decided(node, decisions.rows(DECISIONS))
            market = read_market(self._warehouse, node.market_keys, version)
            upstream = {
                key: store.result(self._catalogue.nodes[key]) for key in node.stage.upstream
            }
        return calculate_stage(node, market, upstream, last)

    def store(self, context: dg.AssetExecutionContext, output: StageOutput) -> None:
        """Where Dagster records the step's days itself, this also tells it what each has."""
        (store, version), stop = self._writing, output.result.stop
        store.write_all([output], Provenance(self._catalogue, version, context.run.run_id))
        if self._recorder.replaces_steps:
            return
        days, empty = (
            days_of_output(store, output),
            {"rows": 0, NO_DATA: stop.message if stop else ""},
        )
        for name in context.partition_keys:
            context.add_asset_metadata(
                days[name].facts if name in days else empty, partition_key=name
            )

    def handle_output(self, context: dg.OutputContext, obj: StageOutput) -> None:
        if self._recorder.replaces_steps:
            self._record(context, obj)
        self.stored[obj.node.key] = obj
        self._on_stored(obj.node)

    def _record(self, context: dg.OutputContext, output: StageOutput) -> None:
        own, step = self._recorder, Step(context.run_id, context.job_name, context.step_key)
        recorder = type(own)(own.instance, own.home, own.naming, step)
        recorder.take_over(context)
        record_output(recorder, self._writing[0], output)

    def holds(self) -> list[Hold]:
        return read_holds(self._recorder.home)

    def load_input(self, context: dg.InputContext) -> pd.DataFrame:
        """The rows of the days that are asked for. A stage's first day has its warm-up's too."""
        days = (
            pd.to_datetime(context.asset_partition_keys) if context.has_asset_partitions else None
        )
        if context.asset_key == self._recorder.naming.published_levels:
            span = (
                (date.min, date.max)
                if days is None or days.empty
                else (min(days.date), max(days.date))
            )
            rows = client_levels(self._warehouse, *span)
            dates = rows["date"]
        else:
            node = self._nodes[context.asset_key]
            with self._warehouse.connect():
                rows = StageStore(self._warehouse).rows(node)
            dates = rows["date"].clip(lower=node.base_date)
        return rows if days is None else rows[dates.isin(days)].reset_index(drop=True)

    @cached_property
    def _nodes(self) -> dict[dg.AssetKey, Node]:
        return {self._recorder.naming.asset_key(key): n for key, n in self._catalogue.nodes.items()}
