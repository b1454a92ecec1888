"""How stages and market inputs are named, described and versioned as assets."""

import inspect
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType

import dagster as dg

from indexloom.engine.digests import digest_of
from indexloom.engine.graph import LEVELS, Key, StageKey
from indexloom.engine.schema import SQL_TYPES, Schema
from indexloom.engine.walk import Node

# Tells our assets from those that users add.
OWN_ASSET_TAG = "indexloom"
# On the steps of our own assets.
OWN_STEP_TAG = "indexloom/stage"
# Dagster's pages leave out a run's tags that begin like this.
HIDDEN = ".dagster/indexloom/"
# On a run that a command carries out in its own process.
COMMAND_TAG = f"{HIDDEN}command"
DATA_VERSION_TAG = "dagster/data_version"
CODE_VERSION_TAG = "dagster/code_version"
# It is no stage, but is named like one.
PUBLISHED_LEVELS = StageKey("published", LEVELS)
KEPT_UP_TO_DATE = "By `indexloom run`, which the `nightly` schedule and the `inbox` sensor launch."


@dataclass(frozen=True)
class Naming:
    """The names of one home's definitions. Among a firm's own, they must not collide."""

    key_prefix: tuple[str, ...] = ()
    #: Whether jobs, schedules, sensors and the resource have `indexloom` in their names.
    is_guest: bool = False

    def asset_key(self, key: Key) -> dg.AssetKey:
        return _asset_key(self.key_prefix, key)

    def name(self, own: str) -> str:
        return "_".join(["indexloom", *self.key_prefix, own]) if self.is_guest else own

    @property
    def publication(self) -> dg.AssetKey:
        return dg.AssetKey([*self.key_prefix, "publication"])

    @property
    def published_levels(self) -> dg.AssetKey:
        return self.asset_key(PUBLISHED_LEVELS)

    @property
    def warehouse(self) -> str:
        """The key of the IO manager, and the pool of the steps that write."""
        return self.name("warehouse")

    @property
    def tags(self) -> dict[str, str]:
        return {OWN_ASSET_TAG: ".".join(self.key_prefix)[:63]}


#: Those of a home in its own instance.
OWN_NAMING = Naming()


@cache
def _asset_key(prefix: tuple[str, ...], key: Key) -> dg.AssetKey:
    if isinstance(key, StageKey):
        return dg.AssetKey([*prefix, plain(key.ticker), key.stage])
    instrument = [plain(key.instrument)] if key.instrument else []
    return dg.AssetKey([*prefix, "market", key.table, *instrument])


def table_metadata(table: str, schema: Schema) -> dict[str, object]:
    columns = [
        dg.TableColumn(
            column.name,
            SQL_TYPES[column.kind],
            column.description,
            dg.TableColumnConstraints(nullable=column.nullable),
        )
        for column in schema.columns
    ]
    return {
        "dagster/table_name": table,
        "dagster/column_schema": dg.TableSchema(columns),
        "kept_up_to_date": dg.MetadataValue.md(KEPT_UP_TO_DATE),
    }


def code_version(node: Node) -> str:
    module = inspect.getmodule(node.stage.calculate)
    return digest_of([_source_digest(module), repr(sorted(node.stage.parameters.items()))])


@cache
def _source_digest(module: ModuleType) -> str:
    """Of all the files in its type's folder."""
    files = sorted(Path(inspect.getfile(module)).parent.glob("*.py"))
    return digest_of([file.read_text("utf-8") for file in files])


def plain(name: str) -> str:
    """A name as Dagster admits it; a digest keeps apart those that differ only in the rest."""
    kept = re.sub(r"[^A-Za-z0-9_]", "_", name)
    return name if kept == name else f"{kept}_{digest_of(name)[:6]}"
