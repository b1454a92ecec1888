"""The DuckDB IO manager, which is also where a run's assets get their inputs."""

from collections.abc import Callable

import dagster as dg
import pandas as pd

from assets.bookkeeping import Recorder
from assets.event_log_sync import record_output
from indexloom.catalogue import Catalogue
from indexloom.engine.graph import DECISIONS, Result, StageKey
from indexloom.engine.walk import Node, as_decided, calculate_stage
from indexloom.warehouse import Warehouse
from indexloom.warehouse.loads import market_version, read_market
from indexloom.warehouse.outputs import StageOutput
from indexloom.warehouse.stages import StageStore
from indexloom.warehouse.versions import Provenance


class WarehouseIOManager(dg.IOManager):
    """Made while the home's run lock is held. All of its stages see one version of the market."""

    def __init__(
        self,
        catalogue: Catalogue,
        warehouse: Warehouse,
        on_stored: Callable[[Node], None] = lambda node: None,
    ) -> None:
        self._catalogue, self._warehouse, self._on_stored = catalogue, warehouse, on_stored
        self._store = StageStore(warehouse)
        self._market_version = market_version(warehouse)
        #: What this manager has stored.
        self.stored: dict[StageKey, StageOutput] = {}

    def calculate(self, node: Node, last: pd.Timestamp) -> Result:
        """The stage from its base date to `last`, from what is stored of those that it reads."""
        with self._warehouse.connect():
            decisions = read_market(self._warehouse, [DECISIONS], self._market_version)
            node = as_decided(node, decisions.rows(DECISIONS))
            market = read_market(self._warehouse, node.market_keys, self._market_version)
            nodes = self._catalogue.nodes
            upstream = {key: self._store.result(nodes[key]) for key in node.stage.upstream}
        return calculate_stage(node, market, upstream, last)

    def handle_output(self, context: dg.OutputContext, obj: StageOutput) -> None:
        provenance = Provenance(self._catalogue, self._market_version, context.run_id)
        self._store.write_all([obj], provenance)
        self._record(context, obj)
        self.stored[obj.node.key] = obj
        self._on_stored(obj.node)

    def _record(self, context: dg.OutputContext, output: StageOutput) -> None:
        record_output(Recorder.instead_of_dagster(context), self._store, output)

    def load_input(self, context: dg.InputContext) -> pd.DataFrame:
        """A stage's stored rows, for assets that users add downstream of ours."""
        assert context.upstream_output is not None
        key = StageKey(*context.upstream_output.definition_metadata["stage_key"].split("/"))
        return self._store.rows(self._catalogue.nodes[key])
