"""Many variants of a formula at once, along a further axis of each array."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from indexloom.engine.hooks.stored import Stages
from indexloom.engine.resolver import InputResolver
from indexloom.engine.span import Span
from indexloom.rules.common.variants import columns_of
from indexloom.rules.formula.stages import INPUTS, evaluated
from indexloom.rules.formula.tree import LEVEL, nodes_in

if TYPE_CHECKING:
    from indexloom.rules.formula import Formula

# The values of all variables that are held at a time: 400 MB.
_MOST_VALUES = 50_000_000


def levels_and_trades(
    variants: Sequence["Formula"], resolver: InputResolver, span: Span, shared: Stages
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each variant. The levels of one that would halt or end are NaN."""
    program, traded = variants[0].program, variants[0].traded_variable
    largest = max(node.shape.size for root in program.formulas.values() for node in nodes_in(root))
    days = len(span.days) + program.days_back
    at_once = max(1, _MOST_VALUES // (days * (program.values_a_day + 3 * largest)))
    for start in range(0, len(variants), at_once):
        some = [variant.terms() for variant in variants[start : start + at_once]]
        found = evaluated(some, shared.get(INPUTS), span.calendar, span.base_date, span.days[-1])
        base, size = found.timeline.base, (len(span.days), len(some))
        levels = np.broadcast_to(found.variables[LEVEL][base:, 0, 0], size)
        trades = np.broadcast_to(found.variables[traded][base:, 0, 0] if traded else np.nan, size)
        del found
        for own, own_trades in zip(columns_of(levels), columns_of(trades), strict=True):
            yield own if own.min() > 0 else own * np.nan, own_trades
