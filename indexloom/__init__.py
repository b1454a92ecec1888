"""An open calculation agent for rules-based financial indices.

The names in `__all__` are the public Python interface; every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from indexloom.errors import CalculationError, DataError, DefinitionError, IndexloomError

if TYPE_CHECKING:
    from indexloom.analysis.sweeps.api import Sweep, sweep
    from indexloom.api import Calculation, calculate

__version__ = "0.3.0"
__all__ = [
    "Calculation",
    "CalculationError",
    "DataError",
    "DefinitionError",
    "IndexloomError",
    "Sweep",
    "calculate",
    "sweep",
]

# Imported on first use, so that `indexloom --help` does not wait for pandas.
_LAZY = {
    "Calculation": "indexloom.api",
    "calculate": "indexloom.api",
    "Sweep": "indexloom.analysis.sweeps.api",
    "sweep": "indexloom.analysis.sweeps.api",
}


def __getattr__(name: str) -> Any:
    if name in _LAZY:
        return getattr(import_module(_LAZY[name]), name)
    raise AttributeError(f"module 'indexloom' has no attribute {name!r}")
