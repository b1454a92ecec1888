"""A home's instance on a release of Dagster that the bulk recorder does not serve."""

from typing import Any

import dagster as dg
from dagster._core.instance.ref import InstanceRef


class StockInstance(dg.DagsterInstance):
    """Dagster's own storage opens the same files as ours.

    Dagster asks `config_schema` and `config_defaults` of any class that `instance_class` names.
    """

    @classmethod
    def config_schema(cls) -> dict[str, Any]:
        return {}

    @staticmethod
    def config_defaults(base_dir: str) -> dict[str, Any]:
        return dict(InstanceRef.config_defaults(base_dir))

    @property
    def nux_enabled(self) -> bool:
        """Earlier homes' settings do not turn off the welcome that asks for an address."""
        return bool((self.get_settings("nux") or {}).get("enabled"))
