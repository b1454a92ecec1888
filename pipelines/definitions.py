"""All of the Dagster wiring. `workspace.yaml` points here."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import dagster as dg

from assets.external_assets import (
    market_asset,
    market_check,
    not_held_checks,
    publication_asset,
    publication_check,
    published_levels_asset,
)
from assets.factory import stage_asset
from assets.io_manager import WarehouseIOManager
from assets.naming import OWN_NAMING, PUBLISHED_LEVELS, Naming
from assets.recorder import Recorder
from assets.recorders import is_own_instance, recorder_for
from indexloom.errors import DefinitionError, suggest
from indexloom.operations.alerts import send_alerts
from indexloom.operations.home import Home
from indexloom.operations.publication import publish
from indexloom.operations.publication.client_levels import published_days
from indexloom.operations.settings import Schedule
from indexloom.warehouse.days import market_inputs
from pipelines.automation import build_automation, build_sync_sensor
from pipelines.event_log_sync import sync_event_log
from pipelines.liveness import claimed

_log = logging.getLogger(__name__)


def build_definitions(home: Home, naming: Naming = OWN_NAMING) -> dg.Definitions:
    """They have no executor, so that they merge with a firm's. A fault leaves the automation."""
    try:
        assets, schedule = _assets(home, naming), home.settings.schedule
    except DefinitionError as error:
        # The schedule stays, so that a typo makes the nightly run fail aloud instead of vanish.
        _log.error("No index is loaded: %s", error)
        assets = dg.Definitions()
        try:
            schedule = home.settings.schedule
        except DefinitionError:
            schedule = Schedule()
    return dg.Definitions.merge(assets, build_automation(home.path, schedule, naming))


def _assets(home: Home, naming: Naming) -> dg.Definitions:
    catalogue, nodes = home.catalogue, home.catalogue.nodes_for(home.enabled)
    inputs, upstream = market_inputs(nodes), home.settings.dagster.upstream
    known = {name for key in inputs for name in (key.table, key.instrument) if name}
    for fault in home.faults:
        _log.error("%s", fault)
    for name in upstream.keys() - known:
        problem = f"dagster.upstream: no enabled index reads {name!r}.{suggest(name, known)}"
        _log.error("%s: %s", home.settings_file, problem)

    assets: list[dg.AssetSpec | dg.AssetsDefinition] = [
        market_asset(
            given, naming, {*upstream.get(key.table, ()), *upstream.get(key.instrument or "", ())}
        )
        for key, given in inputs.items()
    ]
    assets += [stage_asset(node, catalogue, naming) for node in nodes]
    assets.append(publication_asset(home.enabled, naming))
    checks = [market_check(given, home.path, naming) for given in inputs.values()]
    checks.append(publication_check(home.path, naming))
    if days := published_days(catalogue, home.enabled):
        checks.append(not_held_checks(catalogue.lineage(home.enabled), naming))
        # A ticker of that name keeps its asset key.
        if PUBLISHED_LEVELS.ticker not in home.enabled:
            assets.append(published_levels_asset(*days, naming))
    return dg.Definitions(
        assets=assets,
        asset_checks=checks,
        sensors=[build_sync_sensor(home.path, naming)],
        resources={naming.warehouse: _io_manager(home, naming)},
    )


def _io_manager(home: Home, naming: Naming) -> dg.IOManagerDefinition:
    @dg.io_manager(description="Reads and writes the home's DuckDB warehouse, one run at a time.")  # type: ignore[arg-type]
    def warehouse(context: dg.InitResourceContext) -> Iterator[WarehouseIOManager]:
        """A run that only reads takes no lock, and publishes nothing."""
        assert context.instance and context.log
        current = Home(home.path, context.log.info)
        recorder = recorder_for(context.instance, current, naming)
        with ExitStack() as stack:

            def before_writing() -> None:
                stack.enter_context(_writing(context, recorder))

            yield WarehouseIOManager(recorder, home.catalogue, before_writing)

    return warehouse


@contextmanager
def _writing(context: dg.InitResourceContext, recorder: Recorder) -> Iterator[None]:
    assert context.run and context.log
    home = recorder.home
    with ExitStack() as stack:
        # A firm's executor may outlive this process, and its run is not for us to fail.
        if is_own_instance(recorder.instance, home) and not recorder.naming.is_guest:
            stack.enter_context(claimed(home, context.run.run_id))
        stack.enter_context(home.run_lock())
        try:
            with home.warehouse.kept_open():
                yield
        finally:
            publication = publish(home)
            for failure in publication.failures:
                context.log.error(failure)
            send_alerts(home, publication=publication)
            sync_event_log(home, recorder, publication.holds)


@dg.definitions
def definitions() -> dg.Definitions:
    """Those of the home that INDEXLOOM_HOME names, as a code location of its own."""
    executor = dg.Definitions(executor=dg.in_process_executor)
    return dg.Definitions.merge(build_definitions(Home()), executor)
