"""A firm's own Dagster project: a price feed before the indices, and a note's value after them.

docs/own-dagster.md says how to run it.
"""

import os
from pathlib import Path

import dagster as dg
import pandas as pd

from dagster_indexloom import indexloom_definitions, load_dataframe

HOME = Path(os.environ["INDEXLOOM_HOME"])
PUBLISHED = dg.AssetKey(["indices", "published", "levels"])
SENSOR = {"default_status": dg.DefaultSensorStatus.RUNNING, "minimum_interval_seconds": 5}


@dg.asset(key_prefix="vendor")
def fund_prices() -> dg.MaterializeResult:
    """A file stands in for the vendor's service."""
    return load_dataframe(pd.read_csv(HOME / "vendor.csv"), HOME, name="vendor/fund_prices")


def note_value_on(days: dg.PartitionsDefinition) -> dg.AssetsDefinition:
    @dg.asset(ins={"levels": dg.AssetIn(PUBLISHED)}, partitions_def=days)
    def note_value(levels: pd.DataFrame) -> dg.MaterializeResult:
        """A note worth a tenth of the index. `levels` has the one day, and nothing that is held."""
        own = levels["level"][levels["ticker"] == "FUND_2X"]
        return dg.MaterializeResult(metadata={"value": float(own.sum()) / 10} if len(own) else None)

    return note_value


@dg.definitions
def definitions() -> dg.Definitions:
    indices = indexloom_definitions(HOME, key_prefix="indices")
    (run_indices,) = indices.jobs
    published = next(spec for spec in indices.resolve_all_asset_specs() if spec.key == PUBLISHED)
    note_value = note_value_on(published.partitions_def)

    @dg.asset_sensor(fund_prices.key, job=run_indices, **SENSOR)
    def calculate_on_new_prices() -> dg.RunRequest:
        return dg.RunRequest()

    @dg.sensor(target=note_value, **SENSOR)
    def value_each_published_day(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        """A day that is restated comes again."""
        new = dg.AssetRecordsFilter(PUBLISHED, after_storage_id=int(context.cursor or 0))
        records = context.instance.fetch_materializations(new, limit=100, ascending=True).records
        return dg.SensorResult(
            [dg.RunRequest(str(r.storage_id), partition_key=r.partition_key) for r in records],
            cursor=str(records[-1].storage_id) if records else context.cursor,
        )

    own = dg.Definitions(
        assets=[fund_prices, note_value],
        sensors=[calculate_on_new_prices, value_each_published_day],
        executor=dg.multiprocess_executor,
    )
    return dg.Definitions.merge(indices, own)
