"""A basket's constituents, their currencies, and finding their values among its inputs."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from indexloom.engine import percentages
from indexloom.engine.parameters import Name, Parameters, Window
from indexloom.engine.resolver import InputResolver
from indexloom.rules.common.inputs import Inputs

#: Begins the roles of the values that a rebalance observes.
OBSERVED = "observed_"
#: Those of the `prices` stage, by role and input: arrays, or one day's numbers.
Values = Mapping[tuple[str, str], Any]


class Constituent(Parameters):
    name: Name
    weight: float
    funded: bool = True
    fx: Name | None = None
    weighting: Literal["fixed", "signal"] = "fixed"
    rebalance_days: Window = 1
    cost_rate: Annotated[float, percentages.TRADING_COST] = Field(0, ge=0)
    timezone_lagged: bool = False


def own_currencies(
    constituents: Iterable[Constituent], resolver: InputResolver
) -> dict[str, list[str]]:
    """For each index without `fx` that states any: its currencies over its life."""
    found = {c.name: sorted(resolver.currencies(c.name)) for c in constituents if not c.fx}
    return {name: currencies for name, currencies in found.items() if currencies}


def pair_role(constituent: str, is_inverse: bool) -> str:
    """That of a series which is not named by `fx`, but found by the two currencies."""
    return f"inverse_fx of {constituent}" if is_inverse else f"fx of {constituent}"


class Quotes:
    """Each constituent's price and exchange rate, among some `Values`."""

    def __init__(self, values: Values) -> None:
        self.values = values
        self._inputs = dict(values.keys())

    @classmethod
    def last(cls, prices: pd.DataFrame, count: int, observed: bool = False) -> "Quotes":
        """Of the stage's last `count` days or, if `observed`, of its last `count` rebalances."""
        inputs, named = Inputs(prices), prices[["role", "input"]].drop_duplicates()
        return cls(
            {
                (role.removeprefix(OBSERVED), name): inputs.last(count, role, name)
                for role, name in named.itertuples(index=False)
                if role.startswith(OBSERVED) == observed
            }
        )

    def rate_series(self, constituent: Constituent) -> str | None:
        """None if it is not converted."""
        direct, inverse = (self._inputs.get(pair_role(constituent.name, i)) for i in (False, True))
        return constituent.fx or direct or inverse

    def price_and_fx(self, constituent: Constituent) -> tuple[Any, Any]:
        price, series = self.values["price", constituent.name], self.rate_series(constituent)
        if series is None:
            return price, np.ones_like(price)
        if constituent.fx:
            return price, self.values["fx", series]
        if (inverse := self.values.get((pair_role(constituent.name, True), series))) is not None:
            return price, 1 / inverse
        return price, self.values[pair_role(constituent.name, False), series]
