"""All of the Dagster wiring. `workspace.yaml` points here."""

import logging
from collections.abc import Iterator

import dagster as dg

from assets.bookkeeping import Recorder
from assets.external_assets import market_asset, market_check, publication_asset, publication_check
from assets.factory import WAREHOUSE, stage_asset
from assets.io_manager import WarehouseIOManager
from indexloom.errors import DefinitionError
from indexloom.operations.alerts import send_alerts
from indexloom.operations.home import Home
from indexloom.operations.publication import publish
from indexloom.operations.settings import Schedule
from indexloom.warehouse.days import market_inputs
from pipelines.automation import build_automation, build_sync_sensor
from pipelines.event_log_sync import sync_event_log
from pipelines.instance import claim_run

_log = logging.getLogger(__name__)


def build_definitions(home: Home) -> dg.Definitions:
    catalogue, nodes = home.catalogue, home.catalogue.nodes_for(home.enabled)
    inputs = market_inputs(nodes).values()
    for fault in home.faults:
        _log.error("%s", fault)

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
                publication = publish(current)
                for failure in publication.failures:
                    context.log.error(failure)
                send_alerts(current, publication=publication)
                sync_event_log(current, Recorder(context.instance), publication.holds)

    assets = dg.Definitions(
        assets=[
            *map(market_asset, inputs),
            *(stage_asset(node, catalogue) for node in nodes),
            publication_asset(home.enabled),
        ],
        asset_checks=[
            *(market_check(each, home.path) for each in inputs),
            publication_check(home.path),
        ],
        sensors=[build_sync_sensor(home.path)],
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
        _log.error("No index is loaded: %s", error)
        try:
            schedule = home.settings.schedule
        except DefinitionError:
            schedule = Schedule()
        return build_automation(home.path, schedule)
