"""Volatility targets that differ only in fractions, through the stages' own functions at once."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import BaseModel

from indexloom.engine.hooks.stored import Stages
from indexloom.engine.resolver import InputResolver
from indexloom.engine.span import Span
from indexloom.rules.common.inputs import PRICES, Inputs
from indexloom.rules.common.turnover import value_of_trades
from indexloom.rules.common.variants import columns_of
from indexloom.rules.vol_target.stages import day_values, exposure_columns
from indexloom.rules.vol_target.volatility import volatility_columns

if TYPE_CHECKING:
    from indexloom.rules.vol_target import VolTarget


def levels_and_trades(
    variants: Sequence["VolTarget"], resolver: InputResolver, span: Span, shared: Stages
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each variant. `shared` has the prices and signals, which no fraction changes."""
    inputs = Inputs(shared[PRICES], variants=True)
    parameters = {stage.name: stage.parameters for stage in _as_one(variants).stages(resolver)}
    rules: dict[Any, int] = {}
    places = [rules.setdefault(variant.volatility, len(rules)) for variant in variants]
    first = parameters["volatilities"]["first"]
    volatility = volatility_columns(span, inputs, first, _as_one(list(rules)))["volatility"]
    if len(rules) > 1:
        volatility = volatility.take(places, axis=1)
    found = exposure_columns(volatility, inputs, shared.get("signals"), **parameters["exposures"])
    exposures = {name: found[name] for name in ("actual_exposure", "cash_exposure")}
    del found, volatility

    levels, units = np.empty((2, len(span.days), len(variants)))
    for day, values in enumerate(day_values(span, exposures, inputs, **parameters["units"])):
        levels[day], units[day] = values[:2]
    prices = inputs.last(len(span.days), "price").ravel()
    pairs = zip(columns_of(levels), columns_of(units), strict=True)
    return ((level, value_of_trades(held, prices)) for level, held in pairs)


def _as_one(parts: Sequence[Any]) -> Any:
    """Definitions, or parts of them, as one with an array wherever their numbers differ."""
    first = parts[0]
    if not isinstance(first, BaseModel):
        return first if parts.count(first) == len(parts) else np.array(parts, float)
    fields = zip(*(vars(part).values() for part in parts), strict=True)
    return first.model_copy(update=dict(zip(vars(first), map(_as_one, fields), strict=True)))
