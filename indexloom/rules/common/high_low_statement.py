"""The high-low volatilities, for an audit workbook's statement."""

import pandas as pd

from indexloom.rules.common.quotes import of_role
from indexloom.rules.formula.cells.statement import Statement


def state_high_low(statement: Statement, prices: pd.DataFrame, by_item: bool = False) -> None:
    """Add `volatility_1` and `volatility_2`, and what they read."""
    snap = "_snap" if (prices["role"] == "high_snap").any() else ""
    for role in ("high", "low", f"high{snap}", f"low{snap}"):
        statement.reads[role] = of_role(prices, role, by_item)
    statement.variables |= {
        "volatility_1": f"sqrt(252) * abs(log(high{snap} / low[t-1]))",
        "volatility_2": f"sqrt(252) * abs(log(low{snap} / high[t-1]))",
    }
