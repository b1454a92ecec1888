"""All of the Dagster wiring. `workspace.yaml` points here."""

import logging
from collections.abc import Iterator

import dagster as dg

from assets.factory import WAREHOUSE, market_asset, stage_asset
from assets.io_manager import WarehouseIOManager
from indexloom.alerts import send_alerts
from indexloom.errors import DefinitionError
from indexloom.graph import MarketKey
from indexloom.home import Home
from indexloom.publication import publish
from indexloom.settings import Schedule
from pipelines.automation import build_automation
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
        with current.run_lock():
            try:
                with current.warehouse.kept_open():
                    yield WarehouseIOManager(catalogue, current.warehouse)
            finally:
                publish(current)
                send_alerts(current)

    assets = dg.Definitions(
        assets=[*map(market_asset, market), *(stage_asset(node, catalogue) for node in nodes)],
        resources={WAREHOUSE: warehouse},
        executor=dg.in_process_executor,
    )
    return dg.Definitions.merge(assets, build_automation(home.path, home.settings.schedule))


@dg.definitions
def definitions() -> dg.Definitions:
    home = Home()
    try:
        return build_definitions(home)
    except DefinitionError as error:
        # The schedule stays, so that a typo makes the nightly run fail aloud instead of vanish.
        logging.getLogger(__name__).error("No index is loaded: %s", error)
        try:
            schedule = home.settings.schedule
        except DefinitionError:
            schedule = Schedule()
        return build_automation(home.path, schedule)
