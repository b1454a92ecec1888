"""The DuckDB IO manager, which is also where a run's assets get their inputs."""

from collections.abc import Callable
from dataclasses import dataclass

import dagster as dg
import pandas as pd

from assets import bookkeeping
from indexloom.calendars import iso
from indexloom.catalogue import Catalogue
from indexloom.engine import Node, calculate_stage
from indexloom.graph import LEVELS, Notice, Result, StageKey
from indexloom.planning import Plan
from indexloom.warehouse import Warehouse
from indexloom.warehouse.loads import market_version, read_market
from indexloom.warehouse.stages import Provenance, StageStore


@dataclass(frozen=True)
class StageOutput:
    """A validated result, and the days of it to store."""

    node: Node
    result: Result
    first: pd.Timestamp
    last: pd.Timestamp

    @property
    def notices(self) -> list[Notice]:
        """The warnings about those days. The first partition has the warm-up's."""
        whole = self.first == self.node.base_date
        return [
            n
            for n in self.result.notices
            if (whole or n.date >= self.first) and n.date <= self.last
        ]


class WarehouseIOManager(dg.IOManager):
    """Made while the home's run lock is held. All of its stages see one version of the market.

    With a `plan`, results that planning has just calculated are not calculated again.
    """

    def __init__(
        self,
        catalogue: Catalogue,
        warehouse: Warehouse,
        plan: Plan | None = None,
        on_stored: Callable[[Node], None] = lambda node: None,
    ) -> None:
        self._catalogue, self._warehouse, self._plan = catalogue, warehouse, plan
        self._on_stored = on_stored
        self._store = StageStore(warehouse)
        self._market_version = plan.market_version if plan else market_version(warehouse)
        #: What this manager has stored.
        self.stored: dict[StageKey, StageOutput] = {}

    def calculate(self, node: Node, last: pd.Timestamp) -> Result:
        """The stage from its base date to `last` at least."""
        if self._plan:
            result = self._plan.results[node.key]
            if not (result.stop and result.stop.kind == "failed"):
                return result
            # Calculated again, so that the asset's check sees the rows that fail it.
            upstream, last = self._plan.results, self._plan.to
        with self._warehouse.connect():
            market = read_market(self._warehouse, node.market_keys, self._market_version)
            if not self._plan:
                nodes = self._catalogue.nodes
                upstream = {key: self._store.result(nodes[key]) for key in node.stage.upstream}
        return calculate_stage(node, market, upstream, last)

    def handle_output(self, context: dg.OutputContext, obj: StageOutput) -> None:
        node, stop = obj.node, obj.result.stop
        provenance = Provenance(self._catalogue, self._market_version, context.run_id)
        rows = self._store.write(node, obj.result, obj.first, obj.last, provenance)

        # Days that wait for data stay unmaterialised. Those after an index's end are complete.
        days = node.calendar.between(obj.first, obj.last)
        if stop and stop.kind != "ended":
            days = days[days < stop.day]
        by_date = rows.groupby("date")
        daily = by_date["level"].first() if node.stage.name == LEVELS else by_date.size()
        values = daily.reindex(days)
        name = "level" if node.stage.name == LEVELS else "rows"
        bookkeeping.record_days(context, name, values if name == "level" else values.fillna(0))
        context.add_output_metadata(
            {
                "range": f"{iso(obj.first)} to {iso(obj.last)}",
                "rows_in_range": len(rows),
                "market_version": self._market_version,
                **({stop.kind: stop.message} if stop else {}),
            }
        )
        self.stored[node.key] = obj
        self._on_stored(node)

    def load_input(self, context: dg.InputContext) -> pd.DataFrame:
        """A stage's stored rows, for assets that users add downstream of ours."""
        assert context.upstream_output is not None
        key = StageKey(*context.upstream_output.definition_metadata["stage_key"].split("/"))
        return self._store.rows(self._catalogue.nodes[key])
