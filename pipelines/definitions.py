"""All of the Dagster wiring. `workspace.yaml` points here."""

from collections.abc import Iterator

import dagster as dg

from assets.factory import WAREHOUSE, market_asset, stage_asset
from assets.io_manager import WarehouseIOManager
from indexloom.graph import MarketKey
from indexloom.home import Home
from pipelines.instance import claim_run


def build_definitions(home: Home) -> dg.Definitions:
    catalogue = home.catalogue
    nodes = catalogue.nodes.values()
    market = {key: None for n in nodes for key in n.stage.keys if isinstance(key, MarketKey)}

    @dg.io_manager(description="Reads and writes the home's DuckDB warehouse, one run at a time.")  # type: ignore[arg-type]
    def warehouse(context: dg.InitResourceContext) -> Iterator[WarehouseIOManager]:
        assert context.instance and context.run and context.log
        claim_run(context.instance, context.run.run_id)
        current = Home(home.path, context.log.info)
        with current.run_lock(), current.warehouse.kept_open():
            yield WarehouseIOManager(catalogue, current.warehouse)

    return dg.Definitions(
        assets=[*map(market_asset, market), *(stage_asset(node, catalogue) for node in nodes)],
        resources={WAREHOUSE: warehouse},
        executor=dg.in_process_executor,
    )


@dg.definitions
def definitions() -> dg.Definitions:
    return build_definitions(Home())
