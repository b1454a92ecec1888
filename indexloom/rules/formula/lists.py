"""What works across a list. An array's last axes are the items, their items, and the variants."""

from math import nan

import numpy as np

from indexloom.rules.formula.arithmetic import EQUAL, Operation, are_equal, finite

ITEMS, INNER = -3, -2


def transposed(values: np.ndarray) -> np.ndarray:
    return values.swapaxes(ITEMS, INNER)


def _total(values: np.ndarray) -> np.ndarray:
    return np.asarray(finite(values.sum(axis=ITEMS, keepdims=True)))


def _listed(*items: np.ndarray) -> np.ndarray:
    return np.concatenate(np.broadcast_arrays(*map(transposed, items)), axis=ITEMS)


def _item(values: np.ndarray, number: np.ndarray) -> np.ndarray:
    whole = np.rint(number)
    exists = are_equal(number, whole) & (whole >= 1) & (whole <= values.shape[ITEMS])
    places = np.where(exists, whole - 1, 0).astype(int)
    return np.where(exists, np.take_along_axis(values, places, ITEMS), nan)


def _lookup(x: np.ndarray, edges: np.ndarray, values: np.ndarray) -> np.ndarray:
    edges = transposed(edges)
    passed = np.where(np.isnan(edges - x), nan, (edges <= x) | are_equal(edges, x))
    return _item(values, 1 + passed.sum(axis=INNER, keepdims=True))


def _rank(values: np.ndarray) -> np.ndarray:
    order = np.argsort(-values, ITEMS, "stable")
    falling = np.take_along_axis(values, order, ITEMS)
    is_lower = ~are_equal(falling, np.roll(falling, 1, ITEMS))
    tiers = np.empty_like(order)
    np.put_along_axis(tiers, order, is_lower.cumsum(ITEMS), ITEMS)
    places = np.argsort(np.argsort(tiers, ITEMS, "stable"), ITEMS)
    return np.where(np.isnan(values).any(ITEMS, keepdims=True), nan, places + 1)


def _risk(weights: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    terms = weights * covariances * transposed(weights)
    variance, size = (each.sum((ITEMS, INNER), keepdims=True) for each in (terms, np.abs(terms)))
    # A perfect hedge can come out a hair below zero.
    return np.asarray(finite(np.sqrt(np.where(variance < -EQUAL * size, nan, variance.clip(0)))))


def _cap(weights: np.ndarray, limit: np.ndarray) -> np.ndarray:
    weights, limit = np.broadcast_arrays(weights, limit)
    whole, capped = _total(weights), np.zeros(weights.shape, bool)
    result = np.where(np.isnan(whole + _total(limit)), nan, weights)
    while (over := (result > limit) & ~are_equal(result, limit)).any():
        capped |= over
        free, fixed = np.where(capped, 0, weights), np.where(capped, limit, 0)
        scale = np.where(_total(free) > 0, (whole - _total(fixed)) / _total(free), nan)
        result = np.where(over.any(ITEMS, keepdims=True), fixed + free * scale, result)
    return np.asarray(finite(np.minimum(result, limit)))


ACROSS_LISTS: dict[str, Operation] = {
    "list": _listed,
    "total": _total,
    "product": lambda values: finite(values.prod(axis=ITEMS, keepdims=True)),
    "item": _item,
    "lookup": _lookup,
    "rank": _rank,
    "risk": _risk,
    "cap": _cap,
}
