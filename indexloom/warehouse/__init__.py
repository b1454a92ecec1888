"""The DuckDB warehouse: versioned market data, the stages' rows, and versioned levels."""

from indexloom.warehouse.connection import Warehouse

__all__ = ["Warehouse"]
